"""Folding: replacing the evenly spaced copies of a line by one copy with a shorter period.

TimPassLib and LinTim give all events the same period, and list a line that runs four times an hour
four times. A run folds such an instance, solves the smaller multiperiodic one, and unfolds each
timetable that it finds. `rollout` goes the other way.

A line folds if its trips have the same stops and bounds, if rigid `SYNC` activities space them
evenly, and if its activities with other lines treat all copies alike. Every other line stays as it
is. The activities that become one folded activity are called a *family*.

Passengers have the same choices in both forms, and a feasible folded timetable always unfolds to a
feasible one. The reverse may fail, because folding can restrict the problem in two ways. If the
original spaces only a line's departures evenly, folding spaces its arrivals evenly too. And if the
original has a headway between only some copies of two lines, folding puts it between all. So a
bound or an infeasibility that is proved for the folded instance need not hold for the original.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ttr.network.arrays import Flags, Ints, distinct_rows
from ttr.network.instance import Instance
from ttr.network.network import Kind, Network
from ttr.network.trips import Trip, on_a_trip, times_along, trips


@dataclass(frozen=True, eq=False)
class Folding:
    """An instance in its original and its folded form, with the map between their events.

    If nothing could be folded, `folded` is the same object as `original`.
    """

    original: Instance
    folded: Instance
    node: Ints
    """For each event of `original`, the event of `folded` that it is a copy of."""
    offset: Ints
    """For each event of `original`, how many time units it comes after its first copy."""

    @classmethod
    def identity(cls, instance: Instance) -> Folding:
        """Return the folding that leaves the instance as it is."""
        count = instance.network.event_count
        return cls(instance, instance, np.arange(count), np.zeros(count, np.int64))

    def unfold(self, times: Ints) -> Ints:
        """Return the original instance's timetable for a timetable of the folded instance."""
        # Count each trip's times on from its start without wrapping, so that every copy of a ride
        # keeps its tension in the longer period.
        growing = times_along(self.folded.network, self._trips, times)
        return (growing[self.node] + self.offset) % self.original.network.period

    def project(self, times: Ints) -> Ints:
        """Return the folded timetable that keeps the times of each line's first trip.

        `times` is a timetable of the original instance. The result need not be feasible, even if
        `times` is.
        """
        first = self.offset == 0
        folded = np.zeros(self.folded.network.event_count, np.int64)
        folded[self.node[first]] = times[first]
        return folded % self.folded.network.period

    def folds(self, times: Ints) -> bool:
        """Return whether a timetable of the original has a folded form that loses nothing.

        It has one if the copies of each folded line are evenly spaced and have equally long rides.
        """
        network = self.original.network
        unfolded = self.unfold(self.project(times))
        same_rides = (network.slack(times) == network.slack(unfolded))[network.is_ride].all()
        displacement = (times - unfolded) % self.folded.network.period[self.node]
        return same_rides and not displacement.any()

    def to_next_copies(self, times: Ints) -> Flags:
        """Flag the original's activities that lead to the next copy of their head.

        Of the activities of one kind from an event to the copies of another event, only the
        shortest is flagged. Under a timetable that `folds`, a later copy takes nobody anywhere
        sooner, so routing can leave the other activities out.
        """
        network = self.original.network
        by_tension = np.argsort(network.tension(times), kind="stable")
        columns = network.tail, self.node[network.head], network.kind
        shortest, _ = distinct_rows(*(column[by_tension] for column in columns))
        flags = np.zeros(network.activity_count, dtype=bool)
        flags[by_tension[shortest]] = True
        return flags

    @cached_property
    def _trips(self) -> list[Trip]:
        return trips(self.folded.network)


def fold(instance: Instance) -> Folding:
    """Fold every line of the instance that can be folded, and return both forms.

    Nothing is folded in an instance with fixed weights or caps, because those differ from copy to
    copy. Nor is anything folded in an instance that has several periods already, or that was built
    from a line plan.
    """
    network = instance.network
    has_copies = instance.plan is None and (network.period == network.common_period).all()
    if instance.demand is None or network.caps or not has_copies:
        return Folding.identity(instance)
    all_trips = trips(network)
    on_trip = on_a_trip(network, all_trips)
    lines = _evenly_spaced_lines(instance, all_trips)
    # Leaving one line unfolded changes its neighbours' activities, so the rest are tried again.
    while lines:
        folding, misfits = _fold_lines(instance, lines, on_trip)
        if not misfits.any():
            return folding
        lines = [line for line in lines if not misfits[line].any()]
    return Folding.identity(instance)


def _evenly_spaced_lines(instance: Instance, all_trips: list[Trip]) -> list[Ints]:
    """Return the lines whose trips are alike and evenly spaced, each direction on its own.

    Each line is a matrix of events, with a row per trip in order of time.
    """
    ties, period = _exact_ties(instance.network), instance.network.common_period
    lines = (_in_time_order(copies, ties, period) for copies in _alike(instance, all_trips))
    return [line for line in lines if line is not None]


def _alike(instance: Instance, all_trips: list[Trip]) -> list[list[Ints]]:
    """Return the events of each trip, in groups that agree in line, direction, stops and rides."""
    network, events = instance.network, instance.events
    groups = defaultdict(list)
    for trip in all_trips:
        columns = [column[trip.events] for column in (events.line, events.stop, events.kind)]
        columns += [column[trip.rides] for column in (network.lower, network.upper, network.kind)]
        shape = np.concatenate(columns).tobytes()
        groups[events.direction[trip.events[0]], shape].append(trip.events)
    return list(groups.values())


def _exact_ties(network: Network) -> dict[int, list[tuple[int, int]]]:
    """Return, by event, each event that a rigid `SYNC` ties to it, and how much later that is."""
    ties = defaultdict(list)
    exact = (network.kind == Kind.SYNC) & (network.span == 0)
    columns = [column[exact].tolist() for column in (network.tail, network.head, network.lower)]
    for tail, head, gap in zip(*columns, strict=True):
        ties[tail].append((head, gap))
        ties[head].append((tail, -gap))
    return ties


def _in_time_order(
    copies: list[Ints], ties: dict[int, list[tuple[int, int]]], period: int
) -> Ints | None:
    """Return the trips' events as a matrix in order of time, or None unless evenly spaced.

    `copies` has the events of trips that are alike, and `ties` comes from `_exact_ties`.
    """
    if len(copies) < 2 or period % len(copies):
        return None
    place = {
        event: (row, position)
        for row, events in enumerate(copies)
        for position, event in enumerate(events.tolist())
    }
    # Search outwards from the first trip, along ties between the same event of two trips.
    offset, reached = {0: 0}, [0]
    for row in reached:
        for position, event in enumerate(copies[row].tolist()):
            for other, gap in ties.get(event, ()):
                other_row, other_position = place.get(other, (row, -1))
                if other_position == position and other_row not in offset:
                    offset[other_row] = (offset[row] + gap) % period
                    reached.append(other_row)
    if sorted(offset.values()) != list(range(0, period, period // len(copies))):
        return None
    return np.array([copies[row] for row in sorted(offset, key=offset.__getitem__)])


def _fold_lines(instance: Instance, lines: list[Ints], on_trip: Flags) -> tuple[Folding, Flags]:
    """Fold these lines, and flag the original's events that have an activity which cannot fold.

    The folding is valid only if no event is flagged. `lines` comes from `_evenly_spaced_lines`, and
    `on_trip` flags the activities that are rides of a trip.
    """
    network, period = instance.network, instance.network.common_period
    first_copy = np.arange(network.event_count)
    offset, copies = np.zeros_like(first_copy), np.ones_like(first_copy)
    for line in lines:
        first_copy[line], copies[line] = line[0], len(line)
        offset[line] = np.arange(len(line))[:, None] * (period // len(line))
    kept, node = np.unique(first_copy, return_inverse=True)

    # An activity between two copies of one event is settled: the offsets alone decide whether it
    # holds. Unless passengers use it, the folded network does not need it.
    tail, head = node[network.tail], node[network.head]
    settled = (tail == head) & (copies[network.tail] > 1) & ~network.carries_passengers
    broken = settled & (network.slack(offset) > network.span)

    # The first activity of each family stands for it. The rides come first in the folded network.
    first, family = distinct_rows(
        (~on_trip).astype(np.int64), tail, head, network.kind, network.lower, network.upper
    )
    families = replace(
        network.select(first), period=period // copies[kept], tail=tail[first], head=head[first]
    )
    upper, fits = _family_bounds(network, families, family, on_trip[first])
    misfit = broken | (~settled & ~fits[family])
    misfits = np.zeros(network.event_count, dtype=bool)
    misfits[network.tail[misfit]] = misfits[network.head[misfit]] = True

    needed = ~settled[first]
    folded = replace(
        instance,
        network=replace(families, upper=upper).select(needed),
        events=instance.events.select(kept),
        activity_ids=instance.activity_ids[first[needed]],
        clock=None if instance.clock is None else int(node[instance.clock]),
        period_before_folding=period,
    )
    return Folding(instance, folded, node, offset), misfits


def _family_bounds(
    network: Network, families: Network, family: Ints, on_trip: Flags
) -> tuple[Ints, Flags]:
    """Return each family's upper bound once folded, and whether the family can be folded.

    `families` has one activity per family, and `family` gives the family of each activity of
    `network`. `on_trip` flags the families that are rides.

    A folded activity that is not a ride stands for all pairs of copies, and its tension is that of
    the shortest pair. The longest pair lasts longer by the common period less the folded activity's
    period, so the span shrinks by that much. For example, a headway of [3, 57] in a period of 60
    becomes [3, 12] between two lines that fold to a period of 15.

    A change folds only if the original has it for every pair of copies, because folding must not
    offer passengers new changes.
    """
    period = network.common_period
    span = np.minimum(families.upper - families.lower, period - 1)
    span -= np.where(on_trip, 0, period - families.activity_period)
    complete = are_complete(network, families, family)
    fits = (span >= 0) & (on_trip | complete | ~families.carries_passengers)
    return families.lower + np.minimum(span, families.activity_period - 1), fits


def are_complete(network: Network, families: Network, family: Ints) -> Flags:
    """Return, for each family, whether it has an activity for every pair of its events' copies.

    `families` is the folded network with one activity per family, and `family` gives the family of
    each activity of the original `network`.
    """
    one_per_pair, _ = distinct_rows(family, network.tail, network.head)
    pairs = np.bincount(family[one_per_pair])
    copies = network.common_period // families.period
    return pairs == copies[families.tail] * copies[families.head]
