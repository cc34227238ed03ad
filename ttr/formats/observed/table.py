"""One file of observed times, as a table from which a layout drops rows and then takes visits."""

from __future__ import annotations

import contextlib
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ttr.errors import InputError, name_of
from ttr.formats.encoding import unicode_of
from ttr.formats.feed.archive import Archive
from ttr.formats.feed.tables import FeedTable
from ttr.formats.files import reading
from ttr.formats.observed.model import Reading, Visits
from ttr.formats.observed.times import DAY, FIRST_MOMENT, start_of_day, time_of
from ttr.formats.table import as_id
from ttr.network.arrays import Flags, Floats, Ints

EARLIEST, LATEST = -15, 60
"""The range of delays that count, in minutes. Beyond it lie errors of recording, and disruptions
that no timetable can absorb."""
NO_ID = -1
"""The number for an empty id."""

_NO_VALUE = {"na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n", "-"}
"""What programs write for a missing date or time, in lower case."""
_UNREADABLE = -1e18
"""Stands for a date or a time that cannot be read."""
_MOST_UNREADABLE = 0.01
"""The share of a column's cells that may be unreadable. Operators' exports have a few damaged rows,
but more than this shows a way of writing that ttr does not know."""
_WITH_OFFSET = 0.5
"""Times are whole seconds. While a column is parsed, this fraction marks those with an offset."""


class _OnDisk(Archive):
    """Offers a single file to `FeedTable`, which then streams it from the disk."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __contains__(self, name: str) -> bool:
        return True

    def place_of(self, name: str) -> str:
        return str(self._path)

    @contextlib.contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        with reading(self._path), self._path.open("rb") as stream:
            yield stream


def first_words(path: Path) -> set[str]:
    """Return the words in the file's first lines, in lower case. They include the header's names.

    Raise `InputError` if the file cannot be read, is empty, or is no text.
    """
    with reading(path):
        if path.exists() and not path.is_file():
            raise InputError("this is no file; name the CSV files themselves", path)
        with path.open("rb") as stream:
            start = stream.read(1 << 16)
    text = start.decode(unicode_of(start) or "utf-8", "replace")
    if start.startswith((b"PK\x03\x04", b"\x1f\x8b")) or "\0" in text.rstrip("\0"):
        cause = "this is not a text file; unpack an archive, and save a spreadsheet as CSV"
        raise InputError(cause, path)
    if not text.strip():
        raise InputError("the file is empty", path)
    return set(re.findall(r"\w+", " ".join(text.splitlines()[:10]).casefold()))


class ObservedTable(FeedTable):
    """The wanted columns of one file, and which of its rows are still kept."""

    def __init__(self, path: Path, required: str, optional: str, state: Reading) -> None:
        """Read the file as `FeedTable` does, and note its encoding and its unused columns."""
        super().__init__(_OnDisk(path), path.name, required, optional)
        self.state = state
        self.is_kept: Flags = np.ones(len(self), bool)
        self._offsets: dict[bool, tuple[str, int]] = {}
        """The column and row of a time with an offset (True), and of one without (False)."""
        if self.encoding == "cp1252":
            state.notes.append(
                f"{path.name}: this is not UTF-8, so it was read as Windows-1252. If the names of "
                "lines look wrong, save it as UTF-8."
            )
        state.unused += self.unused

    def leave_out(self, rows: Flags, reason: str) -> None:
        """Drop the flagged rows, and count those that were still kept under this reason."""
        self.state.rows_left_out[reason] += int((rows & self.is_kept).sum())
        self.is_kept &= ~rows

    def is_one_of(self, column: str, *words: str) -> Flags:
        """Flag the rows whose cell is one of these lower-case words, in any letter case."""
        found = self.parsed(column, lambda cell: as_id(cell).casefold() in words, "", "" in words)
        return found > 0

    def ids(self, column: str, number_of: Callable[[str], int]) -> Ints:
        """Return for each row the number that `number_of` gives its cell, or `NO_ID` if empty."""

        def number(cell: str) -> int:
            return number_of(unicodedata.normalize("NFC", as_id(cell)))

        return self.parsed(column, number, "", NO_ID).astype(np.int64)

    def days(self, column: str) -> Ints:
        """Return a column of dates as the numbers of days. Drop the rows that have no date."""
        self.leave_out(self.is_one_of(column, column), "with the header again")
        starts = self._tolerantly(column, start_of_day, "a date such as 2027-01-31")
        self.leave_out(~(starts > 0), "without a readable date")
        return (np.where(starts > 0, starts, 0) // DAY).astype(np.int64)

    def visits(
        self,
        ids: tuple[Ints, Ints, Ints, Ints],
        arrival: tuple[str, str],
        departure: tuple[str, str],
        is_measured: tuple[Flags, Flags] | None = None,
    ) -> tuple[Visits, Visits]:
        """Return the usable arrivals and departures in the rows that are kept, and count the rest.

        `ids` has each row's line, stop, trip and day. `arrival` and `departure` each name the
        column of the scheduled time and that of the observed one. `is_measured` flags the rows
        whose observed arrival, and those whose observed departure, is more than a forecast.
        """
        line, stop, trip, day = ids
        self.state.rows += len(self)
        self.leave_out(line == NO_ID, "without a line")
        sides, arrives = [], np.full(len(self), np.nan)
        for side, (planned, observed) in enumerate((arrival, departure)):
            scheduled, actual = self._times(planned), self._times(observed)
            is_open = self.is_kept & ~(np.isnan(scheduled) & np.isnan(actual))
            is_unreadable = (scheduled == _UNREADABLE) | (actual == _UNREADABLE)
            scheduled = arrives = _on_the_day(scheduled, day, arrives)
            delay = _delay(scheduled, actual)
            reasons = {
                "with an unreadable time": is_unreadable,
                "without a scheduled time": np.isnan(scheduled),
                "without an observed time": np.isnan(actual),
                "with only a forecast": ~is_measured[side] if is_measured else False,
                f"more than {-EARLIEST} minutes early": delay < 60 * EARLIEST,
                f"more than {LATEST} minutes late": delay > 60 * LATEST,
            }
            for reason, applies in reasons.items():
                self.state.times_left_out[reason] += int((is_open & applies).sum())
                is_open &= np.logical_not(applies)
            rows = np.flatnonzero(is_open)
            moments = scheduled[rows].astype(np.int64)
            sides.append(
                Visits(line[rows], stop[rows], trip[rows], day[rows], moments, delay[rows])
            )
        return sides[0], sides[1]

    def _times(self, column: str) -> Floats:
        """Return a column of times as `time_of` reads them. Refuse a mix of UTC and local time."""

        def marked(cell: str) -> float:
            seconds, has_offset = time_of(cell)
            return seconds + _WITH_OFFSET * has_offset

        wanted = "a time such as 08:30, 25:10:00 or 2027-01-31T08:30:00"
        times = self._tolerantly(column, marked, wanted)
        whole = np.floor(times)
        for has_offset in (False, True):
            is_such = self.is_kept & (times > _UNREADABLE) & ((times > whole) == has_offset)
            if is_such.any():
                self._offsets.setdefault(has_offset, (column, int(is_such.argmax())))
        if len(self._offsets) > 1:
            (local, row), (other, other_row) = self._offsets[False], self._offsets[True]
            self.fail(
                row,
                f"{local} has no offset from UTC, but {other} on line {self.lines[other_row]} has "
                "one; write all times in the same way",
            )
        return whole

    def _tolerantly(self, column: str, parse: Callable[[str], float], what: str) -> Floats:
        """Return the parsed column, with NaN for no value and `_UNREADABLE` for a faulty one.

        A note names the first faulty cell. Raise `InputError` if there are many.
        """

        def value_of(cell: str) -> float:
            try:
                return parse(cell)
            except ValueError:
                return math.nan if cell.casefold() in _NO_VALUE else _UNREADABLE

        values = self.parsed(column, value_of, what, math.nan)
        faulty = np.flatnonzero(self.is_kept & (values == _UNREADABLE))
        if len(faulty):
            row = int(faulty[0])
            cause = f"{column} is {self.words(column)[row][:60]!r}, but must be {what}"
            if len(faulty) > _MOST_UNREADABLE * (self.is_kept & ~np.isnan(values)).sum():
                self.fail(row, cause)
            place = f"{name_of(self.file)}, line {self.lines[row]}"
            self.state.notes.append(f"{place}: {cause}. Such cells are left out.")
        return values


def _on_the_day(times: Floats, day: Ints, arrival: Floats) -> Floats:
    """Return scheduled times as moments. A time without a date lies on its row's `day`.

    A departure at 00:01 whose `arrival` is at 23:59 lies on the next day.
    """
    dated = times + day * DAY
    dated += DAY * (dated < arrival - DAY / 2)
    return np.where(times < FIRST_MOMENT, dated, times)


def _delay(scheduled: Floats, actual: Floats) -> Floats:
    """Return the delays. An observed time without a date lies on the day that makes it nearest."""
    delay = actual - scheduled
    return np.where(actual < FIRST_MOMENT, (delay + DAY / 2) % DAY - DAY / 2, delay)
