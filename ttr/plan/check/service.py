"""The rules that passengers notice: times, intervals, connections, and how far today is left."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ttr.network.arrays import Ints
from ttr.plan.check.traffic import Traffic
from ttr.plan.model import CLOCK, Bounds, Connection, Course, FixedDeparture, Origin, SharedStretch
from ttr.plan.today import completed


def check(traffic: Traffic) -> None:
    plan = traffic.plan
    for course in traffic.trips:
        _check_durations(traffic, course)
        _check_interval(traffic, course)
    for wanted in plan.connections:
        if {wanted.from_line, wanted.to_line} <= plan.courses.keys():
            _check_connection(traffic, wanted)
    for fixed in plan.fixed_departures:
        if fixed.line in plan.courses:
            _check_departure(traffic, fixed)
    for stretch in plan.shared_stretches:
        _check_stretch(traffic, stretch)
    if plan.frozen or plan.max_shift is not None:
        _check_against_today(traffic)


def _check_durations(traffic: Traffic, course: Course) -> None:
    (arrivals, departures), plan = traffic.trips[course], traffic.plan

    def look(what: str, rule: tuple[Bounds, Origin], stop: int, begin: Ints, end: Ints) -> None:
        (least, most), origin = rule
        for vehicle in np.flatnonzero(end - begin > most)[:1]:
            time = int(end[vehicle] - begin[vehicle])
            shorter = time - plan.lines[course.line].interval.numerator
            time = shorter if shorter >= 0 and least - shorter < time - most else time
            cause = f"{what} takes {traffic.lasting(time)}, not {plan.duration(least, most)}"
            traffic.report(origin, [course.line], (stop, begin[vehicle]), cause)

    dwells = (departures - arrivals).max(axis=0).tolist()
    runs = (arrivals[:, 1:] - departures[:, :-1]).max(axis=0).tolist()
    for k, (call, run) in enumerate(zip(course.calls, course.runs, strict=False)):
        if dwells[k] > call.dwell[1]:
            rule = call.dwell, call.origin
            look("the dwell", rule, call.stop, arrivals[:, k], departures[:, k])
        if runs[k] > run[0][1]:
            what = f"the run to {plan.stops.names[course.stops[k + 1]]}"
            look(what, run, call.stop, departures[:, k], arrivals[:, k + 1])


def _check_interval(traffic: Traffic, course: Course) -> None:
    """A timetable has one time for all vehicles of a line, unless its interval is uneven."""
    line, times = traffic.plan.lines[course.line], traffic.timetable
    for copy in range(1, line.interval.denominator):
        for number, (first, own) in enumerate(
            zip(course.events, course.events_of(copy), strict=True)
        ):
            gap = (times[own] - times[first]) % line.interval.numerator
            if gap != (due := math.floor(copy * line.interval)):
                cause = (
                    f"vehicle {copy + 1} follows the first after {traffic.lasting(gap)}, "
                    f"not {traffic.lasting(due)}"
                )
                at = course.stops[(number + 1) // 2], times[own]
                traffic.report(line.origin, [course.line], at, cause)
                break


def _check_connection(traffic: Traffic, wanted: Connection) -> None:
    plan, stop = traffic.plan, wanted.stop
    came, reached = plan.find(wanted.from_line, stop, wanted.coming_from, leaving=False)
    goes, left = plan.find(wanted.to_line, stop, wanted.towards, leaving=True)
    arrivals, least = traffic.trips[came].arrivals[:, reached], plan.transfer_times[stop]
    waits = least + _until_next(traffic, arrivals + least, traffic.trips[goes].departures[:, left])
    if waits.min() > wanted.max_wait:
        cause = (
            f"the connection takes {traffic.lasting(int(waits.min()))} at best, "
            f"where {plan.minutes(wanted.max_wait)} is guaranteed"
        )
        at = stop, arrivals[waits.argmin()]
        traffic.report(wanted.origin, [came.line, goes.line], at, cause)


def _check_departure(traffic: Traffic, fixed: FixedDeparture) -> None:
    course, position = traffic.plan.find(fixed.line, fixed.stop, fixed.towards, leaving=True)
    leaving = traffic.trips[course].departures[:, position]
    if late := _until_next(traffic, np.array([fixed.time]), leaving)[0]:
        cause = f"it leaves then, and not at minute {traffic.plan.minutes(fixed.time)}"
        traffic.report(fixed.origin, [fixed.line], (fixed.stop, fixed.time + late), cause)


def _check_stretch(traffic: Traffic, stretch: SharedStretch) -> None:
    plan, ends = traffic.plan, (stretch.stop, stretch.other_stop)
    ways = [{k: _way(plan.courses[k], *e) for k in plan.courses} for e in (ends, ends[::-1])]
    lines = [line for line in stretch.lines if line in plan.courses]
    lines = lines if stretch.lines else [k for k in plan.courses if any(way[k] for way in ways)]
    for by_line in ways:
        found = [way for line in lines if (way := by_line[line])]
        if len(found) < len(lines) or len({tuple(c.stops[part]) for c, part in found}) != 1:
            continue
        for (ahead, part), (behind, own) in itertools.pairwise(found):
            period = plan.lines[ahead.line].interval.numerator
            first, second = _events(traffic, ahead, part), _events(traffic, behind, own)
            gaps, due = (second - first) % period, period // len(lines)
            for event in np.flatnonzero(gaps != due)[:1]:
                cause = f"they run {traffic.lasting(gaps[event])} apart, not {traffic.lasting(due)}"
                at = behind.stops[own][(event + 1) // 2], second[event]
                traffic.report(stretch.origin, [ahead.line, behind.line], at, cause)


def _way(courses: list[Course], stop: int, later: int) -> tuple[Course, slice] | None:
    """A line's calls from one stop to another: the fewest, and of those the last."""
    best = None
    for course in courses:
        start = None
        for position, here in enumerate(course.stops):
            if here == later and start is not None:
                part = slice(start, position + 1)
                if best is None or part.stop - start <= best[1].stop - best[1].start:
                    best = course, part
            start = position if here == stop else start
    return best


def _events(traffic: Traffic, course: Course, part: slice) -> Ints:
    """One vehicle's times, from leaving the first of these calls to reaching the last."""
    arrivals, departures = traffic.trips[course]
    return np.column_stack([arrivals[0, part], departures[0, part]]).ravel()[1:-1]


def _check_against_today(traffic: Traffic) -> None:
    plan, today = traffic.plan, completed(traffic.plan)
    then = Traffic(plan, {**traffic.timetable, **today.times, CLOCK: 0})
    for course in (course for course in traffic.trips if course.line in today.lines):
        is_frozen = course.line in plan.frozen
        most = 0 if is_frozen else plan.max_shift
        key = Origin("instance.frozen" if is_frozen else "instance.max_shift")
        leaving = [(1, k) for k, c in enumerate(course.calls[:-1]) if is_frozen or not c.passes]
        arriving = [(0, k) for k in range(1, len(course.calls)) if is_frozen]
        for side, position in (leaving + arriving) if most is not None else ():
            now, old = (t.trips[course][side][:, position] for t in (traffic, then))
            moved = np.minimum(_until_next(traffic, now, old), _until_next(traffic, -now, -old))
            if moved.max() > (most or 0):
                what = "departure" if side else "arrival"
                cause = f"the {what} is {traffic.lasting(int(moved.max()))} from today's"
                at = course.stops[position], now[moved.argmax()]
                traffic.report(key, [course.line], at, cause)


def _until_next(traffic: Traffic, moments: Ints, times: Ints) -> Ints:
    """From each moment to the next of these times, which repeat with the common period."""
    ordered, moments = np.sort(times % traffic.period), moments % traffic.period
    following = np.append(ordered, ordered[0] + traffic.period)
    return following[np.searchsorted(ordered, moments)] - moments
