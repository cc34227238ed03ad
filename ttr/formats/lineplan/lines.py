"""A plan's lines, from the tables `lines` and `routes`."""

from __future__ import annotations

import re
from collections import defaultdict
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
from ttr.formats.lineplan.tables import Tables
from ttr.formats.table import Table
from ttr.network.arrays import Texts
from ttr.network.frequency import as_fraction, interval_of
from ttr.plan.model import Bounds, Call, Layover, Line


def read_lines(tables: Tables, stops: Texts, minutes: Minutes, period: int) -> tuple[Line, ...]:
    """A closed line may lack a route that can be run."""
    table = tables.table("lines")
    names, intervals = (
        table.unique_ids("line", "line"),
        _intervals(table, minutes, period, tables.notes),
    )
    routes = _Routes(tables, names, stops, minutes)
    one_way, turnarounds = table.flags("one_way"), _layovers(table, "turnaround", minutes)
    vehicles = where_filled(table, "vehicles", table.integers("vehicles", 0, least=0).tolist())
    following, coupled = (
        named_or_none(table, c, names, "line") for c in ("next_line", "coupled_with")
    )
    lines, all_change = [], table.flags("all_change")
    for row, (name, origin) in enumerate(zip(names.tolist(), origins(table), strict=True)):
        try:
            calls, ring_dwell = routes.of(row, two_way=not one_way[row], all_change=all_change[row])
        except InputError as error:
            if intervals[row]:
                raise error if error.file else InputError(f"line {name} {error}", *origin) from None
            calls, ring_dwell = (), None
        ring = bool(calls) and calls[0].stop == calls[-1].stop and not all_change[row]
        if following[row] is not None and (ring or not one_way[row]):
            table.fail(row, f"line {name} has a next_line, so it must run one way, and be no ring")
        if (
            turnarounds[row]
            and one_way[row]
            and intervals[row]
            and not ring
            and following[row] is None
        ):
            table.fail(
                row, f"line {name} runs one way, so it cannot turn around without a next_line"
            )
        if coupled[row] == row:
            table.fail(row, f"line {name} cannot be coupled with itself")
        rules = turnarounds[row], ring_dwell, vehicles[row], following[row], coupled[row]
        lines.append(Line(name, intervals[row], calls, not one_way[row], ring, *rules, origin))
    if not lines:
        raise InputError("no line runs", table.file)
    return tuple(lines)


def _intervals(table: Table, minutes: Minutes, period: int, notes: list[str]) -> list[Fraction]:
    neither_or_both = table.filled("frequency") == table.filled("interval")
    table.refuse(neither_or_both, "line {line} needs either a frequency or an interval")
    frequency, every = (table.numbers(name, 0, least=0) for name in ("frequency", "interval"))
    is_short = table.filled("interval") & (every * minutes.units < 1)
    table.refuse(is_short & (every > 0), f"interval is {{interval}}; {AS_A_DAY}")
    table.refuse(is_short, "interval is 0; a frequency of 0 closes a line")
    span = _counted_over(table, minutes, notes) or period
    pairs = zip(frequency.tolist(), every.tolist(), strict=True)
    return [as_fraction(time) * minutes.units or interval_of(often, span) for often, time in pairs]


def _counted_over(table: Table, minutes: Minutes, notes: list[str]) -> int | None:
    """The time in which a line runs `frequency` times, if the header says."""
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
    """An empty maximum means no limit."""
    lower, upper = (minutes.optional(table, f"{end}_{what}") for end in ("min", "max"))
    found = [
        None if least is None and most is None else Layover(least or 0, most, origin)
        for least, most, origin in zip(lower, upper, origins(table), strict=True)
    ]
    _refuse_crossed(
        table,
        what,
        [(a or 0, (a or 0) if b is None else b) for a, b in zip(lower, upper, strict=True)],
    )
    return found


def _refuse_crossed(table: Table, what: str, bounds: list[Bounds]) -> None:
    cause = f"on line {{line}}, min_{what} {{min_{what}}} is above max_{what} {{max_{what}}}"
    table.refuse(np.array([least > most for least, most in bounds], dtype=bool), cause)


class _Routes:
    def __init__(self, tables: Tables, lines: Texts, stops: Texts, minutes: Minutes) -> None:
        self._table = table = tables.table("routes")
        self._notes, self._minutes = tables.notes, minutes
        line, stop = named(table, "line", lines, "line"), named(table, "stop", stops, "stop")
        runs = self._bounds("run", [(0, 0)] * len(table))
        times = runs, self._bounds("run_back", runs), self._bounds("dwell", [(0, 0)] * len(table))
        marks = (table.flags(column) for column in ("passes", "no_boarding", "no_alighting"))
        self._calls = list(map(Call._make, zip(stop, *times, *marks, origins(table), strict=True)))
        position = table.numbers("position", None if table.filled("position").any() else 0)
        self._rows = defaultdict(list)
        for row in np.argsort(position, kind="stable").tolist():
            self._rows[line[row]].append(row)

    def of(
        self, line: int, *, two_way: bool, all_change: bool
    ) -> tuple[tuple[Call, ...], Layover | None]:
        """Its calls, and for a ring the dwell at which it closes."""
        rows = self._rows[line]
        if len(rows) < 2:
            raise InputError("needs at least two stops in routes.csv")
        route, calls = self._table.select(rows), [self._calls[row] for row in rows]
        _check_route(route, calls)
        is_ring = calls[0].stop == calls[-1].stop and not all_change
        ring_dwell = self._close_ring(route, calls) if is_ring else None
        self._name([c for c in calls if c.passes and any(c.dwell)], "dwells where it passes", route)
        ends = (
            [] if is_ring else [c for c in (calls[0], calls[-1]) if any(c.dwell) and not c.passes]
        )
        self._name(ends, "dwells at its ends (min_turnaround is for those)", route)
        backwards = [] if two_way else [c for c in calls if c.run_back != c.run]
        self._name(backwards, "running times for a way back", route)
        return tuple(c._replace(dwell=(0, 0)) if c.passes else c for c in calls), ring_dwell

    def _bounds(self, what: str, default: list[Bounds]) -> list[Bounds]:
        """An empty maximum equals a minimum that is given."""
        lower, upper = (self._minutes.optional(self._table, f"{e}_{what}") for e in ("min", "max"))
        bounds = [
            (
                usual[0] if least is None else least,
                most if most is not None else usual[1] if least is None else least,
            )
            for least, most, usual in zip(lower, upper, default, strict=True)
        ]
        _refuse_crossed(self._table, what, bounds)
        return bounds

    def _close_ring(self, route: Table, calls: list[Call]) -> Layover | None:
        """The first and the last row are one call, so what either says holds for both."""
        first, last = calls[0], calls[-1]
        for end in (0, -1):
            calls[end] = calls[end]._replace(
                passes=first.passes or last.passes,
                no_boarding=first.no_boarding or last.no_boarding,
                no_alighting=first.no_alighting or last.no_alighting,
            )
        if calls[0].passes:
            return Layover(0, 0, first.origin)
        dwells = list(
            filter(None, _layovers(route.select([0, len(route) - 1]), "dwell", self._minutes))
        )
        if not dwells:
            return None
        least = max(dwell.least for dwell in dwells)
        most = min((dwell.most for dwell in dwells if dwell.most is not None), default=None)
        if most is not None and most < least:
            route.fail(len(route) - 1, "a ring's first and last dwell are one, but these differ")
        return Layover(least, most, dwells[0].origin)

    def _name(self, calls: list[Call], what: str, route: Table) -> None:
        if calls:
            line = route.cells["line"][0]
            self._notes.append(f"{calls[0].origin}: line {line} has {what}, which are not used.")


def _check_route(route: Table, calls: list[Call]) -> None:
    cause = (
        "line {line} starts at {stop}; running times count from the stop before, so leave it out"
    )
    route.select([0]).refuse(np.array([calls[0].run[0] + calls[0].run_back[0] > 0]), cause)
    later = route.select(range(1, len(route)))
    later.refuse(~later.filled("min_run"), "line {line} has no min_run to {stop}")
    later.refuse(np.diff([c.stop for c in calls]) == 0, "line {line} has {stop} twice in a row")
    if route.filled("position").any():
        later.refuse(np.diff(route.numbers("position")) == 0, "line {line} has this position twice")
