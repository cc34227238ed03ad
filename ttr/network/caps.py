"""Caps on how many periods some cycles last, which bounds on single activities cannot express.

A vehicle's circuit lasts as many periods as it needs vehicles. Around two trains' runs on one
track, the number of periods says whether they pass each other.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ttr.network.arrays import Flags, Floats, Ints, enumerate_blocks, starts_of, sums_by

TOLERANCE = 1e-6
"""Counts are whole under any timetable, but are added up from fractions of a period."""


@dataclass(frozen=True, eq=False)
class Caps:
    """A cycle counts its `base`, plus `factor` times the slack of `activity` for each term.

    The counts of a cap's cycles add up to its `most` at most.
    """

    most: Ints
    rule: Ints
    """Per cap: a number by which its maker knows it."""
    cap: Ints
    base: Floats
    """Both per cycle."""
    cycle: Ints
    activity: Ints
    factor: Floats
    """All three per term."""

    @classmethod
    def none(cls) -> Caps:
        whole, real = np.zeros(0, np.int64), np.zeros(0)
        return cls(whole, whole, whole, real, whole, whole, real)

    def __len__(self) -> int:
        return len(self.most)

    @property
    def cap_of_term(self) -> Ints:
        return self.cap[self.cycle]

    def excess(self, slack: Ints) -> Ints:
        """Per cap: above 0 where it is broken."""
        return self._excess(self.factor * slack[self.activity])

    def least_excess(self, span: Ints) -> Ints:
        """Per cap: what no timetable falls below."""
        return self._excess(np.minimum(self.factor, 0) * span[self.activity])

    def activities_of(self, caps: Flags) -> Ints:
        return np.unique(self.activity[caps[self.cap_of_term]])

    def renumbered(self, number: Ints) -> Caps:
        """For activities with new numbers. A cap goes if one of its own has -1, or none is left."""
        activity, cap = number[self.activity], self.cap_of_term
        caps = np.bincount(cap, minlength=len(self)) > 0
        caps[cap[activity < 0]] = False
        cycles, terms = caps[self.cap], caps[cap]
        return Caps(
            self.most[caps],
            self.rule[caps],
            (np.cumsum(caps) - 1)[self.cap[cycles]],
            self.base[cycles],
            (np.cumsum(cycles) - 1)[self.cycle[terms]],
            activity[terms],
            self.factor[terms],
        )

    def with_constant(self, activities: Flags, slack: Ints) -> Caps:
        """These activities keep this slack, and no longer appear."""
        held = activities[self.activity]
        base = self.base + self._per_cycle(self.factor * slack[self.activity] * held)
        cycle, activity, factor = self.cycle[~held], self.activity[~held], self.factor[~held]
        return replace(self, base=base, cycle=cycle, activity=activity, factor=factor)

    def over_copies(self, count: Ints, surplus: Floats) -> Caps:
        """Each activity becomes `count` in a row, whose mean slack is `surplus` higher."""
        term, copy = enumerate_blocks(count[self.activity])
        return replace(
            self,
            base=self.base - self._per_cycle(self.factor * surplus[self.activity]),
            cycle=self.cycle[term],
            activity=starts_of(count)[self.activity[term]] + copy,
            factor=(self.factor / count[self.activity])[term],
        )

    def _per_cycle(self, terms: Floats) -> Floats:
        return sums_by(self.cycle, terms, len(self.base))

    def _excess(self, terms: Floats) -> Ints:
        counts = np.ceil(self.base + self._per_cycle(terms) - TOLERANCE)
        return sums_by(self.cap, counts, len(self)).astype(np.int64) - self.most
