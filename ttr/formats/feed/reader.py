"""Reading a feed as the GTFS reference describes it, and naming what is odd in it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ttr import limits
from ttr.errors import InputError
from ttr.formats.feed.archive import REQUIRED, Archive
from ttr.formats.feed.calendar import Calendar
from ttr.formats.feed.model import DAY, Calls, Feed, FeedStops, Routes, Transfers, Trips
from ttr.formats.feed.tables import UNKNOWN, FeedTable
from ttr.network.arrays import Flags, Floats, Ints, enumerate_blocks, starts_of
from ttr.wrapping import some

_COLUMNS = {
    "stops.txt": ("stop_id", "stop_name stop_lat stop_lon parent_station"),
    "routes.txt": ("route_id route_type", "agency_id route_short_name route_long_name"),
    "trips.txt": ("trip_id route_id service_id", "block_id direction_id"),
    "stop_times.txt": (
        "trip_id stop_sequence",
        "stop_id arrival_time departure_time pickup_type drop_off_type",
    ),
    "frequencies.txt": ("trip_id start_time end_time headway_secs", ""),
    "transfers.txt": (
        "transfer_type",
        "from_stop_id to_stop_id min_transfer_time from_trip_id to_trip_id "
        "from_route_id to_route_id",
    ),
}


class FeedReader:
    """The small tables are read at once, so that a wrong date is refused before the large one."""

    def __init__(self, archive: Archive) -> None:
        if missing := [name for name in REQUIRED if name not in archive]:
            raise InputError(f"a GTFS feed needs {' and '.join(missing)}", archive.name)
        self._archive, self._notes = archive, list[str]()
        self._unused: dict[str, list[str]] = {}
        self._stops = self._read_stops()
        self._routes, route_number = self._read_routes()
        self._listed = table = self._table("trips.txt")
        self._trip_number, self._row = table.distinct("trip_id")
        route = table.rows_in("route_id", route_number)
        table.refuse(route == UNKNOWN, "routes.txt has no route {route_id}")
        self._route = route[self._row]
        self._service, ids = pd.factorize(table.words("service_id")[self._row])
        self.calendar = Calendar(archive, {name: k for k, name in enumerate(ids.tolist())})
        if never := ids[~self.calendar.runs.any(axis=1)].tolist():
            self._notes.append(f"The calendar has no date for service {some(never)}.")

    def feed(self) -> Feed:
        first, calls, is_faulty = self._read_calls()
        listed, later, repeated = self._repeats(first, calls.departure)
        counts = np.diff(first)[listed]
        limits.STOP_TIMES.check(int(counts.sum()), self._archive.name)
        if not len(listed):
            raise InputError("no trip has times at two stops", self._archive.name)
        trip, place = enumerate_blocks(counts)
        call, offset = first[listed][trip] + place, later.astype(np.int32)[trip]
        times = calls.arrival[call] + offset, calls.departure[call] + offset
        calls = Calls(calls.stop[call], *times, calls.boards[call], calls.alights[call])
        ids, block, direction = (
            self._listed.words(f"{name}_id")[self._row] for name in ("trip", "block", "direction")
        )
        blocks = np.where(block == "", UNKNOWN, pd.factorize(block)[0])
        belonging = self._route[listed], self._service[listed], blocks[listed]
        trips = Trips(ids[listed], *belonging, direction[listed], starts_of(counts))
        transfers = self._read_transfers()
        is_empty = np.diff(first) < 2
        for flags, what in (
            (is_empty, "lacks times at two stops or at an end, so it is left out of the scores"),
            (is_faulty & ~is_empty, "runs backwards in time"),
        ):
            if flags.any():
                self._notes.append(f"Trip {some(ids[flags].tolist())} {what}. It stays as it is.")
        parts = self._archive, self._stops, self._routes, trips, calls, self.calendar, transfers
        special = frozenset(ids[repeated]), frozenset(ids[is_empty | is_faulty])
        return Feed(*parts, *special, (*self._notes, self._not_used()))

    def _table(self, name: str) -> FeedTable:
        table = FeedTable(self._archive, name, *_COLUMNS[name])
        if name in REQUIRED and not len(table):
            raise InputError("there are no rows", table.file)
        self._unused[name] = table.unused
        if name in self._archive and table.encoding is None:
            self._notes.append(f"{name} is empty.")
        if table.encoding == "cp1252":
            self._notes.append(
                f"{name} is not UTF-8, as GTFS requires, so it was read as Windows-1252. If names "
                "look wrong, save it as UTF-8."
            )
        return table

    def _read_stops(self) -> FeedStops:
        table = self._table("stops.txt")
        number, row = table.distinct("stop_id")
        latitude, longitude = (table.numbers(f"stop_{axis}", np.nan) for axis in ("lat", "lon"))
        off_the_map = (np.abs(latitude) > 90) | (np.abs(longitude) > 180)
        table.refuse(off_the_map, "stop_lat and stop_lon of stop {stop_id} are not in degrees")
        is_placed = np.isfinite(latitude + longitude) & ((latitude != 0) | (longitude != 0))
        place = (np.where(is_placed, axis, np.nan)[row] for axis in (latitude, longitude))
        names, parent = table.words("stop_name")[row], table.words("parent_station")[row]
        return FeedStops(number, names, parent, *place)

    def _read_routes(self) -> tuple[Routes, dict[str, int]]:
        table = self._table("routes.txt")
        number, row = table.distinct("route_id")
        ids, short, long, agency = (
            table.words(name)[row]
            for name in ("route_id", "route_short_name", "route_long_name", "agency_id")
        )
        names = np.where(short != "", short, np.where(long != "", long, ids))
        kind = table.numbers("route_type")[row].astype(np.int64)
        fleet = pd.factorize(pd.factorize(agency)[0] * 100_000 + kind)[0]
        return Routes(ids, names, kind, fleet), number

    def _read_calls(self) -> tuple[Ints, Calls, Flags]:
        """By listed trip, with none for one that cannot be timed; and which have faulty times."""
        table = self._table("stop_times.txt")
        limits.STOP_TIMES.check(len(table), table.file)
        trip, stop = (
            table.rows_in("trip_id", self._trip_number),
            table.rows_in("stop_id", self._stops.number),
        )
        if strays := table.words("trip_id")[trip == UNKNOWN].tolist():
            self._notes.append(f"trips.txt lacks trip {some(strays)} of stop_times.txt.")
        is_zone = table.rows_in("stop_id", {"": 1}) == 1  # Of a service on demand.
        table.refuse((stop == UNKNOWN) & ~is_zone, "stops.txt has no stop {stop_id}")
        sequence = table.counts("stop_sequence")
        row = np.flatnonzero((trip != UNKNOWN) & ~is_zone)
        row = row[np.lexsort((sequence[row], trip[row]))]
        arrival, departure = (table.seconds(f"{n}_time", np.nan) for n in ("arrival", "departure"))
        arrival = np.where(np.isnan(arrival), departure, arrival)
        departure = np.where(np.isnan(departure), arrival, departure)
        count = np.bincount(trip[row], minlength=len(self._row))
        first, is_timed = starts_of(count), count > 1
        for end in (first[:-1], first[1:] - 1):
            is_timed[is_timed] = ~np.isnan(arrival[row[end[is_timed]]])
        row, first = row[is_timed[trip[row]]], starts_of(count * is_timed)
        times, is_faulty = _completed(trip[row], arrival[row], departure[row], len(count))
        boards, alights = (
            table.parsed(f"{name}_type", list("0123").index, "0, 1, 2 or 3", 0)[row] != 1
            for name in ("pickup", "drop_off")
        )
        return first, Calls(stop[row], times[:, 0], times[:, 1], boards, alights), is_faulty

    def _repeats(self, first: Ints, departure: Ints) -> tuple[Ints, Ints, Ints]:
        """Every vehicle's trip as a listed one and how much later it runs; and those repeated."""
        table, is_timed = self._table("frequencies.txt"), np.diff(first) > 1
        trip = table.rows_in("trip_id", self._trip_number)
        table.refuse(trip == UNKNOWN, "trips.txt has no trip {trip_id}")
        start, end = table.seconds("start_time"), table.seconds("end_time")
        headway = table.counts("headway_secs")
        table.refuse(headway < 1, "headway_secs is {headway_secs}, but must be at least 1")
        table.refuse(end < start, "end_time {end_time} is before start_time {start_time}")
        count = np.ceil((end - start) / headway).astype(np.int64) * is_timed[trip]
        limits.STOP_TIMES.check(int(count @ np.diff(first)[trip]), table.file)
        row, repeat = enumerate_blocks(count)
        offsets = start[row] + repeat * headway[row] - departure[first[trip[row]]]
        is_timed[trip[row]] = False
        listed = np.append(np.flatnonzero(is_timed), trip[row])
        later = np.append(np.zeros(is_timed.sum()), offsets).round().astype(np.int64)
        order = np.lexsort((later, listed))
        return listed[order], later[order], trip[row]

    def _read_transfers(self) -> Transfers:
        table = self._table("transfers.txt")
        kind = table.parsed("transfer_type", list("012345").index, "a number from 0 to 5", 0)
        seconds = table.counts("min_transfer_time", np.nan)
        table.refuse(seconds < 0, "min_transfer_time is {min_transfer_time}, which is below 0")
        stops, trips, routes = (
            (table.words(f"from_{what}_id"), table.words(f"to_{what}_id"))
            for what in ("stop", "trip", "route")
        )
        by_route = (routes[0] != "") | (routes[1] != "")
        return Transfers(*stops, kind.astype(np.int64), seconds, *trips, by_route)

    def _not_used(self) -> str:
        for table in self.calendar.tables:
            self._unused[table.file.rpartition("/")[2]] = table.unused
        files = [name for name in self._archive.members if name.casefold() not in self._unused]
        columns = [f"{', '.join(c)} in {name}" for name, c in self._unused.items() if c]
        listed = "; ".join(filter(None, [", ".join(files), *columns])) or "nothing"
        return f"Kept in the feed, but of no effect on the timetable: {listed}."


def _completed(trip: Ints, arrival: Floats, departure: Floats, count: int) -> tuple[Ints, Flags]:
    """Each call's two times, with blank ones evenly spaced; and the trips that run backwards.

    Such a trip waits until its times catch up, or has passed midnight if they fall by half a day.
    """
    known, blank = np.flatnonzero(~np.isnan(arrival)), np.flatnonzero(np.isnan(arrival))
    if len(blank):
        guess = np.interp(blank, known, arrival[known]).round()
        arrival[blank] = departure[blank] = np.maximum(
            guess, departure[known[np.searchsorted(known, blank) - 1]]
        )
    times: Any = np.stack([arrival.astype(np.int32), departure.astype(np.int32)], axis=1)
    is_back = times[:, 1] < times[:, 0]
    is_back[1:] |= (times[1:, 0] < times[:-1, 1]) & (trip[1:] == trip[:-1])
    is_faulty = np.bincount(trip[is_back], minlength=count) > 0
    faulty = np.flatnonzero(is_faulty).astype(trip.dtype)
    for start, end in zip(*np.searchsorted(trip, [faulty, faulty + 1]), strict=True):
        own = times[start:end].reshape(-1)
        own[1:] += DAY * np.cumsum(np.diff(own) < -DAY // 2, dtype=np.int32)
        own[:] = np.maximum.accumulate(own)
    return times, is_faulty
