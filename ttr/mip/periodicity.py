"""The cycle periodicity theorem, made constructive.

A vector is a periodic tension exactly if it adds up, around every cycle, to a multiple of that
cycle's period. The powers of one prime are harmonic, so each prime has a sharp tree of its own
that settles the times modulo its powers. The Chinese remainder theorem joins the answers.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ttr.errors import InputError
from ttr.mip.trees import narrow_forest
from ttr.network.arrays import Ints
from ttr.network.network import Network


@dataclass(frozen=True)
class BrokenCycle:
    """A cycle around which the vector adds up to `total`, which is no multiple of `period`."""

    activities: tuple[int, ...]
    signs: tuple[int, ...]
    """+1 where the cycle runs along the activity, -1 where against."""
    total: int
    period: int


def timetable_of(network: Network, tension: ArrayLike) -> Ints | BrokenCycle:
    """A timetable with this tension, or a cycle that shows there is none. Bounds play no part."""
    given = np.asarray(tension)
    if given.shape != network.lower.shape or (given % 1 != 0).any():
        raise InputError(
            f"a tension needs a whole number for each of {len(network.lower)} activities"
        )
    values, common = given.astype(np.int64), network.common_period
    times = np.zeros(network.event_count, np.int64)
    for power in _prime_powers(common):
        forest = narrow_forest(replace(network, period=np.gcd(network.period, power)))
        totals = forest.cycles @ values
        for row in np.flatnonzero(totals % forest.cycle_period)[:1]:
            cycle = forest.cycles[[row]]
            period = int(np.gcd.reduce(network.activity_period[cycle.indices]))
            activities, signs = tuple(cycle.indices.tolist()), tuple(cycle.data.tolist())
            return BrokenCycle(activities, signs, int(totals[row]), period)
        rest = common // power
        times += forest.traverse(values) % power * rest * pow(rest, -1, power)
    return times % network.period


def _prime_powers(number: int) -> Iterator[int]:
    prime = 2
    while number > 1:
        power = 1
        while number % prime == 0:
            number, power = number // prime, power * prime
        if power > 1:
            yield power
        prime += 1
