"""The charts of a run's page as plotly figures.

Each function returns a new `plotly.graph_objects.Figure` and shows nothing. A notebook draws the
figure by itself, and a script can call its `show` or `write_html`.
"""

from __future__ import annotations

import itertools
from collections import Counter

import numpy as np
from plotly.graph_objects import Figure
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ttr.engine.result import Result
from ttr.errors import InputError
from ttr.formats.arguments import wrong
from ttr.network.arrays import Ints
from ttr.network.instance import Instance, Lines, Stops, row_named
from ttr.network.services import Service, services
from ttr.report import charts
from ttr.report.charts import CorridorStops
from ttr.report.html import COLOURS, Chart, label
from ttr.report.wording import counted, demand_remark

__all__ = ["convergence", "corridor", "load_map"]


def convergence(result: Result) -> Figure:
    """Return the chart of the run's best objective against its seconds.

    Dotted lines show the lower bound, and the best known value if there is one. The objective is in
    the instance's time units. The first timetable is usually far worse than all others, so the
    vertical axis reaches only up to the second; `update_yaxes(autorange=True)` shows all. With
    delays the objective is the expected travel time, while the bound is the one on time.

    Raises `InputError` if `result` is not a `Result`, or has no timetable or no history.
    """
    _times_of(result)
    if not result.history:
        raise InputError("the result has no history of improvements to draw")
    remark = demand_remark(result.instance.demand_is_estimated)
    return _figure(charts.progress(result), result.instance.name + remark)


def corridor(
    result: Result,
    line: str | None = None,
    *,
    from_stop: str | None = None,
    to_stop: str | None = None,
) -> Figure:
    """Return a time-distance diagram of all vehicles along a row of stops, in both directions.

    Lines and stops are given by id or by name. They choose the row of stops:

    - With `line`, it is the stops of that line. `from_stop` and `to_stop` may cut it short.
    - With only `from_stop` and `to_stop`, it is the way with the least running time between them.
    - With none of these, it is the stops of the line that shares most sections with others.

    Every line that calls at two or more of the stops is drawn, dotted where it runs by way of other
    stops. The horizontal axis has the common period, in minutes if the time unit is known. Stops
    are spaced by running time.

    Raises `InputError` if `result` is not a `Result` or has no timetable, if no trip runs between
    stops, if a line or stop is unknown, or if the arguments give no row of two or more stops.
    """
    times, instance = _times_of(result), result.instance
    all_services = services(instance, times)
    if not all_services:
        raise InputError(f"{instance.name} has no corridor, because it has no drives between stops")
    first, last = (
        None if stop is None else _row(instance.stops, stop) for stop in (from_stop, to_stop)
    )
    if line is not None:
        way = _along_line(instance, all_services, _row(instance.lines, line), first, last)
    elif first is not None and last is not None:
        way = _quickest_way(instance, all_services, first, last)
    elif first is None and last is None:
        busiest = _most_shared(all_services)
        way = CorridorStops(busiest.stops.tolist(), _running_times(busiest))
    else:
        raise InputError("a corridor without a line needs both from_stop and to_stop")
    start, end = instance.stops.names[[way.stops[0], way.stops[-1]]]
    if len(set(way.stops)) < 2:
        raise InputError(f"a corridor needs two different stops, but this one has only {start}")
    chart = charts.corridor(instance, all_services, way)
    return _figure(chart, f"{instance.name}: {start} to {end}")


def load_map(result: Result) -> Figure:
    """Return a map on which each section is as wide as its load in both directions together.

    The load is the number of passengers, as expected under any delays. For an instance without
    demand, it is the weight of the section's drives. Stops without coordinates are left out, and
    the title counts them.

    Raises `InputError` if `result` is not a `Result` or has no timetable, or if no drive joins two
    stops that have coordinates.
    """
    _times_of(result)
    instance = result.instance
    evaluation = result.evaluation or result.scored().evaluation
    journeys = evaluation.journeys if evaluation else None
    chart = charts.load_map(instance, journeys.flow if journeys else instance.network.weight)
    if chart is None:
        raise InputError(
            f"{instance.name} has no map, because no drive joins stops with different coordinates"
        )
    title = instance.name + demand_remark(instance.demand_is_estimated)
    if chart["unplaced"]:
        title += f", leaving out {counted(chart['unplaced'], 'stops')} without coordinates"
    legend_title = "passengers" if journeys else "weight"
    return _figure(chart, title).update_layout(height=600, legend_title_text=legend_title)


def _times_of(result: object) -> Ints:
    if not isinstance(result, Result):
        raise wrong("result", result, "a Result")
    if result.times is None:
        raise InputError(f"the result has no timetable: its status is {result.status}")
    return result.times


def _figure(chart: Chart, title: str) -> Figure:
    return Figure(chart["data"], chart["layout"]).update_layout(
        template="plotly_white", colorway=COLOURS, title_text=label(title), margin_t=60
    )


def _row(things: Stops | Lines, name: object) -> int:
    if not isinstance(name, str | int | np.integer):
        raise wrong("a stop" if isinstance(things, Stops) else "line", name, "an id or a name")
    return row_named(things, str(name))


def _running_times(service: Service) -> list[int]:
    """Return how long the service's first vehicle takes from each call to the next."""
    return (service.arrivals[0, 1:] - service.departures[0, :-1]).tolist()


def _sections(service: Service) -> list[tuple[int, int]]:
    return list(itertools.pairwise(service.stops.tolist()))


def _most_shared(all_services: list[Service]) -> Service:
    """Return the service that shares most sections with others."""
    users = Counter(section for service in all_services for section in _sections(service))

    def sharing(service: Service) -> float:
        # Each other service on a section counts 1, and the section itself 0.01. The root damps the
        # lead of long lines.
        shared = sum(users[section] - 0.99 for section in _sections(service))
        return round(shared / len(service.stops) ** 0.5, 6)

    return max(all_services, key=sharing)


def _along_line(
    instance: Instance, all_services: list[Service], line: int, first: int | None, last: int | None
) -> CorridorStops:
    """Return the stops of a line from `first` to `last`. None stands for an end of the line.

    Of the line's services, the longest that calls at both stops is taken.
    """
    name, wanted = instance.lines.names[line], [stop for stop in (first, last) if stop is not None]
    own = [service for service in all_services if service.line == line]
    calling = [service for service in own if np.isin(wanted, service.stops).all()]
    if not calling:
        stop_names = " and ".join(instance.stops.names[wanted].tolist())
        raise InputError(f"no trip of line {name} calls at {stop_names or 'any stop'}")
    service = max(calling, key=lambda service: len(service.stops))
    stops, running_times = service.stops.tolist(), _running_times(service)
    # A ring line calls twice at its first stop, so `last` stands for the latest call at its stop.
    start = 0 if first is None else stops.index(first)
    end = len(stops) - 1 - (0 if last is None else stops[::-1].index(last))
    if start == end and (first is None) != (last is None):
        # The one given stop is the far end of the line, so the corridor runs the other way.
        return CorridorStops(stops[::-1], running_times[::-1])
    if start > end:
        return CorridorStops(stops[end : start + 1][::-1], running_times[end:start][::-1])
    return CorridorStops(stops[start : end + 1], running_times[start:end])


def _quickest_way(
    instance: Instance, all_services: list[Service], first: int, last: int
) -> CorridorStops:
    """Return the way with the least running time. A section may be used in either direction."""
    least: dict[tuple[int, int], int] = {}
    for service in all_services:
        for (here, there), time in zip(_sections(service), _running_times(service), strict=True):
            least[here, there] = least[there, here] = min(time, least.get((here, there), time))
    # A sparse matrix would take a running time of 0 for no section at all.
    lengths, count = np.maximum(list(least.values()), 1e-6), len(instance.stops.ids)
    graph = csr_matrix((lengths, tuple(zip(*least, strict=True))), shape=(count, count))
    distance, before = dijkstra(graph, indices=first, return_predecessors=True)
    if np.isinf(distance[last]):
        names = instance.stops.names
        raise InputError(f"no lines join the stops {names[first]} and {names[last]}")
    stops = [last]
    while stops[0] != first:
        stops.insert(0, int(before[stops[0]]))
    return CorridorStops(stops, [least[section] for section in itertools.pairwise(stops)])
