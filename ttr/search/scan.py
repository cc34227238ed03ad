"""Moves that look at every shift at once, with the arcs' flows as weights.

Each adds Gumbel noise to the costs and takes the least, which draws from the Boltzmann
distribution. One shifts a cluster as a whole; the other re-times a line, with the best duration
for each of its rides, by dynamic programming.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ttr.search.compiled import Array, below, helper, wrapped
from ttr.search.graph import Graph
from ttr.search.state import Move, State, add_to_cut, join

_MOST_SHIFTS = 1024


class Scanner(NamedTuple):
    noise: Array
    jumps: Array
    """Per shift: how much more it costs than the one before, apart from a common slope."""
    costs: Array
    """Per node of a line, and per shift twice over, so that no index has to wrap."""


def scanner(graph: Graph, rng: np.random.Generator) -> Scanner:
    shifts = min(int(graph.period.max()) // graph.step, _MOST_SHIFTS)
    longest = int(np.diff(graph.first_in_line).max(initial=1))
    noise = rng.gumbel(size=8 * _MOST_SHIFTS).astype(np.float32)
    return Scanner(noise, np.zeros(shifts + 1), np.zeros(2 * shifts * longest, np.float32))


@helper
def scan_cluster(graph: Graph, state: State, move: Move, scan: Scanner, heat: float) -> bool:
    """Give a cluster whose members all shift alike the shift that suits its cut."""
    tally, period = state.tally[0], 0
    for k in range(tally.members):
        period = max(period, graph.period[move.members[k]])
    shifts, slope = period // graph.step, 0.0
    if shifts >= len(scan.jumps):
        return True
    for k in range(tally.cut):
        a = move.cut[k].arc
        sign = 1 if move.place[graph.arcs[a].head] else -1
        slope += _add_arc(graph, state, scan, a, sign, shifts)
    _sum_up(scan, slope, 0, shifts)
    _add_noise(state, scan, 0, shifts, heat)
    shift = graph.step * _cheapest_shift(scan, 0, shifts)
    tally.work += 12 * tally.cut + 3 * shifts
    for k in range(tally.members):
        move.shift[move.members[k]] = shift
    for k in range(tally.cut):
        a = move.cut[k].arc
        sign = 1 if move.place[graph.arcs[a].head] else -1
        move.cut[k].slack = wrapped(state.slack[a] + sign * shift, graph.arcs[a].period)
    return shift != 0


@helper
def retime_line(graph: Graph, state: State, move: Move, scan: Scanner, heat: float) -> bool:
    """Find the best times for one line while all others stay."""
    tally, line = state.tally[0], state.lines[below(state.random, len(state.lines))]
    first = graph.first_in_line[line]
    length = graph.first_in_line[line + 1] - first
    shifts = graph.period[graph.line_nodes[first]] // graph.step
    if shifts >= len(scan.jumps):
        return False
    for k in range(length):
        join(state, move, graph.line_nodes[first + k], 0)
    noisy = below(state.random, length)
    for k in range(length):
        row = 2 * shifts * k
        _cost_of_node(graph, state, move, scan, graph.line_nodes[first + k], row, shifts)
        if k == noisy:
            _add_noise(state, scan, row, shifts, heat)
        if k:
            _ride_on(graph, state, scan, graph.line_rides[first + k], row, shifts)
        for j in range(np.uint64(shifts)):
            scan.costs[np.uint64(row + shifts) + j] = scan.costs[np.uint64(row) + j]
    shift = _cheapest_shift(scan, 2 * shifts * (length - 1), shifts)
    for k in range(length - 1, -1, -1):
        move.shift[graph.line_nodes[first + k]] = graph.step * shift
        if k:
            row = 2 * shifts * (k - 1)
            shift = _ride_back(
                graph, state, scan, graph.line_rides[first + k], (row, shift, shifts)
            )
    _find_cut(graph, state, move)
    return bool(tally.cut > 0)


@helper
def _add_arc(graph: Graph, state: State, scan: Scanner, a: int, sign: int, shifts: int) -> float:
    """Enter the arc's sawtooth and its penalty among the jumps. Returns its slope."""
    arc, step = graph.arcs[a], np.uint32(graph.step)
    period, end = np.int64(arc.period), shifts * graph.step
    weight = sign * state.flow[a]
    # Seen from its tail, an arc is one whose slack counts down from the period.
    zero = -state.slack[a] if sign > 0 else state.slack[a] + 1 - period
    banned = arc.span + 1 if sign > 0 else 0
    while zero < end:
        scan.jumps[np.uint32(min(zero + period, end) + step - 1) // step] -= weight * period
        if arc.span < period - 1:
            since, until = zero + banned, zero + banned + period - 1 - arc.span
            scan.jumps[np.uint32(min(max(since, 0), end) + step - 1) // step] += state.penalty[a]
            scan.jumps[np.uint32(min(max(until, 0), end) + step - 1) // step] -= state.penalty[a]
        zero += period
    return weight * graph.step


@helper
def _sum_up(scan: Scanner, slope: float, row: int, shifts: int) -> None:
    cost = -slope
    for j in range(np.uint64(shifts)):
        cost += slope + scan.jumps[j]
        scan.costs[np.uint64(row) + j], scan.jumps[j] = cost, 0.0
    scan.jumps[shifts] = 0.0


@helper
def _add_noise(state: State, scan: Scanner, row: int, shifts: int, heat: float) -> None:
    start = np.uint64(below(state.random, len(scan.noise) - shifts))
    for j in range(np.uint64(shifts)):
        scan.costs[np.uint64(row) + j] -= np.float32(heat) * scan.noise[start + j]


@helper
def _cheapest_shift(scan: Scanner, row: int, shifts: int) -> int:
    best = 0
    for j in range(shifts):
        if scan.costs[row + j] < scan.costs[row + best]:
            best = j
    return best


@helper
def _cost_of_node(
    graph: Graph, state: State, move: Move, scan: Scanner, node: int, row: int, shifts: int
) -> None:
    """Of its arcs to other lines."""
    slope = 0.0
    for k in range(graph.first_link[node], graph.first_link[node + 1]):
        link = graph.links[k]
        if not move.place[link.node]:
            slope += _add_arc(graph, state, scan, link.arc, np.int64(link.sign), shifts)
    _sum_up(scan, slope, row, shifts)
    state.tally[0].work += 20 * (graph.first_link[node + 1] - graph.first_link[node]) + 2 * shifts


@helper
def _stretches(graph: Graph, state: State, ride: int) -> tuple[int, int]:
    """The least and the most steps by which a ride can grow."""
    least = -(state.slack[ride] // graph.step)
    return least, max(least, (graph.arcs[ride].span - state.slack[ride]) // graph.step)


@helper
def _ride_on(graph: Graph, state: State, scan: Scanner, ride: int, row: int, shifts: int) -> None:
    """Add to each shift in this row the cheapest way to reach it from the row before."""
    least, most = _stretches(graph, state, ride)
    here, spare = np.uint64(row), np.uint64(row + shifts)
    for j in range(np.uint64(shifts)):
        scan.costs[spare + j] = np.inf
    for stretch in range(least, most + 1):
        before = np.uint64(row - 2 * shifts + wrapped(-stretch, shifts))
        price = np.float32(state.flow[ride] * graph.step * stretch)
        for j in range(np.uint64(shifts)):
            offer, best = scan.costs[before + j] + price, scan.costs[spare + j]
            scan.costs[spare + j] = offer if offer < best else best
    for j in range(np.uint64(shifts)):
        scan.costs[here + j] += scan.costs[spare + j]
    state.tally[0].work += (most + 2 - least) * (10 + shifts // 6)


@helper
def _ride_back(
    graph: Graph, state: State, scan: Scanner, ride: int, reached: tuple[int, int, int]
) -> int:
    """The shift in this row from which the next row's shift is reached most cheaply."""
    row, shift, shifts = reached
    least, most = _stretches(graph, state, ride)
    best, came_from = np.inf, shift
    for stretch in range(least, most + 1):
        earlier = wrapped(shift - stretch, shifts)
        offer = scan.costs[row + earlier] + state.flow[ride] * graph.step * stretch
        if offer < best:
            best, came_from = offer, earlier
    return came_from


@helper
def _find_cut(graph: Graph, state: State, move: Move) -> None:
    """An arc that keeps its slack counts too: it may now join other vehicles."""
    for m in range(state.tally[0].members):
        node = move.members[m]
        for k in range(graph.first_link[node], graph.first_link[node + 1]):
            link = graph.links[k]
            apart = move.shift[node] - move.shift[link.node]
            if apart and move.place[link.node] <= m:
                slack = state.slack[link.arc]
                after = wrapped(slack + link.sign * apart, graph.arcs[link.arc].period)
                add_to_cut(state, move, link.arc, after)
