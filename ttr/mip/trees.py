"""Sharp trees, rooting, and Odijk's bounds on the cycles of a basis.

A tree is sharp if each of its fundamental cycles has the period of the activity that closes it.
Exactly then do those cycles imply all others, and does walking the tree give a timetable.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ttr.errors import InputError
from ttr.network.arrays import Ints
from ttr.network.forest import Forest
from ttr.network.network import Network


def sharp_tree(network: Network) -> Ints | None:
    """The activities of a sharp spanning tree (one per component), or None if there is none.

    Harmonic and rooted instances always have one.
    """
    forest = narrow_forest(network)
    return np.flatnonzero(forest.in_forest) if _is_sharp(forest) else None


def is_sharp(network: Network, tree: ArrayLike) -> bool:
    """Whether these activities, which must form a spanning tree, form a sharp one."""
    return _is_sharp(_spanning(network, tree))


def width(network: Network, tree: ArrayLike) -> int:
    """How many integer vectors Odijk's bounds leave open in the tree's cycle basis."""
    least, most = odijk_bounds(_spanning(network, tree))
    return math.prod(np.maximum(most - least + 1, 0).tolist())


def root(network: Network) -> Network:
    """An equivalent rooted instance: at most one more event, and free activities of no weight.

    In it, the events with the common period are connected, and every other connected group of
    events of one period has a neighbour whose period is a multiple of theirs.
    """
    period, common = network.period, network.common_period
    tail_period, head_period = period[network.tail], period[network.head]
    groups = Forest.of(network, np.flatnonzero(tail_period == head_period))
    group = groups.tree
    led = np.zeros(group.max() + 1, dtype=bool)
    led[group[network.tail[(tail_period < head_period) & (head_period % tail_period == 0)]]] = True
    led[group[network.head[(head_period < tail_period) & (tail_period % head_period == 0)]]] = True
    loose = groups.roots[~led]
    if common not in period:
        period = np.append(period, common)
    top = int(np.argmax(period == common))
    loose = loose[loose != top]
    return replace(network, period=period).adding(top, loose, 0, period[loose] - 1)


def narrow_forest(network: Network) -> Forest:
    """The paper's heuristic for a small width: longest period, then least span, then most weight.

    A sharp tree is a maximum spanning tree by period, and exchanging activities of equal period
    keeps it sharp. So if any tree is sharp, this one is, on rooted instances as on harmonic ones.
    """
    order = np.lexsort((-np.abs(network.weight), network.span, -network.activity_period))
    return Forest.of(network, order)


def sharp_forest(network: Network) -> Forest:
    """Of the network itself, or of its rooted form where it has no sharp tree."""
    forest = narrow_forest(network)
    return forest if _is_sharp(forest) else narrow_forest(root(network))


def cycle_range(forest: Forest) -> tuple[Ints, Ints]:
    """The least and the most that each cycle's tension can add up to."""
    network, cycles = forest.network, forest.cycles
    at_lower = cycles @ network.lower
    return at_lower + cycles.minimum(0) @ network.span, at_lower + cycles.maximum(0) @ network.span


def odijk_bounds(forest: Forest) -> tuple[Ints, Ints]:
    """The least and the most periods that each cycle can take."""
    least, most = cycle_range(forest)
    return -(-least // forest.cycle_period), most // forest.cycle_period


def _is_sharp(forest: Forest) -> bool:
    return bool((forest.cycle_period == forest.network.activity_period[forest.closing]).all())


def _spanning(network: Network, tree: ArrayLike) -> Forest:
    activities = np.asarray(tree, dtype=np.int64)
    if ((activities < 0) | (activities >= network.activity_count)).any():
        raise InputError("the tree names an activity that does not exist")
    forest = Forest.of(network, activities)
    spans = len(activities) + len(forest.closing) == network.activity_count
    if forest.in_forest.sum() != len(activities) or not spans:
        raise InputError("these activities do not form a spanning tree")
    return forest
