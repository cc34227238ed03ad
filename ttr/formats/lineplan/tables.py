"""Finding a plan's tables among CSV files and workbooks, and naming whatever else is there."""

from __future__ import annotations

import difflib
from collections.abc import Collection
from dataclasses import replace

from ttr import limits
from ttr.errors import InputError
from ttr.formats.demand import demand_sheet
from ttr.formats.durations import in_minutes
from ttr.formats.files import Entry, entries, find
from ttr.formats.numbers import format_number
from ttr.formats.reader import Column, Sheet, as_table, bare_word, other_columns, read_sheet
from ttr.formats.sizes import within
from ttr.formats.table import Table
from ttr.formats.workbook import Doubtful, is_workbook, read_workbook

_COLUMNS = {  # A question mark makes a column optional, and aliases follow a colon.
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
_FURTHER_COLUMNS = {  # A header that is only close to one of these is named, but not refused.
    "stops": "name",
    "lines": "vehicles next_line coupled_with all_change",
    "routes": "passes min_run_back max_run_back no_boarding no_alighting",
    "headways": "single_track overtaking",
    "today": "direction arrival_minutes remark",
}
_IN_MINUTES = ("min_", "max_", "minute", "arrival_", "headway", "interval", "transfer_time")
_NAMES = (*_COLUMNS, "demand", "settings")
_NEVER_TABLES = (".toml", ".md")


def recognises(folder: Entry) -> bool:
    if any(find(folder, name) for name in ("lines.csv", "routes.csv")):
        return True
    return any(is_workbook(entry) for entry in _files(folder))


def present_tables(folder: Entry) -> dict[str, Entry]:
    """Those that are CSV files, by their names."""
    return {name: file for name in _NAMES if (file := find(folder, f"{name}.csv"))}


class Tables:
    """A CSV file goes before a sheet, as it may have been exported from it and edited since."""

    def __init__(self, place: Entry) -> None:
        self.place = place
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
        """A list of stops alone shows no delimiter, so it has that of the lines."""
        if name not in self._files:
            return self._sheets.get(name)
        if name == "routes":
            within(limits.EVENTS, self._files[name])
        lines = self.sheet("lines") if name == "stops" else None
        usual = (lines and lines.delimiter) or ";"
        return read_sheet(self._files[name], _columns(name), usual_delimiter=usual)

    def demand(self) -> Sheet:
        file = self.file("demand")
        return demand_sheet(file) if file else self.required("demand")

    def file(self, name: str) -> Entry | None:
        return self._files.get(name)

    def required(self, name: str) -> Sheet:
        if (sheet := self.sheet(name)) is None:
            what = f"the sheet {name}" if is_workbook(self.place) else f"{name}.csv"
            raise InputError(f"{what} is missing", str(self.place))
        return sheet

    def table(self, name: str, *, optional: bool = False) -> Table:
        columns = _columns(name)
        if optional and name not in self._files and name not in self._sheets:
            return Table(name, [], {column.name: [] for column in columns})
        sheet = self.required(name)
        table = as_table(sheet, columns, header_required=True)
        self.notes += other_columns(sheet, columns)
        times = [column.name for column in columns if column.name.startswith(_IN_MINUTES)]
        return in_minutes(settled(table, times), times, self.notes)

    def _add_workbook(self, file: Entry) -> None:
        try:
            sheets = read_workbook(file)
        except InputError as error:
            if "lines" not in self._files or _table_named(file.name.rpartition(".")[0]):
                raise
            self.notes.append(f"{file.name} is not used: {error.cause}")
            return
        whole = _table_named(file.name.rpartition(".")[0]) if len(sheets) == 1 else None
        for title, sheet in sheets.items():
            name = whole or _table_named(title)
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
        """A rule's table under nearly the right name is refused, and anything else is named."""
        for name in set(_NAMES) - {"walks", "today", "demand"} - self._files.keys():
            if entry.name.casefold() in (f"{name[:-1]}.csv", f"{name}.csv.csv"):
                raise InputError(f"ttr reads this table from a file named {name}.csv", str(entry))
        if not entry.name.casefold().endswith(_NEVER_TABLES):
            self.notes.append(
                f"{entry.name} is not used{_hint(entry.name.partition('.')[0], '.csv')}"
            )


def _columns(name: str) -> list[Column]:
    columns = []
    for word in _COLUMNS[name].split():
        column, _, alias = word.partition(":")
        columns.append(Column(column.rstrip("?"), alias, not column.endswith("?")))
    further = _FURTHER_COLUMNS.get(name, "").split()
    return columns + [Column(word, required=False, guarded=False) for word in further]


def settled(table: Table, times: Collection[str]) -> Table:
    """With each doubtful cell as the minutes that it must mean, or else refused."""
    cells = {name: list(column) for name, column in table.cells.items()}
    for name, column in cells.items():
        for row, cell in enumerate(column):
            if isinstance(cell, Doubtful):
                if cell.minutes is None or name not in times:
                    table.fail(row, f"{name} is {cell.cause}")
                column[row] = f"{format_number(cell.minutes)} min"
    return replace(table, cells=cells)


def _files(folder: Entry) -> list[Entry]:
    """Without the lock file that a spreadsheet keeps beside an open workbook."""
    found = (entry for entry in entries(folder) if entry.is_file())
    return sorted((e for e in found if not e.name.startswith("~$")), key=lambda e: e.name)


def _table_named(title: str) -> str | None:
    word = title.strip().casefold().removesuffix(".csv")
    return word if word in _NAMES else None


def _hint(title: str, suffix: str = "") -> str:
    close = difflib.get_close_matches(bare_word(title), _NAMES, 1, 0.75)
    return f"; ttr would read it as {close[0]}{suffix}." if close else "."
