"""report.html: what goes on a run's page."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from ttr.engine.result import CHANGES, Result
from ttr.network.arrays import Floats, sums_by
from ttr.network.instance import NOWHERE, Instance
from ttr.network.network import Kind
from ttr.network.services import Clock, Service, minutes_at
from ttr.report import charts, headline, real_day
from ttr.report.html import Chart, render
from ttr.routing.connections import connections
from ttr.version import __version__

_MOST_CALLS = 40_000
"""Of vehicles at stops, over all lines shown. It keeps the page under 10 MB."""
_CLOCKS, _TRANSFERS = 6, 15


def run_page(result: Result, all_services: list[Service]) -> str:
    instance, times, drawn = result.instance, result.times, dict[str, Chart]()
    journeys = result.evaluation.journeys if result.evaluation else None
    parts: dict[str, Any] = {"lines": [], "clocks": [], "transfers": [], "day": []}
    if times is not None:
        drawn["progress"] = charts.progress(result)
        if journeys is not None and result.rounds:
            drawn["rounds"] = charts.rounds(result)
        flow = instance.network.weight if journeys is None else journeys.flow
        if on_map := charts.load_map(instance, flow):
            drawn["map"] = on_map
        costly = connections(instance, times, journeys)[:_TRANSFERS]
        parts |= {
            "lines": _lines(instance, all_services, drawn),
            "clocks": _clocks(instance, all_services, flow, drawn),
            "transfers": [transfer for transfer in costly if transfer.cost > 0],
        }
    if result.real_day is not None:
        parts["day"] = real_day.sentences(result.real_day, is_estimate=instance.demand_is_estimated)
        parts["moved"] = real_day.MOVED, real_day.moved(result.feed_files[CHANGES].decode())
    return render(
        "run.html",
        drawn,
        result=result,
        title=instance.name,
        clock=Clock.of(instance),
        verdict=headline.verdict(result),
        figures=headline.figures(result),
        conflict=headline.conflict_lines(result),
        rounds=[headline.round_cells(one) for one in result.rounds],
        split=journeys.figures() if journeys is not None and journeys.passengers else None,
        line_count=len({service.line for service in all_services}),
        version=__version__,
        **parts,
    )


def _lines(instance: Instance, all_services: list[Service], drawn: dict[str, Chart]) -> list[dict]:
    shown, calls, names = [], 0, instance.stops.names
    for line, group in itertools.groupby(all_services, lambda service: service.line):
        own = list(group)
        size = sum(service.departures.size for service in own)
        if calls + size > _MOST_CALLS:
            continue
        calls += size
        drawn[f"line-{line}"] = charts.time_distance(instance, own)
        tables = [
            [
                (
                    f"{names[stop]} ({service.remark(call)})".removesuffix(" ()"),
                    minutes_at(service, call, instance, arriving=call == len(service.stops) - 1),
                )
                for call, stop in enumerate(service.stops)
            ]
            for service in own
        ]
        shown.append({"key": f"line-{line}", "name": instance.lines.names[line], "tables": tables})
    return shown


def _clocks(
    instance: Instance, all_services: list[Service], flow: Floats, drawn: dict[str, Chart]
) -> list[dict]:
    network, events = instance.network, instance.events
    stop, ends = events.stop[network.tail], events.line[np.stack([network.tail, network.head])]
    changing = (network.kind == Kind.CHANGE) & (flow > 0) & (ends != NOWHERE).all(axis=0)
    passengers = sums_by(stop[changing], flow[changing])
    shown = []
    for busiest in np.argsort(-passengers, kind="stable")[:_CLOCKS].tolist():
        here = changing & (stop == busiest)
        if here.any():
            lines = sums_by(ends[:, here].ravel(), np.tile(flow[here], 2), len(instance.lines.ids))
            key = f"clock-{busiest}"
            drawn[key] = charts.connection_clock(instance, all_services, busiest, lines)
            shown.append(
                {
                    "key": key,
                    "name": instance.stops.names[busiest],
                    "passengers": passengers[busiest],
                }
            )
    return shown
