"""Samples of the demand, whose weighted travel time estimates everybody's without bias.

A few pairs carry most passengers, and at a high temperature the rest only has to be right on
average. So the search anneals on mini-batches of pairs, which grow as it cools.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ttr.network.arrays import Floats, Ints


class Sample(NamedTuple):
    pairs: Ints
    weights: Floats
    """The passengers that each pair stands for."""

    def thinned(self, threshold: float, rng: np.random.Generator) -> Sample:
        """Systematic sampling: a pair stays with probability weight / threshold.

        Any run of neighbours keeps its total weight to within the threshold.
        """
        if threshold <= self.weights.min(initial=np.inf):
            return self
        chances = np.minimum(self.weights / threshold, 1)
        drawn = np.diff((np.cumsum(chances) + rng.random()).astype(np.int64), prepend=0) > 0
        return Sample(self.pairs[drawn], np.maximum(self.weights[drawn], threshold))

    def ordered_by(self, strata: Ints) -> Sample:
        order = np.argsort(strata[self.pairs], kind="stable")
        return Sample(self.pairs[order], self.weights[order])


def threshold_for(ordered: Floats, size: float) -> float:
    """The threshold that thins these ascending weights to this expected size; 0 keeps all."""
    if size >= len(ordered):
        return 0.0
    # With a pair's own weight as threshold, the larger all count, and the smaller in proportion.
    expected = np.cumsum(ordered) / ordered + np.arange(len(ordered))[::-1]
    smaller = np.count_nonzero(expected > size)
    return float(ordered[:smaller].sum() / (size - (len(ordered) - smaller)))
