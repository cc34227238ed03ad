"""Trips: the chains of drives and waits that one vehicle makes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ttr.network.arrays import Flags, Ints
from ttr.network.network import Network


class Trip(NamedTuple):
    """`rides[k]` leads from `events[k]` to `events[k + 1]`."""

    events: Ints
    rides: Ints


def trips(network: Network) -> list[Trip]:
    """Every event in exactly one trip, an event with no ride in a trip of its own.

    A trip follows rides between events of one period. Where rides fork or join, it takes the
    first; a circle is cut open at its first event. So some rides may belong to no trip.
    """
    same_period = network.period[network.tail] == network.period[network.head]
    leaving = [-1] * network.event_count
    entered = [False] * network.event_count
    tails, heads = network.tail.tolist(), network.head.tolist()
    for ride in np.flatnonzero(network.is_ride & same_period).tolist():
        if leaving[tails[ride]] < 0 and not entered[heads[ride]]:
            leaving[tails[ride]], entered[heads[ride]] = ride, True

    found, taken = [], [False] * network.event_count
    for first in sorted(range(network.event_count), key=entered.__getitem__):
        if taken[first]:
            continue
        events, rides = [first], []
        while (ride := leaving[events[-1]]) >= 0 and heads[ride] != first:
            events.append(heads[ride])
            rides.append(ride)
        for event in events:
            taken[event] = True
        found.append(Trip(np.array(events, np.int64), np.array(rides, np.int64)))
    return found


def times_along(network: Network, all_trips: list[Trip], times: Ints) -> Ints:
    """The same timetable with times that only grow along each trip, past the period if need be."""
    tension, growing = network.tension(times), times.copy()
    for events, rides in all_trips:
        growing[events[1:]] = times[events[0]] + np.cumsum(tension[rides])
    return growing


def on_a_trip(network: Network, all_trips: list[Trip]) -> Flags:
    """Per activity: whether it is a ride of one of these trips."""
    flags = np.zeros(network.activity_count, dtype=bool)
    for trip in all_trips:
        flags[trip.rides] = True
    return flags
