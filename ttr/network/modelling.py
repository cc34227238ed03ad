"""The paper's bounds for transfers and headways between events of different periods."""

from __future__ import annotations

import math

import numpy as np

from ttr.errors import InputError
from ttr.network.arrays import Flags


def transfer_bounds(
    period: int, other_period: int, least: int, most: int | None = None
) -> tuple[int, int]:
    """Bounds for a change that takes at least `least` and, if it is guaranteed, at most `most`.

    They hold for the best pair of vehicles in each common period, not for every pair.
    """
    if most is None:
        return least, least + math.gcd(period, other_period) - 1
    if most < least:
        raise InputError(f"a longest wait of {most} is less than the transfer time of {least}")
    return least, most


def headway_bounds(period: int, other_period: int, headway: int) -> tuple[int, int]:
    """Bounds that keep every repetition of one event this far from every one of the other."""
    shared = math.gcd(period, other_period)
    if 2 * headway > shared:
        raise InputError(
            f"services every {period} and every {other_period} always come within "
            f"{shared // 2} of each other, so they cannot keep a headway of {headway}"
        )
    return headway, shared - headway


def bounds_around(allowed: Flags) -> list[tuple[int, int]]:
    """For a flag per time between two events: the bounds of activities that rule out each gap."""
    period, times = len(allowed), np.flatnonzero(allowed).tolist()
    pairs = zip([times[-1] - period, *times], times, strict=False)
    return [(after, before + period) for before, after in pairs if after - before > 1]
