"""The charts of a run: its progress, its rounds, the map, and the diagram of a corridor.

Each function returns a plotly figure as plain JSON, which `page.py` puts on the page and
`ttr.plots` hands to the user. A *trace* is plotly's word for one curve or set of points in a
figure. The page lets its reader pick a corridor, so it draws that diagram in the browser, with
`templates/scripts/corridor.js`. A test checks that the script and `corridor` draw the same.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ttr.engine.result import Result
from ttr.network.arrays import Floats, Ints, distinct_rows, sums_by
from ttr.network.instance import Instance, Stops
from ttr.network.network import Kind
from ttr.network.services import Service, TimeUnit
from ttr.plan.delays import has_delays
from ttr.report.html import Chart, axis, label
from ttr.report.timetable_data import line_colours, line_name, stop_labels

_LOAD_CLASSES = 6
"""How many different widths the sections on the map can have."""
_MOST_NAMED_STOPS = 60
"""A map with more stops than this shows a stop's name only when the reader points at it."""
_MOST_LARGE_DOTS = 200
"""A map with more stops than this draws them smaller."""
_LONGEST_VIEW = 180
"""A corridor's diagram first shows at most this many minutes of the common period."""


class CorridorStops(NamedTuple):
    """The stops of a corridor in order, and the running time from each to the next."""

    stops: list[int]
    running_times: list[int]


class _Move(NamedTuple):
    """A service's run from one stop of a corridor to the next one that it reaches."""

    service: Service
    calls: tuple[int, int]
    places: tuple[float, float]
    """How far down the diagram the two calls are drawn."""


def progress(result: Result) -> Chart:
    """Return the chart of the best objective over time, with the bound and the best known value.

    The result must have a timetable. Its `history` has the seconds, the objective and the phase of
    each improvement. The first timetable is usually far worse than all others, so the vertical axis
    reaches only up to the second.
    """
    seconds, values, _ = map(list, zip(*result.history, strict=True))
    # The result need not be the best in the history, because a feed's real day may prefer another.
    end, last = result.seconds, result.objective or values[-1]
    data = [_line("best so far", [*seconds, end], [*values, last], shape="hv")]
    bound = "bound (on time)" if _is_expected(result) else "bound"
    for name, value in ((bound, result.lower_bound), ("best known", result.best_known)):
        if value is not None:
            data.append(_line(name, [0, end], [value, value], dash="dot"))
    second = values[1] if len(values) > 1 else values[0]
    top = max(second, last, result.best_known or last)
    margin = 0.06 * (top - result.lower_bound) or 1
    shown = [result.lower_bound - margin, top + margin]
    total = f"expected {_total(result)}" if _is_expected(result) else _total(result)
    return {"data": data, "layout": {"xaxis": axis("seconds"), "yaxis": axis(total, range=shown)}}


def rounds(result: Result) -> Chart:
    """Return the chart of each round's travel time, both rolled out and on the MPESP tensions.

    The area between the two curves is shaded. It is the underestimation. Both are on time, so a run
    with delays has a third curve for the expected travel time.
    """
    percent = [one.transfer_percent for one in result.rounds]
    exact = _line("rolled out", percent, [one.rolled_out_travel_time for one in result.rounds])
    folded = _line("MPESP", percent, [one.mpesp_travel_time for one in result.rounds], dash="dash")
    data = [exact, folded | {"fill": "tonexty", "fillcolor": "rgba(217,115,13,0.15)"}]
    if _is_expected(result):
        expected = [one.expected_travel_time for one in result.rounds]
        data.append(_line("expected with delays", percent, expected))
    layout = {"xaxis": axis("transfers kept (%)"), "yaxis": axis(_total(result))}
    return {"data": [trace | {"mode": "lines+markers"} for trace in data], "layout": layout}


def load_map(instance: Instance, flow: Floats) -> Chart | None:
    """Return a map on which each section is as wide as its load in both directions together.

    `flow` has the passengers on each activity. Stops without coordinates are left out, and the
    chart's key `unplaced` counts them. Returns None if no section can be drawn.
    """
    network, (x, y) = instance.network, _coordinates(instance.stops)
    placed = np.flatnonzero(np.isfinite(x + y))
    # Each activity's two stops are sorted, so that both directions give the same section.
    ends = np.sort(instance.events.stop[np.stack([network.tail, network.head])], axis=0)
    is_drawn = (network.kind == Kind.DRIVE) & np.isin(ends, placed).all(axis=0)
    if not is_drawn.any():
        return None
    width, height = np.ptp(x[placed]), np.ptp(y[placed])
    if not width + height:
        return None
    first_drive, section_of_drive = distinct_rows(*ends[:, is_drawn])
    sections = ends[:, is_drawn][:, first_drive]
    load = sums_by(section_of_drive, np.abs(flow[is_drawn]))
    # The stops must be the last trace, because scripts/page.js hides its names on a phone.
    data = [*_section_traces(x, y, sections, load), _stop_trace(x, y, placed, instance.stops)]
    layout = {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False, "scaleanchor": "x"},
        "hovermode": "closest",
        "margin": {"t": 30, "b": 10, "l": 10, "r": 10},
        "legend": {"orientation": "h", "y": 0, "yanchor": "top"},
    }
    # The shape is the map's height divided by its width, held between 0.1 and 10.
    shape = max(float(height / max(width, height / 10)), 0.1)
    unplaced = len(x) - len(placed)
    return {"data": data, "layout": layout, "shape": shape, "unplaced": unplaced, "zooms": True}


def corridor(instance: Instance, all_services: list[Service], way: CorridorStops) -> Chart:
    """Return the time-distance diagram of all vehicles that call at two or more stops of `way`.

    Each line has one solid trace, and a dotted one if it runs by way of stops outside the corridor.
    """
    period, unit = instance.network.common_period, TimeUnit.of(instance)
    # Stops are spaced by running time, but by at least half the mean, to leave room for each name.
    gaps = np.maximum(way.running_times, max(sum(way.running_times) / len(way.stops), 1) / 2)
    places = [0.0, *np.cumsum(gaps).tolist()]
    places_of = defaultdict(list)
    for stop, place in zip(way.stops, places, strict=True):
        places_of[stop].append(place)
    moves = defaultdict(list)
    for service in all_services:
        for move in _moves(service, places_of):
            moves[service.line, move.calls[1] - move.calls[0] > 1].append(move)

    names, colours = list(map(label, stop_labels(instance.stops))), line_colours(instance)
    data = []
    for (line, is_dotted), own in sorted(moves.items()):
        name = line_name(instance, line)
        x, y, text = map(list, zip(*_strokes(own, label(name), names, period, unit), strict=True))
        style = {"dash": "dot", "width": 1.2} if is_dotted else {"dash": "solid", "width": 1.8}
        trace = _line(label(name), x, y, color=colours.get(name, "#666666"), **style)
        is_first = not is_dotted or (line, False) not in moves
        legend = {"legendgroup": str(line), "showlegend": is_first}
        data.append(trace | legend | {"text": text, "hoverinfo": "text"})
    end = period / unit.units
    layout = {
        "height": max(450, round(130 + 14 * places[-1] / gaps.min())),
        "hovermode": "closest",
        "showlegend": True,
        "xaxis": axis(unit.word, range=[0, min(end, _LONGEST_VIEW)], minallowed=0, maxallowed=end),
        "yaxis": axis(
            tickvals=places,
            ticktext=[names[stop] for stop in way.stops],
            range=[1.02 * places[-1], -0.02 * places[-1]],
        ),
    }
    return {"data": data, "layout": layout}


def _moves(service: Service, places_of: dict[int, list[float]]) -> Iterator[_Move]:
    """Yield a service's moves along a corridor. `places_of` has the places of each of its stops.

    A corridor may pass a stop twice. The nearest two places are then taken, and in a tie those that
    lead down the diagram.
    """
    calls = [(call, stop) for call, stop in enumerate(service.stops.tolist()) if stop in places_of]
    for (call, stop), (next_call, next_stop) in itertools.pairwise(calls):
        if stop != next_stop:
            pairs = itertools.product(places_of[stop], places_of[next_stop])
            nearest = min(pairs, key=lambda two: (round(abs(two[1] - two[0]), 6), two[1] < two[0]))
            yield _Move(service, (call, next_call), nearest)


def _strokes(
    moves: list[_Move], line: str, stop_names: list[str], period: int, unit: TimeUnit
) -> Iterator[tuple[float | None, float | None, str]]:
    """Yield the time, the place and the hover text of each point that these moves pass.

    Each vehicle gives four points: its arrival and its departure at either call. A point of None
    then breaks the line. A move that runs past the end of the period is drawn again at the start.
    """
    for service, calls, places in moves:
        for arrivals, departures in zip(service.arrivals, service.departures, strict=True):
            points = [
                (int(times[call]), place, f"{line}<br>{verb} {stop_names[service.stops[call]]}")
                for call, place in zip(calls, places, strict=True)
                for verb, times in (("reaches", arrivals), ("leaves", departures))
            ]
            first, last = points[0][0], points[-1][0]
            for shift in range(first % period - first, -last - 1, -period):
                for time, place, text in points:
                    yield (
                        (time + shift) / unit.units,
                        place,
                        f"{text} at {unit.text(time % period)}",
                    )
                yield None, None, ""


def _coordinates(stops: Stops) -> tuple[Floats, Floats]:
    """Return x and y for each stop, from latitude and longitude if several stops have those."""
    if np.isfinite(stops.latitude + stops.longitude).sum() > 1:
        # A degree of longitude is shorter than one of latitude, by the cosine of the latitude.
        return stops.longitude * np.cos(np.radians(np.nanmean(stops.latitude))), stops.latitude
    return stops.x, stops.y


def _section_traces(x: Floats, y: Floats, sections: Ints, load: Floats) -> list[dict[str, Any]]:
    """Return a trace for each class of load, because a trace can have only one line width.

    `sections` has a column of two stops per section, and `load` has each section's passengers. The
    classes divide the range up to the highest load into equal parts.
    """
    per_class = np.ceil(load.max() / _LOAD_CLASSES) or 1
    class_of_section = np.maximum(np.ceil(load / per_class), 1).astype(np.int64)
    traces = []
    for load_class in np.unique(class_of_section).tolist():
        own = sections[:, class_of_section == load_class]
        name = f"up to {load_class * per_class:,.0f}"
        style = {"width": 2.2 * load_class - 0.7, "color": "#6aa3d5"}
        trace = _line(name, _segments(x, own), _segments(y, own), **style)
        traces.append(trace | {"hoverinfo": "name"})
    return traces


def _stop_trace(x: Floats, y: Floats, placed: Ints, stops: Stops) -> dict[str, Any]:
    size = 7 if len(placed) <= _MOST_LARGE_DOTS else 4
    return _line("stops", x[placed].tolist(), y[placed].tolist()) | {
        "mode": "markers+text" if len(placed) <= _MOST_NAMED_STOPS else "markers",
        "text": [label(name) for name in stops.names[placed]],
        "textposition": "top center",
        "textfont": {"color": "#111", "size": 11},
        "cliponaxis": False,
        "hoverinfo": "text",
        "marker": {"color": "white", "size": size, "line": {"color": "#222", "width": size / 5}},
        "showlegend": False,
    }


def _is_expected(result: Result) -> bool:
    return result.instance.demand is not None and has_delays(result.instance)


def _total(result: Result) -> str:
    return f"total in {result.instance.unit or 'time units'}"


def _line(name: str, x: list[Any], y: list[Any], **style: Any) -> dict[str, Any]:
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": style}


def _segments(coordinate: Floats, sections: Ints) -> list[float | None]:
    """Return one coordinate of each section's two ends. A None after them breaks the line."""
    return [value for ends in coordinate[sections].T.round(6).tolist() for value in (*ends, None)]
