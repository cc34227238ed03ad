"""Array types, and the few array idioms that every layer needs."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.str_]


def starts_of(counts: Ints) -> Ints:
    """Where each block begins when blocks of these sizes lie end to end, then their total."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def enumerate_blocks(counts: Ints) -> tuple[Ints, Ints]:
    """For blocks of these sizes lying end to end: each item's block, and its place in it."""
    block = np.repeat(np.arange(len(counts)), counts)
    return block, np.arange(len(block)) - starts_of(counts)[block]


def group_by(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """`starts` and `members`, where `members[starts[k]:starts[k + 1]]` have the key k."""
    return starts_of(np.bincount(keys, minlength=size)), np.argsort(keys, kind="stable")


def sums_by(keys: Ints, values: Floats | Ints, size: int = 0) -> Floats:
    return np.bincount(keys, values, size).astype(np.float64)


def distinct_rows(*columns: Ints) -> tuple[Ints, Ints]:
    """The first of each distinct row, in sorted order, and each row's place among those."""
    order = np.lexsort(columns[::-1])
    fresh = np.zeros(len(order), dtype=bool)
    fresh[:1] = True
    for column in columns:
        fresh[1:] |= np.diff(column[order]) != 0
    place = np.empty(len(order), dtype=np.int64)
    place[order] = np.cumsum(fresh) - 1
    return order[fresh], place


def plain(value: float) -> float:
    """A total as users expect to read it: an int where it is whole, without rounding dust."""
    rounded = round(float(value), 6)
    return int(rounded) if rounded.is_integer() else rounded


def meets(objective: float, bound: float) -> bool:
    """But for the rounding of fractional passengers."""
    return objective <= bound + 1e-5 + 1e-12 * abs(bound)


def extended_ids(ids: Texts, proposed: Texts, *, after: int = 0) -> Texts:
    """The ids and as many more as are proposed. Numbers go on as numbers, all above `after`."""
    if not np.char.isdigit(ids).all():
        return np.concatenate([ids, proposed])
    last = max([after, *map(int, ids.tolist())])
    return np.concatenate([ids, [str(last + 1 + k) for k in range(len(proposed))]]).astype(np.str_)
