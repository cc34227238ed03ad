"""Line plans: a folder of tables that a planner keeps in a spreadsheet. Times are in minutes."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction

import numpy as np

from ttr import limits
from ttr.errors import InputError, suggestion
from ttr.formats.demand import read_demand
from ttr.formats.files import Entry, entries, find, require
from ttr.formats.reader import Column, bare_word, read_table
from ttr.formats.settings import Settings, read_settings
from ttr.formats.table import Table
from ttr.network.arrays import Floats, Texts
from ttr.network.frequency import as_fraction
from ttr.network.instance import Instance, Stops
from ttr.plan import model as plan
from ttr.plan.build import build

_TABLES = {  # Per file, its columns. A question mark makes one optional; aliases follow a colon.
    "stops": "stop:name latitude?:lat longitude?:lon x? y? transfer_time?",
    "lines": "line:name frequency? interval? one_way? min_turnaround? max_turnaround?",
    "routes": "line stop min_run:run max_run? min_dwell?:dwell max_dwell? position?:order",
    "headways": "from to headway",
    "connections": "stop from_line coming_from? to_line towards? max_wait",
    "departures": "line stop towards? minute",
    "shared": "from to lines?",
}
_SETTINGS = "format_version name period units_per_minute change_penalty transfer_time".split()  # noqa: SIM905
_YES_OR_NO = dict.fromkeys(("yes", "true", "1"), 1) | dict.fromkeys(("no", "false", "0", ""), 0)


def recognises(folder: Entry) -> bool:
    return any(find(folder, name) for name in ("lines.csv", "routes.csv"))


def read(folder: Entry) -> Instance:
    return build(_Reader(folder).line_plan())


class _Reader:
    def __init__(self, folder: Entry) -> None:
        _refuse_misspelt_files(folder)
        self.folder, self.settings = folder, _read_settings(folder)
        self.units = self.settings.integer("units_per_minute", 1, least=1)
        self.period = self._setting("period", 60)
        if not self.period:
            self.settings.cell("period").fail(0, "period must be more than 0")
        self.stop_table, self.line_table = self._table("stops"), self._table("lines")
        self.stop_names = self.stop_table.unique_ids("stop", "stop")
        self.all_line_names = self.line_table.unique_ids("line", "line")
        self.intervals = self._intervals()
        self.line_names = self.all_line_names[list(self.intervals)]

    def line_plan(self) -> plan.LinePlan:
        table = self.stop_table
        place = [table.numbers(axis, np.nan) for axis in ("latitude", "longitude", "x", "y")]
        table.refuse(np.abs(place[0]) > 90, "the latitude of {stop} is not between -90 and 90")
        table.refuse(np.abs(place[1]) > 180, "the longitude of {stop} is not between -180 and 180")
        stops = Stops(self.stop_names, self.stop_names, *place)
        transfer_time = self._setting("transfer_time", 2)
        return plan.LinePlan(
            name=self.settings.text("name", self.folder.name),
            period=self.period,
            stops=stops,
            lines=self._lines(),
            demand=read_demand(require(self.folder, "demand.csv"), stops),
            transfer_time=transfer_time,
            transfer_time_at=dict(enumerate(self._times(table, "transfer_time", transfer_time))),
            change_penalty=self._setting("change_penalty", 0),
            units_per_minute=self.units,
            headways=self._headways(),
            connections=self._connections(),
            fixed_departures=self._departures(),
            shared_stretches=self._shared(),
        )

    def _table(self, name: str, *, optional: bool = False) -> Table:
        columns = []
        for word in _TABLES[name].split():
            column, _, alias = word.partition(":")
            columns.append(Column(column.rstrip("?"), alias, not column.endswith("?")))
        if optional and find(self.folder, f"{name}.csv") is None:
            return Table(name, [], {column.name: [] for column in columns})
        return read_table(require(self.folder, f"{name}.csv"), columns, header_required=True)

    def _setting(self, key: str, minutes: int) -> int:
        if key not in self.settings:
            return minutes * self.units
        return self._times(self.settings.cell(key), key)[0]

    def _times(
        self, table: Table, column: str, default: int | list[int] | None = None
    ) -> list[int]:
        """Minutes as whole time units. The default is in units."""
        minutes: Floats | None = None if default is None else np.array(default) / self.units
        units = table.numbers(column, minutes, least=0) * self.units
        step = "minutes" if self.units == 1 else f"steps of 1/{self.units} minute"
        table.refuse(
            np.abs(units - units.round()) > 0.01,
            f"{column} is {{{column}}}, which is no whole number of {step}; "
            "raise units_per_minute in settings.csv",
        )
        table.refuse(units > limits.DURATION.most, f"{column} is {{{column}}}, which is too long")
        return [round(value) for value in units.tolist()]

    def _bounds(self, table: Table, what: str, most: list[int] | None = None) -> list[plan.Bounds]:
        """The least is 0 where it is empty; the most is the least plus `most`, or the least."""
        lower = self._times(table, f"min_{what}", 0)
        upper = self._times(table, f"max_{what}", np.add(lower, most or 0).tolist())
        cause = f"on line {{line}}, min_{what} {{min_{what}}} is above max_{what} {{max_{what}}}"
        table.refuse(np.greater(lower, upper), cause)
        return list(zip(lower, upper, strict=True))

    def _intervals(self) -> dict[int, Fraction]:
        """By row of lines.csv, for the lines that run."""
        table = self.line_table
        neither_or_both = table.filled("frequency") == table.filled("interval")
        table.refuse(neither_or_both, "line {line} needs either a frequency or an interval")
        frequency, minutes = (table.numbers(name, 0, least=0) for name in ("frequency", "interval"))
        table.refuse(table.filled("interval") & (minutes * self.units < 1), "interval is too short")
        intervals = {}
        for row in np.flatnonzero(frequency + minutes).tolist():
            often = max(as_fraction(frequency[row]), Fraction(1, 1000))
            interval = as_fraction(minutes[row]) * self.units or self.period / often
            if interval.numerator > limits.PERIOD.most or interval.denominator > 60 or interval < 1:
                table.fail(row, f"line {self.all_line_names[row]} has no pattern that repeats")
            intervals[row] = interval
        if not intervals:
            raise InputError("no line runs", table.file)
        return intervals

    def _lines(self) -> list[plan.Line]:
        routes, table = self._table("routes"), self.line_table
        line, stop = (
            routes.rows_in("line", self.all_line_names, "line"),
            self._stops(routes, "stop"),
        )
        runs, dwells = self._bounds(routes, "run"), self._bounds(routes, "dwell")
        position = routes.numbers("position", None if routes.filled("position").any() else 0)
        rows_of = defaultdict(list)
        for row in np.argsort(position, kind="stable").tolist():
            rows_of[line[row]].append(row)
        one_way = table.choices("one_way", _YES_OR_NO)
        turning = table.filled("min_turnaround") | table.filled("max_turnaround")
        free = [self.intervals.get(row, Fraction(1)).numerator - 1 for row in range(len(table))]
        turnarounds = self._bounds(table, "turnaround", free)
        lines = []
        for number, interval in self.intervals.items():
            rows, name = rows_of[number], str(self.all_line_names[number])
            if len(rows) < 2:
                table.fail(number, f"line {name} needs at least two stops in routes.csv")
            _check_route(routes.select(rows), [stop[row] for row in rows])
            ring = stop[rows[0]] == stop[rows[-1]]
            if turning[number] and one_way[number] and not ring:
                table.fail(number, f"line {name} runs one way, so it cannot turn around")
            own_dwells = [dwells[row] for row in rows]
            if ring:  # Its layover is the turnaround, which is free unless it is given.
                own_dwells[0] = own_dwells[-1] = turnarounds[number]
            lines.append(
                plan.Line(
                    name,
                    interval,
                    stops=[stop[row] for row in rows],
                    runs=[runs[row] for row in rows[1:]],
                    dwells=own_dwells,
                    two_way=not one_way[number],
                    ring=ring,
                    turnaround=turnarounds[number] if turning[number] else None,
                )
            )
        return lines

    def _stops(self, table: Table, column: str) -> list[int]:
        return table.rows_in(column, self.stop_names, "stop").tolist()

    def _optional_stops(self, table: Table, column: str) -> list[int | None]:
        rows = np.flatnonzero(table.filled(column)).tolist()
        found = dict(zip(rows, self._stops(table.select(rows), column), strict=True))
        return [found.get(row) for row in range(len(table))]

    def _running(self, table: Table, *columns: str) -> Table:
        """Without the rows that name a line whose frequency is 0."""
        named = [table.rows_in(column, self.all_line_names, "line") for column in columns]
        return table.select(np.flatnonzero(np.isin(named, list(self.intervals)).all(0)).tolist())

    def _line_numbers(self, table: Table, column: str) -> list[int]:
        return table.rows_in(column, self.line_names, "running line").tolist()

    def _headways(self) -> list[plan.Headway]:
        table = self._table("headways", optional=True)
        ends = self._stops(table, "from"), self._stops(table, "to")
        return list(map(plan.Headway, *ends, self._times(table, "headway"), _origins(table)))

    def _connections(self) -> list[plan.Connection]:
        table = self._running(self._table("connections", optional=True), "from_line", "to_line")
        columns = (
            self._stops(table, "stop"),
            self._line_numbers(table, "from_line"),
            self._optional_stops(table, "coming_from"),
            self._line_numbers(table, "to_line"),
            self._optional_stops(table, "towards"),
            self._times(table, "max_wait"),
        )
        return list(map(plan.Connection, *columns, _origins(table)))

    def _departures(self) -> list[plan.FixedDeparture]:
        table = self._running(self._table("departures", optional=True), "line")
        where = self._line_numbers(table, "line"), self._stops(table, "stop")
        when = self._optional_stops(table, "towards"), self._times(table, "minute")
        return list(map(plan.FixedDeparture, *where, *when, _origins(table)))

    def _shared(self) -> list[plan.SharedStretch]:
        table = self._table("shared", optional=True)
        lines = [_named_lines(table, row, self.line_names) for row in range(len(table))]
        ends = self._stops(table, "from"), self._stops(table, "to")
        return list(map(plan.SharedStretch, *ends, lines, _origins(table)))


def _read_settings(folder: Entry) -> Settings:
    file = find(folder, "settings.csv")
    settings = Settings("settings.csv") if file is None else read_settings(file)
    settings.check_version("format_version")
    for word, (key, table) in settings.values.items():
        if word not in map(bare_word, _SETTINGS) and any(table.cells["value"]):
            table.fail(0, f"unknown setting {key}{suggestion(key, _SETTINGS)}")
    return settings


def _refuse_misspelt_files(folder: Entry) -> None:
    """An optional table under nearly the right name would be passed over in silence."""
    for name in (*_TABLES, "settings"):
        for entry in entries(folder) if find(folder, f"{name}.csv") is None else ():
            if entry.name.casefold() in (f"{name[:-1]}.csv", f"{name}.csv.csv", f"{name}.xlsx"):
                raise InputError(f"ttr reads this table as a CSV file named {name}.csv", str(entry))


def _check_route(route: Table, stops: list[int]) -> None:
    timed = route.filled("min_run")
    cause = (
        "line {line} starts at {stop}; running times count from the stop before, so leave it out"
    )
    route.select([0]).refuse(route.numbers("min_run", 0)[:1] > 0, cause)
    later = route.select(range(1, len(route)))
    later.refuse(~timed[1:], "line {line} has no min_run to {stop}")
    later.refuse(np.diff(stops) == 0, "line {line} has {stop} twice in a row")
    if route.filled("position").any():
        later.refuse(np.diff(route.numbers("position")) == 0, "line {line} has this position twice")


def _named_lines(table: Table, row: int, known: Texts) -> list[int]:
    names = [name.strip() for name in table.cells["lines"][row].split("+") if name.strip()]
    one_each = Table(table.file, [table.lines[row]] * len(names), {"lines": names})
    return one_each.rows_in("lines", known, "running line").tolist()


def _origins(table: Table) -> list[plan.Origin]:
    return [plan.Origin(table.file, line) for line in table.lines]
