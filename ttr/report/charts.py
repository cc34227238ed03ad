"""The charts of a run's page that no selector changes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ttr.engine.result import Result
from ttr.network.arrays import Floats, Ints, distinct_rows
from ttr.network.instance import Instance
from ttr.network.network import Kind
from ttr.report.html import Chart, axis, label

_LOAD_CLASSES = 6


def progress(result: Result) -> Chart:
    """Zoomed in on the end: the first timetable is far worse than all the others."""
    seconds, values, _ = map(list, zip(*result.history, strict=True))
    end, last = result.seconds, result.objective or values[-1]  # A feed's day may choose another.
    data = [_line("best so far", [*seconds, end], [*values, last], shape="hv")]
    marks = {"bound": result.lower_bound, "best known": result.best_known}
    data += [_line(k, [0, end], [v, v], dash="dot") for k, v in marks.items() if v is not None]
    top = max(values[min(1, len(values) - 1)], last, result.best_known or last)
    margin = 0.06 * (top - result.lower_bound) or 1
    shown = [result.lower_bound - margin, top + margin]
    return {
        "data": data,
        "layout": {"xaxis": axis("seconds"), "yaxis": axis(_total(result), range=shown)},
    }


def rounds(result: Result) -> Chart:
    percent = [one.transfer_percent for one in result.rounds]
    true = _line("rolled out", percent, [one.rolled_out_travel_time for one in result.rounds])
    folded = _line("MPESP", percent, [one.mpesp_travel_time for one in result.rounds], dash="dash")
    data = [true, folded | {"fill": "tonexty", "fillcolor": "rgba(217,115,13,0.15)"}]
    layout = {"xaxis": axis("transfers kept (%)"), "yaxis": axis(_total(result))}
    return {"data": [trace | {"mode": "lines+markers"} for trace in data], "layout": layout}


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
        style = {"width": 2.2 * k - 0.7, "color": "#6aa3d5"}
        data.append(_line(f"up to {k * width:,.0f}", xs, ys, **style) | {"hoverinfo": "name"})
    shown = np.flatnonzero(placed)
    dot = 7 if len(shown) <= 200 else 4
    dots = _line("stops", x[shown].tolist(), y[shown].tolist()) | {
        "mode": "markers+text" if len(shown) <= 60 else "markers",
        "text": [label(name) for name in stops.names[shown]],
        "textposition": "top center",
        "textfont": {"color": "#111", "size": 11},
        "cliponaxis": False,
        "hoverinfo": "text",
        "marker": {"color": "white", "size": dot, "line": {"color": "#222", "width": dot / 5}},
        "showlegend": False,
    }
    hidden = {"visible": False}
    layout = {"xaxis": hidden, "yaxis": hidden | {"scaleanchor": "x"}, "hovermode": "closest"}
    layout |= {"margin": {"t": 30, "b": 10, "l": 10, "r": 10}}
    layout |= {"legend": {"orientation": "h", "y": 0, "yanchor": "top"}}
    shape = np.ptp(y[shown]) / max(np.ptp(x[shown]), np.ptp(y[shown]) / 10)
    facts = {"shape": max(float(shape), 0.1), "unplaced": len(x) - len(shown), "zooms": True}
    return {"data": [*data, dots], "layout": layout} | facts


def _total(result: Result) -> str:
    return f"total in {result.instance.unit or 'time units'}"


def _line(name: str, x: list[Any], y: list[Any], **style: Any) -> dict[str, Any]:
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": style}


def _segments(place: Floats, ends: Ints) -> list[float | None]:
    return [value for pair in place[ends].T.round(6).tolist() for value in (*pair, None)]
