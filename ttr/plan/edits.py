"""What-if keys on a plan. Each makes the edit that a planner would make in the tables."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from dataclasses import replace

from ttr.errors import InputError
from ttr.network.frequency import interval_of
from ttr.network.instance import Lines, row_named
from ttr.network.whatif import WhatIf, changed_demand
from ttr.plan.model import Bounds, Headway, Line, LinePlan, Most, Origin


def edited(plan: LinePlan, keys: WhatIf) -> LinePlan:
    names, lines = Lines.unnamed([line.name for line in plan.lines]), list(plan.lines)
    for name, frequency in keys.frequency.items():
        number = row_named(names, name)
        lines[number] = replace(lines[number], interval=interval_of(frequency, plan.period))
    lines = [_with_dwells(line, keys.min_dwell, keys.max_dwell) for line in lines]
    lines = [_with_supplement(line, keys.running_time_supplement_percent) for line in lines]
    plan = replace(
        plan,
        lines=tuple(lines),
        demand=changed_demand(keys, plan.demand),
        transfer_times=_transfer_times(plan, keys),
        walk_buffer=plan.walk_buffer + keys.extra_transfer_time,
    )
    if keys.change_penalty is not None:
        plan = replace(plan, change_penalty=keys.change_penalty)
    if keys.origin_wait_weight is not None:
        plan = replace(plan, origin_wait_weight=keys.origin_wait_weight)
    if keys.min_headway is not None:
        plan = replace(plan, headways=_headways(plan, keys.min_headway))
    if keys.max_vehicles is not None:
        plan = replace(plan, max_vehicles=Most(keys.max_vehicles, Origin("instance.max_vehicles")))
    if keys.frozen is not None:
        plan = replace(plan, frozen=tuple(row_named(names, name) for name in keys.frozen))
    return plan if keys.max_shift is None else replace(plan, max_shift=keys.max_shift)


def _transfer_times(plan: LinePlan, keys: WhatIf) -> tuple[int, ...]:
    everywhere = keys.min_transfer_time
    times = [time if everywhere is None else everywhere for time in plan.transfer_times]
    for name, time in keys.min_transfer_time_at.items():
        times[row_named(plan.stops, name)] = time
    return tuple(time + keys.extra_transfer_time for time in times)


def _with_dwells(line: Line, least: int | None, most: int | None) -> Line:
    """Where only one bound is given, the other gives way as far as it must."""
    if least is not None and most is not None and least > most:
        raise InputError(f"a min_dwell of {least} leaves no room for a max_dwell of {most}")

    def lower(old: int) -> int:
        return least if least is not None else old if most is None else min(old, most)

    def upper(old: int) -> int:
        return max(old, least or 0) if most is None else most

    calls, ring = list(line.calls), line.ring_dwell
    for position, call in enumerate(calls[1:-1], 1):
        if not call.passes:
            calls[position] = call._replace(dwell=(lower(call.dwell[0]), upper(call.dwell[1])))
    if ring and not calls[0].passes:
        ring = ring._replace(
            least=lower(ring.least), most=most if ring.most is None else upper(ring.most)
        )
    return replace(line, calls=tuple(calls), ring_dwell=ring)


def _with_supplement(line: Line, percent: float) -> Line:
    later = line.calls[1:]
    out = _lengthened([call.run for call in later], percent)
    back = _lengthened([call.run_back for call in later[::-1]], percent)[::-1]
    calls = (c._replace(run=a, run_back=b) for c, a, b in zip(later, out, back, strict=True))
    return replace(line, calls=(*line.calls[:1], *calls))


def _lengthened(runs: list[Bounds], percent: float) -> list[Bounds]:
    """Rounded along the trip, so that short runs add up to the right supplement."""
    so_far = itertools.accumulate((least for least, _ in runs), initial=0)
    totals = [math.floor(total * percent / 100 + 0.5) for total in so_far]
    extras = (after - before for before, after in itertools.pairwise(totals))
    return [(a + extra, b + extra) for (a, b), extra in zip(runs, extras, strict=True)]


def _headways(plan: LinePlan, time: int) -> tuple[Headway, ...]:
    """A plan that has none gets a row for each section on which one line follows another."""
    if plan.headways or not time:
        return tuple(headway._replace(time=time) for headway in plan.headways)
    users = defaultdict(set)
    for course in itertools.chain.from_iterable(plan.courses.values()):
        for section in itertools.pairwise(course.stops):
            users[section].add(course.line)
    shared = sorted({(min(ends), max(ends)) for ends, lines in users.items() if len(lines) > 1})
    return tuple(Headway(*ends, time, origin=Origin("instance.min_headway")) for ends in shared)
