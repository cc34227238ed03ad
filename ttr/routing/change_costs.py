"""What a change costs in the paper's rounds when vehicles run late.

A round needs a cost for each activity on its own, both to route on and for its MIP. So it takes a
passenger who misses a change to wait for the next vehicle of the same line, and to lose no more
than that. A change with the slack s then costs its tension plus `risk * exp(-s / mean)`, where the
*risk* is the expected loss without any slack. With a late share of 0.4 and an hourly line, it is 24
minutes.

In truth a parallel line softens a miss, and a later change can make it worse. So where a change was
missed under an earlier timetable, the loss that was measured there takes the place of the wait. The
exact score, which chooses among the rounds' timetables, comes from `expected`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ttr.network.arrays import Floats, Ints, distinct_rows, sums_by
from ttr.network.instance import NOWHERE, Instance
from ttr.network.risky import RiskyNetwork
from ttr.plan.delays import delays_of
from ttr.routing.journeys import Misses

_LAST_KNOT = 2.5
"""How many mean delays the last knot lies beyond the best slack. Further slack saves little."""
_ESTIMATE_COUNTS = 1e-3
"""The number of missed passengers that the estimate of a loss counts for beside a measurement."""


def risky_network(instance: Instance, misses: Misses | None = None) -> RiskyNetwork:
    """Return the instance's network with a premium on each change that can be missed.

    It has the same events, activities and feasible timetables. `misses` are the changes that were
    missed under an earlier timetable, if those are known.

    Between lines of different periods, the feeder's vehicles have the slacks s, s + g, s + 2g and
    so on, where g is the activity's period. If the origin wait counts, passengers arrive on all of
    them, and the risk is their mean. Otherwise passengers choose the best. The change's bounds are
    then raised by as much as makes its tension that of the best pair of vehicles.
    """
    network, delays = instance.network, delays_of(instance)
    step, head_period = network.activity_period, network.period[network.head]
    mean = delays.mean[network.tail]

    def decay_over(time: Floats | Ints | int) -> Floats:
        """Return the share of the late vehicles that are late by no more than this time."""
        return -np.expm1(-time / mean)

    # A long delay misses several vehicles in a row, and each of them costs an interval.
    interval = _intervals(instance)[network.head]
    loss = interval * decay_over(delays.longest) / decay_over(interval)
    if misses is not None:
        loss = (misses.time_lost + _ESTIMATE_COUNTS * loss) / (misses.missed + _ESTIMATE_COUNTS)
    risk = delays.share[network.tail] * delays.can_be_missed * loss
    if instance.origin_wait_weight:
        risk *= decay_over(head_period) / decay_over(step) * step / head_period
    else:
        raised = _least_slack_worth_taking(risk, mean, step).clip(0, head_period - step)
        raised *= ~network.binds
        network = replace(network, lower=network.lower + raised, upper=network.upper + raised)
        risk *= np.exp(-raised / mean)

    # The straight pieces meet the curve at whole slacks, one of which is the best slack.
    best = _least_slack_worth_taking(risk, mean, np.ones_like(step))
    middle = np.where(best > 0, best, np.ceil(mean))
    knots = middle // 2, middle, middle + np.ceil(_LAST_KNOT * mean)
    knot = np.minimum(np.column_stack(knots), (network.span * (risk > 0))[:, None]).astype(np.int64)
    ends = np.pad(knot, ((0, 0), (1, 0)))
    premium = risk[:, None] * np.exp(-ends / mean[:, None])
    fall = -np.diff(premium) / np.maximum(np.diff(ends), 1)
    # A piece of no length falls as fast as the next, so that its knot changes nothing.
    fall = np.maximum.accumulate(fall[:, ::-1], axis=1)[:, ::-1]
    return RiskyNetwork.on(network, knot, -np.diff(fall, append=0), premium[:, -1])


def _least_slack_worth_taking(risk: Floats, mean: Floats, step: Ints) -> Ints:
    """Return the least whole slack that costs no more than one that is longer by `step`."""
    saving_per_unit = risk * -np.expm1(-step / mean) / step
    return np.ceil(mean * np.log(np.maximum(saving_per_unit, 1))).astype(np.int64)


def _intervals(instance: Instance) -> Floats:
    """Return for each event the mean time between its line's vehicles, in its direction.

    That is less than the event's period if the network lists several copies of the line.
    """
    events, period = instance.events, instance.network.period
    _, direction = np.unique(events.direction, return_inverse=True)
    _, group = distinct_rows(events.line, direction, events.stop, events.kind)
    return np.where(events.line == NOWHERE, period, 1 / sums_by(group, 1 / period)[group])
