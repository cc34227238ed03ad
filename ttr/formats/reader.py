"""The one reader of tables. It takes them as people and spreadsheets save them."""

from __future__ import annotations

import csv
import difflib
import functools
import io
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from ttr.errors import InputError, suggestion
from ttr.formats.files import Entry, read_text
from ttr.formats.numbers import looks_numeric
from ttr.formats.table import Table

_DELIMITERS = ";\t,|"
_ERROR_VALUE = re.compile(r"#([A-Z/0]+[!?]|N/A|NV)")
_MOST_COLUMNS = 200
_HEADER_WITHIN = 30
"""Rows: anything above the header is a title."""


class Column(NamedTuple):
    name: str
    aliases: str = ""
    """Other headers that mean the same, separated by spaces."""
    required: bool = True
    guarded: bool = True
    """Whether a header that is only close to its name is refused, where headers are required."""

    @property
    def spellings(self) -> list[str]:
        return [bare_word(word) for word in (self.name, *self.aliases.split())]


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        """A name such as "#1 Street" that is followed by more cells is no comment."""
        first = self.cells[0]
        return self.is_marked and not (first[1:2].isalnum() and any(self.cells[1:]))

    @property
    def is_marked(self) -> bool:
        """A spreadsheet's error value also begins with #, and must not hide its row."""
        return self.cells[0].startswith("#") and not _ERROR_VALUE.fullmatch(self.cells[0])


class Sheet(NamedTuple):
    """A file's rows that are not empty, with their cells trimmed."""

    file: str
    rows: list[Row]
    delimiter: str

    @property
    def name(self) -> str:
        return self.file.replace("\\", "/").rpartition("/")[2]


@functools.lru_cache(4096)
def bare_word(header: str) -> str:
    """Letters and digits only, in lower case, without a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", header.casefold())


def read_sheet(file: Entry, *, inline_comments: bool = False) -> Sheet:
    text = read_text(file)
    if inline_comments:
        text = re.sub(r'(?m)^([^#\n"]*[^#\s"]|[^#\n]*"[^#\n"]*)[ \t]+#[^"\n]*$', r"\1", text)
    delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for raw in reader:
            cells = list(map(str.strip, raw))
            if reader.line_num > line and any(delimiter in c and "\n" in c for c in cells):
                raise InputError("a quotation mark is never closed", str(file), line)
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError("a cell never ends; is a quotation mark open?", str(file), line) from None
    return Sheet(str(file), rows, delimiter)


def read_table(file: Entry, columns: Sequence[Column], *, header_required: bool = False) -> Table:
    return as_table(read_sheet(file), columns, header_required=header_required)


def as_table(sheet: Sheet, columns: Sequence[Column], *, header_required: bool = False) -> Table:
    """Find the columns by their headers or, where the format allows that, by their order."""
    header, places = find_header(sheet, columns)
    missing = [column.name for column in columns if column.required and column.name not in places]
    in_order = {column.name: place for place, column in enumerate(columns)}
    if header is not None and not missing:
        _check_header(sheet, header, columns, places, header_required)
        rows = [row for row in sheet.rows if row.line > header.line and row.cells != header.cells]
    elif header_required or any(in_order[name] != place for name, place in places.items()):
        line = None if header is None else header.line
        raise InputError(f"the header has no column {missing[0]}", sheet.file, line)
    else:
        places, rows = in_order, _from_first_data_row(sheet, columns)
    if header_required:
        rows = [row for row in rows if not row.is_comment]
    else:
        rows = [row for row in rows if not row.is_marked]
    _check_widths(sheet, rows, None if missing else header)
    by_place = dict(enumerate(itertools.zip_longest(*(row.cells for row in rows), fillvalue="")))
    empty = ("",) * len(rows)
    cells = {column.name: by_place.get(places.get(column.name, -1), empty) for column in columns}
    return Table(sheet.file, [row.line for row in rows], cells)


def find_header(sheet: Sheet, columns: Sequence[Column]) -> tuple[Row | None, dict[str, int]]:
    """The early row that names the most columns, and the place of each."""
    best: tuple[Row | None, dict[str, int]] = (None, {})
    fewest = min(2, sum(column.required for column in columns))
    for row in sheet.rows[:_HEADER_WITHIN]:
        words = [bare_word(cell) for cell in row.cells]
        places = {}
        for column in columns:
            found = [words.index(word) for word in column.spellings if word in words]
            if found:
                places[column.name] = found[0]
        if len(places) >= max(fewest, len(best[1]) + 1):
            best = row, places
    return best


def other_columns(sheet: Sheet, columns: Sequence[Column]) -> list[str]:
    """A note for each that has cells."""
    header, places = find_header(sheet, columns)
    absent = [column.name for column in columns if column.name not in places]
    rows = [row for row in sheet.rows if header and row.line > header.line and not row.is_comment]
    filled = {place for row in rows for place, cell in enumerate(row.cells) if cell}
    notes = []
    for place in sorted(filled - set(places.values())):
        title = header.cells[place] if header and place < len(header.cells) else ""
        what = f"the column {title}" if title else f"column {place + 1}, which has no header,"
        notes.append(f"{sheet.name}: {what} is not used{suggestion(title, absent) or '.'}")
    return notes


def _delimiter(text: str) -> str:
    """The one that splits the most lines. Others may stand in names and decimals."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:50_000].split("\n")]
    lines = [line for line in lines if line.strip() and not line.startswith("#")] or lines
    splits = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    return next(mark for mark in _DELIMITERS if splits[mark] >= 0.5 * max(splits.values()))


def _check_header(
    sheet: Sheet, header: Row, columns: Sequence[Column], places: dict[str, int], typed: bool
) -> None:
    """Refuse a header that would make us pass over data without a word."""
    words = [bare_word(cell) for cell in header.cells]
    for name, place in places.items():
        if words.count(words[place]) > 1:
            raise InputError(f"the header has column {name} twice", sheet.file, header.line)
    absent = {
        bare_word(c.name): c.name for c in columns if c.name not in places and typed and c.guarded
    }
    for place, word in enumerate(words):
        for close in difflib.get_close_matches(word, absent, 1, 0.85):
            if place not in places.values():
                cause = f"unknown column {header.cells[place]!r}; did you mean {absent[close]}?"
                raise InputError(cause, sheet.file, header.line)
    for row in sheet.rows[: sheet.rows.index(header)]:
        if sum(map(looks_numeric, row.cells)) >= max(2, len(places) / 2) and not row.is_comment:
            raise InputError("there is data above the header", sheet.file, row.line)


def _from_first_data_row(sheet: Sheet, columns: Sequence[Column]) -> list[Row]:
    """Pass over titles, and over a header in words that we do not know."""
    for start, row in enumerate(sheet.rows[:_HEADER_WITHIN]):
        filled = [cell for cell in row.cells if cell]
        if len(filled) > 1 and any(map(looks_numeric, filled)):
            return sheet.rows[start:]
    if sum(not row.is_comment for row in sheet.rows) > 1:
        names = "; ".join(column.name for column in columns if column.required)
        raise InputError(f"there are no rows of the form {names}", sheet.file)
    return []


def _check_widths(sheet: Sheet, rows: list[Row], header: Row | None) -> None:
    """A comma inside a cell without quotation marks would shift the cells after it."""
    for row in rows:
        if len(row.cells) > _MOST_COLUMNS:
            raise InputError(f"there are more than {_MOST_COLUMNS} cells", sheet.file, row.line)
    if sheet.delimiter != "," or not rows:
        return
    width = len(header.cells) if header else min(len(row.cells) for row in rows)
    for row in rows:
        if any(row.cells[width:]):
            cause = f"{len(row.cells)} cells where {width} belong; quote a cell that has a comma"
            raise InputError(cause, sheet.file, row.line)
