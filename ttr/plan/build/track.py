"""Protected track: headways at both ends of a section, no overtaking, and single track.

Around two vehicles' runs and the gaps between them lies a cycle. How many periods it lasts says
whether they pass each other. Mostly the gaps' bounds settle that, and otherwise a cap does.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

from ttr import limits
from ttr.errors import InputError
from ttr.network.modelling import headway_bounds
from ttr.network.network import Kind
from ttr.plan.build.draft import Arc, Cycle, Draft, asked_at
from ttr.plan.build.together import Leg
from ttr.plan.model import Bounds, Headway


class _Movement(NamedTuple):
    """On a section, once per period. It leaves at the event after the one at which it enters."""

    enters: int
    period: int
    run: Arc
    line: str


def protect_track(draft: Draft, carried: set[Leg]) -> None:
    plan = draft.plan
    legs: dict[tuple[int, ...], list[Leg]] = defaultdict(list)
    for course in draft.rides:
        for position, section in enumerate(itertools.pairwise(course.stops)):
            if (course, position) not in carried:
                legs[section].append((course, position))
    _check_count(draft, legs)
    for headway in plan.headways:
        there, back = (legs[ends] for ends in itertools.permutations(headway[:2]))
        with asked_at(headway.origin):
            if not there and not back:
                _pass_over(draft, headway)
            for course, _ in there + back:
                if math.floor(plan.lines[course.line].interval) < headway.time:
                    name = draft.name(course)
                    raise InputError(f"line {name} runs more often than this headway allows")
            for pair in (*itertools.combinations(there, 2), *itertools.combinations(back, 2)):
                for one, other in itertools.product(*(_movements(draft, leg) for leg in pair)):
                    _follow(draft, headway, one, other)
            for pair in itertools.product(there, back) if headway.single_track else ():
                for one, other in itertools.product(*(_movements(draft, leg) for leg in pair)):
                    _oppose(draft, headway, one, other)


def _check_count(draft: Draft, legs: dict[tuple[int, ...], list[Leg]]) -> None:
    """Before any is made. Two vehicles that a rule keeps apart take two activities."""
    count = draft.activity_count
    for headway in draft.plan.headways:
        there, back = (len(legs[ends]) for ends in itertools.permutations(headway[:2]))
        count += (there * (there - 1) + back * (back - 1)) * bool(headway.time)
        count += 2 * there * back * headway.single_track
        with asked_at(headway.origin):
            limits.ACTIVITIES.check(count)


def _pass_over(draft: Draft, headway: Headway) -> None:
    """A section that only closed lines use is no mistake."""
    between, ends = draft.both(*headway[:2]), set(headway[:2])
    calls = (pair for line in draft.plan.lines for pair in itertools.pairwise(line.calls))
    if not any({one.stop, other.stop} == ends for one, other in calls):
        raise InputError(f"no line runs directly between {between}")
    draft.notes.append(f"{headway.origin}: every line between {between} is closed.")


def _movements(draft: Draft, leg: Leg) -> list[_Movement]:
    course = leg[0]
    same = draft.period(course), draft.run(*leg), draft.name(course)
    return [_Movement(draft.departure(*leg, k), *same) for k in range(len(draft.offsets(course)))]


def _follow(draft: Draft, headway: Headway, one: _Movement, other: _Movement) -> None:
    names, period = f"lines {one.line} and {other.line}", math.gcd(one.period, other.period)
    try:
        least, most = headway_bounds(one.period, other.period, headway.time)
    except InputError as error:
        raise InputError(f"{names}: {error}") from None
    rule = draft.rule(
        headway.origin,
        f"between {draft.both(*headway[:2])}, {names} keep "
        f"{draft.plan.duration(headway.time, None)} apart"
        + ("" if headway.overtaking else ", and do not overtake"),
    )

    def gaps(entering: Bounds, leaving: Bounds) -> Cycle:
        """It lasts no period if the vehicles leave in the order in which they entered."""
        first = draft.add(one.enters, other.enters, entering, Kind.HEADWAY, rule)
        last = draft.add(one.enters + 1, other.enters + 1, leaving, Kind.HEADWAY, rule)
        return Cycle(period, [(1, first), (1, other.run), (-1, last), (-1, one.run)])

    shrinks, grows = one.run.most - other.run.least, other.run.most - one.run.least
    if headway.overtaking:
        if headway.time:
            gaps((least, most), (least, most))
    elif headway.time:
        entering = max(least, least - grows), min(most, most + shrinks)
        leaving = max(least, least - shrinks), min(most, most + grows)
        is_possible = entering[0] <= entering[1]
        cycle = gaps(entering, leaving) if is_possible else gaps((least, most), (least, most))
        draft.cap([cycle], 0, rule)
        draft.cap([cycle.reversed()], 0, rule)
    else:  # Vehicles that enter or leave at the same time are in either order.
        if grows > 1:
            draft.cap([gaps((0, period - 1), (1, period))], 0, rule)
        if shrinks > 1:
            draft.cap([gaps((1, period), (0, period - 1)).reversed()], 0, rule)


def _oppose(draft: Draft, headway: Headway, one: _Movement, other: _Movement) -> None:
    """There, a wait, back, and a wait take one period."""
    plan, period = draft.plan, math.gcd(one.period, other.period)
    who = f"line {one.line} does not meet " + (
        "itself" if one.line == other.line else f"line {other.line}"
    )
    rule = draft.rule(
        headway.origin,
        f"on the single track between {draft.both(*headway[:2])}, {who}: with "
        f"{plan.duration(headway.time, headway.time)} after each run, both must fit into "
        f"{plan.duration(period, period)}",
    )
    most = period - one.run.least - other.run.least - headway.time
    bounds = headway.time, most if most >= headway.time else headway.time + period - 1
    waits = [
        draft.add(first.enters + 1, second.enters, bounds, Kind.HEADWAY, rule)
        for first, second in ((one, other), (other, one))
    ]
    draft.cap([Cycle(period, [(1, arc) for arc in (one.run, other.run, *waits)])], 1, rule)
