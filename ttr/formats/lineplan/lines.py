"""Reading a line plan's lines from its tables `lines` and `routes`.

The table `lines` has a row per line, with its frequency and the rules for its vehicles. The table
`routes` has a row for each stop of each line, with the running time from the stop before and the
dwell. The plan's reader in `lineplan/__init__.py` calls `read_lines`, which joins the two into the
`Line`s of `ttr.plan.model`.

Each row of `routes` becomes a `Call`, whose `run`, `run_back` and `dwell` are `Bounds`: pairs
(least, most) in time units. A route that ends at its first stop is a ring, unless the line has
`all_change`, which means that everybody alights there.
"""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ttr.errors import InputError
from ttr.formats.durations import minutes_in
from ttr.formats.lineplan.cells import (
    AS_A_DAY,
    Minutes,
    named,
    named_or_none,
    origins,
    where_filled,
)
from ttr.formats.lineplan.delays import late_minutes, late_shares
from ttr.formats.lineplan.tables import Tables
from ttr.formats.table import Table
from ttr.network.arrays import Texts
from ttr.network.frequency import as_fraction, interval_of
from ttr.plan.model import Bounds, Call, Layover, Line


def read_lines(
    tables: Tables, stops: Texts, minutes: Minutes, period: int, present: tuple[Line, ...] = ()
) -> tuple[Line, ...]:
    """Return the plan's lines, in the order of their table.

    `stops` has the stops' ids, and `period` is the time over which frequencies are counted, in time
    units. A faulty row raises `InputError`. The exception is the route of a closed line (one with a
    frequency of 0): if that cannot be run, the line gets no calls.

    `present` has the lines of a plan that the tables amend. They come first, and each keeps its row
    of `lines` and its route unless the tables have new ones.
    """
    table = tables.table("lines", optional=bool(present))
    given = table.unique_ids("line", "line").tolist()
    numbers = {line.name: number for number, line in enumerate(present)}
    for name in given:
        numbers.setdefault(name, len(numbers))
    names = np.array(list(numbers), dtype=np.str_)
    intervals = _intervals(table, minutes, period, tables.notes)
    routes = _Routes(tables, names, stops, minutes, present)
    one_way, turnarounds = table.flags("one_way"), _layovers(table, "turnaround", minutes)
    vehicles = where_filled(table, "vehicles", table.integers("vehicles", 0, least=0).tolist())
    next_lines = named_or_none(table, "next_line", names, "line")
    coupled_with = named_or_none(table, "coupled_with", names, "line")
    all_change = table.flags("all_change")
    shares, mean_delays = late_shares(table), late_minutes(table)
    lines = {k: routes.applied_to(k) for k, line in enumerate(present) if line.name not in given}
    for row, (name, origin) in enumerate(zip(given, origins(table), strict=True)):
        number = numbers[name]
        try:
            calls, ring_dwell = routes.of(
                number, two_way=not one_way[row], all_change=all_change[row]
            )
        except InputError as error:
            if intervals[row]:
                # An error that names no row of `routes` is reported at the line's own row.
                raise error if error.file else InputError(f"line {name} {error}", *origin) from None
            calls, ring_dwell = (), None
        line = Line(
            name=name,
            interval=intervals[row],
            calls=calls,
            two_way=not one_way[row],
            ring=_closes(calls) and not all_change[row],
            turnaround=turnarounds[row],
            ring_dwell=ring_dwell,
            vehicles=vehicles[row],
            next_line=next_lines[row],
            coupled_with=coupled_with[row],
            origin=origin,
            late_share=shares[row],
            late_minutes=mean_delays[row],
        )
        _check_line(line, number)
        lines[number] = line
    if not lines:
        raise InputError("no line runs", table.file)
    return tuple(lines[number] for number in range(len(lines)))


def _check_line(line: Line, number: int) -> None:
    """Refuse a line whose rules for its vehicles contradict each other."""
    name, comes_back = line.name, line.two_way or line.ring
    if line.next_line is not None and comes_back:
        cause = f"line {name} has a next_line, so it must run one way, and be no ring"
        raise InputError(cause, *line.origin)
    if line.turnaround and line.interval and not comes_back and line.next_line is None:
        cause = f"line {name} runs one way, so it cannot turn around without a next_line"
        raise InputError(cause, *line.origin)
    if line.coupled_with == number:
        raise InputError(f"line {name} cannot be coupled with itself", *line.origin)


def _intervals(table: Table, minutes: Minutes, period: int, notes: list[str]) -> list[Fraction]:
    """Return each line's interval in time units, or 0 for a closed line.

    A row gives either the interval itself or a frequency.
    """
    neither_or_both = table.filled("frequency") == table.filled("interval")
    table.refuse(neither_or_both, "line {line} needs either a frequency or an interval")
    frequency, every = (table.numbers(name, 0, least=0) for name in ("frequency", "interval"))
    is_short = table.filled("interval") & (every * minutes.units < 1)
    table.refuse(is_short & (every > 0), f"interval is {{interval}}; {AS_A_DAY}")
    table.refuse(is_short, "interval is 0; a frequency of 0 closes a line")
    span = _counted_over(table, minutes, notes) or period
    # An empty interval is 0 here, so the row's frequency applies: that many trips in `span`.
    return [
        as_fraction(interval) * minutes.units or interval_of(trips, span)
        for trips, interval in zip(frequency.tolist(), every.tolist(), strict=True)
    ]


def _counted_over(table: Table, minutes: Minutes, notes: list[str]) -> int | None:
    """Return the time units over which the header counts frequencies, or None for the period.

    The header may be "frequency (per hour)" or "frequency (trips/30 min)", for example.
    """
    unit = table.units.get("frequency", "")
    if not unit or not table.filled("frequency").any() or "period" in unit.casefold():
        return None
    found = re.fullmatch(r"(?:.*(?:/|\b(?:per|pro|par|an) ))\s*(\d*)\s*(\w+)", unit.casefold())
    if found and (size := minutes_in(found[2])):
        return round(int(found[1] or 1) * size * minutes.units) or None
    if minutes_in(unit):
        cause = f"a frequency is a number of trips; call a time ({unit}) between them interval"
        raise InputError(cause, table.file)
    notes.append(f'{table.name}, frequency: "{unit}" is not understood, so it is per period.')
    return None


def _layovers(table: Table, what: str, minutes: Minutes) -> list[Layover | None]:
    """Return each row's layover from the columns min_<what> and max_<what>.

    An empty minimum is 0, and an empty maximum means no limit. A row with neither gives None.
    """
    lower, upper = (minutes.optional(table, f"{end}_{what}") for end in ("min", "max"))
    layovers: list[Layover | None] = []
    bounds = []
    for least, most, origin in zip(lower, upper, origins(table), strict=True):
        layover = Layover(least or 0, most, origin)
        layovers.append(None if least is None and most is None else layover)
        bounds.append((layover.least, layover.least if most is None else most))
    _refuse_crossed(table, what, bounds)
    return layovers


def _refuse_crossed(table: Table, what: str, bounds: list[Bounds]) -> None:
    """Refuse the first row whose minimum is above its maximum."""
    cause = f"on line {{line}}, min_{what} {{min_{what}}} is above max_{what} {{max_{what}}}"
    table.refuse(np.array([least > most for least, most in bounds], dtype=bool), cause)


class _Routes:
    """The table `routes`, parsed into a `Call` per row and sorted into lines."""

    def __init__(
        self,
        tables: Tables,
        lines: Texts,
        stops: Texts,
        minutes: Minutes,
        present: tuple[Line, ...],
    ) -> None:
        self._table = table = tables.table("routes", optional=bool(present))
        self._notes, self._minutes, self._present = tables.notes, minutes, present
        line, stop = named(table, "line", lines, "line"), named(table, "stop", stops, "stop")
        no_time = [(0, 0)] * len(table)
        runs = self._bounds("run", no_time)
        runs_back, dwells = self._bounds("run_back", runs), self._bounds("dwell", no_time)
        flags = (table.flags(column) for column in ("passes", "no_boarding", "no_alighting"))
        rows = zip(stop, runs, runs_back, dwells, *flags, origins(table), strict=True)
        self._calls = [Call(*row) for row in rows]
        # The positions are either all given, or all empty so that the rows' order counts.
        position = table.numbers("position", None if table.filled("position").any() else 0)
        self._rows = defaultdict(list)
        """For each line, its rows of the table in order of travel."""
        for row in np.argsort(position, kind="stable").tolist():
            self._rows[line[row]].append(row)

    def applied_to(self, number: int) -> Line:
        """Return a present line with its new route, or as it is if the table has none for it."""
        line, rows = self._present[number], self._rows[number]
        if not rows:
            return line
        if len(rows) == 1:
            self._table.fail(rows[0], f"line {line.name} needs its whole route, and has one stop")
        all_change = _closes(line.calls) and not line.ring
        calls, ring_dwell = self.of(number, two_way=line.two_way, all_change=all_change)
        ring = _closes(calls) and not all_change
        line = replace(line, calls=calls, ring=ring, ring_dwell=ring_dwell)
        _check_line(line, number)
        return line

    def of(
        self, line: int, *, two_way: bool, all_change: bool
    ) -> tuple[tuple[Call, ...], Layover | None]:
        """Return the line's calls and, if it is a ring, its dwell at the stop where it closes.

        `line` is the line's number in the plan. Times that the table gives but that have no
        effect get a note.
        """
        rows = self._rows[line]
        if not rows and line < len(self._present) and (kept := self._present[line]).calls:
            if kept.ring != (_closes(kept.calls) and not all_change):
                raise InputError("needs its route again in routes, because all_change differs")
            return kept.calls, kept.ring_dwell
        if len(rows) < 2:
            raise InputError("needs at least two stops in routes.csv")
        route, calls = self._table.select(rows), [self._calls[row] for row in rows]
        _check_route(route, calls)
        is_ring = calls[0].stop == calls[-1].stop and not all_change
        ring_dwell = self._close_ring(route, calls) if is_ring else None
        passing = [call for call in calls if call.passes and any(call.dwell)]
        self._note_unused(passing, "dwells where it passes", route)
        if not is_ring:
            ends = [call for call in (calls[0], calls[-1]) if any(call.dwell) and not call.passes]
            self._note_unused(ends, "dwells at its ends (min_turnaround is for those)", route)
        if not two_way:
            backwards = [call for call in calls if call.run_back != call.run]
            self._note_unused(backwards, "running times for a way back", route)
        calls = [call._replace(dwell=(0, 0)) if call.passes else call for call in calls]
        return tuple(calls), ring_dwell

    def _bounds(self, what: str, defaults: list[Bounds]) -> list[Bounds]:
        """Return each row's bounds from the columns min_<what> and max_<what>.

        A minimum without a maximum fixes the time. Other empty cells take the row's default.
        """
        lower = self._minutes.optional(self._table, f"min_{what}")
        upper = self._minutes.optional(self._table, f"max_{what}")
        bounds = []
        for least, most, default in zip(lower, upper, defaults, strict=True):
            low, high = default if least is None else (least, least)
            bounds.append((low, high if most is None else most))
        _refuse_crossed(self._table, what, bounds)
        return bounds

    def _close_ring(self, route: Table, calls: list[Call]) -> Layover | None:
        """Make a ring's first and last call agree, in place in `calls`, and return its dwell there.

        The two rows describe the same call, so whatever either of them says holds for both. The
        dwell lies between two laps, and is therefore a `Layover`. It is None if neither gives one.
        """
        first, last = calls[0], calls[-1]
        for end in (0, -1):
            calls[end] = calls[end]._replace(
                passes=first.passes or last.passes,
                no_boarding=first.no_boarding or last.no_boarding,
                no_alighting=first.no_alighting or last.no_alighting,
            )
        if calls[0].passes:
            return Layover(0, 0, first.origin)
        end_rows = route.select([0, len(route) - 1])
        dwells = [dwell for dwell in _layovers(end_rows, "dwell", self._minutes) if dwell]
        if not dwells:
            return None
        least = max(dwell.least for dwell in dwells)
        most = min((dwell.most for dwell in dwells if dwell.most is not None), default=None)
        if most is not None and most < least:
            route.fail(len(route) - 1, "a ring's first and last dwell are one, but these differ")
        return Layover(least, most, dwells[0].origin)

    def _note_unused(self, calls: list[Call], what: str, route: Table) -> None:
        if calls:
            line = route.cells["line"][0]
            self._notes.append(f"{calls[0].origin}: line {line} has {what}, which are not used.")


def _closes(calls: tuple[Call, ...]) -> bool:
    return bool(calls) and calls[0].stop == calls[-1].stop


def _check_route(route: Table, calls: list[Call]) -> None:
    """Refuse a line's rows of `routes` unless each stop but the first is reached by a drive."""
    cause = (
        "line {line} starts at {stop}; running times count from the stop before, so leave it out"
    )
    route.select([0]).refuse(np.array([calls[0].run[0] + calls[0].run_back[0] > 0]), cause)
    later = route.select(range(1, len(route)))
    later.refuse(~later.filled("min_run"), "line {line} has no min_run to {stop}")
    later.refuse(np.diff([c.stop for c in calls]) == 0, "line {line} has {stop} twice in a row")
    if route.filled("position").any():
        later.refuse(np.diff(route.numbers("position")) == 0, "line {line} has this position twice")
