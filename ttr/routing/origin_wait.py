"""The wait for the first vehicle: how a pair's passengers spread over its departures.

They turn up evenly, and take the departure that is cheapest in all. So each departure gets those
who come within some time x before it, who pay its cost plus the weight times x / 2 on average.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ttr.network.arrays import Floats, Ints, enumerate_blocks, group_by, starts_of
from ttr.network.instance import EventKind, Instance
from ttr.routing.graph import TIE_BREAK
from ttr.routing.journeys import demand_of

_PER_CHANGE, _TIE = 1e-7, 1e-9
"""Of two departures that cost the same in all, passengers take that with fewer changes, and else
the earlier."""


class Choices(NamedTuple):
    """A row per pair, and a column per departure within its reach."""

    places: Ints
    """Of the pairs, among those asked for."""
    node: Ints
    share: Floats
    """Of the pair's passengers. The rest walk all the way."""
    wait: Floats
    cost: Floats
    """Both on average over the pair. The cost has the weighted wait, and is infinite if it has no
    route."""


class _Board(NamedTuple):
    """A row per stop with its departures in order of time. Padding is an infinite walk away."""

    node: Ints
    walk: Floats
    leaving: Ints


class Departures:
    """Without times, every pair gets them at the gaps that suit it best: that is a lower bound."""

    def __init__(self, instance: Instance, times: Ints | None, *, rolled_out: bool) -> None:
        network, stops = instance.network, len(instance.stops.ids)
        self._period, self._is_timed = network.common_period, times is not None
        self._origin, self._on_foot = demand_of(instance).origin, walking_times(instance)
        event, copy = enumerate_blocks(self._period // network.period)
        place, stop, walk = instance.access(event, EventKind.DEPARTURE)
        first = 0 if times is None else (times % network.period)[event]
        leaving = ((first + copy * network.period[event])[place] - walk) % self._period
        order = np.lexsort((leaving, stop))
        node = np.append((place if rolled_out else event[place])[order], 0)
        away, leaving = np.append(walk[order], np.inf), np.append(leaving[order], self._period - 1)
        count = np.bincount(stop, minlength=stops)
        widths = np.unique(np.ceil(1.3 ** np.arange(64)).astype(np.int64))
        widths, self._board_of = np.unique(
            widths[np.searchsorted(widths, count)], return_inverse=True
        )
        self._boards, self._row = [], np.zeros(stops, np.int64)
        for number, width in enumerate(widths):
            own, columns = np.flatnonzero(self._board_of == number), np.arange(width)
            index = np.where(columns < count[own, None], starts_of(count)[own, None] + columns, -1)
            self._boards.append(_Board(node[index], away[index], leaving[index]))
            self._row[own] = np.arange(len(own))

    def choices(self, pairs: Ints, column: Ints, cost: Floats, weight: float) -> Iterator[Choices]:
        """`cost` has a row per node, and these columns for the pairs' destinations."""
        origin = self._origin[pairs]
        first, order = group_by(self._board_of[origin], len(self._boards))
        for number in np.flatnonzero(np.diff(first)):
            places = order[first[number] : first[number + 1]]
            rows = self._row[origin[places]]
            node, walk, leaving = _Board._make(part[rows] for part in self._boards[number])
            tie_broken, on_foot = (
                cost[node, column[places, None]] + walk,
                self._on_foot[pairs[places]],
            )
            onward = np.floor(tie_broken)
            with np.errstate(invalid="ignore"):  # Infinite costs.
                if self._is_timed:
                    changes = np.rint(np.fmax(tie_broken - onward, 0) / TIE_BREAK)
                    gaps = self._gaps(
                        leaving, weight * leaving + onward + _PER_CHANGE * changes, weight
                    )
                else:
                    gaps = self._best_gaps(onward, weight)
                gaps = np.fmax(np.minimum(gaps, (on_foot[:, None] - onward) / weight), 0)
                share = gaps / self._period
                riding = np.where(gaps > 0, share * onward, 0).sum(axis=1)
                wait, rest = (share * gaps).sum(axis=1) / 2, 1 - share.sum(axis=1)
                walking = np.where(np.isfinite(on_foot) | (rest == 1), rest * on_foot, 0)
            yield Choices(places, node, share, wait, riding + weight * wait + walking)

    def _gaps(self, leaving: Ints, value: Floats, weight: float) -> Floats:
        """Back to the last departure that no later one beats; 0 for one that is beaten."""
        next_period = value.min(axis=1, keepdims=True) + weight * self._period
        later = np.minimum.accumulate(np.hstack([next_period, value[:, :0:-1]]), axis=1)[:, ::-1]
        is_taken = (value <= later + _TIE) & np.isfinite(value)
        last = np.maximum.accumulate(np.where(is_taken, leaving, -self._period), axis=1)
        around = last[:, -1:] - self._period
        return (leaving - np.hstack([around, np.maximum(last[:, :-1], around)])) * is_taken

    def _best_gaps(self, onward: Floats, weight: float) -> Floats:
        """Those who wait longest for each departure then pay the same: it fills up like water."""
        filled = weight * self._period + np.sort(onward, axis=1).cumsum(axis=1)
        level = (filled / np.arange(1, onward.shape[1] + 1)).min(axis=1, keepdims=True)
        return (level - onward) / weight


def walking_times(instance: Instance) -> Floats:
    """Per pair: for a journey that is one walk, or infinite."""
    demand, walks, stops = demand_of(instance), instance.walks, len(instance.stops.ids)
    keys = walks.start * stops + walks.end
    order, wanted = np.lexsort((walks.time, keys)), demand.origin * stops + demand.destination
    place = np.searchsorted(keys[order], wanted)
    is_walk = np.append(keys[order], -1)[place] == wanted
    return np.where(is_walk, np.append(walks.time[order], 0)[place], np.inf)
