"""The charts of a run's page."""

from __future__ import annotations

from typing import Any

import numpy as np

from ttr.engine.result import Result
from ttr.network.arrays import Floats, Ints, distinct_rows
from ttr.network.instance import Instance
from ttr.network.network import Kind
from ttr.network.services import Clock, Service
from ttr.report.html import Chart, axis, label

_MOST_VEHICLES = 60
"""Per service in a diagram."""
_MOST_RINGS = 8
_LOAD_CLASSES = 6


def progress(result: Result) -> Chart:
    """Zoomed in on the end: the first timetable is far worse than all the others."""
    seconds, values, _ = map(list, zip(*result.history, strict=True))
    end, last = result.seconds, values[-1]
    data = [_line("best so far", [*seconds, end], [*values, last], shape="hv")]
    marks = {"bound": result.lower_bound, "best known": result.best_known}
    data += [_line(k, [0, end], [v, v], dash="dot") for k, v in marks.items() if v is not None]
    top = max(values[min(1, len(values) - 1)], result.best_known or last)
    margin = 0.06 * (top - result.lower_bound) or 1
    shown = [result.lower_bound - margin, top + margin]
    return {"data": data, "layout": {"xaxis": axis("seconds"), "yaxis": axis(range=shown)}}


def rounds(result: Result) -> Chart:
    percent = [one.transfer_percent for one in result.rounds]
    true = _line("rolled out", percent, [one.rolled_out_travel_time for one in result.rounds])
    folded = _line("MPESP", percent, [one.mpesp_travel_time for one in result.rounds], dash="dash")
    data = [true, folded | {"fill": "tonexty", "fillcolor": "rgba(217,115,13,0.15)"}]
    layout = {"xaxis": axis("transfers kept (%)"), "yaxis": axis()}
    return {"data": [trace | {"mode": "lines+markers"} for trace in data], "layout": layout}


def time_distance(instance: Instance, line: list[Service]) -> Chart:
    """Stops are spaced by running time. Each vehicle is drawn wherever it is in one period."""
    clock, period, lead = Clock.of(instance), instance.network.common_period, line[0]
    along = np.append(0, np.cumsum(np.maximum(lead.arrivals[0, 1:] - lead.departures[0, :-1], 1)))
    ticks = list(zip(along.tolist(), lead.stops.tolist(), strict=True))
    shown = min(period, _MOST_VEHICLES * period // len(lead.departures))
    data = []
    for service in line:
        places = _places(service.stops.tolist(), ticks)
        x, y = [], []
        for times in np.stack([service.arrivals, service.departures], -1).reshape(
            len(service.arrivals), -1
        ):
            for earlier in range(0, int(times[-1]) + 1, period)[:_MOST_VEHICLES]:
                if times[0] - earlier < shown:
                    x += [*((times - earlier) / clock.units).round(2).tolist(), None]
                    y += [*np.repeat(places, 2).tolist(), None]
        data.append(_line(f"to {label(instance.stops.names[service.stops[-1]])}", x, y))
    names = [label(instance.stops.names[stop]) for _, stop in ticks]
    stops = axis(tickvals=[place for place, _ in ticks], ticktext=names, autorange="reversed")
    layout = {"xaxis": axis(clock.word, range=[0, shown / clock.units]), "yaxis": stops}
    return {"data": data, "layout": layout | {"height": min(max(320, 22 * len(ticks) + 120), 900)}}


def connection_clock(
    instance: Instance, all_services: list[Service], stop: int, busy: Floats
) -> Chart:
    """One turn is the common period. The lines with most changes here have a ring each."""
    clock, period = Clock.of(instance), instance.network.common_period
    calling = [service for service in all_services if stop in service.stops]
    lines = sorted({service.line for service in calling}, key=lambda line: -busy[line])[
        :_MOST_RINGS
    ]
    data = []
    for ring, line in enumerate(lines):
        times, symbols, texts = [], [], []
        for service in (service for service in calling if service.line == line):
            start, end = (label(instance.stops.names[service.stops[k]]) for k in (0, -1))
            for call in np.flatnonzero(service.stops == stop):
                kinds = []
                if service.alighting[call]:
                    kinds.append((service.arrivals, "circle-open", f"arrives from {start}"))
                if service.boarding[call]:
                    kinds.append((service.departures, "circle", f"leaves for {end}"))
                for column, symbol, text in kinds:
                    for time in (column[:_MOST_VEHICLES, call] % period).tolist():
                        times.append(360 * time / period)
                        symbols.append(symbol)
                        texts.append(f"{clock.text(time)}: {text}")
        sizes = [13 if symbol == "circle-open" else 7 for symbol in symbols]
        data.append(
            {
                "type": "scatterpolar",
                "mode": "markers",
                "name": label(instance.lines.names[line]),
                "theta": times,
                "r": [1 - 0.6 * ring / len(lines)] * len(times),
                "text": texts,
                "hoverinfo": "text+name",
                "marker": {"symbol": symbols, "size": sizes, "opacity": 1},
            }
        )
    hours = [clock.text(period * k / 12) for k in range(12)]
    dial = {"direction": "clockwise", "tickvals": list(range(0, 360, 30)), "ticktext": hours}
    polar = {"angularaxis": dial, "radialaxis": {"visible": False, "range": [0, 1.1]}}
    margin, legend = {"t": 30, "b": 30, "l": 45, "r": 45}, {"orientation": "h", "y": -0.1}
    return {
        "data": data,
        "layout": {"polar": polar, "height": 390, "margin": margin, "legend": legend},
    }


def load_map(instance: Instance, flow: Floats) -> Chart | None:
    stops, network = instance.stops, instance.network
    x, y = stops.x, stops.y
    if np.isfinite(stops.latitude + stops.longitude).sum() > 1:
        x, y = stops.longitude * np.cos(np.radians(np.nanmean(stops.latitude))), stops.latitude
    placed = np.append(np.isfinite(x + y), False)
    ends = np.sort(instance.events.stop[np.stack([network.tail, network.head])], axis=0)
    drives = (network.kind == Kind.DRIVE) & placed[ends].all(axis=0)
    if not drives.any() or not np.ptp(x[placed[:-1]]) + np.ptp(y[placed[:-1]]):
        return None
    first, track = distinct_rows(*ends[:, drives])
    ends, load = ends[:, drives][:, first], np.bincount(track, np.abs(flow[drives]))
    width = np.ceil(load.max() / _LOAD_CLASSES) or 1
    size = np.maximum(np.ceil(load / width), 1).astype(np.int64)
    data = []
    for k in np.unique(size).tolist():
        xs, ys = (_segments(place, ends[:, size == k]) for place in (x, y))
        style = {"width": 2.2 * k - 0.7, "color": "#8fbbe0"}
        data.append(_line(f"up to {k * width:,.0f}", xs, ys, **style) | {"hoverinfo": "name"})
    shown = np.flatnonzero(placed)
    dots = _line("stops", x[shown].tolist(), y[shown].tolist()) | {
        "mode": "markers+text" if len(shown) <= 60 else "markers",
        "text": [label(name) for name in stops.names[shown]],
        "textposition": "top center",
        "textfont": {"color": "#111", "size": 11},
        "cliponaxis": False,
        "hoverinfo": "text",
        "marker": {"color": "white", "size": 7, "line": {"color": "#222", "width": 1.5}},
    }
    hidden = {"visible": False}
    layout = {"xaxis": hidden, "yaxis": hidden | {"scaleanchor": "x"}, "height": 720}
    return {"data": [*data, dots], "layout": layout}


def _line(name: str, x: list[Any], y: list[Any], **style: Any) -> dict[str, Any]:
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": style}


def _segments(place: Floats, ends: Ints) -> list[float | None]:
    return [value for pair in place[ends].T.round(6).tolist() for value in (*pair, None)]


def _places(stops: list[int], ticks: list[tuple[int, int]]) -> list[int]:
    """Where these stops lie on the axis. A stop that is not on it yet is added at its end."""
    on_axis = [stop for _, stop in ticks]
    for way in (1, -1):
        if stops == on_axis[::way]:
            return [place for place, _ in ticks][::way]
    places = {stop: place for place, stop in reversed(ticks)}
    for stop in stops:
        if stop not in places:
            places[stop] = ticks[-1][0] + max(1, ticks[-1][0] // len(ticks))
            ticks.append((places[stop], stop))
    return [places[stop] for stop in stops]
