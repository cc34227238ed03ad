"""Breeding a child on a smaller network, in which what its two parents share is held fixed.

The rides and tight changes on which two good timetables agree are their *backbone*. An activity is
*tight* if it has no slack. Fixing the backbone's durations merges the events into a few large
nodes. The graph on those nodes can be annealed quickly, even from a high temperature, without
losing what both parents got right. This is known as multilevel recombination. `population.py` has a
worker cool the small graph, and then refine the result on the full one.

A `Contraction` (`graph.py`) is a network with its events merged into nodes. Its graph has one arc
for each activity, with the same number, however many events are merged.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ttr.network.arrays import Flags, Ints
from ttr.search.delays.risks import Risks, are_tight
from ttr.search.graph import Contraction, contract


def with_backbone_contracted(
    fine: Contraction, parents: tuple[Ints, Ints], heavy: Flags, risks: Risks
) -> Contraction:
    """Return a coarser contraction of the same network, with the parents' backbone fixed.

    `fine` is the search's usual contraction, and `parents` are two timetables. `heavy` flags the
    activities whose flow times period is large (`Walker.heavy`). The backbone holds:

    - the rides that take the same feasible time in both parents, if their two events have the same
      period. Events of different periods cannot be merged into a node.
    - the `heavy` activities that are tight in both parents. Any other may be tight by mere chance:
      either few passengers use it, or its period is so short that only a few slacks are possible.
      Where there are `risks` of delay, a change is tight if it has about its ideal slack, and it
      keeps that of the first parent.

    A timetable that keeps the backbone gives each arc the same slack in both contractions. So the
    passengers' paths, which are lists of arcs, serve both.
    """
    # Without the guess, an input that names no kinds of activity (as in PESPlib) has no rides.
    network = fine.network.with_rides_guessed()
    slack, other_slack = map(network.slack, parents)
    same_period = network.period[network.tail] == network.period[network.head]
    fixed = network.is_ride & same_period & (slack == other_slack)
    fixed |= heavy & are_tight(risks, slack) & are_tight(risks, other_slack)
    fixed &= slack <= network.span

    fixed_slack = slack * fixed
    lower = network.lower + fixed_slack
    narrowed = replace(network, lower=lower, upper=np.where(fixed, lower, network.upper))
    coarse = contract(narrowed, fine.graph.step)  # Moves shift by the same time step as before.
    # Slacks must still count from the true lower bounds, and not from the narrowed ones.
    coarse.graph.arcs["lower"] -= fixed_slack
    coarse.graph.arcs["span"] += fixed_slack
    return replace(coarse, network=fine.network)
