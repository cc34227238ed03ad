"""The tables for people: departures by line and stop, and journeys by origin and destination."""

from __future__ import annotations

import numpy as np

from ttr.formats.writer import table_for_people
from ttr.network.instance import Instance
from ttr.network.services import Clock, Service, minutes_at
from ttr.routing.journeys import Journeys


def departures_table(instance: Instance, all_services: list[Service]) -> str:
    stops, unit = instance.stops.names.tolist(), Clock.of(instance).word.replace(" ", "_")
    rows = [
        (
            str(instance.lines.names[service.line]),
            service.direction,
            stops[service.stops[-1]],
            stops[stop],
            minutes_at(service, call, instance, arriving=True) if call else "",
            minutes_at(service, call, instance) if call < len(service.stops) - 1 else "",
        )
        for service in all_services
        for call, stop in enumerate(service.stops)
    ]
    names = "line", "direction", "towards", "stop", f"arrival_{unit}", f"departure_{unit}"
    return table_for_people(dict(zip(names, zip(*rows, strict=True), strict=True)))


def journeys_table(journeys: Journeys) -> str:
    """A pair with no route has empty figures."""
    instance, demand = journeys.instance, journeys.demand
    clock, unserved = Clock.of(instance), np.where(journeys.served, 0, np.nan)
    times = {
        "travel": journeys.travel_time,
        "riding": journeys.riding_time,
        "changing": journeys.changing_time,
        "penalty": journeys.changes * instance.change_penalty,
    }
    unit = clock.word.replace(" ", "_")
    return table_for_people(
        {
            "origin": instance.stops.names[demand.origin],
            "destination": instance.stops.names[demand.destination],
            "passengers": demand.passengers,
            **{
                f"{name}_{unit}": (t / clock.units + unserved).round(2) for name, t in times.items()
            },
            "changes": journeys.changes + unserved,
            "route": _routes(journeys),
        }
    )


def _routes(journeys: Journeys) -> list[str]:
    """Such as "R1 to Mill, then 4"."""
    instance, steps = journeys.instance, journeys.step_activity
    network, events = instance.network, instance.events
    lines, stops = [*instance.lines.names.tolist(), "?"], [*instance.stops.names.tolist(), "?"]
    routes = ["no route"] * len(journeys.demand)
    travelling = np.flatnonzero(np.diff(journeys.first_step))
    boarded = events.line[network.tail[steps[journeys.first_step[travelling]]]]
    for pair, line in zip(travelling.tolist(), boarded.tolist(), strict=True):
        routes[pair] = lines[line]
    changing = journeys.step_is_change
    onto = network.head[steps[changing]]
    columns = journeys.step_pair[changing], events.stop[onto], events.line[onto]
    for pair, stop, line in zip(*(column.tolist() for column in columns), strict=True):
        routes[pair] += f" to {stops[stop]}, then {lines[line]}"
    return routes
