"""The folder source/ of an imported plan: the feed itself, and how the plan belongs to it."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ttr.errors import InputError
from ttr.formats.feed.archive import Archive
from ttr.formats.feed.groups import STAYS
from ttr.formats.feed.model import Feed
from ttr.formats.feed.reader import FeedReader
from ttr.formats.feed.tables import UNKNOWN, FeedTable, clock_time, seconds_of
from ttr.formats.files import Entry, read_bytes, require, zipped
from ttr.formats.settings import read_settings
from ttr.formats.writer import csv_table
from ttr.network.arrays import Ints

FORMAT_VERSION = 1
_FEED, _SETTINGS, _TABLES = "feed.zip", "settings.csv", ("stops.csv", "trips.csv", "lines.csv")
NAMES = (_FEED, _SETTINGS, *_TABLES)


@dataclass(frozen=True, kw_only=True)
class DaySettings:
    """Passengers set out evenly from `first` to `last`, in seconds. The rest is in minutes."""

    date: datetime.date
    first: int = 7 * 3600
    last: int = 19 * 3600
    longest_journey: int = 240
    """No journey counts for more, not even one that cannot be made."""
    max_shift: int = 30
    layover: int = 5
    headway: int = 2


class ImportedLine(NamedTuple):
    name: str
    trip: int
    """The one whose stops and times it took."""
    interval: float
    """In minutes."""
    group: int


@dataclass(frozen=True, eq=False)
class Source:
    feed: Feed
    day: DaySettings
    covered_percent: float
    """Of the window's trips, by the lines."""
    units: int
    """Per minute, as the lines' times were rounded."""
    station_ids: list[str]
    """Per stop of the feed: the plan's stop, or nothing if no trip calls there."""
    groups: list[str]
    group_of: Ints
    """Per trip, or `STAYS`."""
    lines: list[ImportedLine]

    def files(self) -> dict[str, bytes]:
        """By name within the folder."""
        feed, day, groups = self.feed, self.day, [*self.groups, ""]
        settings = {
            "format_version": FORMAT_VERSION,
            **{key.name: getattr(day, key.name) for key in fields(day)},
            **{end: clock_time(getattr(day, end), short=True) for end in ("first", "last")},
            "covered_percent": self.covered_percent,
            "units_per_minute": self.units,
        }
        stops = zip(feed.stops.number, self.station_ids, strict=True)
        trips = dict(zip(feed.trips.ids.tolist(), self.group_of.tolist(), strict=True))
        lines = (
            (
                n,
                feed.trips.ids[trip],
                clock_time(int(feed.start[trip])),
                f"{every:g}",
                groups[group],
            )
            for n, trip, every, group in self.lines
        )
        texts = (
            csv_table("key value", settings.items()),
            csv_table("stop_id stop", (row for row in stops if row[1])),
            csv_table("trip_id group", ((t, groups[g]) for t, g in trips.items() if g != STAYS)),
            csv_table("line trip_id departure interval group", lines),
        )
        return dict(zip(NAMES, [feed.archive.content, *map(str.encode, texts)], strict=True))


def source_files(folder: Entry) -> dict[str, bytes]:
    return {name: read_bytes(require(folder, name)) for name in NAMES}


def read_source(folder: Entry, files: Mapping[str, bytes]) -> Source:
    """`files` are the folder's."""
    day, covered, units = _read_settings(require(folder, _SETTINGS))
    feed = FeedReader(Archive(files[_FEED], str(require(folder, _FEED)))).feed()
    if not feed.running(day.date).any():
        raise InputError(f"no trip runs on {day.date}", str(require(folder, _SETTINGS)))
    tables = Archive(zipped({name: files[name] for name in _TABLES}), str(folder).rstrip("/"))
    stops = FeedTable(tables, "stops.csv", "stop_id stop")
    station_ids = np.full(len(feed.stops.number), "", dtype=object)
    station_ids[_rows(stops, "stop_id", feed.stops.number)] = stops.words("stop")
    for stop in np.flatnonzero(
        np.bincount(feed.calls.stop, minlength=len(station_ids)) * (station_ids == "")
    )[:1]:
        raise InputError(f"stop {list(feed.stops.number)[stop]} is missing", stops.file)
    trips = FeedTable(tables, "trips.csv", "trip_id group")
    lines = FeedTable(tables, "lines.csv", "line trip_id departure interval group")
    names = np.append(trips.words("group"), lines.words("group"))
    groups = {name: k for k, name in enumerate(pd.unique(names[names != ""]).tolist())}
    listed, ids = pd.factorize(feed.trips.ids)
    number, group = {name: k for k, name in enumerate(ids.tolist())}, np.full(len(ids), STAYS)
    group[_rows(trips, "trip_id", number)] = trips.rows_in("group", groups)
    group[[number[name] for name in feed.untimed if name in number]] = STAYS
    key = listed * 2**32 + feed.start
    wanted = _rows(lines, "trip_id", number).astype(np.int64) * 2**32 + lines.seconds(
        "departure"
    ).astype(np.int64)
    trip = np.searchsorted(key, wanted).clip(max=len(key) - 1)
    lines.refuse(key[trip] != wanted, "trip {trip_id} does not set out at {departure}")
    columns = lines.words("line"), trip, lines.numbers("interval"), lines.rows_in("group", groups)
    imported = list(map(ImportedLine, *(column.tolist() for column in columns)))
    return Source(
        feed, day, covered, units, station_ids.tolist(), list(groups), group[listed], imported
    )


def _rows(table: FeedTable, column: str, known: Mapping[str, int]) -> Ints:
    rows = table.rows_in(column, known)
    table.refuse(rows == UNKNOWN, f"the feed has no {column} {{{column}}}")
    return rows


def _read_settings(file: Entry) -> tuple[DaySettings, float, int]:
    settings = read_settings(file)
    settings.check_version("format_version", FORMAT_VERSION)
    keys = [key.name for key in fields(DaySettings)]
    settings.refuse_others([*keys, "format_version", "covered_percent", "units_per_minute"])

    def parsed(key: str, parse: Callable[[str], Any], example: str) -> Any:
        try:
            return parse(settings.cell(key).cells[key][0])
        except ValueError:
            settings.cell(key).fail(0, f"{key} must be written as {example}")

    day = DaySettings(
        date=parsed("date", datetime.date.fromisoformat, "2027-01-31"),
        **{key: parsed(key, seconds_of, "07:00") for key in ("first", "last")},
        **{key: settings.integer(key) for key in ("max_shift", "layover", "headway")},
        longest_journey=settings.integer("longest_journey", least=1),
    )
    for key, most in {
        "max_shift": 120,
        "layover": 120,
        "headway": 120,
        "longest_journey": 1440,
    }.items():
        if getattr(day, key) > most:
            settings.cell(key).fail(0, f"{key} is {getattr(day, key)}; the most is {most}")
    if day.last <= day.first:
        settings.cell("last").fail(0, "last must be later than first")
    covered = float(settings.cell("covered_percent").numbers("covered_percent")[0])
    return day, covered, settings.integer("units_per_minute", least=1)
