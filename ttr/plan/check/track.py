"""The rules of the track: coupled trains, headways, overtaking, and meeting head-on."""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import NamedTuple

from ttr.plan.check.traffic import Traffic
from ttr.plan.model import Headway, LinePlan

Section = tuple[int, int]


class _Movement(NamedTuple):
    """A vehicle on a section. It enters within the common period."""

    enters: int
    leaves: int
    line: int
    section: Section

    def later(self, time: int) -> _Movement:
        return self._replace(enters=self.enters + time, leaves=self.leaves + time)


def check(traffic: Traffic) -> None:
    plan, partners = traffic.plan, _partners(traffic.plan)
    protected = {ends for h in plan.headways for ends in itertools.permutations(h[:2])}
    movements: dict[tuple[int, ...], list[_Movement]] = defaultdict(list)
    for course, (arrivals, departures) in traffic.trips.items():
        for k, section in enumerate(itertools.pairwise(course.stops)):
            if section in protected or len(partners[course.line]) > 1:
                for enters, leaves in zip(departures[:, k], arrivals[:, k + 1], strict=True):
                    one = _Movement(int(enters), int(leaves), course.line, section)
                    movements[section].append(one.later(one.enters % traffic.period - one.enters))
    trains = {ends: _as_trains(traffic, own, partners) for ends, own in movements.items()}
    for headway in plan.headways:
        there, back = (trains.get(ends, []) for ends in itertools.permutations(headway[:2]))
        _check_following(traffic, headway, there)
        _check_following(traffic, headway, back)
        if headway.single_track:
            _check_opposing(traffic, headway, sorted(there + back))


def _partners(plan: LinePlan) -> dict[int, set[int]]:
    """By line: all that it is coupled with, directly or not, and itself."""
    partners = {line: {line} for line in plan.courses}
    for line in plan.courses:
        other = plan.lines[line].coupled_with
        if other is not None and other in partners:
            joined = partners[line] | partners[other]
            partners.update(dict.fromkeys(joined, joined))
    return partners


def _as_trains(
    traffic: Traffic, movements: list[_Movement], partners: dict[int, set[int]]
) -> list[_Movement]:
    """In order of entering, without the vehicles that are part of another line's train."""
    by_line, lines, joined = defaultdict(set), traffic.plan.lines, set()
    for one in movements:
        by_line[one.line].add(one[:2])
    ranked = sorted(by_line, key=lambda line: (lines[line].interval, line))
    for often, seldom in itertools.combinations(ranked, 2):
        if often in partners[seldom]:
            joined |= {(*times, seldom) for times in by_line[seldom] & by_line[often]}
            origin = lines[often if lines[seldom].coupled_with is None else seldom].origin
            for enters, _ in sorted(by_line[seldom] - by_line[often])[:1]:
                start, end = movements[0].section
                cause = f"they do not run as one train to {traffic.plan.stops.names[end]}"
                traffic.report(origin, [often, seldom], (start, enters), cause)
    return sorted(one for one in movements if one[:3] not in joined)


def _check_following(traffic: Traffic, headway: Headway, trains: list[_Movement]) -> None:
    period, needed = traffic.period, traffic.plan.minutes(headway.time)
    for end, verb in enumerate(("enter", "leave")):
        times = sorted(((one.leaves if end else one.enters) % period, one) for one in trains)
        around = times + [(time + period, one) for time, one in times[:1]]
        for (before, ahead), (time, one) in itertools.pairwise(around):
            if time - before < headway.time:
                gap = traffic.lasting(time - before)
                cause = f"they {verb} the section {gap} apart, under a headway of {needed}"
                traffic.report(
                    headway.origin, [ahead.line, one.line], (one.section[end], time), cause
                )
    last = None
    for one in () if headway.overtaking else _twice(trains, period):
        if last is not None and one.leaves < last.leaves:
            names = traffic.plan.lines[one.line].name, traffic.plan.lines[last.line].name
            cause = (
                "{} overtakes {} before ".format(*names) + traffic.plan.stops.names[one.section[1]]
            )
            traffic.report(
                headway.origin, [last.line, one.line], (one.section[0], one.enters), cause
            )
        else:
            last = one


def _check_opposing(traffic: Traffic, headway: Headway, trains: list[_Movement]) -> None:
    last: dict[tuple[int, ...], _Movement] = {}
    for one in _twice(trains, traffic.period):
        opposing = last.get(one.section[::-1])
        if opposing is not None and (gap := one.enters - opposing.leaves) < headway.time:
            when = f"{traffic.lasting(abs(gap))} {'before' if gap < 0 else 'after'}"
            cause = (
                f"a vehicle enters the single track {when} an opposing one has left, "
                f"under a headway of {traffic.plan.minutes(headway.time)}"
            )
            at = one.section[0], one.enters
            traffic.report(headway.origin, [one.line, opposing.line], at, cause)
        if one.leaves >= last.get(one.section, one).leaves:
            last[one.section] = one


def _twice(trains: list[_Movement], period: int) -> list[_Movement]:
    return trains + [one.later(period) for one in trains]
