"""The settings that divide a run's budget among its stages.

A *share* is a fraction of a budget, from 0 to 1. An *amount* is in seconds under a time limit,
and in units of work under an effort. Changing a setting changes the timetables that a seed gives.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class StageTuning:
    """The settings of `ttr.engine.timeshare`."""

    folded_try: float = 0.4
    """The share for a first timetable of the folded model, before the unfolded one is tried."""
    first_timetable_seconds: float = 1.0
    first_timetable_floors: float = 30
    """However short the time limit is, the search for a first timetable gets this many times as
    long as the floor took to compute, and `first_timetable_seconds` more. Larger values lose
    fewer runs on a busy computer, but overrun the limit further where no timetable is in reach."""
    most_overhead: float = 0.5
    """The share of the time limit for reading and writing, above which the user is told."""
    good_overhead: float = 0.2
    """The share that reading and writing would take under the limit that is then suggested."""

    bound: float = 0.03
    """The share for the lower bound, unless the scenario sets `bound.time_percent`."""
    least_bound: float = 0.05
    """The amount below which that share is not worth starting the ascent for."""
    longest_bound: float = 10.0
    """The largest amount for which that share may hold up the search."""
    writing_proof: float = 0.04
    longest_writing_proof: float = 8.0
    """The share of the time limit, and the most seconds, that are kept for writing a proof."""

    quick_try: float = 0.1
    longest_quick_try: float = 2.0
    """With fixed weights: the share and the largest amount for a first short solve, which proves
    easy instances. The search then gets as much, to find the long solve a better start."""
    provable_size: int = 1500
    """The most rows or columns of a fixed-weight model for which a proof is worth hoping for."""
    proving: float = 0.8
    """The share for the long solve of such a model."""
    bounding: float = 0.1
    """The share for the long solve of a larger model, which gives a lower bound but no proof."""
    polishing: float = 0.02
    """The share for MIP neighbourhoods after a search with fixed weights, if no solver takes the
    whole model. After a search with routed passengers they gain nothing."""

    pattern: float = 0.2
    """The share of a run on a feed for its periodic pattern. The real day gains more from time."""
    pattern_of_a_large_feed: float = 0.5
    few_moves: float = 50
    """The pattern gets this larger share if the whole run could try fewer than `few_moves` moves
    for each group of trips on the real day."""
    pattern_without_search: float = 0.9
    """The pattern's share if the search is off. The real day then only follows the pattern."""


@dataclass(frozen=True)
class RoundsTuning:
    """The settings of `ttr.engine.round_schedule`. Shares are of the periodic stages' budget."""

    routed_per_unit: float = 6e6
    """The number of stops times activities that igraph routes in an amount of 1."""
    followed_per_unit: float = 1e7
    """The number of stops times rolled-out activities whose expected journeys are worked out in an
    amount of 1."""
    most_following: float = 1 / 20
    """With delays, the rounds measure what a missed change costs only if that is estimated at no
    more than this share for all of them."""
    overhead: float = 0.005
    """The amount that even the smallest round takes besides its solve."""
    most_routing: float = 1 / 5
    """If routing for all rounds is estimated at more than this share, they take larger steps."""
    shortened_routing: float = 1 / 12
    """The share for routing in those larger steps, if the search can use the time that is saved."""
    most_measured_routing: float = 1 / 3
    """Under a time limit, rounds are left out if their measured routing would pass this share."""
    sampled_routing: float = 1 / 25
    """If one routing is estimated at more than `most_routing`, a sample is routed in this share."""
    least_sample: float = 0.02
    """The smallest share of the stops in such a sample."""
    never_sampled: float = 5.0
    """The amount up to which a routing always has all passengers."""
    solving: float = 0.02
    """The share for all solves if a search follows. More gives the search a better start, but
    less time."""
    least_solve: float = 0.03
    """The least amount for one solve. With less, it ends before the solver has read the model."""
    overrun: float = 0.5
    """Rounds that have spent this share on top of their solves go straight to the last round."""


STAGES = StageTuning()
ROUNDS = RoundsTuning()
