"""A timetable as travellers see it: vehicles that call at stops."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ttr.network.arrays import Ints
from ttr.network.instance import NOWHERE, Instance
from ttr.network.network import Kind
from ttr.network.trips import times_along, trips


class Service(NamedTuple):
    """A line in one direction. Times have a row per vehicle of one common period, and a column
    per stop. They grow along each row, past the period if need be."""

    line: int
    direction: str
    stops: Ints
    arrivals: Ints
    departures: Ints


class Clock(NamedTuple):
    """Times are shown in minutes where the instance says how long a time unit is."""

    units: float
    word: str

    @classmethod
    def of(cls, instance: Instance) -> Clock:
        known = instance.units_per_minute
        return cls(known, "minutes") if known else cls(1, "time units")

    def text(self, time: float) -> str:
        return f"{round(time / self.units, 2):g}"


def services(instance: Instance, times: Ints) -> list[Service]:
    network, events, period = instance.network, instance.events, instance.network.common_period
    all_trips = trips(network)
    growing = times_along(network, all_trips, times)
    vehicles: dict[tuple[int, str, tuple[int, ...]], list[Ints]] = defaultdict(list)
    for visited, rides in all_trips:
        drives = network.kind[rides] == Kind.DRIVE
        if not drives.any() or (events.stop[visited] == NOWHERE).any():
            continue
        reached, left = visited[np.append(True, drives)], visited[np.append(drives, True)]
        calls = np.stack([growing[reached], growing[left]])
        first, interval = visited[0], network.period[visited[0]]
        calls -= calls[1, 0] // interval * interval
        key = (
            int(events.line[first]),
            str(events.direction[first]),
            tuple(events.stop[left].tolist()),
        )
        vehicles[key] += [calls + later for later in range(0, period, interval)]
    found = []
    for line, direction, stops in sorted(vehicles, key=lambda key: (key[0], key[1] != ">")):
        calls = np.array(sorted(vehicles[line, direction, stops], key=lambda calls: calls[1, 0]))
        found.append(Service(line, direction, np.array(stops), calls[:, 0], calls[:, 1]))
    return found


def minutes_at(service: Service, call: int, instance: Instance, *, arriving: bool = False) -> str:
    """When the service leaves or reaches one of its stops, within the common period."""
    times = (service.arrivals if arriving else service.departures)[:, call]
    wrapped = sorted((times % instance.network.common_period).tolist())
    return " ".join(map(Clock.of(instance).text, wrapped))
