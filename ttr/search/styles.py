"""The mix of moves: which styles there are, and how the work is shared among them."""

from __future__ import annotations

import numpy as np

from ttr.search import cluster
from ttr.search.compiled import Array, record, records

CLUSTER, SCANNED_CLUSTER, LINE = range(3)
STYLE = record(
    kind=np.int32,
    shift=np.int32,
    rides=np.int32,
    pull=np.float64,  # The rise in weighted slack, in temperatures, that pulls a neighbour in.
    weight=np.float64,
    share=np.float64,  # Of the work.
    credit=np.float64,
    work=np.float64,
    moves=np.float64,
)

_SHIFTS = {cluster.TIGHTEN: 0.55, cluster.NUDGE: 0.3, cluster.JUMP: 0.15}
_RIDES = {cluster.RIGID: 0.5, cluster.PLAIN: 0.25, cluster.ELASTIC: 0.25}
P0, PULLS, SC, DP, GAMMA = 2, 7, 0.2, 0.1, 0.5
FP0, FPULLS, FSC, FDP, FGAMMA = 1, 5, 0.5, 10, 0


def styles(*, routed: bool) -> Array:
    p0, n, sc, dp = (P0, PULLS, SC, DP) if routed else (FP0, FPULLS, FSC, FDP)
    pulls = p0 * 4.0 ** np.arange(n)
    rows = [
        (CLUSTER, shift, rides, pull, often * usual / len(pulls))
        for shift, often in _SHIFTS.items()
        for rides, usual in _RIDES.items()
        for pull in pulls
    ]
    rows += [
        (SCANNED_CLUSTER, shift, cluster.RIGID, pull, sc / 2 / len(pulls))
        for shift in (cluster.TIGHTEN, cluster.JUMP)
        for pull in pulls
    ]
    mix = records(len(rows) + 1, STYLE)
    columns = zip(*rows, (LINE, 0, 0, 0, dp), strict=True)
    mix["kind"], mix["shift"], mix["rides"], mix["pull"], mix["weight"] = columns
    mix["work"], mix["moves"] = 1000, 1
    rebalance(mix, routed)
    return mix


def rebalance(mix: Array, routed: bool) -> None:
    """Give a style whose moves have lately been dear more work, but not in full proportion."""
    share = mix["weight"] * (mix["work"] / mix["moves"]) ** (GAMMA if routed else FGAMMA)
    mix["share"] = share / share.sum()
    mix["work"] *= 0.8
    mix["moves"] *= 0.8
