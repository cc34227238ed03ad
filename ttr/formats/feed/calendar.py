"""Which services run on which dates."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ttr import limits
from ttr.errors import InputError
from ttr.formats.feed.archive import Archive
from ttr.formats.feed.tables import UNKNOWN, FeedTable
from ttr.network.arrays import Flags, Ints

_WEEK = "monday tuesday wednesday thursday friday saturday sunday"
_ORDINARY = 0.6
"""Of the busiest weekday's trips. With fewer, a date is a holiday or outside the feed's season."""


class Calendar:
    """Dates are ordinals. Only the week after each change is held, as the weeks then repeat."""

    def __init__(self, archive: Archive, services: Mapping[str, int]) -> None:
        weeks = FeedTable(archive, "calendar.txt", f"service_id {_WEEK} start_date end_date")
        exceptions = FeedTable(archive, "calendar_dates.txt", "service_id date exception_type")
        if not len(weeks) + len(exceptions):
            raise InputError("calendar.txt or calendar_dates.txt is missing or empty", archive.name)
        self.tables = weeks, exceptions
        start, end = (_dates(weeks, f"{which}_date") for which in ("start", "end"))
        date = _dates(exceptions, "date")
        changes = np.unique(np.concatenate([start, end, date]))
        self.dates = np.unique(np.add.outer(changes, np.arange(-1, 9)))
        limits.SERVICE_DAYS.check(len(services) * len(self.dates), archive.name)
        self.runs = np.zeros((len(services), len(self.dates)), bool)
        """By service and place in `dates`."""
        on = np.array([_one_of(weeks, day, "0", "1") for day in _WEEK.split()]).T
        weekday = (self.dates - 1) % 7
        service, other = (table.rows_in("service_id", services) for table in self.tables)
        for row in np.flatnonzero(service != UNKNOWN).tolist():
            within = (start[row] <= self.dates) & (self.dates <= end[row])
            self.runs[service[row]] |= on[row, weekday] & within
        is_added, used = ~_one_of(exceptions, "exception_type", "1", "2"), other != UNKNOWN
        self.runs[other[used], np.searchsorted(self.dates, date[used])] = is_added[used]

    def on(self, date: datetime.date) -> Flags:
        """By service."""
        day = date.toordinal()
        alike = np.flatnonzero((self.dates <= day) & ((day - self.dates) % 7 == 0))
        return self.runs[:, alike[-1]] if len(alike) else np.zeros(len(self.runs), bool)

    @cached_property
    def kinds(self) -> Flags:
        """By service and kind of day. Two days are of one kind if the same services run."""
        return self.runs[:, self.first_of_each_kind]

    @cached_property
    def first_of_each_kind(self) -> Ints:
        first: dict[bytes, int] = {}
        for place in np.flatnonzero(self.runs.any(axis=0)).tolist():
            first.setdefault(np.packbits(self.runs[:, place]).tobytes(), place)
        return np.array(list(first.values()), np.int64)

    @cached_property
    def ran_the_day_before(self) -> Flags:
        """As `runs`. After a gap in `dates`, the day before is like that of the last such day."""
        latest, before = dict[int, int](), []
        for place, day in enumerate(self.dates.tolist()):
            before.append(latest.get((day - 1) % 7, 0))
            latest[day % 7] = place
        return self.runs[:, before]

    def span(self) -> tuple[datetime.date, datetime.date] | None:
        """The first and the last date with any service."""
        served = self.dates[self.runs.any(axis=0)].tolist()
        return (as_date(served[0]), as_date(served[-1])) if served else None

    def typical_weekday(self, trips: Ints) -> datetime.date:
        """An ordinary one with the median number of trips, given these per service."""
        counts = np.array([trips[column].sum() for column in self.runs.T])
        weekday, stands_for = (self.dates - 1) % 7, np.ones(len(self.dates))
        for day in range(7):
            own = np.flatnonzero(weekday == day)
            stands_for[own[:-1]] = np.diff(self.dates[own]) // 7
        is_weekday = (weekday < 5) | (not counts[weekday < 5].any())
        ordinary = np.flatnonzero(is_weekday & (counts >= _ORDINARY * counts[is_weekday].max()))
        ordered = ordinary[np.argsort(counts[ordinary], kind="stable")]
        so_far = np.cumsum(stands_for[ordered])
        median = counts[ordered[np.searchsorted(so_far, so_far[-1] / 2)]]
        typical = ordinary[counts[ordinary] == median]
        is_at_an_end = np.isin(weekday[typical], (0, 4))
        return as_date(self.dates[typical[np.argmin(is_at_an_end)]])


def as_date(ordinal: int) -> datetime.date:
    return datetime.date.fromordinal(int(ordinal))


def _dates(table: FeedTable, column: str) -> Ints:
    def ordinal(text: str) -> int:
        return datetime.date.fromisoformat(text).toordinal()

    return table.parsed(column, ordinal, "a date such as 20270131").astype(np.int64)


def _one_of(table: FeedTable, column: str, no: str, yes: str) -> Flags:
    return table.parsed(column, (no, yes).index, f"{no} or {yes}") > 0
