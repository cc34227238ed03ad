"""Where passengers can change, at a stop or on foot, and the connections that are guaranteed."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ttr import limits
from ttr.errors import InputError
from ttr.network.arrays import Flags, Ints, enumerate_blocks, group_by
from ttr.network.instance import NO_RULE, EventKind, Walks
from ttr.network.modelling import transfer_bounds
from ttr.network.network import Kind
from ttr.network.periods import blaming_periods
from ttr.plan.build.draft import Draft, asked_at
from ttr.plan.model import Connection


def add_changes(draft: Draft, walks: Walks) -> None:
    """From every arrival to every departure at the same stop, or a walk away."""
    plan = draft.plan
    kind, stop, line, period = (
        np.array([getattr(event, column) for event in draft.events])
        for column in ("kind", "stop", "line", "period")
    )
    arrivals = np.flatnonzero(kind == EventKind.ARRIVAL)
    departures = np.flatnonzero(kind == EventKind.DEPARTURE)
    first, order = group_by(stop[departures], len(plan.stops.ids))
    whose, reached, walk = walks.around(stop[arrivals], len(plan.stops.ids))
    _check_count(draft, reached, np.diff(first)[reached], period[arrivals[whose]])
    way, place = enumerate_blocks(np.diff(first)[reached])
    tail, head = arrivals[whose[way]], departures[order[first[reached[way]] + place]]
    stays = stop[tail] == stop[head]
    lower = np.where(stays, np.array(plan.transfer_times)[stop[tail]], walk[way] + plan.walk_buffer)
    upper = lower + np.gcd(period[tail], period[head]) - 1
    rule = np.full(len(tail), NO_RULE)

    key = tail * len(kind) + head
    in_order = np.argsort(key)
    key = key[in_order]
    for wanted, start, end, number in _guarantees(draft):
        change = in_order[np.searchsorted(key, start * len(kind) + end)]
        if rule[change] == NO_RULE or wanted.max_wait < upper[change]:
            upper[change], rule[change] = wanted.max_wait, number
    is_useless = stays & (line[tail] == line[head]) & _gains_nothing(draft, tail, head, walks)
    kept = in_order[(~is_useless | (rule != NO_RULE))[in_order]]
    draft.add_all(tail[kept], head[kept], (lower[kept], upper[kept]), Kind.CHANGE, rule[kept])


def _check_count(draft: Draft, stop: Ints, changes: Ints, period: Ints) -> None:
    """Before any is made. Arrivals of these periods each offer so many changes at these stops."""
    plan, periods = draft.plan, draft.plan.lines_by_period()
    try:
        limits.ACTIVITIES.check(draft.activity_count + int(changes.sum()))
        with blaming_periods(plan):
            limits.ROLLED_OUT_ACTIVITIES.check(int(changes @ (math.lcm(*periods) // period)))
    except InputError as error:
        at = np.bincount(stop, changes)
        busiest = f"{plan.stops.names[at.argmax()]} has most changes: {at.max():,.0f}"
        raise InputError(f"{error.cause.removesuffix('.')}. {busiest}") from None


def _gains_nothing(draft: Draft, tail: Ints, head: Ints, walks: Walks) -> Flags:
    """For changes within one line at one stop: whether some other route is always as good.

    Staying on board is, unless the dwell is so long that the vehicle ahead is still there. Going
    back helps only on a line that calls somewhere twice, or between two walks.
    """
    plan, count = draft.plan, len(draft.events)
    call_of, is_brief, is_plain = np.zeros(count, np.int64), *np.zeros((2, count), bool)
    with_walks = set(walks.start.tolist())
    for course in draft.rides:
        gap, numbers = int(plan.lines[course.line].interval), np.arange(len(course.events))
        brief = np.array([c.dwell[1] < gap + plan.transfer_times[c.stop] for c in course.calls])
        plain = len(set(course.stops) - with_walks) == len(course.stops)
        for copy in range(len(draft.offsets(course))):
            events, calls = draft.event(course, 0, copy) + numbers, (numbers + 1) // 2
            call_of[events] = draft.event(course, 0) + calls
            is_brief[events], is_plain[events] = brief[calls], plain
    return np.where(call_of[tail] == call_of[head], is_brief[tail], is_plain[tail])


def _guarantees(draft: Draft) -> Iterator[tuple[Connection, int, int, int]]:
    """Those that bound one change, with its events and the rule. The rest get their own arcs."""
    plan = draft.plan
    for wanted in plan.connections:
        if not {wanted.from_line, wanted.to_line} <= plan.courses.keys():
            continue
        least, at = plan.transfer_times[wanted.stop], plan.stops.names[wanted.stop]
        with asked_at(wanted.origin):
            came, reached = plan.find(
                wanted.from_line, wanted.stop, wanted.coming_from, leaving=False
            )
            goes, left = plan.find(wanted.to_line, wanted.stop, wanted.towards, leaving=True)
            if not came.calls[reached].alights:
                raise InputError(f"nobody can alight from line {draft.name(came)} at {at}")
            if not goes.calls[left].boards:
                raise InputError(f"nobody can board line {draft.name(goes)} at {at}")
            transfer_bounds(draft.period(came), draft.period(goes), least, wanted.max_wait)
        ends = draft.arrival(came, reached), draft.departure(goes, left)
        rule = draft.rule(
            wanted.origin,
            f"line {draft.name(goes)} leaves {at} {plan.duration(least, wanted.max_wait)} "
            f"after line {draft.name(came)} arrives",
        )
        shifts = np.subtract.outer(draft.offsets(goes), draft.offsets(came)).ravel()
        if len(shifts) == 1:
            yield wanted, *ends, rule
        else:  # Any two of their vehicles may make it.
            period = np.gcd(draft.period(came), draft.period(goes))
            waits = (np.arange(period)[:, None] + np.unique(shifts % period) - least) % period
            draft.restrict(*ends, waits.min(axis=1) <= wanted.max_wait - least, rule)
