"""Check and score a timetable, or describe an instance."""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ttr.cli import options
from ttr.cli.printing import say

if TYPE_CHECKING:
    from ttr.network.arrays import Ints
    from ttr.network.instance import Instance

_MOST_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    what = "a timetable file, or a run folder"
    parser.add_argument("timetable", metavar="TIMETABLE", nargs="?", type=Path, help=what)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def execute(given: argparse.Namespace) -> int:
    import ttr
    from ttr.report.headline import number

    instance = ttr.read_instance(given.instance, options.settings(given))
    times = None if given.timetable is None else ttr.read_timetable(given.timetable, instance)
    facts = _description(instance) | _score(instance, times)
    if given.json:
        print(json.dumps(facts))
        return int(facts["feasible"] is False)
    broken = facts.pop("violations", [])
    facts["violated"] = None if times is None else len(facts["violated"])
    for name, value in facts.items():
        if isinstance(value, bool):
            value = "yes" if value else "no"
        if value is not None:
            say(f"{name.replace('_', ' ')}: {value if isinstance(value, str) else number(value)}")
    for line in broken:
        say(f"broken: {line}")
    return int(facts["feasible"] is False)


def _description(instance: Instance) -> dict[str, Any]:
    from ttr.formats.library import best_known
    from ttr.network.fold import fold
    from ttr.routing.evaluation import floor

    network, folded = instance.network, fold(instance).folded
    least = floor(folded)
    record = best_known(instance, least.bound)
    facts = {
        "instance": instance.name,
        "format": instance.source_format,
        "period": network.common_period,
        "unit": instance.unit,
        "stops": len(instance.stops.ids),
        "lines": len(instance.lines.ids),
        "events": network.event_count,
        "activities": network.activity_count,
        "folded_events": folded.network.event_count,
        "folded_activities": folded.network.activity_count,
    }
    if instance.demand is not None:
        facts |= {"change_penalty": instance.change_penalty, "passengers": least.passengers}
        facts["unserved_passengers"] = least.unserved_passengers
    return facts | {
        "lower_bound": least.bound,
        "best_known": record.objective if record else None,
        "best_known_for": record.instance if record else None,
    }


def _score(instance: Instance, times: Ints | None) -> dict[str, Any]:
    from ttr.routing.evaluation import evaluate

    if times is None:
        return {"feasible": None, "violated": None, "objective": None}
    score, network = evaluate(instance, times), instance.network
    facts = {
        "feasible": score.feasible,
        "violated": score.violated,
        "objective": score.objective,
    }
    more = (
        {"weighted_slack": score.weighted_slack}
        if score.journeys is None
        else score.journeys.figures()
    )
    tension = network.tension(times)
    violations = [
        f"{instance.describe_activity(activity)} lasts {tension[activity]}"
        for activity in network.violated(times)[:_MOST_LISTED]
    ]
    return facts | more | {"violations": violations}
