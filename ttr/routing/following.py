"""Following the passengers to one destination when vehicles run late.

`onward` has found the expected cost from every node. That fixes what a passenger does at each node:
take one arc, or alight and take one of a few departures, depending on the delay. Each such outcome
is a *branch*, with its chance. The kernels here find the branches of the nodes that somebody can
reach, send the passengers forwards along them, and sum each journey's figures backwards.

Branches can run in a circle, since a passenger who has missed a change may ride on and come back.
So both sums are repeated until nothing is left to add.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ttr.kernels.compiled import helper, kernel
from ttr.network.arrays import Flags, Floats, Ints
from ttr.routing.options import Options

PER_CHANGE = 2.0**-20
"""A tiny cost per change, which makes the way with fewer changes win among equally good ones."""
LEAST_COST = 2.0**-30
"""The cost that an arc of cost 0 is given, so that nobody stays in a circle of such arcs."""
_TIE = 2.0**-23
"""An option must be cheaper by this much than a later or a safe one for passengers to prefer it. So
they plan for no departure that it costs them nothing to miss."""
_NOTHING = 1e-13
"""The share of the passengers, or of a figure, that may be left in a circle when a sum ends."""
_MOST_PASSES = 100_000


class Branches(NamedTuple):
    """What the passengers to one destination do. The arrays are reused for the next destination."""

    order: Ints
    """The nodes that somebody can reach. Apart from circles, each is after its branches' heads."""
    first: Ints
    """The branches of node n are those from `first[n]` up to `end[n]`. The last is the planned
    one."""
    end: Ints
    arc: Ints
    head: Ints
    wait: Floats
    """For each branch, how much later its vehicle leaves than the first vehicle of its arc."""
    chance: Floats
    missed: Floats
    """For each node, the chance of missing the planned departure."""
    loss: Floats
    """For each node, what the delay there adds to the expected cost."""

    @classmethod
    def for_graph(cls, options: Options) -> Branches:
        """Return arrays that are large enough for any destination."""
        nodes = len(options.first_option) - 1
        most = nodes + len(options.option_arc)
        order, first, end = np.zeros((3, nodes), np.int64)
        (arc, head), (wait, chance) = np.zeros((2, most), np.int64), np.zeros((2, most))
        missed, loss = np.zeros((2, nodes))
        return cls(order, first, end, arc, head, wait, chance, missed, loss)


class Loads(NamedTuple):
    """The expected sums over all passengers so far. Each array is indexed by arc."""

    flow: Floats
    waited: Floats
    """The time that passengers wait beyond the first vehicle of the arc."""
    tight_flow: Floats
    planned: Floats
    missed: Floats
    time_lost: Floats


@helper
def _decide(options: Options, cost: Floats, node: int, found: Branches, first: int) -> int:
    """Write the branches of a node from position `first` on, and return where they end."""
    first_arc, heads = options.first_arc, options.head
    staying, stay, cheapest, taken, wait = np.inf, -1, np.inf, -1, 0
    for arc in range(first_arc[3 * node], first_arc[3 * node + 3]):
        offer = options.cost[arc] + cost[heads[arc]]
        if arc < first_arc[3 * node + 1]:
            if offer < staying:
                staying, stay = offer, arc
        else:
            later = options.longest if arc >= first_arc[3 * node + 2] else 0
            if offer + later < cheapest:
                cheapest, taken, wait = offer + later, arc, later
    end, missed, loss = first, 0.0, 0.0
    if taken >= 0:
        found.arc[end], found.head[end], found.wait[end] = taken, heads[taken], wait
        for option in range(options.first_option[node + 1] - 1, options.first_option[node] - 1, -1):
            arc, head = options.option_arc[option], options.option_head[option]
            offer = options.cost[arc] + options.option_wait[option] + cost[head]
            if offer < cheapest - _TIE:
                # The branch so far is for those who miss this option, but not that branch's own.
                found.chance[end] = options.option_missed[option] - missed
                end += found.chance[end] > 0
                missed = options.option_missed[option]
                loss, cheapest = loss + missed * (cheapest - offer), offer
                found.arc[end], found.head[end] = arc, head
                found.wait[end] = options.option_wait[option]
    if stay >= 0 and staying <= cheapest + loss:
        end, missed, loss = first, 0.0, 0.0
        found.arc[end], found.head[end], found.wait[end] = stay, heads[stay], 0
    elif taken < 0:
        end -= 1
    found.missed[node], found.loss[node] = missed, loss
    if end >= first:
        found.chance[end] = 1 - missed
    return end + 1


@kernel
def find_branches(
    options: Options, cost: Floats, starts: Ints, found: Branches, stack: Ints, cursor: Ints
) -> int:
    """Find the branches of all nodes that passengers from `starts` reach, and return their number.

    The search goes depth first, and lists a node in `found.order` when it leaves it. `stack` and
    `cursor` are scratch space with an entry per node.
    """
    for node in range(len(cursor)):
        cursor[node] = -1  # Once a node is reached, this is its next branch to search.
    count, used = 0, np.int64(0)
    for start in starts:
        depth, stack[0] = (0 if cursor[start] < 0 else -1), start
        while depth >= 0:
            node = stack[depth]
            if cursor[node] < 0:
                found.first[node] = cursor[node] = used
                found.end[node] = used = _decide(options, cost, node, found, used)
            if cursor[node] == found.end[node]:
                found.order[count] = node
                count, depth = count + 1, depth - 1
            else:
                head = found.head[cursor[node]]
                cursor[node] += 1
                if cursor[head] < 0:
                    depth += 1
                    stack[depth] = head
    return count


@kernel
def send(
    found: Branches, count: int, waiting: Floats, is_change: Flags, spare: Floats, loads: Loads
) -> None:
    """Send the passengers who are `waiting` at each node to their destination, and add to `loads`.

    A branch is tight if its wait is below its arc's `spare`.
    """
    negligible = 0.0
    for place in range(count):
        negligible += _NOTHING * waiting[found.order[place]] / count
    for _ in range(_MOST_PASSES):
        has_moved = False
        for place in range(count - 1, -1, -1):
            node = found.order[place]
            passengers = waiting[node]
            if passengers <= negligible:
                continue
            waiting[node], has_moved = 0.0, True
            for branch in range(found.first[node], found.end[node]):
                arc, some = found.arc[branch], passengers * found.chance[branch]
                waiting[found.head[branch]] += some
                loads.flow[arc] += some
                loads.waited[arc] += some * found.wait[branch]
                loads.tight_flow[arc] += some * (found.wait[branch] < spare[arc])
                if is_change[arc] and branch == found.end[node] - 1:
                    loads.planned[arc] += passengers
                    loads.missed[arc] += passengers * found.missed[node]
                    loads.time_lost[arc] += passengers * found.loss[node]
        if not has_moved:
            break


@kernel
def sum_up(found: Branches, count: int, duration: Floats, is_change: Flags, sums: Floats) -> None:
    """Fill each reached node's row of `sums` with the expected figures from there on.

    They are the riding time, the changing time, the changes and the missed changes.
    """
    for place in range(count):
        for figure in range(4):
            sums[found.order[place], figure] = 0.0
    for _ in range(_MOST_PASSES):
        has_grown = False
        for place in range(count):
            node = found.order[place]
            riding, changing, changes, missed = 0.0, 0.0, 0.0, found.missed[node]
            for branch in range(found.first[node], found.end[node]):
                arc, head, chance = found.arc[branch], found.head[branch], found.chance[branch]
                time, change = duration[arc] + found.wait[branch], 1.0 if is_change[arc] else 0.0
                riding += chance * (sums[head, 0] + (1 - change) * time)
                changing += chance * (sums[head, 1] + change * time)
                changes += chance * (sums[head, 2] + change)
                missed += chance * sums[head, 3]
            before = sums[node, 0] + sums[node, 1] + sums[node, 2] + sums[node, 3]
            has_grown |= riding + changing + changes + missed > before * (1 + _NOTHING)
            sums[node, 0], sums[node, 1] = riding, changing
            sums[node, 2], sums[node, 3] = changes, missed
        if not has_grown:
            break


@kernel
def list_planned(found: Branches, starts: Ints, steps: Ints) -> int:
    """List the paths from some reached nodes if nothing is missed, and return their total length.

    Each row of `steps` gets a path's position in `starts` and an arc, as far as there are rows.
    """
    count = 0
    for place in range(len(starts)):
        node = starts[place]
        for _ in range(len(found.order)):
            planned = found.end[node] - 1
            if planned < found.first[node]:
                break
            if count < len(steps):
                steps[count, 0], steps[count, 1] = place, found.arc[planned]
            node, count = found.head[planned], count + 1
    return count
