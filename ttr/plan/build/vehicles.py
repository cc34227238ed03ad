"""What vehicles do: their trips, the layovers between them, and how many it may take."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ttr.errors import InputError
from ttr.network.network import Kind
from ttr.plan.build.draft import Arc, Cycle, Draft
from ttr.plan.model import Course, Line, LinePlan, Origin


class _Circuit(NamedTuple):
    """Courses that the same vehicles run in turn, and the arcs of the layovers after them."""

    courses: list[Course]
    layovers: list[Arc]


def add_trips(draft: Draft) -> None:
    plan, layovers = draft.plan, dict[Course, list[Arc]]()
    following = _following(plan)
    rounds = _rounds(following)
    limited = {c for cs in rounds if any(_has_limit(plan, c) for c in cs) for c in cs}
    for number, courses in plan.courses.items():
        line = plan.lines[number]
        for course in courses:
            _add_rides(draft, course)
            if line.ring:
                layovers[course] = _add_layovers(draft, course, course)
        for course in courses:
            if course in following and not line.ring and (line.layovers or course in limited):
                layovers[course] = _add_layovers(draft, course, following[course])
    circuits = [
        _Circuit(courses, [arc for course in courses for arc in layovers[course]])
        for courses in rounds
        if courses[0] in limited
    ]
    for number, courses in plan.courses.items():
        line = plan.lines[number]
        if line.vehicles is not None:
            _refuse_lost(plan, courses, limited, line.origin)
            own = [one for one in circuits if set(courses) & set(one.courses)]
            lines = dict.fromkeys(draft.name(course) for one in own for course in one.courses)
            _limit(draft, own, line.vehicles, line.origin, f"line {' + '.join(lines)}")
    if plan.max_vehicles:
        _refuse_lost(plan, list(draft.rides), limited, plan.max_vehicles.origin)
        _limit(draft, circuits, *plan.max_vehicles, "the network")


def _has_limit(plan: LinePlan, course: Course) -> bool:
    return plan.max_vehicles is not None or plan.lines[course.line].vehicles is not None


def _following(plan: LinePlan) -> dict[Course, Course]:
    """By course: the one that its vehicles run next, where the plan says."""
    following, named_by = dict[Course, Course](), dict[int, Line]()
    for number, courses in plan.courses.items():
        line = plan.lines[number]
        if line.ring or line.two_way:
            following.update(zip(courses, courses if line.ring else courses[::-1], strict=True))
        elif line.next_line is not None and line.next_line in plan.courses:
            then = plan.lines[line.next_line]
            first = named_by.setdefault(line.next_line, line)
            faults = {
                "must run one way, and be no ring": then.two_way or then.ring,
                "must run at the same interval": then.interval != line.interval,
                f"already takes those of line {first.name}": first is not line,
            }
            for fault in (fault for fault, applies in faults.items() if applies):
                cause = f"line {line.name} hands its vehicles on to line {then.name}, which {fault}"
                raise InputError(cause, *line.origin)
            following[courses[0]] = plan.courses[line.next_line][0]
    return following


def _rounds(following: dict[Course, Course]) -> list[list[Course]]:
    """The chains of courses that close. No course follows two, so the others just end."""
    rounds, seen = [], set[Course]()
    for first in following:
        chain, course = [], first
        while course in following and course not in seen:
            seen.add(course)
            chain.append(course)
            course = following[course]
        if chain and course is first:
            rounds.append(chain)
    return rounds


def _add_rides(draft: Draft, course: Course) -> None:
    plan, name, offsets = draft.plan, draft.name(course), draft.offsets(course)
    stops, steps = plan.stops.names[course.stops], []
    for k, (call, (run, origin)) in enumerate(zip(course.calls, course.runs, strict=False)):
        if k:
            does = "passes" if call.passes else f"dwells {plan.duration(*call.dwell)} at"
            text = f"line {name} {does} {stops[k]}"
            steps.append((call.dwell, Kind.WAIT, draft.rule(call.origin, text)))
        text = f"line {name} runs from {stops[k]} to {stops[k + 1]} in {plan.duration(*run)}"
        steps.append((run, Kind.DRIVE, draft.rule(origin, text)))
    for copy in range(len(offsets)):
        first = draft.event(course, 0, copy)
        arcs = [draft.add(first + k, first + k + 1, *step) for k, step in enumerate(steps)]
        draft.rides.setdefault(course, arcs)
    line = plan.lines[course.line]
    for copy, gap in enumerate(np.diff(offsets).tolist()):
        every = plan.duration(float(line.interval), float(line.interval))
        rule = draft.rule(line.origin, f"line {name} runs every {every}, as evenly as it can")
        for number in range(len(course.events)):
            ends = draft.event(course, number, copy), draft.event(course, number, copy + 1)
            draft.add(*ends, (gap, gap), Kind.SYNC, rule)


def _add_layovers(draft: Draft, course: Course, then: Course) -> list[Arc]:
    """Returns the arcs from the first vehicle's arrival to each departure of the period.

    At an uneven interval, vehicles leave in the order in which they came. The first one's wait for
    the next departure is then the shortest layover, and the others last one unit longer at most.
    """
    plan, period, offsets = draft.plan, draft.period(course), draft.offsets(course)
    line, copies, end = plan.lines[course.line], len(offsets), len(course.calls) - 1
    least = _least_layover(line)
    most = min((rule.most for rule in line.layovers if rule.most is not None), default=None)
    origin = next((rule.origin for rule in line.layovers if rule.most == most), line.origin)
    stop, lasting = plan.stops.names[course.stops[-1]], plan.duration(least, most)
    rule = draft.rule(origin, f"line {line.name} lays over at {stop} for {lasting}")
    kind, arcs = Kind.WAIT if line.ring else Kind.TURNAROUND, []
    for later, copy in itertools.product(range(copies), range(copies if line.ring else 1)):
        laps, successor = divmod(copy + later, copies)
        lower = least + laps * period + offsets[successor] - offsets[copy] - offsets[later]
        upper = lower + period - 1 if most is None or copies > 1 else most
        ends = draft.arrival(course, end, copy), draft.departure(then, 0, successor)
        arc = draft.add(*ends, (lower, upper), kind, rule)
        arcs += [arc] * (copy == 0)
    if most is not None and copies > 1:
        slacks = (np.arange(period)[:, None] + offsets - least) % period
        allowed = slacks.min(axis=1) + (slacks.argmin(axis=1) > 0) <= most - least
        draft.restrict(draft.arrival(course, end), draft.departure(then, 0), allowed, rule)
    return arcs


def _least_layover(line: Line) -> int:
    return max((rule.least for rule in line.layovers), default=0)


def _refuse_lost(
    plan: LinePlan, courses: list[Course], counted: set[Course], origin: Origin
) -> None:
    for course in (course for course in courses if course not in counted):
        raise InputError(
            f"the vehicles of line {plan.lines[course.line].name} do not come back, so they cannot "
            "be counted: a line that runs one way needs a next_line, which may be itself",
            *origin,
        )


def _limit(draft: Draft, circuits: list[_Circuit], most: int, origin: Origin, who: str) -> None:
    """All layovers of a period add up to the arcs to each departure, less the offsets."""
    fastest, cycles, needed = [], [], 0
    for courses, layovers in circuits:
        period, offsets = draft.period(courses[0]), draft.offsets(courses[0])
        rides = [(len(offsets), arc) for course in courses for arc in draft.rides[course]]
        waiting = sum(arc.least for arc in layovers)
        needed += -(-(waiting + sum(times * arc.least for times, arc in rides)) // period)
        fastest.append(Cycle(period, rides, waiting))
        terms = rides + [(1, arc) for arc in layovers]
        cycles.append(Cycle(period, terms, -len(courses) * sum(offsets)))
    text = f"{who} has at most {most} vehicle{'s' * (most != 1)}"
    if needed > most and any(cycle.constant for cycle in cycles):
        cycles = fastest  # Its bounds alone show that nothing helps.
    text += f", but its least times need {needed}" * (needed > most)
    draft.cap(cycles, most, draft.rule(origin, text), always=needed > most)
