"""What a planner should know about a plan that can be built: rules that may not do their job."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator

from ttr.plan.model import Course, LinePlan, Origin


def advice(plan: LinePlan) -> list[str]:
    return list(
        dict.fromkeys([*_unprotected(plan), *_overruled_dwells(plan), *_naming_closed_lines(plan)])
    )


def _unprotected(plan: LinePlan) -> Iterator[str]:
    """An express that lists none of the stops between two others escapes their headways."""
    protected = {frozenset(headway[:2]) for headway in plan.headways}
    courses = list(itertools.chain.from_iterable(plan.courses.values()))
    calling: dict[int, list[tuple[Course, int]]] = defaultdict(list)
    for course in courses:
        if protected.intersection(map(frozenset, itertools.pairwise(course.stops))):
            for position, stop in enumerate(course.stops):
                calling[stop].append((course, position))
    named = set[tuple[int, frozenset[int]]]()
    for course in courses:
        for ends, (_, origin) in zip(itertools.pairwise(course.stops), course.runs, strict=True):
            ways = (
                other.stops[start : other.stops.index(ends[1], start) + 1]
                for other, start in calling[ends[0]]
                if other.line != course.line and ends[1] in other.stops[start:]
            )
            way = min(ways, key=len, default=[])
            is_new = (
                frozenset(ends) not in protected and (course.line, frozenset(ends)) not in named
            )
            if is_new and protected.intersection(map(frozenset, itertools.pairwise(way))):
                named.add((course.line, frozenset(ends)))
                first, *between, last = plan.stops.names[way]
                yield (
                    f"{origin}: line {plan.lines[course.line].name} may use the protected track "
                    f"between {first} and {last}, but keeps no headway there. If it does, list "
                    f"{', '.join(between)} in its route, with passes set to yes."
                )


def _overruled_dwells(plan: LinePlan) -> Iterator[str]:
    for line in (plan.lines[number] for number in plan.courses):
        if line.ring_dwell and line.ring_dwell not in line.layovers:
            yield (
                f"{line.ring_dwell.origin}: the dwell at which line {line.name} closes its ring "
                "contradicts its turnaround, so only the turnaround holds."
            )


def _naming_closed_lines(plan: LinePlan) -> Iterator[str]:
    running = [plan.lines[line] for line in plan.courses]
    mentions: list[tuple[Origin, int | None]] = [
        *((row.origin, line) for row in plan.connections for line in (row.from_line, row.to_line)),
        *((row.origin, row.line) for row in plan.fixed_departures),
        *((row.origin, line) for row in plan.shared_stretches for line in row.lines),
        *((row.origin, line) for row in running for line in (row.next_line, row.coupled_with)),
        *((Origin("instance.frozen"), line) for line in plan.frozen),
    ]
    for origin, line in mentions:
        if line is not None and line not in plan.courses:
            name = plan.lines[line].name
            yield f"{origin}: line {name} is closed, so what this asks of it does not apply."
