"""Finding a line plan's tables among CSV files and workbooks, and reading them.

This module lists the tables that a plan may have, with their columns. The plan's reader in
`lineplan/__init__.py` makes one `Tables` for a folder or workbook, and asks it for each table by
name. Every file, sheet or column that is not used gets a note, so that a misspelt name cannot drop
a rule unnoticed.
"""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from ttr import limits
from ttr.errors import InputError, suggestion
from ttr.formats.demand import demand_sheet
from ttr.formats.durations import in_minutes
from ttr.formats.files import Entry, entries, find
from ttr.formats.numbers import format_number
from ttr.formats.reader import Column, Sheet, as_table, bare_word, other_columns, read_sheet
from ttr.formats.sizes import within
from ttr.formats.table import Table
from ttr.formats.workbook import Doubtful, is_workbook, read_workbook

_COLUMNS = {
    "stops": "stop:name latitude?:lat longitude?:lon x? y? transfer_time?",
    "lines": "line:name frequency? interval? one_way? min_turnaround? max_turnaround?",
    "routes": "line stop min_run:run max_run? min_dwell?:dwell max_dwell? position?:order",
    "headways": "from to headway",
    "connections": "stop from_line coming_from? to_line towards? max_wait",
    "departures": "line stop towards? minute",
    "shared": "from to lines?",
    "walks": "from to minutes",
    "today": "line stop towards? minute:departure_minutes",
}
"""Each table's columns. A question mark makes a column optional, and an alias follows a colon. So
"latitude?:lat" is an optional column whose header may be latitude or lat."""
_FURTHER_COLUMNS = {
    "stops": "name holds",
    "lines": "vehicles next_line coupled_with all_change late_share late_minutes",
    "routes": "passes min_run_back max_run_back no_boarding no_alighting",
    "headways": "single_track overtaking",
    "today": "direction arrival_minutes remark",
}
"""More optional columns. A header that looks like a misspelling of one of these only gets a note,
whereas one that looks like a misspelling of a column in `_COLUMNS` is refused."""
_IN_MINUTES = (
    "min_",
    "max_",
    "minute",
    "arrival_",
    "headway",
    "interval",
    "transfer_time",
    "late_minutes",
)
"""A column holds times if its name starts with one of these."""
_NAMES = (*_COLUMNS, "demand", "settings")
_NEVER_TABLES = (".toml", ".md")
"""Files with these endings, such as scenarios and notes, are ignored without a note."""


def recognises(folder: Entry) -> bool:
    """Return whether the folder looks like a line plan: it has lines, routes or a workbook."""
    if any(find(folder, name) for name in ("lines.csv", "routes.csv")):
        return True
    return any(is_workbook(entry) for entry in _files(folder))


def present_tables(folder: Entry) -> dict[str, Entry]:
    """Return the plan's tables that the folder has as CSV files, by table name."""
    return {name: file for name in _NAMES if (file := find(folder, f"{name}.csv"))}


class Tables:
    """The tables of one line plan, which is a folder or a single workbook.

    If a table is both a CSV file and a sheet, the file is used: it may have been exported from the
    sheet and edited since. `notes` collects the remarks for the user as the tables are read.
    """

    def __init__(self, place: Entry) -> None:
        self.place = place
        self.name = place.name.rpartition(".")[0] if is_workbook(place) else place.name
        """The plan's name, unless its settings give one."""
        self.notes: list[str] = []
        self._sheets: dict[str, Sheet] = {}
        self._files = present_tables(place)
        taken = {file.name for file in self._files.values()}
        for entry in [place] if is_workbook(place) else _files(place):
            if is_workbook(entry):
                self._add_workbook(entry)
            elif entry.name not in taken:
                self._pass_over(entry)

    def sheet(self, name: str) -> Sheet | None:
        """Return the table's rows as they are written, or None if the plan lacks the table."""
        if name not in self._files:
            return self._sheets.get(name)
        if name == "routes":
            # A row of routes is a call, so the limit on events serves for these rows too.
            within(limits.EVENTS, self._files[name])
        # A stops.csv with only one column shows no delimiter, so it takes that of lines.csv.
        lines = self.sheet("lines") if name == "stops" else None
        usual = (lines and lines.delimiter) or ";"
        return read_sheet(self._files[name], _columns(name), usual_delimiter=usual)

    def demand(self) -> Sheet:
        """Return the rows of the demand table, which the plan must have."""
        file = self.file("demand")
        return demand_sheet(file) if file else self.required("demand")

    def file(self, name: str) -> Entry | None:
        """Return the table's CSV file, or None if the table is a sheet or is missing."""
        return self._files.get(name)

    def required(self, name: str) -> Sheet:
        """Return the table's rows as `sheet` does, but raise `InputError` if it is missing."""
        if (sheet := self.sheet(name)) is None:
            what = f"the sheet {name}" if is_workbook(self.place) else f"{name}.csv"
            raise InputError(f"{what} is missing", str(self.place))
        return sheet

    def table(self, name: str, *, optional: bool = False) -> Table:
        """Return the table by columns, with all its times as plain numbers of minutes.

        A missing table has no rows if it is `optional`, and raises `InputError` otherwise.
        """
        columns = _columns(name)
        if optional and name not in self._files and name not in self._sheets:
            return Table(name, [], {column.name: [] for column in columns})
        sheet = self.required(name)
        table = as_table(sheet, columns, header_required=True)
        self.notes += other_columns(sheet, columns)
        times = [column.name for column in columns if column.name.startswith(_IN_MINUTES)]
        return in_minutes(settled(table, times), times, self.notes)

    def _add_workbook(self, file: Entry) -> None:
        """Take the workbook's sheets that are named after a table, and note the others.

        A workbook with a single sheet may be named after the table itself, as in demand.xlsx.
        """
        named_by_file = _table_named(file.name.rpartition(".")[0])
        try:
            sheets = read_workbook(file)
        except InputError as error:
            # Beside a plan of CSV files, an unreadable workbook is probably no part of the plan.
            may_hold_tables = "lines" not in self._files or named_by_file
            if may_hold_tables:
                raise
            self.notes.append(f"{file.name} is not used: {error.cause}")
            return
        for title, sheet in sheets.items():
            name = named_by_file if named_by_file and len(sheets) == 1 else _table_named(title)
            if name is None:
                self.notes.append(f"{sheet.name} is not used{_hint(title)}")
            elif name in self._files:
                other = self._files[name].name
                self.notes.append(f"{sheet.name} is not used, because {other} is there.")
            elif name in self._sheets:
                cause = f"this table is also in {self._sheets[name].name}; remove one"
                raise InputError(cause, sheet.file)
            else:
                self._sheets[name] = sheet

    def _pass_over(self, entry: Entry) -> None:
        """Note that a file is not used, or refuse it if it is a table under a slightly wrong name.

        A name such as headway.csv or headways.csv.csv is refused, since its rules would be lost.
        Such a name for the walks, today's timetable or the demand only gets the note.
        """
        for name in set(_NAMES) - {"walks", "today", "demand"} - self._files.keys():
            if entry.name.casefold() in (f"{name[:-1]}.csv", f"{name}.csv.csv"):
                raise InputError(f"ttr reads this table from a file named {name}.csv", str(entry))
        if not entry.name.casefold().endswith(_NEVER_TABLES):
            self.notes.append(
                f"{entry.name} is not used{_hint(entry.name.partition('.')[0], '.csv')}"
            )


class GivenTables(Tables):
    """The tables of a line plan that were given in Python, as sheets by the tables' names."""

    def __init__(self, sheets: Mapping[str, Sheet]) -> None:
        self.name, self.notes, self._sheets, self._files = "plan", [], dict(sheets), {}

    @staticmethod
    def check_names(names: Iterable[str]) -> None:
        """Raise `InputError` if one of these is not the name of a plan's table."""
        for name in names:
            if name not in _NAMES:
                hint = suggestion(name, _NAMES) or f"; the tables are {', '.join(_NAMES)}"
                raise InputError(f"a line plan has no table {name}{hint}")

    def required(self, name: str) -> Sheet:
        """Return the table's rows, or raise `InputError` if it has none below its header."""
        sheet = self._sheets[name]
        if len(sheet.rows) < 2:
            raise InputError("the table has no rows", sheet.file)
        return sheet


def _columns(name: str) -> list[Column]:
    columns = []
    for word in _COLUMNS[name].split():
        column, _, alias = word.partition(":")
        columns.append(Column(column.rstrip("?"), alias, not column.endswith("?")))
    further = _FURTHER_COLUMNS.get(name, "").split()
    return columns + [Column(word, required=False, guarded=False) for word in further]


def settled(table: Table, times: Collection[str]) -> Table:
    """Return the table with each of a workbook's `Doubtful` cells resolved.

    Those are cells that the spreadsheet stores as a time, a date, an error or a formula without a
    result. In the columns that `times` names, such a cell becomes its minutes if those are certain.
    Any other doubtful cell raises `InputError`.
    """
    cells = {name: list(column) for name, column in table.cells.items()}
    for name, column in cells.items():
        for row, cell in enumerate(column):
            if isinstance(cell, Doubtful):
                if cell.minutes is None or name not in times:
                    table.fail(row, f"{name} is {cell.cause}")
                column[row] = f"{format_number(cell.minutes)} min"
    return replace(table, cells=cells)


def _files(folder: Entry) -> list[Entry]:
    """Return the folder's files by name, without the lock files of open workbooks."""
    found = (entry for entry in entries(folder) if entry.is_file())
    return sorted((e for e in found if not e.name.startswith("~$")), key=lambda e: e.name)


def _table_named(title: str) -> str | None:
    word = title.strip().casefold().removesuffix(".csv")
    return word if word in _NAMES else None


def _hint(title: str, suffix: str = "") -> str:
    """Return the end of a note about an unused name, with the table's name that it is close to."""
    close = difflib.get_close_matches(bare_word(title), _NAMES, 1, 0.75)
    return f"; ttr would read it as {close[0]}{suffix}." if close else "."
