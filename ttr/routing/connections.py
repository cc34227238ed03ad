"""Connections: the changes from one line to another at a stop, summed over all their vehicles.

A network may have a change activity for each pair of vehicles, but a planner thinks of "R1 to R2 at
Central" as one connection. The reports and the measure of fragility call `connections` with a
finished timetable, to list where passengers wait most and where they have little time to spare.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttr.network.arrays import Floats, Ints, Texts, distinct_rows, sums_by
from ttr.network.instance import NOWHERE, Instance
from ttr.network.network import Kind
from ttr.network.trips import trips
from ttr.routing.journeys import Journeys


class TransferLoad(NamedTuple):
    """The passengers and the waiting of one connection. All times are in time units."""

    stop: str
    """The stop's name, or "A to B" if passengers walk from one stop to another."""
    from_line: str
    """The name and direction of the arriving line, such as "R1 >". `to_line` has the same form."""
    to_line: str
    passengers: float
    least: int
    """The least time that the change takes, which is its activity's lower bound."""
    wait: int
    """The slack of the change between the two vehicles that connect best."""
    cost: float
    """The slack that its passengers spend on the change, summed over all of them."""
    key: tuple[str, ...]
    """What identifies the connection in another run too: the ids of its two stops, `from_line` and
    `to_line`."""
    tight_passengers: float
    """The passengers who have less than a minute to spare, or no slack if the time unit is
    unknown."""
    activity: int
    """The number of the change activity between the two vehicles that connect best."""
    planned: float = 0.0
    """The passengers who plan to make this change. They are its `passengers` if nothing is late."""
    missed: float = 0.0
    """The expected number of the `planned` passengers who miss their departure."""
    time_lost: float = 0.0
    """The time that the `missed` passengers lose in all, up to the end of their journeys."""


class Named(NamedTuple):
    """A connection as passengers know it, with each line's terminus in place of its direction."""

    stop: str
    from_line: str
    coming_from: str
    """The name of the first stop of the arriving trip."""
    to_line: str
    towards: str
    """The name of the last stop of the departing trip."""


def named(instance: Instance, some: Sequence[TransferLoad]) -> list[Named]:
    """Return each of these connections of the instance as passengers know it."""
    network, events = instance.network, instance.events
    stops = [*instance.stops.names.tolist(), ""]  # `NOWHERE` is -1, and so picks the last name.
    lines = instance.lines.names.tolist()
    first_stop, last_stop = np.zeros((2, network.event_count), np.int64)
    for trip in trips(network):
        first_stop[trip.events], last_stop[trip.events] = events.stop[trip.events[[0, -1]]]

    def name(connection: TransferLoad) -> Named:
        arrival, departure = network.tail[connection.activity], network.head[connection.activity]
        return Named(
            stop=connection.stop,
            from_line=lines[events.line[arrival]],
            coming_from=stops[first_stop[arrival]],
            to_line=lines[events.line[departure]],
            towards=stops[last_stop[departure]],
        )

    return [name(connection) for connection in some]


def connections(instance: Instance, times: Ints, journeys: Journeys | None) -> list[TransferLoad]:
    """Return the timetable's connections, those with the highest `cost` first.

    A connection is all changes that have the same stop, line and direction at each end. `journeys`
    says who uses them. If it is None, the activities' weights stand for their passengers.
    """
    network, events = instance.network, instance.events
    slack = network.slack(times)
    if journeys is None:
        flow = network.weight
        cost, tight = flow * slack, flow * (slack < (instance.units_per_minute or 1))
    else:
        flow, cost, tight = journeys.flow, journeys.slack_spent, journeys.tight_flow
    misses, nobody = journeys and journeys.misses, np.zeros_like(flow)
    planned, missed, time_lost = misses[:3] if misses else (flow, nobody, nobody)
    changes, connection, best = _grouped_changes(instance, slack)

    def totals(per_activity: Floats) -> list[float]:
        return sums_by(connection, per_activity[changes]).tolist()

    # `NOWHERE` is -1, and so picks the empty label that is appended here.
    stop_names, stop_ids = np.append(instance.stops.names, ""), np.append(instance.stops.ids, "")
    line_names = np.append(instance.lines.names, "")
    course = _joined(line_names[events.line], " ", events.direction)
    arrival, departure = network.tail[best], network.head[best]
    from_stop, to_stop = events.stop[arrival], events.stop[departure]
    both_stops = _joined(stop_names[from_stop], " to ", stop_names[to_stop])
    keys = [stop_ids[from_stop], stop_ids[to_stop], course[arrival], course[departure]]
    columns = {
        "stop": np.where(from_stop == to_stop, stop_names[from_stop], both_stops).tolist(),
        "from_line": course[arrival].tolist(),
        "to_line": course[departure].tolist(),
        "passengers": totals(flow),
        "least": network.lower[best].tolist(),
        "wait": slack[best].tolist(),
        "cost": totals(cost),
        "key": map(tuple, np.column_stack(keys).tolist()),
        "tight_passengers": totals(tight),
        "activity": best.tolist(),
        "planned": totals(planned),
        "missed": totals(missed),
        "time_lost": totals(time_lost),
    }
    found = map(TransferLoad, *(columns[field] for field in TransferLoad._fields))
    return sorted(found, key=lambda load: -load.cost)


def _grouped_changes(instance: Instance, slack: Ints) -> tuple[Ints, Ints, Ints]:
    """Group the change activities between lines into connections.

    Returns those activities, the connection of each, and each connection's activity with the least
    slack.
    """
    network, events = instance.network, instance.events
    has_lines = (events.line[network.tail] != NOWHERE) & (events.line[network.head] != NOWHERE)
    changes = np.flatnonzero((network.kind == Kind.CHANGE) & has_lines)
    changes = changes[np.argsort(slack[changes], kind="stable")]
    _, direction = np.unique(events.direction, return_inverse=True)
    ends = network.tail[changes], network.head[changes]
    first, connection = distinct_rows(
        *(column[end] for end in ends for column in (events.stop, events.line, direction))
    )
    return changes, connection, changes[first]


def _joined(left: Texts, separator: str, right: Texts) -> Texts:
    return np.char.add(np.char.add(left, separator), right)
