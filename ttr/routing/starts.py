"""Where journeys begin: from the costs at a graph's nodes to the journeys of the pairs.

Both exact scorers, `rolled_out` and `expected`, find the cost from every node to a batch of
destinations. `Origins` turns that into each pair's travel time, and into the nodes at which its
passengers set out. `Steps` collects the paths that they take from there.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ttr.network.arrays import Flags, Floats, Ints, group_by
from ttr.network.instance import Instance
from ttr.routing.graph import NO_ACTIVITY, PassengerGraph
from ttr.routing.journeys import demand_of
from ttr.routing.origin_wait import Choices, Departures


class Starts(NamedTuple):
    """The journeys of a batch of pairs. Each array is indexed by journey.

    A pair has one journey for each departure that it uses, or just one if the origin wait does not
    count.
    """

    place: Ints
    """The position of the journey's pair in its batch."""
    node: Ints
    """The node of the graph at which the journey begins."""
    share: Floats
    """The share of the pair's passengers who make this journey."""
    is_main: Flags
    """Whether this is the journey that most of the pair's passengers make. No journey is if even
    more of them walk all the way."""


class Origins:
    """The origins of an instance's pairs in a passenger graph, under one timetable.

    The methods take the `pairs` of a batch, and `cost[node, column[k]]`, which is the tie-broken
    cost to the destination of `pairs[k]`. `true` has the costs without their tie-breaks, and is
    needed only if those are not whole numbers.
    """

    def __init__(
        self, instance: Instance, graph: PassengerGraph, times: Ints | None, *, rolled_out: bool
    ) -> None:
        self._node = graph.start + demand_of(instance).origin
        self._weight = instance.origin_wait_weight
        self._instance, self._times, self._rolled_out = instance, times, rolled_out

    @cached_property
    def _departures(self) -> Departures:
        return Departures(self._instance, self._times, rolled_out=self._rolled_out)

    def travel_times(
        self, pairs: Ints, column: Ints, cost: Floats, true: Floats | None = None
    ) -> Floats:
        """Return each pair's travel time, with its weighted origin wait."""
        entries = self._node[pairs], column
        # Rounding down takes the tie-breaks off a whole cost.
        travel_time = np.floor(cost[entries]) if true is None else true[entries]
        if self._weight:
            for choices in self._departures.choices(pairs, column, cost, self._weight, true):
                travel_time[choices.places] = choices.cost
        return travel_time

    def starts(
        self, pairs: Ints, column: Ints, cost: Floats, true: Floats | None = None
    ) -> tuple[Starts, Floats, Floats]:
        """Return the journeys of the pairs, and each pair's travel time and origin wait.

        The wait is reported even if its weight is 0. It is then worked out for a weight of 1, and
        has no effect on the journeys or the travel time.
        """
        travel_time, wait = np.zeros((2, len(pairs)))
        groups = []
        for choices in self._departures.choices(pairs, column, cost, self._weight or 1, true):
            travel_time[choices.places], wait[choices.places] = choices.cost, choices.wait
            if self._weight:
                groups.append(_starts_at_departures(choices))
        if self._weight:
            return Starts(*map(np.concatenate, zip(*groups, strict=True))), travel_time, wait
        # All passengers of a pair take the one best way from their origin's start node.
        everybody = np.ones(len(pairs))
        starts = Starts(np.arange(len(pairs)), self._node[pairs], everybody, is_main=everybody > 0)
        return starts, self.travel_times(pairs, column, cost, true), wait


def _starts_at_departures(choices: Choices) -> Starts:
    """Return a journey for each departure that some of a pair's passengers take."""
    share = choices.share
    row, column = np.nonzero(share)
    walking_share = 1 - share.sum(axis=1)
    has_main = share.max(axis=1) >= walking_share
    is_main = (share.argmax(axis=1)[row] == column) & has_main[row]
    return Starts(choices.places[row], choices.node[row, column], share[row, column], is_main)


class Steps:
    """The activities of each pair's main journey, which are collected batch by batch."""

    def __init__(self) -> None:
        self._found = [np.zeros((2, 0), np.int32)]

    def add(self, pair: Ints, activity: Ints) -> None:
        """Take the pair and the activity of some arcs. Each pair's must be in order of travel."""
        is_step = activity != NO_ACTIVITY
        self._found.append(np.array([pair[is_step], activity[is_step]], np.int32))

    def by_pair(self, pair_count: int) -> tuple[Ints, Ints]:
        """Return the `first_step` and the `step_activity` of `Journeys`."""
        pair, activity = np.concatenate(self._found, axis=1)
        first_step, order = group_by(pair, pair_count)
        return first_step, activity[order]
