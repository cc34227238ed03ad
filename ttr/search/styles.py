"""The mix of moves: which styles there are, and how the work is shared among them."""

from __future__ import annotations

from typing import NamedTuple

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


class _Recipe(NamedTuple):
    pulls: tuple[float, ...]
    scans: float
    lines: float
    """Beside a weight of 1 for the plain cluster moves."""


_ROUTED = _Recipe(tuple(2 * 4.0**k for k in range(7)), scans=0.3, lines=0.2)
_FIXED = _Recipe(tuple(4.0**k for k in range(7)), scans=0.5, lines=6)


def styles(*, routed: bool) -> Array:
    pulls, scans, lines = _ROUTED if routed else _FIXED
    rows = [
        (CLUSTER, shift, rides, pull, often * usual / len(pulls))
        for shift, often in _SHIFTS.items()
        for rides, usual in _RIDES.items()
        for pull in pulls
    ]
    rows += [
        (SCANNED_CLUSTER, shift, cluster.RIGID, pull, scans / 2 / len(pulls))
        for shift in (cluster.TIGHTEN, cluster.JUMP)
        for pull in pulls
    ]
    mix = records(len(rows) + 1, STYLE)
    columns = zip(*rows, (LINE, 0, 0, 0, lines), strict=True)
    mix["kind"], mix["shift"], mix["rides"], mix["pull"], mix["weight"] = columns
    mix["work"], mix["moves"] = 1000, 1
    return mix


def rebalance(mix: Array, routed: bool, scanning: bool) -> None:
    """Share the work by weight. With routing, a style whose moves are dear gets somewhat more."""
    share = mix["weight"] * (mix["work"] / mix["moves"]) ** (0.5 * routed)
    share *= (mix["kind"] == CLUSTER) | scanning
    mix["share"] = share / share.sum()
    mix["work"] /= np.maximum(mix["moves"] / 100, 1)
    mix["moves"] = np.minimum(mix["moves"], 100)
