"""A feed as arrays. Times are seconds of the service day, and things are numbered from 0."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttr.formats.feed.archive import Archive
from ttr.formats.feed.calendar import Calendar
from ttr.formats.feed.tables import Words
from ttr.network.arrays import Flags, Floats, Ints, enumerate_blocks

DAY = 24 * 3600


@dataclass(frozen=True, eq=False)
class FeedStops:
    number: dict[str, int]
    """By id, in the order of the arrays."""
    names: Words
    parent: Words
    """An id, which the feed may lack, or empty."""
    latitude: Floats
    longitude: Floats


@dataclass(frozen=True, eq=False)
class Routes:
    ids: Words
    names: Words
    kind: Ints
    """GTFS's route_type, basic or extended."""
    fleet: Ints
    """Routes of one agency and kind can pass vehicles to each other."""

    @property
    def is_rail(self) -> Flags:
        """Trains and metros. Trams drive on sight."""
        return np.isin(self.kind, (1, 2, 12)) | np.isin(self.kind // 100, (1, 3, 4, 5, 6))


@dataclass(frozen=True, eq=False)
class Trips:
    """A row per vehicle's trip. One that frequencies.txt repeats has many, all with its id."""

    ids: Words
    route: Ints
    service: Ints
    block: Ints
    """Or `UNKNOWN`."""
    direction: Words
    first_call: Ints
    """With the total at the end. Every trip has at least two calls."""

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Calls:
    stop: Ints
    arrival: Ints
    departure: Ints
    boards: Flags
    alights: Flags


@dataclass(frozen=True, eq=False)
class Transfers:
    """transfers.txt. A stop is an id, as it may be a missing parent's."""

    from_stop: Words
    to_stop: Words
    kind: Ints
    seconds: Floats
    from_trip: Words
    to_trip: Words
    names_a_route: Flags

    @property
    def joins_trips(self) -> Flags:
        """Whether one trip waits for another, or passengers stay seated between the two."""
        return np.isin(self.kind, (1, 4)) & (self.from_trip != "") & (self.to_trip != "")


@dataclass(frozen=True, eq=False)
class Feed:
    archive: Archive
    stops: FeedStops
    routes: Routes
    trips: Trips
    calls: Calls
    calendar: Calendar
    transfers: Transfers
    repeated: frozenset[str]
    """The ids of trips that frequencies.txt gives the times of."""
    untimed: frozenset[str]
    """The ids of trips whose times are faulty or absent. They are never moved."""
    notes: tuple[str, ...]

    @cached_property
    def start(self) -> Ints:
        """Per trip: when it sets out."""
        return self.calls.departure[self.trips.first_call[:-1]].astype(np.int64)

    @cached_property
    def end(self) -> Ints:
        return self.calls.arrival[self.trips.first_call[1:] - 1].astype(np.int64)

    @property
    def is_rail(self) -> Flags:
        """Per trip."""
        return self.routes.is_rail[self.trips.route]

    def running(self, date: datetime.date) -> Flags:
        """Per trip."""
        return self.calendar.on(date)[self.trips.service]

    def calls_of(self, trip: int) -> slice:
        return slice(self.trips.first_call[trip], self.trips.first_call[trip + 1])

    def hops(self, chosen: Flags) -> tuple[Ints, Ints]:
        """These trips' runs from one stop to the next: the trip, and the call that each leaves."""
        trip, place = enumerate_blocks((np.diff(self.trips.first_call) - 1) * chosen)
        return trip, self.trips.first_call[trip] + place
