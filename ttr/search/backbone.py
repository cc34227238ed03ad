"""Multilevel recombination: anneal a smaller network, in which what two parents share is fixed.

The activities on which they agree are their backbone. Contracting it leaves a few large nodes,
which can be melted and cooled again without losing what both parents got right.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ttr.network.arrays import Flags, Ints
from ttr.search.graph import Contraction, contract


def with_backbone_contracted(
    fine: Contraction, parents: tuple[Ints, Ints], heavy: Flags
) -> Contraction:
    """It holds the rides that last equally long in both, and the heavy activities tight in both.

    A light activity is tight by chance, or because its period is short. Slacks keep their
    meaning, so the passengers' paths serve both contractions.
    """
    network = fine.network.with_rides_guessed()
    first, second = map(network.slack, parents)
    shared = (first == second) & (first <= network.span)
    same_period = network.period[network.tail] == network.period[network.head]
    fixed = shared & ((network.is_ride & same_period) | (heavy & (first == 0)))
    lower = network.lower + first * fixed
    narrowed = replace(network, lower=lower, upper=np.where(fixed, lower, network.upper))
    coarse = contract(narrowed, fine.graph.step)
    coarse.graph.arcs["gap"] -= first * fixed
    coarse.graph.arcs["span"] += first * fixed
    return replace(coarse, network=fine.network)
