"""The wait for the first vehicle: how a pair's passengers spread over its departures.

`rolled_out` and `folded` first find the *onward cost* from every departure to a destination. This
module turns those costs into each departure's share of the passengers, their mean wait, and the
pair's mean cost.

Passengers turn up evenly over the common period. Each takes the departure for which the weighted
wait plus the onward cost is least, or walks all the way if that is cheaper. So a departure gets
those who turn up within some time before it, which is its *gap*. Its share is the gap divided by
the common period, and its passengers wait half the gap on average.

For example, take two equally fast departures at minutes 0 and 20 of an hour. Their gaps are 40 and
20, so two thirds of the passengers take the first. The mean wait is 2/3 * 20 + 1/3 * 10.

Onward costs arrive here *tie-broken*: as whole time units, plus up to `TIE_BREAK` for each change.
Rounding down gives the true cost, and the fraction tells which path has fewer changes.
Expected costs are not whole, so their true values arrive in a second array.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ttr.network.arrays import Floats, Ints, enumerate_blocks, group_by, starts_of
from ttr.network.instance import EventKind, Instance
from ttr.routing.graph import TIE_BREAK
from ttr.routing.journeys import demand_of

_PER_CHANGE = 1e-7
"""A tiny cost per change. Of two departures that cost the same, that with fewer changes wins."""
_TIE = 1e-9
"""Departures whose costs differ by no more than this are equally good, and the earlier one wins."""
_WIDTHS = np.unique(np.ceil(1.3 ** np.arange(64)).astype(np.int64))
"""The numbers of columns that a `_Board` may have. Each is about 30% more than the one before."""


class Choices(NamedTuple):
    """How the passengers of some pairs spread over their departures.

    Every array has a row per pair. `node` and `share` also have a column per departure at or near
    the pair's origin, and may end in columns of padding that have no share.
    """

    places: Ints
    """The position of each pair among the `pairs` that `Departures.choices` was given."""
    node: Ints
    """The departure's node in the passenger graph."""
    share: Floats
    """The share of the pair's passengers who take the departure. The rest walk all the way."""
    wait: Floats
    """The mean wait for the first vehicle over all of the pair's passengers, not weighted."""
    cost: Floats
    """The mean cost of the pair's journeys, with the weighted wait. It is infinite without a
    route."""


class _Board(NamedTuple):
    """The departure boards of some stops: a row per stop, with its departures in order of time.

    Rows are padded at their end with departures that are an infinite walk away.
    """

    node: Ints
    """The departure's node in the passenger graph."""
    walk: Floats
    """The walking time from the row's stop to the departure, which is 0 at the stop itself."""
    leaving: Ints
    """When a passenger must set out from the row's stop to catch it, within the common period."""

    def select(self, index: Ints) -> _Board:
        return _Board(self.node[index], self.walk[index], self.leaving[index])


class Departures:
    """All departures in one common period that passengers can reach from each stop.

    With a timetable, the gaps follow from its times. If `times` is None, each pair gets the gaps
    that suit it best, as if it had the lines to itself, so its cost is a lower bound. `rolled_out`
    says whether nodes are those of the rolled-out graph or of the folded one.
    """

    def __init__(self, instance: Instance, times: Ints | None, *, rolled_out: bool) -> None:
        network = instance.network
        self._period, self._is_timed = network.common_period, times is not None
        self._origin, self._on_foot = demand_of(instance).origin, walking_times(instance)

        # List each copy of a departure once for every stop from which passengers can reach it.
        event, copy = enumerate_blocks(self._period // network.period)
        first_time = 0 if times is None else (times % network.period)[event]
        copy_time = first_time + copy * network.period[event]
        rolled_out_node, stop, walk = instance.access(event, EventKind.DEPARTURE)
        node = rolled_out_node if rolled_out else event[rolled_out_node]
        leaving = (copy_time[rolled_out_node] - walk) % self._period
        order = np.lexsort((leaving, stop))
        listed = _Board(  # The last entry is the padding.
            np.append(node[order], 0),
            np.append(walk[order], np.inf),
            np.append(leaving[order], self._period - 1),
        )
        counts = np.bincount(stop, minlength=len(instance.stops.ids))
        self._boards, self._board_of, self._row_of = _boards(listed, counts)

    def choices(
        self, pairs: Ints, column: Ints, cost: Floats, weight: float, true: Floats | None = None
    ) -> Iterator[Choices]:
        """Yield how the passengers of these pairs choose, for one group of the pairs at a time.

        `pairs` are rows of the instance's demand. `cost[n, column[k]]` is the tie-broken cost from
        node n to the destination of `pairs[k]`. `weight` is the cost of one time unit of waiting,
        and must be above 0. `true` has the costs without their tie-breaks, and is needed only if
        those are not whole numbers.
        """
        origin = self._origin[pairs]
        first, by_board = group_by(self._board_of[origin], len(self._boards))
        for number in np.flatnonzero(np.diff(first)):
            places = by_board[first[number] : first[number + 1]]
            board = self._boards[number].select(self._row_of[origin[places]])
            entries = board.node, column[places, None]
            tie_broken = cost[entries] + board.walk
            # Infinite costs give NaN here, which `fmax` then replaces by 0.
            with np.errstate(invalid="ignore"):
                if true is None:
                    onward, step = np.floor(tie_broken), TIE_BREAK
                else:
                    onward, step = true[entries] + board.walk, _PER_CHANGE
                # Counting the tie-break in whole steps takes the rounding errors out of it.
                tie_break = _PER_CHANGE * np.rint(np.fmax(tie_broken - onward, 0) / step)
            on_foot = self._on_foot[pairs[places]]
            spread = self._spread(board.leaving, onward, tie_break, on_foot, weight)
            yield Choices(places, board.node, *spread)

    def _spread(
        self, leaving: Ints, onward: Floats, tie_break: Floats, on_foot: Floats, weight: float
    ) -> tuple[Floats, Floats, Floats]:
        """Return the `share`, `wait` and `cost` of `Choices`, for pairs with these departures.

        `onward` is the cost of each departure, from setting out to reaching the destination, and
        `tie_break` decides between equal ones. `on_foot` is each pair's time for walking all the
        way.
        """
        # Infinite costs give NaN here, which `fmax` and `where` then replace by 0.
        with np.errstate(invalid="ignore"):
            if self._is_timed:
                gaps = self._gaps(leaving, weight * leaving + onward + tie_break, weight)
            else:
                gaps = self._best_gaps(onward, weight)
            longest_wait = (on_foot[:, None] - onward) / weight  # Whoever comes earlier walks.
            gaps = np.fmax(np.minimum(gaps, longest_wait), 0)
            share = gaps / self._period
            riding = np.where(gaps > 0, share * onward, 0).sum(axis=1)
            wait = (share * gaps).sum(axis=1) / 2
            # For a pair that cannot walk, a rest below 1 is only rounding error. A rest of 1 means
            # that it has no route, and makes its cost infinite.
            rest = 1 - share.sum(axis=1)
            walking = np.where(np.isfinite(on_foot) | (rest == 1), rest * on_foot, 0)
        return share, wait, riding + weight * wait + walking

    def _gaps(self, leaving: Ints, value: Floats, weight: float) -> Floats:
        """Return each departure's gap under the timetable, which is 0 if a later one beats it.

        `value` is what each departure costs a passenger who turns up at time 0. A departure that no
        later one beats is taken, and its gap reaches back to the previous one that is taken.
        """
        best_of_next_period = value.min(axis=1, keepdims=True) + weight * self._period
        # Find the least value after each departure, by a running minimum from the end of the row.
        later_backwards = np.hstack([best_of_next_period, value[:, :0:-1]])
        best_later = np.minimum.accumulate(later_backwards, axis=1)[:, ::-1]
        is_taken = (value <= best_later + _TIE) & np.isfinite(value)

        # Before the first departure that is taken comes the last one of the period before.
        latest_taken = np.maximum.accumulate(np.where(is_taken, leaving, -self._period), axis=1)
        in_period_before = latest_taken[:, -1:] - self._period
        previous = np.hstack([in_period_before, np.maximum(latest_taken[:, :-1], in_period_before)])
        return (leaving - previous) * is_taken

    def _best_gaps(self, onward: Floats, weight: float) -> Floats:
        """Return the gaps that suit each pair best. A departure not worth using gets 0 or less.

        At best, the passenger who waits longest for a departure pays the same *level* at every
        departure in use: `onward + weight * gap`. The level is the one at which the gaps add up to
        the common period, as water fills a vessel with an uneven floor.
        """
        # For each k, work out the level if the k cheapest departures are used. The lowest is right.
        volume = weight * self._period + np.sort(onward, axis=1).cumsum(axis=1)
        level = (volume / np.arange(1, onward.shape[1] + 1)).min(axis=1, keepdims=True)
        return (level - onward) / weight


def walking_times(instance: Instance) -> Floats:
    """Return each pair's time for a journey that is a single walk, or infinity if it has none."""
    demand, walks, stop_count = demand_of(instance), instance.walks, len(instance.stops.ids)
    walk_key = walks.start * stop_count + walks.end
    pair_key = demand.origin * stop_count + demand.destination
    order = np.lexsort((walks.time, walk_key))  # Of walks with one key, the quickest is first.
    place = np.searchsorted(walk_key[order], pair_key)
    has_walk = np.append(walk_key[order], -1)[place] == pair_key
    return np.where(has_walk, np.append(walks.time[order], 0)[place], np.inf)


def _boards(listed: _Board, counts: Ints) -> tuple[list[_Board], Ints, Ints]:
    """Arrange the stops' departures in a few matrices, so that many pairs are handled at once.

    `listed` has the departures of all stops end to end, `counts[s]` of them for stop s, followed by
    one entry of padding. Stops with a similar count share a board, which keeps the padding small.
    Returns the boards, and each stop's board and its row in that.
    """
    widths, board_of = np.unique(_WIDTHS[np.searchsorted(_WIDTHS, counts)], return_inverse=True)
    boards, row_of, first = [], np.zeros(len(counts), np.int64), starts_of(counts)
    for number, width in enumerate(widths):
        stops, columns = np.flatnonzero(board_of == number), np.arange(width)
        entry = np.where(columns < counts[stops, None], first[stops, None] + columns, -1)
        boards.append(listed.select(entry))
        row_of[stops] = np.arange(len(stops))
    return boards, board_of, row_of
