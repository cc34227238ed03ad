"""The paths of a batch, laid out so that a move finds just the pairs that it affects.

`passengers.py` draws a batch of pairs and calls `lay_out`, which copies their paths from the pool
into a `PathTable`. `pricing.py` then prices moves on that table.

Each pair gets a *row*, with the costs of its eight paths in the lanes of one vector. An arc that is
on all of a pair's paths costs the pair the same whichever it takes, so the pair's passengers are
simply added to that arc's `weight`. Any other arc of its paths gets an *entry*, which names the row
and the paths that use the arc. For example, if a pair's paths use the arcs {a, b} and {a, c}, then
a gets the pair's passengers as weight, and b and c get an entry each.

The rows are also divided at random into *tiers*. The first tier is a small sample of the batch, and
each further tier enlarges that sample. Most bad moves can be rejected after the first.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ttr.kernels import lanes
from ttr.kernels.compiled import Array, helper, kernel, record, records, uniform
from ttr.network.arrays import Floats
from ttr.search.delays.risks import cost_of
from ttr.search.pool import PathPool
from ttr.search.router import UNREACHED
from ttr.search.sampling import Sample, threshold_for
from ttr.search.state import State
from ttr.search.tuning import BATCHES, PATHS

ROW = np.dtype(
    {
        "names": ["cost", "passengers", "best", "trial", "subpaths"],
        "formats": [lanes.FIELD, np.float64, np.int32, np.int32, np.uint8],
        "itemsize": 64,  # One cache line.
    },
    align=True,
)
"""A pair of the batch.

- `cost` has each path's folded cost (see `pool.py`), or about `UNREACHED` in a lane without a path.
- `passengers` is the number of passengers that the pair stands for.
- `best` is the least true cost of the paths. Like `cost`, it leaves out the slack of the arcs that
  count in the table's `weight`.
- `trial` is the row's position in `trials` while a move is being priced, and else -1.
- `subpaths` has bit k set if path k has a subpath, on which its folded cost may be too low.
"""
TRIAL = np.dtype(
    {
        "names": ["cost", "passengers", "row", "best", "change"],
        "formats": [lanes.FIELD, np.float64, np.uint32, np.int32, np.int32],
        "itemsize": 64,
    },
    align=True,
)
"""A row as it would be after the current move. `change` is its new `best` less its old one. Between
two moves, `cost` is all zeros."""
SUBPATH = record(
    digest=np.uint64,
    priced=np.int64,  # The number of the move for which `extra` was computed.
    first=np.uint32,  # This and the next two fields are copied from a `pool.PATH`.
    length=np.uint32,
    starts=np.uint32,
    extra=np.int32,  # The time by which its true cost exceeds its folded cost.
    slot=np.uint32,  # Its position in the workbench's hash table.
)
"""A subpath, which all the paths that contain it share."""
_IN_SUBPATH = 1 << lanes.WIDTH
"""The bit in `Workbench.users` that marks an arc of a subpath. Such an arc always gets an entry,
because its effect on the true cost is not linear in its slack."""
_PATH_BITS = _IN_SUBPATH - 1


class PathTable(NamedTuple):
    """What prices a move, where each pair takes its cheapest path or the weights are fixed.

    The table's total is the sum of `weight` times slack over the arcs, plus the sum of `passengers`
    times `best` over the rows.
    """

    weight: Array
    """For each arc, its fixed weight, or the passengers who use it on all of their paths."""
    thresholds: Array
    """For each tier, the threshold (see `sampling.py`) of the sample that it and the earlier tiers
    form. The thresholds fall, and the last is 0."""
    first_entry: Array
    """Arc a's entries in tier t begin at `first_entry[t * len(weight) + a]`, and end where the next
    ones begin."""
    entries: Array
    """Each entry has a row's number from bit 8 up, and bit k set if its path k uses the arc."""
    rows: Array
    trials: Array
    """A `TRIAL` for each row that the current move affects."""
    subpath_of: Array
    """At `8 * row + k`, the number of the subpath of that row's path k, if the path has one."""
    subpaths: Array
    """The `SUBPATH`s, which are numbered from 1."""
    path_arcs: Array
    """The pool's array of this name, which holds the subpaths' arcs."""


class Workbench(NamedTuple):
    """The scratch memory for laying out a table."""

    keys: Array
    """For each entry that is not yet sorted, its index into the table's `first_entry`."""
    entries: Array
    """The entries in the order in which they were made."""
    users: Array
    """For each arc, a bit for each path of the current pair that uses it, and `_IN_SUBPATH`."""
    used: Array
    """The arcs that the current pair's paths use."""
    cost: Array
    """For each arc, what its slack costs a passenger (`risks.cost_of`)."""
    subpath_index: Array
    """A hash table from a subpath's digest to its number, with 0 in an empty slot. Its size is a
    power of 2."""


def weights_only(weight: Floats) -> PathTable:
    """Return the table for fixed weights, which has no rows and no tiers."""
    none = np.zeros(0, np.uint32)
    rows, trials, subpaths = (records(0, dtype) for dtype in (ROW, TRIAL, SUBPATH))
    return PathTable(weight.copy(), np.zeros(0), none, none, rows, trials, none, subpaths, none)


def empty_table(pool: PathPool) -> tuple[PathTable, Workbench]:
    """Return a table and a workbench with room for all that the pool can hold.

    That is generous, but memory that is never written costs nothing.
    """
    arcs, pairs, slots = len(pool.flow), len(pool.pairs), len(pool.paths)
    most_entries = len(pool.path_arcs)
    thresholds = tier_thresholds(pool.pairs["passengers"], BATCHES.smallest_tier)

    def indices(count: int) -> Array:
        return np.zeros(count, np.uint32)

    table = PathTable(
        weight=np.zeros(arcs),
        thresholds=thresholds,
        first_entry=indices(len(thresholds) * arcs + 2),  # `sort_entries` needs the 2.
        entries=indices(most_entries),
        rows=records(pairs, ROW),
        trials=records(pairs + 1, TRIAL),
        subpath_of=indices(slots),
        subpaths=records(slots + 1, SUBPATH),
        path_arcs=pool.path_arcs,
    )
    bench = Workbench(
        keys=indices(most_entries),
        entries=indices(most_entries),
        users=indices(arcs),
        used=indices(arcs),
        cost=np.zeros(arcs, np.int32),
        subpath_index=indices(2 << slots.bit_length()),  # So it is never half full.
    )
    return table, bench


def sized_for(room: PathTable, batch: Sample) -> PathTable:
    """Return the part of a table from `empty_table` that this batch needs, with its tiers."""
    thresholds = tier_thresholds(batch.weights, BATCHES.smallest_tier)
    first_entry = room.first_entry[: len(thresholds) * len(room.weight) + 2]
    rows = room.rows[: len(batch.pairs)]
    return room._replace(thresholds=thresholds, first_entry=first_entry, rows=rows)


def tier_thresholds(weights: Floats, smallest: int) -> Floats:
    """Return falling thresholds, whose samples of pairs with these weights grow by a fixed factor.

    The last threshold is 0, and takes all pairs. Any other takes about `smallest` pairs or more.
    """
    ascending = np.sort(weights)
    thresholds, size = [0.0], len(ascending) / PATHS.tier_growth
    while size >= smallest:
        thresholds.append(threshold_for(ascending, size))
        size /= PATHS.tier_growth
    return np.array(thresholds[::-1])


@kernel
def lay_out(
    pool: PathPool, batch: Sample, state: State, table: PathTable, bench: Workbench, since: int
) -> None:
    """Fill the table with the batch's paths that routing has chosen since the stamp `since`.

    A stamp is the number of a refresh, and a path's `seen` is the last at which it was chosen.
    The rows' `best` is left for `pricing.price_rows` to set.
    """
    for a in range(len(table.weight)):
        table.weight[a], bench.cost[a] = 0, cost_of(state.risks, a, state.slack[a])
    for key in range(len(table.first_entry)):
        table.first_entry[key] = 0
    entry_count, subpath_count = 0, 0
    for r in range(len(batch.pairs)):
        row = table.rows[r]
        row.passengers, row.trial, row.subpaths = batch.weights[r], -1, 0
        used_count, all_paths = 0, 0
        for lane in range(lanes.WIDTH):
            path = pool.paths[batch.pairs[r] * lanes.WIDTH + lane]
            row.cost[lane] = UNREACHED
            if path.seen < since:
                continue
            all_paths |= 1 << lane
            row.cost[lane] = path.base_cost * state.risks.ticks
            used_count = _note_users(pool, bench, path, lane, used_count)
            for k in range(path.first, path.first + path.length):
                row.cost[lane] += bench.cost[pool.path_arcs[k]]
            if path.subpath_length:
                row.subpaths |= 1 << lane
                number = _subpath_number(table, bench, path, subpath_count + 1)
                table.subpath_of[r * lanes.WIDTH + lane] = number
                subpath_count = max(subpath_count, number)
        entry_count = _enter_arcs(state, table, bench, r, used_count, all_paths, entry_count)
    sort_entries(table, bench, entry_count)
    for number in range(1, subpath_count + 1):  # This leaves the hash table empty again.
        bench.subpath_index[table.subpaths[number].slot] = 0
    state.tally[0].work += 25 * entry_count + 400 * len(batch.pairs)


@helper
def _note_users(pool: PathPool, bench: Workbench, path: Any, lane: int, used_count: int) -> int:
    """Mark the path in this lane as a user of its arcs. Return the new length of `bench.used`."""
    for k in range(path.first, path.first + path.length):
        a = pool.path_arcs[k]
        if not bench.users[a]:
            bench.used[used_count] = a
            used_count += 1
        bench.users[a] |= 1 << lane
    for k in range(path.subpath_first, path.subpath_first + path.subpath_length):
        bench.users[pool.path_arcs[k]] |= _IN_SUBPATH
    return used_count


@helper
def _enter_arcs(
    state: State,
    table: PathTable,
    bench: Workbench,
    r: int,
    used_count: int,
    all_paths: int,
    entry_count: int,
) -> int:
    """Give each arc that row r uses a weight or an entry. Return the new number of entries.

    `all_paths` has a bit for each path that the row has. `bench.users` is left all zeros.
    """
    passengers = table.rows[r].passengers
    tier = draw_tier(state, table.thresholds, passengers)
    for k in range(used_count):
        a = bench.used[k]
        users, bench.users[a] = bench.users[a], 0
        if users == all_paths:
            table.weight[a] += passengers
            without_slack = lanes.plus(lanes.load(table.rows, r), lanes.spread(-bench.cost[a]))
            lanes.store(table.rows, r, without_slack)
        else:
            key = tier * len(table.weight) + a
            bench.keys[entry_count] = key
            bench.entries[entry_count] = (r << lanes.WIDTH) | (users & _PATH_BITS)
            table.first_entry[key + 2] += 1  # See `sort_entries`.
            entry_count += 1
    return entry_count


@helper
def draw_tier(state: State, thresholds: Array, passengers: float) -> int:
    """Return a random tier, which is t or less with the chance `passengers / thresholds[t]`.

    So the rows of the tiers up to t are a sample with that threshold. A row with more passengers
    than the first threshold is always in tier 0.
    """
    tier, priority = 0, passengers / uniform(state.random)
    while priority < thresholds[tier]:
        tier += 1
    return tier


@helper
def _subpath_number(table: PathTable, bench: Workbench, path: Any, next_number: int) -> Any:
    """Return the number of the path's subpath. One that is new is added as `next_number`.

    Paths with the same subpath share its number, so that a move prices it only once.
    """
    slot_mask = len(bench.subpath_index) - 1
    slot = np.int64(path.subpath_digest >> np.uint64(1)) & slot_mask
    while bench.subpath_index[slot]:
        if table.subpaths[bench.subpath_index[slot]].digest == path.subpath_digest:
            return np.int64(bench.subpath_index[slot])
        slot = (slot + 1) & slot_mask
    bench.subpath_index[slot] = next_number
    subpath = table.subpaths[next_number]
    subpath.digest, subpath.slot, subpath.priced = path.subpath_digest, slot, -1
    subpath.first, subpath.length = path.subpath_first, path.subpath_length
    subpath.starts = path.subpath_starts
    return next_number


@helper
def sort_entries(table: Any, bench: Workbench, entry_count: int) -> None:
    """Copy the workbench's entries into the table, sorted by key, and complete `first_entry`.

    This is a counting sort. At the start, `first_entry[key + 2]` must hold the number of entries
    with each key. Adding these up makes `first_entry[key + 1]` the position for the key's next
    entry. Once all entries are placed, it has moved on to where those of `key + 1` begin.
    """
    for key in range(1, len(table.first_entry)):
        table.first_entry[key] += table.first_entry[key - 1]
    for k in range(entry_count):
        cursor = bench.keys[k] + 1
        table.entries[table.first_entry[cursor]] = bench.entries[k]
        table.first_entry[cursor] += 1
