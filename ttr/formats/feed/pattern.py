"""What repeats among the trips that set out in a window of one day."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ttr.formats.feed.groups import Variants
from ttr.formats.feed.model import Feed
from ttr.network.arrays import Flags, Ints

_PERIODS = 60, 120, 90, 180, 240
"""Minutes. The first is taken, unless a later one covers clearly more."""
_CLEARLY_MORE = 0.02
_TOLERANCE = 120
"""Seconds by which a trip may miss its place in a series, and a quarter of the interval at most."""
_ALIKE = 0.8
"""Of the longer one's stations, that two trips must share to be of one series."""
_FREQUENT, _LONGEST_GAP, _MOST_SERIES = 20 * 60, 2.5, 3
"""Trips this frequent, with no gap of so many times the mean, are one line at their mean interval
unless a few exact series cover them."""


class Series(NamedTuple):
    """Trips that become one line."""

    trips: list[int]
    """Those in the window."""
    typical: int
    """The one whose stops and times the line takes."""
    interval: Fraction
    """In minutes."""
    is_even: bool = True


class Window(NamedTuple):
    first: int
    last: int

    def holds(self, times: Ints) -> Flags:
        return (self.first <= times) & (times < self.last)


def find_pattern(
    feed: Feed, variants: Variants, station_of: Ints, running: Flags, window: Window
) -> list[Series]:
    moves = np.array([len(stations) > 1 for stations in variants.stations])[variants.of_trip]
    by_leader = defaultdict(list)
    for trip in np.flatnonzero(running & moves).tolist():
        if feed.trips.ids[trip] not in feed.untimed:
            by_leader[variants.leader[variants.of_trip[trip]]].append(trip)
    ways = [_Way(feed, variants, station_of, np.array(own), window) for own in by_leader.values()]
    minutes, total = (window.last - window.first) // 60, window.holds(feed.start[running]).sum()
    best, to_beat = [], -1.0
    for period in [period for period in _PERIODS if period <= minutes] or [minutes]:
        fractions = (Fraction(period, count) for count in range(period, 0, -1))
        intervals = [one for one in fractions if one.denominator == 1 or one == Fraction(15, 2)]
        found = [series for way in ways for series in way.series(intervals)]
        if (covered := sum(len(series.trips) for series in found)) > to_beat:
            best, to_beat = found, covered + _CLEARLY_MORE * total
    return sorted(
        best, key=lambda one: (feed.trips.route[one.typical], variants.of_trip[one.typical])
    )


class _Way:
    """The day's trips of one route that go the same way, in order of time."""

    def __init__(
        self, feed: Feed, variants: Variants, station_of: Ints, trips: Ints, window: Window
    ) -> None:
        variant, time = variants.of_trip[trips], feed.start[trips]
        self._window, self._known = window, dict[int, Flags]()
        self._stations = {one: set(variants.stations[one]) for one in np.unique(variant).tolist()}
        reference = self._passing(
            feed, station_of, trips[np.argmax(variant == variants.leader[variant])]
        )
        for one, place in zip(*np.unique(variant, return_index=True), strict=True):
            own = self._passing(feed, station_of, trips[place])
            shared = next((station for station in own if station in reference), None)
            time[variant == one] += 0 if shared is None else own[shared] - reference[shared]
        order = np.argsort(time, kind="stable")
        self._trips, self._variant, self._time = trips[order], variant[order], time[order]
        """A trip that joins part of the way along counts from when it would have set out."""
        self._start, self._lasts = feed.start[self._trips], (feed.end - feed.start)[self._trips]
        self._inside = window.holds(self._start)

    @staticmethod
    def _passing(feed: Feed, station_of: Ints, trip: int) -> dict[int, int]:
        calls = feed.calls_of(trip)
        times = feed.calls.departure[calls] - feed.start[trip]
        pairs = list(zip(station_of[feed.calls.stop[calls]].tolist(), times.tolist(), strict=True))
        return dict(pairs) | dict(pairs[::-1])

    def series(self, intervals: list[Fraction]) -> Iterator[Series]:
        """First among the trips of each variant, and then among all that are left."""
        is_free = np.ones(len(self._trips), bool)
        for variant in [*np.unique(self._variant[self._inside]).tolist(), None]:
            pool = np.flatnonzero(is_free & ((self._variant == variant) | (variant is None)))
            inside = pool[self._inside[pool]]
            found = list(self._even(pool, intervals)) if len(inside) else []
            is_tidy = len(found) <= _MOST_SERIES and sum(len(own) for own, _ in found) >= len(
                inside
            )
            interval = None if is_tidy else self._mean_interval(inside, intervals)
            for places, every in [(inside, interval)] if interval else found:
                is_free[places] = False
                yield self._described(places, every, is_even=not interval)

    def _even(self, pool: Ints, intervals: list[Fraction]) -> Iterator[tuple[Ints, Fraction]]:
        """Series with a trip in every place of the window, but for one in eight."""
        first, last = self._window
        for interval in intervals:
            step, tried = float(60 * interval), set[int]()
            fewest = (last - first) // step * 7 / 8 - 1
            while (inside := pool[self._inside[pool]]).size >= max(fewest, 1):
                anchor = next((k for k in inside.tolist() if k not in tried), None)
                if anchor is None or self._start[anchor] > self._start[inside[0]] + 2 * step:
                    break
                tried.add(anchor)
                if (places := self._matching(pool, anchor, step)) is not None:
                    pool = np.setdiff1d(pool, places)
                    yield places, interval

    def _matching(self, pool: Ints, anchor: int, step: float) -> Ints | None:
        """The series' trips in the window. One that is alone there must recur next to it."""
        pool = pool[self._alike(int(self._variant[anchor]))[pool]]
        reach = (np.array(self._window) - self._start[anchor]) / step
        steps = np.arange(*np.ceil(reach))
        is_alone = len(steps) == 1
        wanted = self._time[anchor] + step * (np.array([-1, 1]) if is_alone else steps)
        apart = np.abs(self._time[pool] - wanted[:, None])
        is_met = apart.min(axis=1) <= min(_TOLERANCE, step / 4)
        if is_alone:
            return np.array([anchor]) if is_met.any() else None
        places = np.where(steps == 0, anchor, pool[apart.argmin(axis=1)])[is_met]
        return places[self._inside[places]] if 8 * (~is_met).sum() <= len(steps) else None

    def _alike(self, variant: int) -> Flags:
        """Per trip."""
        if variant not in self._known:
            own, all_stations = self._stations[variant], self._stations.items()
            alike = [k for k, s in all_stations if len(own & s) >= _ALIKE * max(len(own), len(s))]
            self._known[variant] = np.isin(self._variant, alike)
        return self._known[variant]

    def _mean_interval(self, inside: Ints, intervals: list[Fraction]) -> Fraction | None:
        first, last = self._window
        mean = (last - first) / max(len(inside), 1)
        gaps = np.diff(np.sort(self._start[inside]), prepend=first, append=last)
        if mean > _FREQUENT or gaps.max() > _LONGEST_GAP * mean:
            return None
        return min(intervals, key=lambda interval: abs(np.log(float(60 * interval) / mean)))

    def _described(self, places: Ints, interval: Fraction, *, is_even: bool) -> Series:
        usual = Counter(self._variant[places].tolist()).most_common(1)[0][0]
        own = places[self._variant[places] == usual]
        typical = own[np.argsort(self._lasts[own], kind="stable")[(len(own) - 1) // 2]]
        return Series(self._trips[places].tolist(), int(self._trips[typical]), interval, is_even)
