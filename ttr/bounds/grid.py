"""A network on a clock of at most about a hundred steps, so that a cost per slack is a short table.

Round every time down to the grid, whose phase is drawn at random. Each duration then falls on one
of the two steps around it, and keeps its mean. So a cost that is linear between steps keeps its
mean too, and no timetable is cheaper than the best one on the grid.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ttr.network.arrays import Floats, Ints
from ttr.network.forest import Forest
from ttr.network.network import Network

FINEST = 128
"""Steps in the longest period, wherever the periods have a common divisor that allows it."""
LONGEST = 256
"""A period with more steps is replaced by a divisor of it, which only relaxes the network."""


@dataclass(frozen=True, eq=False)
class Grid:
    """An activity lasts `lower + k` steps modulo `period`, for a k below `size`.

    Its slack is then `k * step + origin`. Events may be counted from different moments.
    """

    network: Network
    step: float
    lower: Ints
    size: Ints
    period: Ints
    origin: Floats

    @classmethod
    def of(cls, network: Network) -> Grid:
        common = int(np.gcd.reduce(network.period))
        longest = int(network.activity_period.max(initial=1))
        lower, parts = network.lower, common
        if longest > FINEST:
            lower = _mostly_zero(network)
            choices = range(1, max(FINEST * common // longest, 1) + 1)
            parts = min(choices, key=lambda parts: _rounding(network, lower, common, parts))
        first, early = np.divmod(lower * parts, common)
        count = -(-(network.span * parts + early) // common) + 1
        period = _shortened(network.activity_period * parts // common)
        size = np.minimum(count, period)
        skipped = (count - size) * (network.weight < 0)  # Of equal positions, keep the cheaper.
        origin = (skipped * common - early) / parts
        return cls(network, common / parts, (first + skipped) % period, size, period, origin)


def _mostly_zero(network: Network) -> Ints:
    """Lower bounds with the events' clocks set so that narrow and heavy activities start at 0."""
    width = np.sign(network.span) + (2 * network.span > network.activity_period)
    forest = Forest.of(network, np.lexsort((-np.abs(network.weight), width)))
    shift = forest.traverse(network.lower)
    return network.lower + shift[network.tail] - shift[network.head]


def _rounding(network: Network, lower: Ints, common: int, parts: int) -> float:
    """By how much the bounds widen in all. Upper bounds matter less, as few are reached."""
    below = lower * parts % common
    above = -(lower + network.span) * parts % common * network.is_bounded
    return float(below.sum() + above.sum() / 4) / parts


def _shortened(periods: Ints) -> Ints:
    distinct, place = np.unique(periods, return_inverse=True)
    candidates = np.arange(1, LONGEST + 1)
    return (candidates * (distinct[:, None] % candidates == 0)).max(axis=1, initial=1)[place]
