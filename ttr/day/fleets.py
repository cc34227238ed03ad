"""The vehicles that a feed needs, by the deficit function of each route and terminus.

A terminus needs as many vehicles as its departures ever exceed its arrivals. Each arrival counts
after the layover, or after a shorter one if today's fleet manages only with that.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ttr.formats.feed.lines import SAME_TERMINUS
from ttr.formats.feed.model import Feed, FeedStops
from ttr.formats.feed.stations import in_metres
from ttr.network.arrays import Ints, distinct_rows, group_by

_REMEMBERED = 3000


class Terminus:
    def __init__(
        self, feed: Feed, ending: Ints, starting: Ints, group_of: Ints, layover: int
    ) -> None:
        trips = np.append(ending, starting)
        self._is_end = np.arange(len(trips)) < len(ending)
        self._times = np.append(feed.end[ending], feed.start[starting])
        groups, self._group = np.unique(group_of[trips], return_inverse=True)
        self.groups: list[int] = groups.tolist()
        services, service = np.unique(feed.trips.service[trips], return_inverse=True)
        kinds = feed.calendar.kinds[services]
        first, self._kind = distinct_rows(*np.packbits(kinds, axis=0).astype(np.int64))
        self._steps = (
            kinds[:, first][service] * np.where(self._is_end, -1, 1).astype(np.int8)[:, None]
        )
        self._today = self._deficit(self._times, 0)
        enough = [
            self._deficit(self._times, minutes) == self._today for minutes in range(layover + 1)
        ]
        self._layover = np.sum(enough, axis=0) - 1
        self._known: dict[tuple[int, ...], Ints] = {}

    def today(self) -> Ints:
        """Per kind of day."""
        return self._today[self._kind]

    def more(self, shifts: Sequence[int]) -> Ints:
        """Than today, per kind of day."""
        base = shifts[self.groups[0]]
        key = tuple([shifts[group] - base for group in self.groups])
        if (known := self._known.get(key)) is None:
            times, needed = self._times + 60 * np.array(key)[self._group], -self._today
            for layover in np.unique(self._layover).tolist():
                needed += self._deficit(times, layover) * (self._layover == layover)
            known = needed[self._kind]
            if len(self._known) < _REMEMBERED:
                self._known[key] = known
        return known

    def _deficit(self, times: Ints, layover: int) -> Ints:
        order = np.argsort(times + 60 * layover * self._is_end, kind="stable")
        return np.cumsum(self._steps[order], axis=0, dtype=np.int32).max(axis=0, initial=0)


class Fleets:
    """No fleet may grow on any day. A fleet is an agency's vehicles of one route type.

    Each is counted twice: by stations, and with a route's termini that lie close together as one.
    """

    def __init__(self, feed: Feed, group_of: Ints, station_of: Ints, layover: int) -> None:
        first = feed.trips.first_call
        route = np.tile(feed.trips.route, 2).astype(np.int64)
        stop = feed.calls.stop[np.append(first[1:] - 1, first[:-1])]
        row, place = distinct_rows(route, station_of[stop])
        self.termini: list[tuple[int, Terminus]] = []
        """Those that a shift can change, each with its count."""
        self._of_group: dict[int, list[int]] = defaultdict(list)
        made: dict[bytes, Terminus] = {}
        for way, places in enumerate((place, _joined(route[row], stop[row], feed.stops)[place])):
            starts, order = group_by(places, 0)
            for own in np.split(order, starts[1:-1]):
                ending, starting = (
                    own[own < len(feed.trips)],
                    own[own >= len(feed.trips)] - len(feed.trips),
                )
                if len(ending) and len(starting) and np.ptp(group_of[own % len(feed.trips)]):
                    if own.tobytes() not in made:
                        made[own.tobytes()] = Terminus(feed, ending, starting, group_of, layover)
                    self._add(2 * int(feed.routes.fleet[route[own[0]]]) + way, made[own.tobytes()])
        self._shape = 2 * int(feed.routes.fleet.max()) + 2, feed.calendar.kinds.shape[1]

    def _add(self, count: int, terminus: Terminus) -> None:
        for group in terminus.groups:
            self._of_group[group].append(len(self.termini))
        self.termini.append((count, terminus))

    def more(self, shifts: Sequence[int]) -> Ints:
        """Vehicles than today, per count and kind of day."""
        total = np.zeros(self._shape, np.int64)
        for count, terminus in self.termini:
            total[count] += terminus.more(shifts)
        return total

    def after(
        self, more: Ints, before: Sequence[int], shifts: Sequence[int], moved: Iterable[int]
    ) -> Ints:
        """`more` for new shifts, from that for the old."""
        total = more.copy()
        for number in {number for group in moved for number in self._of_group.get(group, ())}:
            count, terminus = self.termini[number]
            total[count] += terminus.more(shifts) - terminus.more(before)
        return total

    def partners(self, group: int) -> set[int]:
        """The groups that it shares a terminus with, and itself."""
        termini = (self.termini[number][1] for number in self._of_group.get(group, ()))
        return {group}.union(*(terminus.groups for terminus in termini))


def _joined(route: Ints, stop: Ints, stops: FeedStops) -> Ints:
    """Per terminus, in order of routes: a number that it shares with those close by."""
    points, near = in_metres(stops.latitude[stop], stops.longitude[stop]), []
    for own in np.split(np.arange(len(route)), np.flatnonzero(np.diff(route)) + 1):
        distance = np.linalg.norm(points[own, None] - points[own], axis=2)
        near.append(own[np.argwhere(distance <= SAME_TERMINUS)])
    one, other = np.concatenate(near).T
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(len(route),) * 2)
    return connected_components(graph, directed=False)[1].astype(np.int64)
