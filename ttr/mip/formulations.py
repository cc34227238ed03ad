"""The arc and the cycle formulation, each as one sparse matrix that any solver can take.

`solve.Method.prepare` calls `formulate` with a network that has fixed weights. Both formulations
minimise the weighted tension, and their first columns are the slacks of the activities. They differ
in how they make sure that those slacks belong to a timetable. The arc formulation has a time per
event, and an integer per activity. The cycle formulation has only an integer per fundamental cycle,
and usually solves faster.

The premiums of a `RiskyNetwork` add a few columns for each change, but no row and no integer.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ttr.mip.trees import odijk_bounds, sharp_forest
from ttr.network.arrays import Flags, Floats, Ints, sums_by
from ttr.network.caps import TOLERANCE
from ttr.network.forest import Forest
from ttr.network.network import Network
from ttr.network.risky import RiskyNetwork
from ttr.network.rollout import roll_out

_ROUNDING = 0.4
"""What is added to a solution's times before they are rounded down to whole time units.

Times and slacks are not integer columns, so they may come out fractional. All bounds are whole, so
adding the same amount to all times and rounding down keeps a solution feasible, and an optimum
optimal. The amount only matters for the solver's errors. With 0, two times of 3 that come back as
2.9999 and 3.0001 would be rounded apart, and with 0.5 the same would happen to times of 2.5."""


@dataclass(frozen=True, eq=False)
class Model:
    """A MIP: minimise `constant + cost @ x` with `matrix @ x == rhs` and `lower <= x <= upper`.

    `rhs` is indexed by row, and the other arrays by column.
    """

    matrix: sparse.csr_array
    rhs: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    integer: Flags
    """For each column, whether its value must be a whole number."""
    constant: float

    @property
    def size(self) -> int:
        """The number of rows or of columns, whichever is larger. A CPLEX licence limits both."""
        return max(self.matrix.shape)


@dataclass(frozen=True, eq=False)
class Formulation:
    """A network's MIP, with the conversions between its solutions and timetables."""

    model: Model
    columns: dict[str, int]
    """The name and the size of each block of columns, in the order of the columns. An example is
    {"slack": 12, "cycle": 3}."""
    values_of: Callable[[Ints], Floats]
    """Turns a timetable into the value of each column, so that a solver can start from it."""
    timetable_of: Callable[[Floats], Ints]
    """Turns the values of the columns into a timetable."""


def formulate(network: Network, formulation: str, representation: str) -> Formulation:
    """Return the MIP that minimises the network's weighted tension within its bounds and caps.

    `formulation` is "arc" or "cycle". `representation` is "mpesp" to model the network as it is, or
    "pesp" to model its rolled-out form. In both cases, the timetables and the objective value are
    those of the network given.
    """
    build = {"arc": arc_formulation, "cycle": cycle_formulation}[formulation]
    if representation == "mpesp":
        return _with_premiums(_with_caps(build(network), network), network)
    out = roll_out(network)
    copies = network.rolled_out(out) if isinstance(network, RiskyNetwork) else out.rolled
    rolled = _with_premiums(_with_caps(build(copies), copies), copies)
    # A rolled-out change joins all pairs of copies, and not only the pair that connects best. That
    # adds the same `surplus` to every timetable's weighted tension, so it is taken off again.
    # `lift` turns a timetable into a rolled-out one, and `project` turns it back.
    return Formulation(
        replace(rolled.model, constant=rolled.model.constant - out.surplus),
        rolled.columns,
        lambda times: rolled.values_of(out.lift(times)),
        lambda values: out.project(rolled.timetable_of(values)),
    )


def cycle_formulation(network: Network) -> Formulation:
    """Return the cycle formulation, without rows for the caps.

    It has a row and an integer column for each fundamental cycle of a sharp forest:

        sum of sign * (lower + slack) over the cycle's activities = cycle's period * integer

    The sign is 1 where the cycle runs along an activity, and -1 where it runs against it. Odijk's
    bounds limit the integer. A network without a sharp forest is rooted first, which adds
    activities and perhaps an event.
    """
    forest = sharp_forest(network)
    # `cycles` is the matrix of the signs, with a row per cycle and a column per activity.
    rooted, cycles, period = forest.network, forest.cycles, forest.cycle_period
    slack_count = rooted.activity_count
    added_events = rooted.event_count - network.event_count
    matrix = sparse.hstack([cycles, sparse.diags_array(-period.astype(float))], format="csr")
    fewest_periods, most_periods = odijk_bounds(forest)
    model = _model(rooted, matrix, -(cycles @ rooted.lower), fewest_periods, most_periods)

    def values_of(times: Ints) -> Floats:
        slack = rooted.slack(np.append(times, np.zeros(added_events, np.int64)))
        return np.concatenate([slack, cycles @ (rooted.lower + slack) / period])

    def timetable_of(values: Floats) -> Ints:
        # `traverse` puts each tree's root at time 0, and adds up the tensions from there.
        times = forest.traverse(rooted.lower + values[:slack_count])
        return _whole_times(times[: network.event_count], network)

    return Formulation(model, {"slack": slack_count, "cycle": len(period)}, values_of, timetable_of)


def arc_formulation(network: Network) -> Formulation:
    """Return the arc formulation, without rows for the caps.

    It has a row per activity, in which the integer `offset` counts whole periods:

        lower + slack = time[head] - time[tail] + activity_period * offset

    Unlike in the paper, times are not confined to one period. They run on along the activities of
    `_unwrapped_forest`, whose offsets are therefore fixed at 0. With a period of 60, a drive of 8
    that leaves at 55 arrives at 63, and not at 3.
    """
    activities, events = network.activity_count, network.event_count
    period, forest = network.activity_period, _unwrapped_forest(network)
    incidence = _incidence(network)
    blocks = [-sparse.eye_array(activities), sparse.diags_array(period.astype(float)), incidence]
    earliest, latest = _time_bounds(forest)
    least_offset, most_offset = _offset_bounds(forest, earliest, latest)
    lower, upper = np.append(least_offset, earliest), np.append(most_offset, latest)
    model = _model(network, sparse.hstack(blocks, format="csr"), network.lower, lower, upper)
    first_time_column = 2 * activities
    model.integer[first_time_column:] = False
    root = forest.roots[forest.tree]

    def values_of(times: Ints) -> Floats:
        unwrapped = (times % network.period)[root] + forest.traverse(network.tension(times))
        offsets = (network.tension(unwrapped) - incidence @ unwrapped) / period
        return np.concatenate([network.slack(unwrapped), offsets, unwrapped])

    def timetable_of(values: Floats) -> Ints:
        return _whole_times(values[first_time_column:], network)

    columns = {"slack": activities, "offset": activities, "time": events}
    return Formulation(model, columns, values_of, timetable_of)


def _unwrapped_forest(network: Network) -> Forest:
    """Return the forest along which times run on, preferring activities with a small span.

    It takes only *bounded* activities whose two events have the same period. An activity is bounded
    if some timetable would break its bounds. One that binds only through a cap is not.
    """
    same_period = network.period[network.tail] == network.period[network.head]
    candidates = np.flatnonzero(network.is_bounded & same_period)
    return Forest.of(network, candidates[np.argsort(network.span[candidates], kind="stable")])


def _incidence(network: Network) -> sparse.csr_array:
    """Return the matrix with a row per activity that has +1 at its head and -1 at its tail."""
    count = network.activity_count
    rows, columns = np.tile(np.arange(count), 2), np.concatenate([network.head, network.tail])
    signs = np.repeat([1.0, -1.0], count)
    return sparse.csr_array((signs, (rows, columns)), (count, network.event_count))


def _time_bounds(forest: Forest) -> tuple[Ints, Ints]:
    """Return each event's earliest and latest time, if each root lies within its first period."""
    network = forest.network
    children = np.flatnonzero(forest.depth)
    to_parent = forest.up[children]  # The activity that joins each of them to its parent.
    points_down = np.zeros(network.activity_count, dtype=bool)
    points_down[to_parent[network.head[to_parent] == children]] = True
    # Slack makes a child later if its activity points away from the root, and earlier otherwise.
    earliest = forest.traverse(network.lower + network.span * ~points_down)
    latest = forest.traverse(network.lower + network.span * points_down) + network.period - 1
    return earliest, latest


def _offset_bounds(forest: Forest, earliest: Ints, latest: Ints) -> tuple[Ints, Ints]:
    """Return each activity's least and greatest offset, which are 0 on the forest."""
    network, period = forest.network, forest.network.activity_period
    least_difference = earliest[network.head] - latest[network.tail]
    most_difference = latest[network.head] - earliest[network.tail]
    least = -((most_difference - network.lower) // period)
    most = (network.lower + network.span - least_difference) // period
    return least * ~forest.in_forest, most * ~forest.in_forest


def _with_caps(bare: Formulation, network: Network) -> Formulation:
    """Return the formulation with a row and a column added for each cap.

    A cap says that some cycles together last at most `most` periods. A cycle lasts `base` periods
    if it has no slack. Each of its *terms* names an activity, and adds `factor` periods for each
    time unit of that activity's slack. So the cap's row is

        sum of factor * slack over its terms + room = most - sum of base over its cycles

    The new column `room` is at least 0, and counts the periods of the limit that are not used.
    `caps.cap` gives each cycle's cap, and `caps.cap_of_term` gives each term's.
    """
    caps, model = network.caps, bare.model
    if not caps:
        return bare
    bare_columns, zeros = len(model.cost), np.zeros(len(caps))
    entries = caps.factor, (caps.cap_of_term, caps.activity)
    rows = sparse.csr_array(entries, (len(caps), bare_columns))
    rhs = caps.most - sums_by(caps.cap, caps.base, len(caps))
    # A cap's excess is the periods by which it is over its limit, so it is the negative of `room`.
    # No slacks within the spans give less than `least_excess`.
    most_room = TOLERANCE - caps.least_excess(network.span)
    blocks = [[model.matrix, None], [rows, sparse.eye_array(len(caps))]]
    capped = Model(
        sparse.block_array(blocks, format="csr"),
        np.append(model.rhs, rhs),
        lower=np.append(model.lower, zeros),
        upper=np.append(model.upper, most_room),
        cost=np.append(model.cost, zeros),
        integer=np.append(model.integer, np.zeros(len(caps), dtype=bool)),
        constant=model.constant,
    )
    return Formulation(
        capped,
        bare.columns | {"room": len(caps)},
        lambda times: np.append(bare.values_of(times), -caps.excess(network.slack(times))),
        lambda values: bare.timetable_of(values[:bare_columns]),
    )


def _with_premiums(bare: Formulation, network: Network) -> Formulation:
    """Return the formulation with each slack that has a premium split into *pieces*.

    There is a new column for the slack up to each knot from the knot before, and the slack's own
    column keeps the rest. A piece stands in the same rows as its slack. The pieces cost more and
    more, so a solver fills them in order.
    """
    if not isinstance(network, RiskyNetwork):
        return bare
    model, bare_columns = bare.model, len(bare.model.cost)
    end = np.minimum(network.knot, network.span[:, None]) * (network.weight > 0)[:, None]
    activity, number = np.nonzero(lengths := np.diff(end, prepend=0))
    length = lengths[activity, number]
    begin = end[activity, number] - length
    fall = network.steepness[:, ::-1].cumsum(axis=1)[:, ::-1][activity, number]
    without_slack = network.weight @ network.premium(np.zeros_like(network.lower))
    split = Model(
        sparse.hstack([model.matrix, model.matrix[:, activity]], format="csr"),
        model.rhs,
        lower=np.append(model.lower, np.zeros(len(length))),
        upper=np.append(model.upper - sums_by(activity, length, bare_columns), length),
        cost=np.append(model.cost, network.weight[activity] * (1 - fall)),
        integer=np.append(model.integer, np.zeros(len(length), dtype=bool)),
        constant=model.constant + float(without_slack),
    )

    def values_of(times: Ints) -> Floats:
        values = bare.values_of(times)
        pieces = (values[activity] - begin).clip(0, length)
        return np.append(values - sums_by(activity, pieces, bare_columns), pieces)

    def timetable_of(values: Floats) -> Ints:
        pieces = sums_by(activity, values[bare_columns:], bare_columns)
        return bare.timetable_of(values[:bare_columns] + pieces)

    return Formulation(split, bare.columns | {"piece": len(length)}, values_of, timetable_of)


def _model(
    network: Network, matrix: sparse.csr_array, rhs: Ints, lower: Ints, upper: Ints
) -> Model:
    """Return a model whose columns are the slacks, and then integer columns with these bounds."""
    matrix.eliminate_zeros()
    return Model(
        matrix,
        rhs.astype(float),
        lower=np.concatenate([np.zeros(network.activity_count), lower]),
        upper=np.concatenate([network.span, upper]).astype(float),
        cost=np.concatenate([network.weight, np.zeros(len(lower))]),
        integer=np.arange(matrix.shape[1]) >= network.activity_count,
        constant=float((network.weight * network.lower).sum()),
    )


def _whole_times(times: Floats, network: Network) -> Ints:
    return np.floor(times + _ROUNDING).astype(np.int64) % network.period
