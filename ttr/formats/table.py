"""A table of text cells, with methods that parse its columns.

`reader.as_table` makes a `Table`, and each format's reader then asks it for columns as numbers,
ids, references or flags. A cell that does not fit raises an `InputError` that names the file and
the line.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np

from ttr.errors import InputError, name_of, suggestion
from ttr.formats.numbers import NotANumber, parse_column
from ttr.network.arrays import Flags, Floats, Ints, Texts

_WHOLE_WITH_ZEROS = re.compile(r"(?<=\d)[.,]0{1,2}$")
"""Matches the ".0" or ",00" at the end of a whole number."""
_SMALL = {"latitude", "longitude", "x", "y", "frequency", "origin_wait_weight", "late_share"}
"""The columns in which 1.234 is read as a decimal, and never as thousands. The coordinates x and y
may be large, but a map has the same shape under either reading."""
_YES_OR_NO = {"yes": 1, "true": 1, "x": 1, "1": 1, "no": 0, "false": 0, "0": 0, "": 0}


class InMemory(str):
    """The name of a table that was given in Python. It stands where a file's path would."""


class Unreadable(str):
    """Stands for a Python value that is neither a number nor a text, and names its type."""


@dataclass(frozen=True)
class Table:
    """The data rows of a file, as text. Rows are numbered from 0."""

    file: str
    lines: Sequence[int]
    """For each row, the number of its line in the file."""
    cells: Mapping[str, Sequence[str]]
    """The cells of each column, by name. An optional column that the file lacks has empty cells."""
    units: Mapping[str, str] = field(default_factory=dict)
    """What each column's header has in brackets, such as "s" for "dwell (s)", by column name. It
    is "" for a header without brackets. A table that was read without a header has no entries."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def name(self) -> str:
        """Return the file's name without its folder, for use in notes."""
        return name_of(self.file)

    def fail(self, row: int, cause: str) -> NoReturn:
        """Raise an `InputError` that points at this row's line in the file."""
        raise InputError(cause, self.file, self.lines[row])

    def refuse(self, faulty: Flags, cause: str) -> None:
        """Raise an `InputError` at the first row whose flag in `faulty` is set, if there is one.

        In `cause`, a column's name in braces is replaced by that row's cell, as in "line {line} has
        no stops". An f-string writes that as {{{column}}} if the name is in a variable.
        """
        for row in np.flatnonzero(faulty)[:1]:
            self.fail(row, cause.format_map({name: c[row] for name, c in self.cells.items()}))

    def select(self, rows: Sequence[int]) -> Table:
        """Return a table with only these rows, in this order."""
        cells = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        return Table(self.file, [self.lines[row] for row in rows], cells, self.units)

    def filled(self, column: str) -> Flags:
        """Return for each row whether its cell in the column is not empty."""
        return np.array([bool(cell) for cell in self.cells[column]], dtype=bool)

    def numbers(
        self, column: str, default: float | Floats | None = None, least: float = -np.inf
    ) -> Floats:
        """Return the column as numbers, which must be at least `least`.

        An empty cell gets `default`, which is one value or a value per row. Without a default, an
        empty cell is an error.
        """
        try:
            values = parse_column(self.cells[column], small=column in _SMALL)
        except NotANumber as error:
            self.fail(error.row, f"{column} {error.cause}")
        self.refuse(values < least, f"{column} is {{{column}}}, but must be at least {least:g}")
        if default is None:
            self.refuse(np.isnan(values), f"{column} is empty")
            return values
        return np.where(np.isnan(values), default, values)

    def integers(self, column: str, default: int | None = None, least: float = -np.inf) -> Ints:
        """Return the column as `numbers` does, but refuse a value that is not whole."""
        values = self.numbers(column, default, least)
        self.refuse(values % 1 != 0, f"{column} is {{{column}}}, but must be a whole number")
        return values.astype(np.int64)

    def ids(self, column: str) -> list[str]:
        """Return the column as ids, which are names or numbers. Refuse an empty or long one.

        Ids end up in numpy arrays, in which every entry takes as much memory as the longest.
        """
        cells = self.cells[column]
        if not all(cells):
            self.fail(list(cells).index(""), f"{column} is empty")
        if max(map(len, cells), default=0) > 200:
            self.refuse(np.array([len(cell) > 200 for cell in cells]), f"{column} is too long")
        return list(cells if "".join(cells).isdigit() else map(as_id, cells))

    def unique_ids(self, column: str, what: str) -> Texts:
        """Return the column as ids, and refuse a repeated one. `what` is their noun in messages."""
        ids = self.ids(column)
        if len(set(ids)) < len(ids):
            first: dict[str, int] = {}
            where = "in row" if isinstance(self.file, InMemory) else "on line"
            for row, name in enumerate(ids):
                if first.setdefault(name, row) != row:
                    self.fail(row, f"{what} {name} is already {where} {self.lines[first[name]]}")
        return np.array(ids, dtype=np.str_)

    def rows_in(self, column: str, known: Texts, what: str) -> Ints:
        """Return for each cell the index in `known` of the id that it names.

        Letter case is ignored, unless two known ids differ only in case. An unknown id is an error,
        whose message uses the noun `what`, such as "stop".
        """
        place = {name: row for row, name in enumerate(known.tolist())}
        loosely = {name.casefold(): row for name, row in place.items()}
        if len(loosely) < len(place):
            loosely = {}
        ids = self.ids(column)
        rows = [place[name] if name in place else loosely.get(name.casefold(), -1) for name in ids]
        if -1 in rows:
            name = ids[rows.index(-1)]
            # Searching for a similar name is slow, so only the first 5,000 are compared.
            hint = "" if name.isdigit() else suggestion(name, list(place)[:5000])
            self.fail(rows.index(-1), f"there is no {what} {name}{hint}")
        return np.array(rows, dtype=np.int64)

    def choices(self, column: str, options: Mapping[str, int]) -> Ints:
        """Return for each cell the value of the option that it names, in any letter case."""
        meaning = {
            cell: options.get(cell.strip('"').casefold()) for cell in set(self.cells[column])
        }
        values = [meaning[cell] for cell in self.cells[column]]
        if None in values:
            row, allowed = values.index(None), ", ".join(filter(None, options))
            self.fail(row, f"{column} is {self.cells[column][row]!r}, but must be one of {allowed}")
        return np.array(values, dtype=np.int64)

    def flags(self, column: str) -> list[bool]:
        """Return a column of yes and no as booleans. An empty cell means no."""
        return [bool(value) for value in self.choices(column, _YES_OR_NO)]


def as_id(cell: str) -> str:
    """Return the cell as an id. This undoes a spreadsheet's turning 12 into 12.0."""
    bare = _WHOLE_WITH_ZEROS.sub("", cell)
    return bare if bare.lstrip("-").isdigit() else cell
