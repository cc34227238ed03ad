"""The two CSV tables of a run folder that people open in a spreadsheet.

departures.csv has each line's times at each of its stops, and journeys.csv has each pair's journey.
Both use the names of stops and lines, and give times in minutes, or in time units if the instance
does not say how long those are. `files.py` puts them into the run folder, and `ttr.tables` makes
DataFrames of the same columns.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ttr.formats.writer import table_for_people
from ttr.network.arrays import Floats, Ints
from ttr.network.instance import Instance
from ttr.network.services import Service, TimeUnit, minutes_at
from ttr.report.timetable_data import line_name
from ttr.routing.journeys import Journeys


def departures_table(instance: Instance, all_services: list[Service]) -> str:
    """Return the text of departures.csv."""
    return table_for_people(departure_columns(instance, all_services))


def journeys_table(journeys: Journeys, on_time: Journeys | None) -> str:
    """Return the text of journeys.csv, in which times and changes have two decimals."""
    as_they_are = ("origin", "destination", "passengers", "route")
    return table_for_people(
        {
            name: column if name in as_they_are else column.round(2)
            for name, column in journey_columns(journeys, on_time).items()
        }
    )


def departure_columns(instance: Instance, all_services: list[Service]) -> dict[str, Any]:
    """Return the columns of departures.csv, which has a row for each line, direction and stop.

    `all_services` has the times of each line and direction, and must not be empty. A cell lists the
    minutes of all trips in the common period, such as "7 22 37 52". The column `remark` says
    "passes", "no boarding" or "no alighting" where that applies, and is left out if it would be
    empty. A line plan can read this table as its today.csv.
    """
    stops, unit = instance.stops.names.tolist(), TimeUnit.of(instance).word.replace(" ", "_")
    rows = [
        (
            line_name(instance, service.line),
            service.direction,
            stops[service.stops[-1]],
            stops[stop],
            minutes_at(service, call, instance, arriving=True) if call else "",
            minutes_at(service, call, instance) if call < len(service.stops) - 1 else "",
            service.remark(call),
        )
        for service in all_services
        for call, stop in enumerate(service.stops)
    ]
    names = "line", "direction", "towards", "stop", f"arrival_{unit}", f"departure_{unit}"
    *columns, remarks = zip(*rows, strict=True)
    optional = {"remark": remarks} if any(remarks) else {}
    return dict(zip(names, columns, strict=True)) | optional


def journey_columns(journeys: Journeys, on_time: Journeys | None) -> dict[str, Any]:
    """Return the columns of journeys.csv, which has a row for each pair.

    The figures are means over the pair's passengers, and are NaN for a pair with no route.
    `travel` is the journey as the objective counts it: riding + changing + penalty + walking, plus
    the origin wait times `origin_wait_weight`. The column of the origin wait is not weighted.
    `walking` is the time on foot before the first vehicle and after the last. A walk between two
    vehicles counts as `changing`.

    With delays the figures are expected values, and two more columns come last: the travel time of
    `on_time`, which has the same timetable's journeys if nothing is late, and the missed changes.
    """
    instance, demand, unit = journeys.instance, journeys.demand, TimeUnit.of(journeys.instance)
    blank = np.where(journeys.served, 0, np.nan)  # Adding this empties the cells of unserved pairs.

    def shown(time: Floats) -> Floats:
        return time / unit.units + blank

    times = {
        "travel": journeys.travel_time,
        "riding": journeys.riding_time,
        "changing": journeys.changing_time,
        "penalty": journeys.changes * instance.change_penalty,
    }
    if len(instance.walks.time):
        times["walking"] = journeys.walking_time
    suffix, of_delays = unit.word.replace(" ", "_"), {}
    if journeys.misses is not None and on_time is not None:
        of_delays[f"on_time_travel_{suffix}"] = shown(on_time.travel_time)
        of_delays["missed_changes"] = journeys.misses.per_pair + blank
    return {
        "origin": instance.stops.names[demand.origin],
        "destination": instance.stops.names[demand.destination],
        "passengers": demand.passengers,
        **{f"{name}_{suffix}": shown(time) for name, time in times.items()},
        "changes": journeys.changes + blank,
        "route": _routes(journeys),
        f"origin_wait_{suffix}": shown(journeys.origin_wait),
        **of_delays,
    }


def _routes(journeys: Journeys) -> list[str]:
    """Return the route that most of each pair's passengers take, in words.

    An example is "R1 to Mill, walk to Square, then 4". All pairs are described together, in three
    passes: the first line, then each change in order of travel, then any walk at the end.

    A *step* is one activity of a pair's route: a drive, a dwell or a change. `step_activity` has
    the steps of all pairs end to end, each pair's in order of travel. Those of pair p are
    `step_activity[first_step[p]:first_step[p + 1]]`. `step_pair` and `step_is_change` have an entry
    for each step too. A walk at either end of a journey is no step, and shows only in that the
    steps begin or end at another stop than the pair does.
    """
    instance, demand, steps = journeys.instance, journeys.demand, journeys.step_activity
    network, events = instance.network, instance.events
    # An event without a line or stop has the number -1, which picks the question mark.
    lines, stops = [*instance.lines.names.tolist(), "?"], [*instance.stops.names.tolist(), "?"]
    # These texts remain only for the pairs that ride no vehicle.
    routes = ["walk" if served else "no route" for served in journeys.served.tolist()]

    # These are the pairs that have at least one step.
    riding = np.flatnonzero(np.diff(journeys.first_step))
    first_event = network.tail[steps[journeys.first_step[riding]]]
    starts = riding, demand.origin[riding], events.stop[first_event], events.line[first_event]
    for pair, origin, stop, line in _rows(*starts):
        walk = "" if stop == origin else f"walk to {stops[stop]}, then "
        routes[pair] = walk + lines[line]

    is_change = journeys.step_is_change
    off, onto = network.tail[steps[is_change]], network.head[steps[is_change]]
    changes = journeys.step_pair[is_change], events.stop[off], events.stop[onto], events.line[onto]
    for pair, alighted_at, boarded_at, line in _rows(*changes):
        walk = "" if boarded_at == alighted_at else f" walk to {stops[boarded_at]},"
        routes[pair] += f" to {stops[alighted_at]},{walk} then {lines[line]}"

    last_stop = events.stop[network.head[steps[journeys.first_step[riding + 1] - 1]]]
    ends_on_foot = last_stop != demand.destination[riding]
    for pair, stop in _rows(riding[ends_on_foot], last_stop[ends_on_foot]):
        routes[pair] += f" to {stops[stop]}, then walk"
    return routes


def _rows(*columns: Ints) -> Iterator[tuple[int, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)
