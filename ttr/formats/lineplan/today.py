"""The table `today`: a few departures as a planner types them, or a run's departures.csv."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ttr.errors import InputError
from ttr.formats.lineplan.cells import Minutes, named, origins
from ttr.formats.table import Table, as_id
from ttr.network.instance import row_named
from ttr.plan.model import BACK, OUT, Course, LinePlan, TodaysTimes

_ROUNDING = 0.005
"""Minutes. A run's departures.csv has two decimals."""


def read_today(table: Table, plan: LinePlan, minutes: Minutes) -> tuple[TodaysTimes, ...]:
    cells = {name: [_unguarded(cell) for cell in column] for name, column in table.cells.items()}
    table = replace(table, cells=cells)
    lines = named(table, "line", np.array([line.name for line in plan.lines]), "line")
    leaving, arriving = (_times(table, column, minutes) for column in ("minute", "arrival_minutes"))
    table.choices("direction", {OUT: 0, BACK: 0, "": 0})
    table.refuse(~table.filled("minute") & ~table.filled("arrival_minutes"), "minute is empty")
    found, calls = [], _Calls(plan)
    for row, (line, origin) in enumerate(zip(lines, origins(table), strict=True)):
        if not plan.lines[line].calls:
            continue
        stop, towards, direction = (cells[name][row] for name in ("stop", "towards", "direction"))
        try:
            course, position = (
                calls.next(line, direction, stop)
                if direction
                else calls.leaving(line, stop, towards)
            )
            for event, times in ((2 * position, leaving[row]), (2 * position - 1, arriving[row])):
                if times and not 0 <= event < len(course.events):
                    verb = "reach" if event % 2 else "leave"
                    raise InputError(
                        f"line {plan.lines[line].name} does not {verb} {stop} this way"
                    )
                found += [TodaysTimes(line, course.direction, event, times, origin)] * bool(times)
        except InputError as error:
            table.fail(row, error.cause)
    return tuple(found)


class _Calls:
    """Finds the call that a row means. Stops go by id or by name."""

    def __init__(self, plan: LinePlan) -> None:
        self._plan = plan
        self._reached: dict[Course, int] = {}

    def leaving(self, line: int, stop: str, towards: str) -> tuple[Course, int]:
        other = self._stop(line, towards) if towards else None
        return self._plan.find(line, self._stop(line, stop), other, leaving=True)

    def next(self, line: int, direction: str, stop: str) -> tuple[Course, int]:
        """Rows that name their direction are in order of travel, should a name come twice."""
        plan = self._plan
        courses = plan.courses.get(line) or plan.courses_of(line)
        for course in (course for course in courses if course.direction == direction):
            for labels in (plan.stops.names, plan.stops.ids):
                if places := np.flatnonzero(labels[course.stops] == as_id(stop)).tolist():
                    later = (k for k in places if k > self._reached.get(course, -1))
                    self._reached[course] = next(later, places[0])
                    return course, self._reached[course]
        raise InputError(f"line {plan.lines[line].name} ({direction}) does not call at {stop}")

    def _stop(self, line: int, label: str) -> int:
        """Of several stops with one name, the one that the line calls at."""
        stops, own = self._plan.stops, {call.stop for call in self._plan.lines[line].calls}
        for labels in (stops.ids, stops.names):
            alike = [stop for stop in own if labels[stop].casefold() == as_id(label).casefold()]
            if len(alike) == 1:
                return alike[0]
        return row_named(stops, as_id(label))


def _times(table: Table, column: str, minutes: Minutes) -> list[tuple[int, ...]]:
    """A cell may list a minute for each vehicle."""
    parts = [(row, part) for row, cell in enumerate(table.cells[column]) for part in cell.split()]
    one_each = Table(
        table.file, [table.lines[row] for row, _ in parts], {column: [p for _, p in parts]}
    )
    found = defaultdict(list)
    for (row, _), time in zip(parts, minutes(one_each, column, rounding=_ROUNDING), strict=True):
        found[row].append(time)
    return [tuple(found[row]) for row in range(len(table))]


def _unguarded(cell: str) -> str:
    """A run's tables put a quotation mark before text that a spreadsheet would run."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell
