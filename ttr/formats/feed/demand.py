"""Who travels between a feed's stations: from the user's file, or estimated."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ttr.errors import InputError
from ttr.formats.feed.model import Feed
from ttr.formats.feed.stations import Stations, in_metres
from ttr.network.arrays import Flags, Ints, distinct_rows
from ttr.network.instance import Demand

_JOURNEYS = 20_000
_MOST_PLACES = 320
"""Stations between which they are drawn. More would cost time, and add no knowledge."""
_WALKED = 0.1
"""Of a usual trip's length, and 500 metres at most. Nobody rides so short a way."""


def stations_by_label(feed: Feed, stations: Stations, is_served: Flags) -> dict[str, set[int]]:
    """All that a demand file may call a station. An id goes before a name."""
    of_stop, stops = stations.of_stop.tolist(), stations.stops
    meanings: dict[str, set[int]] = defaultdict(set)
    for names, numbers in ((feed.stops.names, of_stop), (stops.names, range(len(stops.ids)))):
        for name, station in zip(names.tolist(), numbers, strict=True):
            meanings[name].add(station)
    meanings = {name: {s for s in own if is_served[s]} or own for name, own in meanings.items()}
    for ids, numbers in (
        (feed.stops.parent.tolist(), of_stop),
        (stops.ids.tolist(), range(len(stops.ids))),
        (list(feed.stops.number), of_stop),
    ):
        meanings |= {name: {station} for name, station in zip(ids, numbers, strict=True)}
    return meanings


def estimated_demand(feed: Feed, stations: Stations, running: Flags, calls: Ints) -> Demand:
    """A gravity model: a station attracts by its `calls`, and less so from further away.

    Distance is measured against the length of the feed's own trips, so it suits a town as well
    as a country. The draw is the same every time.
    """
    random, stops = np.random.default_rng(1), stations.stops
    mass = calls**0.75
    keys = random.random(len(mass)) / np.maximum(mass, 1e-12)  # Priority sampling.
    ranked = np.argsort(keys)[: np.count_nonzero(mass)]
    places = np.sort(ranked[:_MOST_PLACES])
    weight = np.maximum(
        mass[places], 1 / keys[ranked[_MOST_PLACES]] if ranked[_MOST_PLACES:].size else 0
    )
    points, first = in_metres(stops.latitude, stops.longitude), feed.trips.first_call
    ends = (
        points[stations.of_stop[feed.calls.stop[call[running]]]]
        for call in (first[:-1], first[1:] - 1)
    )
    lengths = np.linalg.norm(next(ends) - next(ends), axis=1)
    usual = float(np.median(lengths[lengths > 0])) if (lengths > 0).any() else 5_000.0
    distance = np.linalg.norm(points[places, None] - points[places], axis=2)
    distance[np.isnan(distance)] = usual / 2
    pull = np.exp(-2 * distance / usual) * (distance > min(_WALKED * usual, 500))
    pull = (pull if pull.any() else 1) * np.outer(weight, weight) * (1 - np.eye(len(places)))
    if not pull.any():
        raise InputError("all trips stay within one station", feed.archive.name)
    drawn = random.choice(pull.size, _JOURNEYS, p=(pull / pull.sum()).ravel())
    origin, destination = places[np.stack(np.divmod(drawn, len(places)))]
    row, pair = distinct_rows(origin, destination)
    return Demand(origin[row], destination[row], np.bincount(pair).astype(float))
