"""Turning the trips of one date into the steps of a connection scan, for `ttr.day.scoring`.

A *hop* is a trip's drive from one stop to the next. The scan goes backwards in time through
*steps*, each of which is a moment of one hop at one station. There are three kinds:

- `RIDE`: the hop leaves its station. Each hop has one such step.
- `CHANGE`: passengers who alight from the hop are ready to board again. There is one for the
  station that the hop reaches, and one for each station that is a walk away from it.
- `WALK_UP`: passengers must leave their origin to catch the hop at another station on foot.

Those are the steps of a day on which nothing is late. `ttr.day.late_steps` builds on them.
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
    group: Ints
    """The group whose shift moves the hop."""
    call: Ints
    """The feed's call at which the hop starts."""
    from_station: Ints
    to_station: Ints
    leaves: Ints
    arrives: Ints
    boards: Flags
    alights: Flags
    """Whether passengers may board at the hop's start, and whether they may alight at its end."""

    @classmethod
    def of(cls, feed: Feed, station_of: Ints, group_of: Ints, running: Flags, zero: int) -> Hops:
        """Return the hops of the `running` trips, timed from `zero` seconds after midnight."""
        calls, (trip, call) = feed.calls, feed.hops(running)
        return cls(
            trip=trip,
            group=group_of[trip],
            call=call,
            from_station=station_of[calls.stop[call]],
            to_station=station_of[calls.stop[call + 1]],
            leaves=calls.departure[call].astype(np.int64) - zero,
            arrives=calls.arrival[call + 1].astype(np.int64) - zero,
            boards=calls.boards[call],
            alights=calls.alights[call + 1],
        )

    def only(self, kept: Flags) -> Hops:
        return Hops._make(column[kept] for column in self)


class Moments(NamedTuple):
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


def on_time_steps(hops: Hops, passengers: DayDemand, reach: int) -> SortedSteps:
    """Return the steps of `ttr.day.scan`, for shifts of up to `reach` seconds."""
    changes = _changes(hops, passengers)
    steps, seconds = unsorted_steps(hops, passengers, scan.STEP, scan.CHANGE, changes)
    # The rides of a time come first, so that a change or a walk at that very time can catch them.
    # But a change must be scanned before its own hop's ride, even if neither takes any time.
    is_instant = (steps["kind"] == scan.CHANGE) & (seconds == hops.leaves[steps["hop"]])
    return in_order(steps, seconds, (steps["kind"] == scan.RIDE) + 2 * is_instant, reach)


def unsorted_steps(
    hops: Hops, passengers: DayDemand, record: np.dtype, kind: int, others: Moments
) -> tuple[Array, Ints]:
    """Return records without ticks, and the exact time of each in seconds.

    First comes the ride of each hop, then the `others`, which are of this `kind`, and last the
    walks to vehicles. The type `record` has at least the fields of `scan.STEP`.
    """
    count = len(hops.trip)
    rides = Moments(np.arange(count), hops.from_station, hops.leaves)
    walks = _walks_to_vehicles(hops, passengers)
    hop, station, seconds = map(np.concatenate, zip(rides, others, walks, strict=True))
    steps = np.zeros(len(hop), record)
    steps["hop"], steps["station"], steps["time"] = hop, station, seconds
    steps["group"] = hops.group[hop]
    steps["kind"] = np.repeat(
        [scan.RIDE, kind, scan.WALK_UP], [count, len(others.hop), len(walks.hop)]
    )
    ride_steps, begins_a_trip = steps[:count], np.diff(hops.trip, prepend=-1) != 0
    ride_steps["trip"] = np.cumsum(begins_a_trip) - 1
    ride_steps["is_last"] = begins_a_trip  # The scan runs backwards, so it ends on the first hop.
    ride_steps["reaches"] = np.where(hops.alights, hops.to_station, NONE)
    ride_steps["arrival"], ride_steps["boards"] = hops.arrives, hops.boards
    ride_steps["is_followed"][hop[_follows_its_ride(steps)]] = True
    return steps, seconds


def in_order(steps: Array, seconds: Ints, lead: Ints, reach: int, *ties: Flags) -> SortedSteps:
    """Give the steps their ticks, and sort them. A higher tick is scanned sooner.

    All times and shifts are multiples of a *grain* of some seconds, and each such time has two
    ticks. A step gets the lower one plus its `lead`. With a grain of 60, three successive minutes
    may have the lower ticks 0, 2 and 4. Ticks begin at least `reach` seconds before the earliest
    step, so that no shift makes one negative.

    Within a tick, the steps that `ties` flags come last. Apart from that the later hop comes first,
    so that each trip is scanned from its end.
    """
    grain = math.gcd(60, int(np.gcd.reduce(seconds)))
    steps["tick"] = ticks = 2 * (seconds - seconds.min(initial=0) + reach) // grain + lead
    steps = steps[np.lexsort((-steps["hop"], *ties, -ticks))]
    # Of the steps that follow one ride, the last gives the hop's row back to the pool.
    last_first = np.flatnonzero(_follows_its_ride(steps))[::-1]
    first_of_each_hop = np.unique(steps["hop"][last_first], return_index=True)[1]
    steps["is_last"][last_first[first_of_each_hop]] = True
    return SortedSteps(steps, 2 * 60 // grain, int(ticks.max(initial=0)) + 2 * reach // grain + 1)


def changes_around(
    station_of_hop: Ints, chosen: Flags, passengers: DayDemand
) -> tuple[Ints, Ints, Ints]:
    """List the changes between each chosen hop's station and the stations around it, or itself.

    The three arrays give each change's hop, the station at its other end, and the seconds that it
    takes. That time is the same in both directions.
    """
    hop, station, walk = _stations_around(station_of_hop, chosen, passengers)
    on_foot, within = walk + passengers.walk_buffer, passengers.transfer_times[station]
    return hop, station, np.where(station != station_of_hop[hop], on_foot, within)


def _follows_its_ride(steps: Array) -> Flags:
    """Flag the steps that read what their hop's ride has left in the hop's row."""
    return (steps["kind"] == scan.WALK_UP) | (steps["kind"] == scan.OFFER)


def _changes(hops: Hops, passengers: DayDemand) -> Moments:
    """Return where and when the passengers who alight from each hop are ready to board again."""
    hop, station, needed = changes_around(hops.to_station, hops.alights, passengers)
    return Moments(hop, station, hops.arrives[hop] + needed)


def _walks_to_vehicles(hops: Hops, passengers: DayDemand) -> Moments:
    """Return from which other origins passengers can walk to each hop, and when they must go."""
    hop, station, walk = _stations_around(hops.from_station, hops.boards, passengers)
    kept = (station != hops.from_station[hop]) & np.isin(station, passengers.demand.origin)
    return Moments(hop[kept], station[kept], hops.leaves[hop[kept]] - walk[kept])


def _stations_around(
    station_of_hop: Ints, chosen: Flags, passengers: DayDemand
) -> tuple[Ints, Ints, Ints]:
    """List each chosen hop with its own station, and with every station a walk away from that.

    The three arrays give each entry's hop, its station, and the seconds of the walk, if any.
    """
    place, station, walk = passengers.walks.around(station_of_hop[chosen], passengers.station_count)
    return np.flatnonzero(chosen)[place], station, walk
