"""Fragility: how much a timetable loses when changes take longer than planned.

A timetable with the least travel time tends to have changes with no time to spare. This module
measures that in two ways. It scores the same timetable again with a few minutes added to every
change, and it lists the busiest *tight* connections, where passengers have less than a minute to
spare. All these figures are on time, even if the instance has delays. A run's result calls
`Fragility.of` on its final timetable, for summary.json and a study's tables. The figures play no
part in the search.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ttr.network.arrays import Ints, plain
from ttr.network.fold import Folding
from ttr.network.instance import Instance
from ttr.network.network import Kind
from ttr.objectives import objective_of
from ttr.objectives.evaluation import smallest_form
from ttr.routing.connections import connections, named
from ttr.routing.journeys import Journeys

EXTRA_MINUTES = (1, 2, 5)
"""The minutes that are added to every change, one after another. They count as time units if the
instance does not say how long a time unit is."""
_MOST_LISTED = 15
"""So many tight connections are listed by name."""


@dataclass(frozen=True)
class LongerChanges:
    """The mean journey if every change takes longer, and passengers take the best routes then."""

    extra_minutes: int
    average_travel_time: float
    """The objective per passenger, in time units."""
    today_average_travel_time: float | None
    """The same for today's timetable, or None if there is none."""


@dataclass(frozen=True)
class TightConnection:
    """The changes from one line to another at a stop, where some passengers have to hurry."""

    stop: str
    from_line: str
    coming_from: str
    """The first stop of the line that passengers arrive on."""
    to_line: str
    towards: str
    """The last stop of the line that they change to."""
    passengers: float
    """The passengers who have less than a minute to spare."""
    transfer_time: int
    """The least time that the change takes, in time units."""
    next_vehicle_after: int
    """The time units until the same line leaves again, for those who miss the connection."""


@dataclass(frozen=True)
class Fragility:
    """The figures for one timetable."""

    longer_changes: tuple[LongerChanges, ...]
    """A row with no extra time, and then one for each of `EXTRA_MINUTES`."""
    tight_percent: float
    """The percentage of all changes made by passengers that leave less than a minute to spare."""
    tight_connection_count: int
    tight_connections: tuple[TightConnection, ...]
    """The tight connections with the most such passengers, the busiest first."""

    @classmethod
    def of(cls, journeys: Journeys, folding: Folding, times: Ints, today: Ints | None) -> Fragility:
        """Measure the timetable `times`, and compare it with `today` if that is given.

        `journeys` must be those on time under `times`, and some passenger must have a route.
        `folding` is what `fold` returns for their instance, and only serves to score it faster.
        """
        instance = journeys.instance

        def average(timetable: Ints, minutes: int) -> float:
            if timetable is times and not minutes:
                total = journeys.total_travel_time
            else:
                total = _score_with_longer_changes(folding, timetable, minutes)
            return plain(total / journeys.passengers)

        longer_changes = tuple(
            LongerChanges(
                minutes,
                average(times, minutes),
                None if today is None else average(today, minutes),
            )
            for minutes in (0, *EXTRA_MINUTES)
        )
        is_change = instance.network.kind == Kind.CHANGE
        tight_share = journeys.tight_flow[is_change].sum() / (journeys.flow[is_change].sum() or 1)
        tight = [one for one in connections(instance, times, journeys) if one.tight_passengers > 0]
        tight.sort(key=lambda one: -one.tight_passengers)
        busiest = tight[:_MOST_LISTED]
        listed = tuple(
            TightConnection(
                *names,
                plain(one.tight_passengers),
                one.least,
                _next_vehicle_after(instance, times, one.activity),
            )
            for one, names in zip(busiest, named(instance, busiest), strict=True)
        )
        return cls(longer_changes, round(100 * float(tight_share), 2), len(tight), listed)


def _score_with_longer_changes(folding: Folding, times: Ints, minutes: int) -> float:
    """Return the objective on time, if both bounds of every change are so many minutes higher."""
    instance, times = smallest_form(folding, times)
    network = instance.network
    extra = math.ceil(minutes * (instance.units_per_minute or 1)) * (network.kind == Kind.CHANGE)
    slower = replace(network, lower=network.lower + extra, upper=network.upper + extra)
    return objective_of(replace(instance, network=slower)).on_time.score(times)


def _next_vehicle_after(instance: Instance, times: Ints, change: int) -> int:
    """Return the time from the departure that a change leads to until its line's next one there."""
    network, events = instance.network, instance.events
    missed = network.head[change]
    columns = events.stop, events.line, events.direction, events.kind
    alike = np.logical_and.reduce([column == column[missed] for column in columns])
    # A wait is from 1 to a whole period, so the missed departure counts with its next repetition.
    waits = (times[alike] - times[missed] - 1) % network.period[alike] + 1
    return int(waits.min())
