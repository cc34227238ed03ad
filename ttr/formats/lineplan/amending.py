"""Adding rows to the tables of a line plan that has been read already.

`ttr.changed` calls `amended`. The plan's own reader parses the new rows. Each of them then takes
the place of the plan's rules about the same thing, such as the same section of track.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ttr.errors import InputError
from ttr.formats.lineplan import RuleReader, read_stops
from ttr.formats.lineplan.cells import Minutes
from ttr.formats.lineplan.lines import read_lines
from ttr.formats.lineplan.tables import GivenTables
from ttr.formats.lineplan.today import read_today
from ttr.network.instance import Stops
from ttr.plan.model import Line, LinePlan


def amended(plan: LinePlan, tables: GivenTables) -> LinePlan:
    """Return the plan with the rows of these tables. Raises `InputError` for a faulty row."""
    minutes = Minutes(round(plan.units_per_minute or 1))
    plan = _with_lines(_with_stops(plan, tables, minutes), tables, minutes)
    rules = RuleReader(tables, minutes, plan.stops.ids, plan.lines).rules()
    rules["today"] = read_today(tables.table("today", optional=True), plan, minutes)
    merged: dict[str, Any] = {}
    for field, new in rules.items():
        subject, waiting, in_order = _SUBJECTS[field], defaultdict(list), []
        for rule in new:
            waiting[subject(plan, rule)].append(rule)
        replaced = set(waiting)
        for rule in getattr(plan, field):
            about = subject(plan, rule)
            in_order += waiting.pop(about, []) if about in replaced else [rule]
        merged[field] = (*in_order, *itertools.chain(*waiting.values()))
    return replace(plan, **merged, notes=(*plan.notes, *tables.notes))


def _with_stops(plan: LinePlan, tables: GivenTables, minutes: Minutes) -> LinePlan:
    """Return the plan with new stops after its own. An empty cell keeps a known stop's value."""
    table = tables.table("stops", optional=True)
    if not len(table):
        return plan
    given, old = read_stops(table), plan.stops
    columns = {one.name: getattr(old, one.name).tolist() for one in fields(Stops)}
    times, wanted = list(plan.transfer_times), minutes.optional(table, "transfer_time")
    holds, says_yes = set(plan.holds), table.flags("holds")
    for row, (name, time) in enumerate(zip(given.ids.tolist(), wanted, strict=True)):
        if name not in columns["ids"]:
            if time is None and len(set(plan.transfer_times)) > 1:
                table.fail(row, f"stop {name} needs a transfer_time, as the plan's stops differ")
            times.append(times[0])
            for field, values in columns.items():
                values.append(getattr(given, field)[row])
        stop = columns["ids"].index(name)
        times[stop] = times[stop] if time is None else time
        if table.cells["holds"][row]:
            holds = holds | {stop} if says_yes[row] else holds - {stop}
        for field, values in columns.items():
            if field != "ids" and table.cells["name" if field == "names" else field][row]:
                values[stop] = getattr(given, field)[row]
    stops = Stops(*map(np.array, columns.values()))
    return replace(plan, stops=stops, transfer_times=tuple(times), holds=tuple(sorted(holds)))


def _with_lines(plan: LinePlan, tables: GivenTables, minutes: Minutes) -> LinePlan:
    """Return the plan with new lines and routes, less today's times of lines that go elsewhere."""
    lines = read_lines(tables, plan.stops.ids, minutes, plan.period, plan.lines)
    moved = {t.line for t in plan.today if _way(lines[t.line]) != _way(plan.lines[t.line])}
    tables.notes += [
        f"Line {lines[line].name} takes another way, so its times in today's timetable are dropped."
        for line in sorted(moved)
    ]
    return replace(plan, lines=lines, today=tuple(t for t in plan.today if t.line not in moved))


def _way(line: Line) -> tuple[bool, list[int]]:
    return line.two_way, [call.stop for call in line.calls]


def _call(plan: LinePlan, line: int, stop: int, other: int | None, leaving: bool) -> Hashable:
    """Identify a line's call, whichever other stop a row names to tell its direction."""
    try:
        course, position = plan.find(line, stop, other, leaving=leaving)
    except InputError:  # The builder reports this, with the row.
        return line, stop, other
    return line, course.direction, position


def _ends(_: LinePlan, rule: Any) -> Hashable:
    return frozenset((rule.stop, rule.other_stop))


_SUBJECTS: dict[str, Callable[[LinePlan, Any], Hashable]] = {
    "headways": _ends,
    "walks": _ends,
    "shared_stretches": lambda plan, rule: (_ends(plan, rule), frozenset(rule.lines)),
    "connections": lambda plan, rule: (
        _call(plan, rule.from_line, rule.stop, rule.coming_from, leaving=False),
        _call(plan, rule.to_line, rule.stop, rule.towards, leaving=True),
    ),
    "fixed_departures": lambda plan, rule: _call(plan, rule.line, rule.stop, rule.towards, True),
    "today": lambda _, rule: (rule.line, rule.direction, rule.event),
}
"""For each of the plan's fields of rules, a function that says what a rule is about."""
