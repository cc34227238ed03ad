"""Which trips move together: those of one route that go the same way.

Feeds do not say that reliably. Some have no direction_id, and some call a whole class of trains
one route. So it is told from the stations that the trips have in common.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ttr.formats.feed.model import Feed
from ttr.network.arrays import Flags, Ints, group_by

_ALIKE = 0.5
"""Of the shorter variant's sections."""
_FEWEST_TRIPS = 3
"""On the day, for a group without a line to be timed on its own."""
STAYS = -1


@dataclass(frozen=True, eq=False)
class Variants:
    """Trips of one route and direction that call at the same stations."""

    of_trip: Ints
    stations: list[tuple[int, ...]]
    """Two stops in a row at one station are one call."""
    route: list[int]
    leader: Ints
    """Per variant: the most common one that goes its way."""


def variants_of(feed: Feed, station_of: Ints, running: Flags) -> Variants:
    trips, at = feed.trips, station_of[feed.calls.stop].astype(np.int32)
    number: dict[tuple[int, str, tuple[int, ...]], int] = {}
    seen: dict[tuple[int, str, bytes], int] = {}
    of_trip, spans = [], itertools.pairwise(trips.first_call.tolist())
    for route, direction, (start, end) in zip(
        trips.route.tolist(), trips.direction, spans, strict=True
    ):
        key = route, direction, at[start:end].tobytes()
        if key not in seen:
            stations = tuple(station for station, _ in itertools.groupby(at[start:end].tolist()))
            seen[key] = number.setdefault((route, direction, stations), len(number))
        of_trip.append(seen[key])
    keys, variant = list(number), np.array(of_trip)
    order = np.lexsort((-np.bincount(variant), -np.bincount(variant, running)))
    leaders, leader = (
        defaultdict[tuple[int, str], dict[int, set]](dict),
        np.zeros(len(keys), np.int64),
    )
    for one in order.tolist():
        sections, known = set(itertools.pairwise(keys[one][2])), leaders[keys[one][:2]]
        shared = {k: len(sections & own) for k, own in known.items()}
        alike = [
            k for k, n in shared.items() if n and n >= _ALIKE * min(len(sections), len(known[k]))
        ]
        leader[one] = max(alike, key=shared.__getitem__, default=one)
        known.setdefault(int(leader[one]), sections)
    return Variants(variant, [key[2] for key in keys], [key[0] for key in keys], leader)


def groups_of(
    feed: Feed, variants: Variants, running: Flags, in_window: Flags, with_line: Ints
) -> Ints:
    """Per trip: the variant that leads its group, or `STAYS`. `with_line` has a trip per line.

    A route stays if it has no trip in the window. A group of a few trips follows the one of its
    route that it shares most stations with, so that their vehicles still meet.
    """
    leader = variants.leader[variants.of_trip]
    is_large = np.bincount(leader, running, len(variants.leader)) >= _FEWEST_TRIPS
    is_large &= np.isin(variants.route, feed.trips.route[in_window])
    is_large[leader[with_line]] = True
    followed, large = np.full(len(is_large), STAYS), defaultdict(list)
    for one in np.flatnonzero(is_large).tolist():
        followed[one] = one
        large[variants.route[one]].append((one, set(variants.stations[one])))
    for one in np.unique(leader[~is_large[leader]]).tolist():
        shared = [
            (len(own.intersection(variants.stations[one])), -k)
            for k, own in large[variants.route[one]]
        ]
        count, best = max(shared, default=(0, 0))
        followed[one] = -best if count else STAYS
    is_timed = np.array([name not in feed.untimed for name in feed.trips.ids.tolist()])
    group = np.where(is_timed, followed[leader], STAYS)
    return np.where(_meets_the_day(feed, running & (group != STAYS)), group, STAYS)


def _meets_the_day(feed: Feed, moving: Flags) -> Flags:
    """Per trip: whether it runs on some day together with a moving trip of its route.

    Such a trip moves too, or a Friday's extras would fall out of step with the rest. A Sunday
    that has trips of its own stays as it is.
    """
    trips, kinds, meets = feed.trips, feed.calendar.kinds, moving.copy()
    first, order = group_by(trips.route, len(feed.routes.ids))
    for own in np.split(order, first[1:-1]):
        days = kinds[np.unique(trips.service[own[moving[own]]])].any(axis=0)
        services, place = np.unique(trips.service[own], return_inverse=True)
        meets[own] = (kinds[services] @ days)[place]
    return meets
