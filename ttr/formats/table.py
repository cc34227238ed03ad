"""A table that has been read: typed columns, and errors that name the file and the line."""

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
_SMALL = {"latitude", "longitude", "x", "y", "frequency", "origin_wait_weight"}
"""Columns in which 1.234 is no number of thousands. A map has the same shape either way."""
_YES_OR_NO = dict.fromkeys(("yes", "true", "x", "1"), 1) | dict.fromkeys(
    ("no", "false", "0", ""), 0
)


@dataclass(frozen=True)
class Table:
    """Cells by column name. An optional column that the file lacks has empty cells."""

    file: str
    lines: Sequence[int]
    cells: Mapping[str, Sequence[str]]
    units: Mapping[str, str] = field(default_factory=dict)
    """What a column's header has in brackets."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def name(self) -> str:
        return name_of(self.file)

    def fail(self, row: int, cause: str) -> NoReturn:
        raise InputError(cause, self.file, self.lines[row])

    def refuse(self, faulty: Flags, cause: str) -> None:
        """Fail at the first faulty row, if any. `{column}` in the cause stands for its cell."""
        for row in np.flatnonzero(faulty)[:1]:
            self.fail(row, cause.format_map({name: c[row] for name, c in self.cells.items()}))

    def select(self, rows: Sequence[int]) -> Table:
        cells = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        return Table(self.file, [self.lines[row] for row in rows], cells, self.units)

    def filled(self, column: str) -> Flags:
        return np.array([bool(cell) for cell in self.cells[column]], dtype=bool)

    def numbers(
        self, column: str, default: float | Floats | None = None, least: float = -np.inf
    ) -> Floats:
        """Without a default, an empty cell is an error."""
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
        values = self.numbers(column, default, least)
        self.refuse(values % 1 != 0, f"{column} is {{{column}}}, but must be a whole number")
        return values.astype(np.int64)

    def ids(self, column: str) -> list[str]:
        """Names or numbers that something is known by."""
        cells = self.cells[column]
        if not all(cells):
            self.fail(list(cells).index(""), f"{column} is empty")
        if max(map(len, cells), default=0) > 200:
            self.refuse(np.array([len(cell) > 200 for cell in cells]), f"{column} is too long")
        return list(cells if "".join(cells).isdigit() else map(as_id, cells))

    def unique_ids(self, column: str, what: str) -> Texts:
        ids = self.ids(column)
        if len(set(ids)) < len(ids):
            first: dict[str, int] = {}
            for row, name in enumerate(ids):
                if first.setdefault(name, row) != row:
                    self.fail(row, f"{what} {name} is already on line {self.lines[first[name]]}")
        return np.array(ids, dtype=np.str_)

    def rows_in(self, column: str, known: Texts, what: str) -> Ints:
        """For each cell, the place in `known` of the thing that it names."""
        place = {name: row for row, name in enumerate(known.tolist())}
        loosely = {name.casefold(): row for name, row in place.items()}
        if len(loosely) < len(place):
            loosely = {}
        ids = self.ids(column)
        rows = [place[name] if name in place else loosely.get(name.casefold(), -1) for name in ids]
        if -1 in rows:
            name = ids[rows.index(-1)]
            hint = "" if name.isdigit() else suggestion(name, list(place)[:5000])
            self.fail(rows.index(-1), f"there is no {what} {name}{hint}")
        return np.array(rows, dtype=np.int64)

    def choices(self, column: str, options: Mapping[str, int]) -> Ints:
        """For each cell, the value of the option that it names, in any letter case."""
        meaning = {
            cell: options.get(cell.strip('"').casefold()) for cell in set(self.cells[column])
        }
        values = [meaning[cell] for cell in self.cells[column]]
        if None in values:
            row, allowed = values.index(None), ", ".join(filter(None, options))
            self.fail(row, f"{column} is {self.cells[column][row]!r}, but must be one of {allowed}")
        return np.array(values, dtype=np.int64)

    def flags(self, column: str) -> list[bool]:
        return [bool(value) for value in self.choices(column, _YES_OR_NO)]


def as_id(cell: str) -> str:
    """A spreadsheet may have turned 12 into 12.0."""
    bare = _WHOLE_WITH_ZEROS.sub("", cell)
    return bare if bare.lstrip("-").isdigit() else cell
