"""Turning the trips of one date into the steps of a connection scan, for `ttr.day.scoring`.

A *hop* is a trip's drive from one stop to the next. The scan goes backwards in time through
*steps*, each of which is a moment of one hop at one station. There are three kinds:

- `RIDE`: the hop leaves its station. Each hop has one such step.
- `CHANGE`: passengers who alight from the hop are ready to board again. There is one for the
  station that the hop reaches, and one for each station that is a walk away from it.
- `WALK_UP`: passengers must leave their origin to catch the hop at another station on foot.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ttr.day import scan
from ttr.day.demand import DayDemand
from ttr.day.scan import NONE
from ttr.formats.feed.model import Feed
from ttr.kernels.compiled import Array
from ttr.network.arrays import Flags, Ints


class Hops(NamedTuple):
    """Hops in the order of their trips and calls, with an entry per hop in each array.

    Times are seconds after the first passengers turn up.
    """

    trip: Ints
    from_station: Ints
    to_station: Ints
    leaves: Ints
    arrives: Ints
    boards: Flags
    alights: Flags
    """Whether passengers may board at the hop's start, and whether they may alight at its end."""

    @classmethod
    def of(cls, feed: Feed, station_of: Ints, running: Flags, zero: int) -> Hops:
        """Return the hops of the `running` trips, timed from `zero` seconds after midnight."""
        calls, (trip, call) = feed.calls, feed.hops(running)
        return cls(
            trip=trip,
            from_station=station_of[calls.stop[call]],
            to_station=station_of[calls.stop[call + 1]],
            leaves=calls.departure[call].astype(np.int64) - zero,
            arrives=calls.arrival[call + 1].astype(np.int64) - zero,
            boards=calls.boards[call],
            alights=calls.alights[call + 1],
        )

    def only(self, kept: Flags) -> Hops:
        return Hops._make(column[kept] for column in self)


class _Moments(NamedTuple):
    """The steps of one kind: the hop that each belongs to, and its station and time."""

    hop: Ints
    station: Ints
    seconds: Ints


class SortedSteps(NamedTuple):
    """A day's steps. A *tick* is a step's time as a small whole number, which is quick to sort."""

    steps: Array
    """The records, in the order in which today's times are scanned."""
    ticks_per_minute: int
    tick_count: int
    """Under any allowed shifts, every step's tick is at least 0 and less than this."""


def on_time_steps(hops: Hops, passengers: DayDemand, groups: Ints, reach: int) -> SortedSteps:
    """Return the steps of `ttr.day.scan`.

    `groups` has the group of each hop, and `reach` is the most seconds by which a group may move.
    """
    steps, seconds = _steps(hops, passengers)
    steps["group"] = groups[steps["hop"]]
    grain = math.gcd(60, int(np.gcd.reduce(seconds)))
    steps["tick"] = ticks = _ticks(steps, seconds, hops, grain, reach)
    # Within a tick the later hop comes first, so that each trip is scanned from its end.
    steps = steps[np.lexsort((-steps["hop"], -ticks))]
    _mark_last_walks(steps)
    return SortedSteps(steps, 2 * 60 // grain, int(ticks.max(initial=0)) + 2 * reach // grain + 1)


def _steps(hops: Hops, passengers: DayDemand) -> tuple[Array, Ints]:
    """Return the unsorted steps without groups or ticks, and the exact time of each in seconds.

    The steps are records of `scan.STEP`, which explains their fields.
    """
    count = len(hops.trip)
    rides = _Moments(np.arange(count), hops.from_station, hops.leaves)
    changes, walks = _changes(hops, passengers), _walks_to_vehicles(hops, passengers)
    hop, station, seconds = map(np.concatenate, zip(rides, changes, walks, strict=True))
    steps = np.zeros(len(hop), scan.STEP)
    steps["hop"], steps["station"], steps["time"] = hop, station, seconds
    steps["kind"] = np.repeat(
        [scan.RIDE, scan.CHANGE, scan.WALK_UP], [count, len(changes.hop), len(walks.hop)]
    )
    ride_steps, begins_a_trip = steps[:count], np.diff(hops.trip, prepend=-1) != 0
    ride_steps["trip"] = np.cumsum(begins_a_trip) - 1
    ride_steps["is_last"] = begins_a_trip  # The scan runs backwards, so it ends on the first hop.
    ride_steps["reaches"] = np.where(hops.alights, hops.to_station, NONE)
    ride_steps["arrival"], ride_steps["boards"] = hops.arrives, hops.boards
    ride_steps["is_walked_to"] = np.isin(rides.hop, walks.hop)
    return steps, seconds


def _changes(hops: Hops, passengers: DayDemand) -> _Moments:
    """Return where and when the passengers who alight from each hop are ready to board again."""
    hop, station, walk = _stations_around(hops.to_station, hops.alights, passengers)
    is_on_foot = station != hops.to_station[hop]
    needed = np.where(is_on_foot, walk + passengers.walk_buffer, passengers.transfer_times[station])
    return _Moments(hop, station, hops.arrives[hop] + needed)


def _walks_to_vehicles(hops: Hops, passengers: DayDemand) -> _Moments:
    """Return from which other origins passengers can walk to each hop, and when they must go."""
    hop, station, walk = _stations_around(hops.from_station, hops.boards, passengers)
    kept = (station != hops.from_station[hop]) & np.isin(station, passengers.demand.origin)
    return _Moments(hop[kept], station[kept], hops.leaves[hop[kept]] - walk[kept])


def _stations_around(
    station_of_hop: Ints, chosen: Flags, passengers: DayDemand
) -> tuple[Ints, Ints, Ints]:
    """List each chosen hop with its own station, and with every station a walk away from that.

    The three arrays give each entry's hop, its station, and the seconds of the walk, if any.
    """
    place, station, walk = passengers.walks.around(station_of_hop[chosen], passengers.station_count)
    return np.flatnonzero(chosen)[place], station, walk


def _ticks(steps: Array, seconds: Ints, hops: Hops, grain: int, reach: int) -> Ints:
    """Return the whole numbers by which the steps are sorted. A higher tick is scanned sooner.

    All times and shifts are multiples of `grain` seconds, and each such time has two ticks. Its
    rides get the higher one, so that a change or a walk at that very time can still catch them.
    Ticks begin at least `reach` seconds before the earliest step, so that no shift makes one
    negative. With a grain of 60, the rides of three successive minutes may have the ticks 1, 3 and
    5. The other steps of those minutes then have 0, 2 and 4.
    """
    lower_tick = 2 * (seconds - seconds.min(initial=0) + reach) // grain
    is_ride = steps["kind"] == scan.RIDE
    # A change must be scanned before its own hop's ride, even if neither takes any time.
    is_instant = (steps["kind"] == scan.CHANGE) & (seconds == hops.leaves[steps["hop"]])
    return lower_tick + is_ride + 2 * is_instant


def _mark_last_walks(steps: Array) -> None:
    """Of each hop's `WALK_UP` steps, set `is_last` on the one that is scanned last.

    The scan then gives the hop's row back to the pool. The steps must be in the scan's order.
    """
    last_first = np.flatnonzero(steps["kind"] == scan.WALK_UP)[::-1]
    first_of_each_hop = np.unique(steps["hop"][last_first], return_index=True)[1]
    steps["is_last"][last_first[first_of_each_hop]] = True
