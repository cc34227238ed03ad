"""What a change costs a passenger in the eyes of a move, where vehicles run late.

A change with the slack s costs s, plus its *risk*: `late_share * exp(-s / mean) * loss`. The *loss*
is the time that a passenger loses by missing the change. With a share of 0.4, a mean of 2.5 and a
loss of 60, the change costs 24 without slack, and least with a slack of 6, where it costs 8.2.

The search keeps a `RISK` for each arc, and none at all without delays. Every kernel that prices a
slack asks `cost_of`, which then returns the slack itself. Paths have whole costs, so `cost_of`
counts in *ticks*, which are a fraction of a time unit if there are delays.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from ttr.kernels.compiled import Array, helper, record, records, wrapped
from ttr.network.arrays import Floats, Ints
from ttr.network.instance import Instance
from ttr.plan.delays import Delays
from ttr.search.tuning import DELAYS

RISK = record(
    rate=np.float32,  # 1 divided by the mean delay.
    per_vehicle=np.float32,
    per_arc=np.float32,
    period=np.int32,  # The arc's period.
    least=np.int32,
    ideal=np.int32,  # The slack at which the arc costs least.
)
"""The risk of an arc. It is 0 for a ride, and for a change that cannot be missed.

`per_vehicle` is the risk of a change between two particular vehicles, if it has no slack. Where two
lines have different periods, an arc stands for several pairs of vehicles, and its slack is that of
the closest pair. `per_arc` is the risk of the arc as a whole, at a slack of 0. If the slack is
below `least`, passengers would rather choose a pair that is whole periods of the arc further apart.
"""
_LARGEST_COST = 2**28
"""No path may cost more ticks than this, which leaves room below `router.UNREACHED`."""
_FADED = 1.596
"""The value at which the polynomial in `decay` reaches 0."""


class Risks(NamedTuple):
    """The risks of all arcs, as the kernels take them."""

    arcs: Array
    """A `RISK` for each arc, or no record at all if nothing is late."""
    ticks: int
    """The number of ticks in a time unit."""


def no_risks() -> Risks:
    """Return the risks of an instance in which nothing is late."""
    return Risks(records(0, RISK), ticks=1)


def risks_for(instance: Instance, delays: Delays) -> Risks:
    """Return risks of 0 for an instance with delays. `set_losses` fills them in."""
    network = instance.network
    arcs = records(network.activity_count, RISK)
    arcs["rate"] = np.minimum(1 / delays.mean[network.tail], DELAYS.largest_rate)
    arcs["period"] = network.activity_period
    # No sensible path has more than every ride and a hundred changes.
    change = network.lower.max(initial=0) + 4 * network.common_period + instance.change_penalty
    longest = np.abs(network.lower[network.is_ride]).sum() + 100 * change
    wanted = DELAYS.ticks_per_mean * arcs["rate"].max(initial=0)
    return Risks(arcs, ticks=max(int(min(wanted, _LARGEST_COST / longest)), 1))


def set_losses(risks: Risks, instance: Instance, delays: Delays, loss: Floats, step: int) -> None:
    """Set the risks for these losses, one for each arc. `step` is the step of the time grid."""
    network, arcs = instance.network, risks.arcs
    rate, period = arcs["rate"].astype(float), network.activity_period
    risk = loss * delays.share[network.tail] * delays.can_be_missed
    arcs["per_vehicle"] = risk
    # One period of the arc more to spare removes this share of the risk.
    removed = -np.expm1(-rate * period)
    if instance.origin_wait_weight:
        # Passengers arrive on all vehicles alike, so the arc has the mean risk of its pairs.
        departing = network.period[network.head]
        risk *= -np.expm1(-rate * departing) / removed * period / departing
    else:
        arcs["least"] = np.ceil(np.log(np.maximum(risk * removed / period, 1)) / rate)
    arcs["per_arc"] = risk
    arcs["ideal"] = step * np.rint(np.log(np.maximum(risk * rate, 1)) / rate / step)


def costs_of(risks: Risks, slack: Ints, arcs: Ints | slice = slice(None)) -> Floats | Ints:
    """Return what `cost_of` does for many arcs at once, but in time units."""
    if not len(risks.arcs):
        return slack
    risk = risks.arcs[arcs]
    taken = risk["least"] + (slack - risk["least"]) % risk["period"]
    return taken + risk["per_arc"] * np.exp(-taken * risk["rate"])


def are_tight(risks: Risks, slack: Ints) -> Array:
    """Return for each arc whether it has no slack or, with delays, about its ideal slack."""
    if not len(risks.arcs):
        return slack == 0
    excess = costs_of(risks, slack) - costs_of(risks, risks.arcs["ideal"])
    is_risky = risks.arcs["per_arc"] > 0
    return np.where(is_risky, excess * risks.arcs["rate"] <= DELAYS.tight_excess, slack == 0)


@helper
def cost_of(risks: Risks, a: int, slack: int) -> Any:
    """Return the ticks that this slack costs a passenger on arc a, with its risk."""
    if not len(risks.arcs):
        return np.int64(slack)
    risk, taken = risks.arcs[a], np.int64(slack)
    if taken < risk.least:
        taken = risk.least + wrapped(taken - risk.least, risk.period)
    return in_ticks(risks, taken, risk.per_arc, risk.rate)


@helper
def in_ticks(risks: Risks, slack: int, risk: float, rate: float) -> Any:
    """Return a slack plus what is left at that slack of a risk, rounded to ticks."""
    left = risk * decay(np.float32(slack) * rate)
    return risks.ticks * slack + np.int64(np.float32(risks.ticks) * left + np.float32(0.5))


@intrinsic
def decay(_: Any, exponent: Any) -> Any:
    """Return about exp(-x) for a single-precision x of 0 or more, or for a vector of them.

    This is the eighth power of the Taylor polynomial of exp(-x / 8) up to its cube. Its error is
    below 0.0004. Unlike the true function, it is quick and works on vectors.
    """

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        layout = values[0].type

        def constant(value: float) -> Any:
            is_vector = isinstance(layout, ir.VectorType)
            single = float(np.float32(value))
            return ir.Constant(layout, [single] * layout.count if is_vector else single)

        eighth, faded = builder.fmul(values[0], constant(1 / 8)), constant(_FADED)
        eighth = builder.select(builder.fcmp_ordered("<", eighth, faded), eighth, faded)
        result = constant(-1 / 6)
        for coefficient in (1 / 2, -1, 1):
            result = builder.fadd(builder.fmul(result, eighth), constant(coefficient))
        for _ in range(3):
            result = builder.fmul(result, result)
        return result

    return exponent(exponent), emit
