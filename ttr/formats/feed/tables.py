"""A feed's tables, which may have millions of rows. Every cell is text, exactly as it stands."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ttr.errors import InputError
from ttr.formats.feed.archive import Archive
from ttr.formats.table import as_id
from ttr.network.arrays import Flags, Floats, Ints

Words = NDArray[np.object_]
_Column = tuple[list[str], Ints]
UNKNOWN = -1
_CHUNK = 250_000
_CLOCK_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d|60))?", re.ASCII)
_HEADER_WITHIN = 10
_CODES = ("_type", "day", "date")


class Layout(NamedTuple):
    """GTFS asks for UTF-8 and commas. A feed that went through a spreadsheet has others."""

    encoding: str
    delimiter: str
    header_line: int
    columns: list[str]


def layout_of(archive: Archive, name: str, key: str) -> Layout | None:
    """The header is the first line that has the key column. None for an empty file."""
    encoding = _encoding(archive, name)
    with archive.open(name) as stream:
        text = io.TextIOWrapper(stream, encoding, "replace", newline="")
        lines = [line.lstrip("\ufeff") for line in itertools.islice(text, _HEADER_WITHIN)]
        for (number, line), delimiter in itertools.product(enumerate(lines, 1), ",;\t|"):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            columns = [cell.strip().casefold() for cell in cells]
            if key in columns:
                return Layout(encoding, delimiter, number, columns)
    if "".join(lines).strip():
        raise InputError(f"the header has no column {key}", archive.place_of(name), 1)
    return None


class FeedTable:
    """A column is kept as its distinct cells and a code per row, so each is parsed only once."""

    def __init__(self, archive: Archive, name: str, required: str, optional: str = "") -> None:
        """A file that is absent or empty has no rows."""
        self.file, wanted = archive.place_of(name), required.split() + optional.split()
        self.lines: Ints = np.zeros(0, np.int64)
        self.unused: list[str] = []
        self._columns: dict[str, _Column] = {}
        self.encoding: str | None = None
        layout = layout_of(archive, name, wanted[0]) if name in archive else None
        if layout is None:
            return
        self.encoding = layout.encoding
        for column in wanted:
            count = layout.columns.count(column)
            if count > 1 or (not count and column in required.split()):
                cause = f"column {column} twice" if count else f"no column {column}"
                raise InputError(f"the header has {cause}", self.file, layout.header_line)
        self.unused = [column for column in layout.columns if column and column not in wanted]
        places = {layout.columns.index(c): c for c in wanted if c in layout.columns}
        coded = _read_columns(archive, name, layout, sorted(places))
        self._columns = {places[k]: one for k, one in zip(sorted(places), coded, strict=True)}
        is_filled = np.any([np.array(list(map(bool, v)))[codes] for v, codes in coded], axis=0)
        self.lines = np.flatnonzero(is_filled) + layout.header_line + 1
        self._columns = {c: (v, codes[is_filled]) for c, (v, codes) in self._columns.items()}

    def __len__(self) -> int:
        return len(self.lines)

    def fail(self, row: int, cause: str) -> NoReturn:
        raise InputError(cause, self.file, int(self.lines[row]))

    def refuse(self, faulty: Flags, cause: str) -> None:
        """Fail at the first faulty row, if any. `{column}` in the cause stands for its cell."""
        for row in np.flatnonzero(faulty)[:1]:
            cells = {name: values[codes[row]] for name, (values, codes) in self._columns.items()}
            self.fail(row, cause.format_map(cells))

    def words(self, column: str) -> Words:
        values, codes = self._coded(column)
        return np.array(values, dtype=object)[codes]

    def rows_in(self, column: str, known: Mapping[str, int]) -> NDArray[Any]:
        """`UNKNOWN` for a cell that names nothing. 32 bits, as there may be millions."""
        values, codes = self._coded(column)
        return np.array([known.get(value, UNKNOWN) for value in values], np.int32)[codes]

    def numbers(self, column: str, default: float | None = None) -> Floats:
        return self.parsed(column, _number, "a number", default)

    def counts(self, column: str, default: float | None = None) -> Floats:
        return self.parsed(column, _count, "a whole number, without a mark for thousands", default)

    def seconds(self, column: str, default: float | None = None) -> Floats:
        return self.parsed(column, seconds_of, "a time such as 08:30:00", default)

    def parsed(
        self, column: str, parse: Callable[[str], float], what: str, default: float | None = None
    ) -> Floats:
        """`parse` raises ValueError. Without a default, an empty cell is an error."""
        values, codes = self._coded(column)
        found = np.full(len(values), np.inf if default is None else default, float)
        for place, value in enumerate(values):
            try:
                found[place] = parse(value) if value else found[place]
            except ValueError:
                found[place] = np.inf
        for row in np.flatnonzero(np.isinf(found)[codes])[:1]:
            shown = repr(values[codes[row]]) if values[codes[row]] else "empty"
            self.fail(row, f"{column} is {shown}, but must be {what}")
        return found[codes]

    def distinct(self, column: str) -> tuple[dict[str, int], Ints]:
        """Each id's number, and its first row. A row may come twice, but not an id alone."""
        ids = self.words(column)
        self.refuse(ids == "", f"{column} is empty")
        number, names = pd.factorize(ids)
        first = np.unique(number, return_index=True)[1]
        if len(first) < len(self):
            differs = [(w := self.words(other)) != w[first[number]] for other in self._columns]
            self.refuse(np.any(differs, axis=0), f"{column} {{{column}}} is there twice")
        return {name: row for row, name in enumerate(names.tolist())}, first

    def _coded(self, column: str) -> _Column:
        """In a column of codes or dates, a spreadsheet's 1.0 is 1."""
        values, codes = self._columns.get(column) or ([""], np.zeros(len(self), np.int8))
        return list(map(as_id, values)) if column.endswith(_CODES) else values, codes


def bare(cell: str) -> str:
    return cell.strip(" \t\xa0\x1a")


def seconds_of(text: str) -> int:
    """Past midnight the hours go on: 24, 25 and so on."""
    found = _CLOCK_TIME.fullmatch(text)
    if not found:
        raise ValueError(text)
    return 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)


def clock_time(seconds: int, *, short: bool = False) -> str:
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    return text if short and not seconds % 60 else f"{text}:{seconds % 60:02}"


def _number(text: str) -> float:
    value = float(text.replace(",", "."))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _count(text: str) -> float:
    if re.fullmatch(r"\d+[.,]\d{3}", text):
        raise ValueError(text)
    return _number(text)


def _read_columns(archive: Archive, name: str, layout: Layout, places: list[int]) -> list[_Column]:
    """pandas' own categories would turn 007 into a number."""
    numbers = [{"": 0} for _ in places]
    codes = [[np.zeros(0, np.int32)] for _ in places]
    with archive.open(name) as stream:
        try:
            for chunk in pd.read_csv(
                io.TextIOWrapper(stream, layout.encoding, "replace"),
                sep=layout.delimiter,
                skiprows=layout.header_line - 1,
                usecols=places,
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                chunksize=_CHUNK,
            ):
                for known, own, (_, cells) in zip(numbers, codes, chunk.items(), strict=True):
                    code, distinct = pd.factorize(cells.to_numpy())
                    found = [known.setdefault(bare(cell), len(known)) for cell in distinct.tolist()]
                    own.append(np.array([*found, 0], np.int32)[code])  # A short row has -1.
        except pd.errors.ParserError as error:
            cause = "a quotation mark is never closed" if "EOF inside" in str(error) else str(error)
            raise InputError(cause, archive.place_of(name)) from None
    return [(list(known), np.concatenate(own)) for known, own in zip(numbers, codes, strict=True)]


def _encoding(archive: Archive, name: str) -> str:
    """One that keeps a byte order mark as a character, so that writing gives the same bytes."""
    with archive.open(name) as stream:
        chunk, decoder = stream.read(1 << 20), codecs.getincrementaldecoder("utf-8")()
        if chunk.startswith(codecs.BOM_UTF16_LE) or chunk[1:2] == b"\0":
            return "utf-16-le"
        if chunk.startswith((codecs.BOM_UTF16_BE, b"\0")):
            return "utf-16-be"
        try:
            while chunk:
                decoder.decode(chunk)
                chunk = stream.read(1 << 20)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"
