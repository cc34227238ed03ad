"""Lines that are timed together: as one train, or at even gaps on a shared stretch."""

from __future__ import annotations

import itertools
from collections import defaultdict

import numpy as np

from ttr.errors import InputError
from ttr.network.network import Kind
from ttr.plan.build.draft import Cycle, Draft, asked_at
from ttr.plan.model import Course, SharedStretch

Leg = tuple[Course, int]
"""A course's run from the call at this position to the next."""


def couple(draft: Draft) -> set[Leg]:
    """Returns the legs on which a line is part of another's train."""
    plan, train = draft.plan, np.arange(len(draft.plan.lines))
    for number in plan.courses:
        if (other := plan.lines[number].coupled_with) in plan.courses:
            train[train == train[number]] = train[other]
    legs: dict[tuple[int, ...], list[Leg]] = defaultdict(list)
    for course in sorted(draft.rides, key=lambda course: plan.lines[course.line].interval):
        if (train == train[course.line]).sum() > 1:
            for position, section in enumerate(itertools.pairwise(course.stops)):
                legs[train[course.line], *section].append((course, position))
    carried, coupled = set(), set()
    for sharing in legs.values():
        if len({course.line for course, _ in sharing}) > 1:
            for often, seldom in itertools.pairwise(sharing):
                _join(draft, often, seldom)
                carried.add(seldom)
                coupled |= {often[0].line, seldom[0].line}
    for line in (plan.lines[k] for k in plan.courses if k not in coupled):
        if line.coupled_with is not None and line.coupled_with in plan.courses:
            draft.notes.append(
                f"{line.origin}: line {line.name} shares no section with line "
                f"{plan.lines[line.coupled_with].name}, so coupled_with has no effect."
            )
    return carried


def _join(draft: Draft, often: Leg, seldom: Leg) -> None:
    """Each vehicle of the line that runs less often goes with one of the other."""
    (course, position), (own, own_position) = often, seldom
    line, other = draft.plan.lines[course.line], draft.plan.lines[own.line]
    origin = (line if other.coupled_with is None else other).origin
    between = f"between {draft.both(*course.stops[position : position + 2])}"
    names = f"lines {line.name} and {other.name}"
    if line is other:
        raise InputError(f"line {line.name} is coupled, but runs twice {between}", *origin)
    if other.interval % line.interval:
        cause = f"{names} are coupled, so one's interval must be a multiple of the other's"
        raise InputError(cause, *origin)
    period, rule = draft.period(course), draft.rule(origin, f"{names} run as one train {between}")
    leaves = np.isin(np.arange(period), draft.offsets(course))
    allowed = draft.for_every_vehicle(own, leaves)
    for step in (0, 1):
        ends = draft.event(course, 2 * position + step), draft.event(own, 2 * own_position + step)
        draft.restrict(*ends, allowed, rule)
    terms = [(1, draft.run(*often)), (-1, draft.run(*seldom))]
    difference = Cycle(period if allowed.sum() == 1 else 1, terms)
    for cycle in (difference, difference.reversed()):
        draft.cap([cycle], 0, rule)


def synchronise(draft: Draft) -> None:
    for stretch in draft.plan.shared_stretches:
        with asked_at(stretch.origin):
            _synchronise(draft, stretch)


def _synchronise(draft: Draft, stretch: SharedStretch) -> None:
    """Tie every event on the stretch to the next line's. Each line keeps its own events."""
    plan, ends = draft.plan, (stretch.stop, stretch.other_stop)
    directions, between = [_ways(draft, *ends), _ways(draft, *ends[::-1])], draft.both(*ends)
    named = list(stretch.lines) or [
        k for k, line in enumerate(plan.lines) if {*ends} <= {call.stop for call in line.calls}
    ]
    lines = [line for line in stretch.lines if line in plan.courses]
    lines = lines if stretch.lines else sorted({line for found in directions for line in found})
    if len(lines) < 2 <= len(named) and not set(named) <= plan.courses.keys():
        draft.notes.append(f"{stretch.origin}: too few of its lines run, so it has no effect.")
        return
    shared = [found for found in directions if all(line in found for line in lines)]
    names = " and ".join(plan.lines[line].name for line in lines) or "two lines"
    if len(set(lines)) < max(2, len(lines)) or not shared:
        raise InputError(f"{names} do not share a stretch between {between}")
    intervals = {plan.lines[line].interval for line in lines}
    gap = min(intervals) / len(lines)
    if len(intervals) > 1 or gap.denominator > 1:
        raise InputError(f"{names} need one interval that {len(lines)} divides evenly")
    alike = [
        found
        for found in shared
        if len({tuple(draft.events[e].stop for e in found[line]) for line in lines}) == 1
    ]
    if not alike:
        raise InputError(f"{names} call at different stops between {between}")
    if len(alike) < len(shared):
        draft.notes.append(
            f"{stretch.origin}: {names} call at the same stops between {between} in one direction "
            "only, so only that one is evenly spaced."
        )
    apart = plan.duration(int(gap), int(gap))
    rule = draft.rule(stretch.origin, f"lines {names} run {apart} apart between {between}")
    for found in alike:
        for earlier, later in itertools.pairwise(lines):
            for tail, head in zip(found[earlier], found[later], strict=True):
                draft.add(tail, head, (int(gap), int(gap)), Kind.SYNC, rule)


def _ways(draft: Draft, stop: int, later: int) -> dict[int, range]:
    """By line: its events on the way with the fewest calls from one stop to the other."""
    ways = [
        (course.line, range(draft.departure(course, start), draft.arrival(course, end) + 1))
        for course in draft.rides
        for start in (k for k, here in enumerate(course.stops) if here == stop)
        for end in (k for k, here in enumerate(course.stops) if here == later and k > start)
    ]
    return dict(sorted(ways, key=lambda way: -len(way[1])))
