"""Pairing observed arrivals with departures, and counting the pairs by their delay.

A *pair* is an arrival and a departure of another line from the same stop, which is scheduled a few
minutes later. Its delay is the arrival's delay less the departure's. A change between the two is
missed if that exceeds its time to spare.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ttr.formats.observed.model import Visits
from ttr.network.arrays import Ints, distinct_rows, enumerate_blocks, starts_of

LEAST_GAP, MOST_GAP = 2, 15
"""The minutes by which the departure of a pair is scheduled after its arrival."""
LAST_MINUTE = 10
"""Delays beyond this many minutes are not told apart. They break nearly every change alike, and a
few long ones would otherwise decide the mean."""
SPELL = 2 * 3600
"""The seconds in a *spell*, a part of a day. Most trips are shorter, so pairs in different spells
seldom share a vehicle."""

_PAIRS_AT_ONCE = 1_000_000
_STOP_SHIFT = 40
"""A moment in seconds needs fewer bits than this, so the stop's number fits above it."""


class PairCounts(NamedTuple):
    """The pairs, in groups whose arrivals have the same line, date of service and spell.

    Each array has an entry for each group. The groups are sorted by line.
    """

    line: Ints
    day: Ints
    spell: Ints
    arrivals: Ints
    """How many arrivals are in at least one pair."""
    by_minute: Ints
    """A row for each group. Column 0 counts the pairs whose delay is 0 or less, column k those with
    a delay above k - 1 and up to k minutes, and the last column those beyond `LAST_MINUTE`."""

    def select(self, groups: slice | Ints) -> PairCounts:
        """Return only these groups."""
        return PairCounts(*(column[groups] for column in self))


def count_pairs(arrivals: Visits, departures: Visits) -> PairCounts:
    """Count the pairs. Groups without any pair are left out.

    The departures are sorted by stop and time, so that those which follow an arrival closely are
    found by bisection. The pairs are then listed a million at a time, which bounds the memory.
    """
    leaves = departures.stop << _STOP_SHIFT | departures.scheduled
    order = np.argsort(leaves)
    leaves = leaves[order]
    leaving_line, leaving_delay = departures.line[order], departures.delay[order]
    arrives = arrivals.stop << _STOP_SHIFT | arrivals.scheduled
    first = np.searchsorted(leaves, arrives + 60 * LEAST_GAP, "left")
    count = np.searchsorted(leaves, arrives + 60 * MOST_GAP, "right") - first

    spell = arrivals.scheduled // SPELL
    example, group = distinct_rows(arrivals.line, arrivals.day, spell)
    by_minute = np.zeros((len(example), LAST_MINUTE + 2), np.int64)
    is_paired = np.zeros(len(arrives), bool)
    batch = starts_of(count)[:-1] // _PAIRS_AT_ONCE
    for start, end in itertools.pairwise([0, *(np.flatnonzero(np.diff(batch)) + 1), len(count)]):
        arrival, place = enumerate_blocks(count[start:end])
        arrival += start
        departure = first[arrival] + place
        lines_differ = arrivals.line[arrival] != leaving_line[departure]
        arrival, departure = arrival[lines_differ], departure[lines_differ]
        minute = np.ceil((arrivals.delay[arrival] - leaving_delay[departure]) / 60)
        np.add.at(by_minute, (group[arrival], minute.clip(0, LAST_MINUTE + 1).astype(int)), 1)
        is_paired[arrival] = True

    paired = np.bincount(group[is_paired], minlength=len(example))
    counts = PairCounts(
        arrivals.line[example], arrivals.day[example], spell[example], paired, by_minute
    )
    return counts.select(np.flatnonzero(paired))
