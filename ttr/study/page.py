"""A study's report.html."""

from __future__ import annotations

import statistics
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ttr.report.html import COLOURS, Chart, axis, label, render
from ttr.study.outcomes import Outcome, effect, outcomes
from ttr.study.plan import Case, Plan
from ttr.study.results import Row
from ttr.version import __version__

_RESPONSES = {
    "vehicles": "vehicles",
    "average_origin_wait": "waiting at the origin",
    "average_riding_time": "riding",
    "average_changing_time": "waiting to change",
    "average_walking_time": "walking at the ends",
    "average_penalty": "penalty",
    "changes_per_trip": "changes per trip",
    "unserved_passengers": "passengers with no route",
    "gap_percent": "gap to the case's bound (%)",
    "underestimation": "MPESP underestimation (total)",
    "retiming_gain": "gain from re-timetabling (total)",
    "seconds": "seconds",
}
_MOST_CURVES = 16


def study_page(
    plan: Plan,
    rows: Sequence[Row],
    cells: Sequence[dict[str, Any]],
    unit: str | None,
    notes: Sequence[str],
) -> str:
    everything = outcomes(rows, cells)
    solved = [outcome for outcome in everything.values() if outcome.best is not None]
    routed = any(outcome.seeds[0]["comparable_travel_time"] is not None for outcome in solved)
    main = "travel time per passenger" if routed else "weighted tension"
    shown = {k: v for k, v in _RESPONSES.items() if any(o.seeds[0][k] for o in solved)}
    drawn, sections = dict[str, Chart](), []
    for number, key in enumerate(plan.varied if solved else ()):
        for response, title in ({"main": main} | shown).items():
            drawn[f"{number}-{response}"] = _curves(plan, key, solved, response, title)
        sections.append({"key": key, "charts": [f"{number}-{name}" for name in ("main", *shown)]})
    if plan.design == "one_at_a_time" and solved and not solved[0].case.values:
        drawn["tornado"] = _tornado(plan, solved, main)
    elif plan.design != "one_at_a_time" and len(plan.varied) > 1 and solved:
        drawn["heat"] = _heat_map(plan, solved)
    table = [(outcome, effect(outcome, everything)) for outcome in everything.values()]
    values = {"plan": plan, "sections": sections, "table": table, "main": main, "routed": routed}
    values |= {"counted": "vehicles" in shown, "notes": notes}
    return render("study.html", drawn, title=plan.name, unit=unit, version=__version__, **values)


def _curves(plan: Plan, key: str, solved: list[Outcome], response: str, title: str) -> Chart:
    """A curve through the best per value of the other keys, and a ring per seed."""
    curves = defaultdict(list)
    for outcome in solved:
        others = {k: v for k, v in outcome.case.values.items() if k != key}
        if not (others and plan.design == "one_at_a_time"):
            curves[Case(others, plan.base).label].append((plan.cell_of(outcome.case, key), outcome))
    numeric = all(isinstance(x, int | float | None) for curve in curves.values() for x, _ in curve)
    data, layout = [], dict[str, Any](showlegend=len(curves) > 1, legend={})
    for number, (name, curve) in enumerate(list(curves.items())[:_MOST_CURVES]):
        if numeric:
            for level in (o.values(response)[0] for x, o in curve if x is None):
                dotted = {"dash": "dot", "width": 1, "color": "#666"}
                ends = {"xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level}
                layout["shapes"] = [{"type": "line", "line": dotted, **ends}] * (level is not None)
            curve = sorted((point for point in curve if point[0] is not None), key=lambda p: p[0])
        else:
            curve = [(label("base" if x is None else x), outcome) for x, outcome in curve]
        colour = COLOURS[number % len(COLOURS)]
        shared = {"name": label(name), "legendgroup": number, "marker": {"color": colour}}
        best = {"x": [x for x, _ in curve], "y": [o.values(response)[0] for _, o in curve]}
        seeds = [(x, y) for x, outcome in curve for y in outcome.values(response)[1]]
        rings = {"x": [x for x, _ in seeds], "y": [y for _, y in seeds], "showlegend": False}
        data.append(shared | best | {"mode": "lines+markers" if numeric else "markers"})
        marker = {"color": colour, "symbol": "circle-open", "size": 11}
        data.append(shared | rings | {"mode": "markers", "marker": marker})
    layout |= {"xaxis": axis(key, type="linear" if numeric else "category"), "yaxis": axis(title)}
    return {"data": data, "layout": layout | {"height": 380 if response == "main" else 260}}


def _heat_map(plan: Plan, solved: list[Outcome]) -> Chart:
    """Of the first two keys, averaged over any others."""
    keys, found = list(plan.varied)[:2], defaultdict(list)
    for outcome in solved:
        found[tuple(label(plan.cell_of(outcome.case, key)) for key in keys)].append(
            outcome.best or 0
        )
    xs, ys = (list(dict.fromkeys(place[k] for place in found)) for k in (0, 1))
    z = [[statistics.fmean(found[x, y]) if (x, y) in found else None for x in xs] for y in ys]
    heat = {"type": "heatmap", "x": xs, "y": ys, "z": z, "texttemplate": "%{z:,.3f}"}
    layout = {"xaxis": axis(keys[0], type="category"), "yaxis": axis(keys[1], type="category")}
    return {"data": [heat | {"colorscale": [[0, "#eef4fa"], [1, COLOURS[0]]]}], "layout": layout}


def _tornado(plan: Plan, solved: list[Outcome], title: str) -> Chart:
    """Per key, its lowest and its highest case against the base. The whiskers are the spread."""
    base, bars = solved[0], []
    for key in plan.varied:
        changes = [((o.best or 0) - (base.best or 0), o) for o in solved if key in o.case.values]
        ends = [pick([(0.0, base), *changes], key=lambda change: change[0]) for pick in (min, max)]
        bars.append((ends[1][0] - ends[0][0], key, ends))
    bars.sort(key=lambda bar: bar[0])
    data = []
    for side, (name, colour) in enumerate((("lowest", COLOURS[2]), ("highest", COLOURS[1]))):
        shown = [(key, *ends[side]) for _, key, ends in bars]
        spreads = [max(o.spread or 0, base.spread or 0) * (o is not base) for *_, o in shown]
        data.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": name,
                "y": [label(key) for key, *_ in shown],
                "x": [change for _, change, _ in shown],
                "text": [
                    "" if o is base else label(plan.cell_of(o.case, key)) for key, _, o in shown
                ],
                "insidetextanchor": "middle",
                "textangle": 0,
                "error_x": {"array": spreads, "color": "#333", "thickness": 1},
                "marker": {"color": colour},
            }
        )
    layout = {"xaxis": axis(f"change in {title}", zeroline=True), "yaxis": axis()}
    return {"data": data, "layout": layout | {"barmode": "overlay", "height": 140 + 44 * len(bars)}}
