"""A network in which little slack on a change costs extra, because the change may be missed.

The rounds make such a network when vehicles run late, and the MIP minimises its weighted tension.
It exists only within a round, and is never stored. `ttr.routing.change_costs` works out the costs.

An activity's *premium* is what one passenger pays on top of the tension. It falls as the slack
grows, along a few straight pieces that get ever flatter. So it is convex, and a MIP needs no
integer for it.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ttr.network.arrays import Flags, Floats, Ints
from ttr.network.network import Network
from ttr.network.rollout import RollOut


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskyNetwork(Network):
    """A network whose activities have a premium. Its arrays have a row for each activity.

        premium = least_premium + sum over the columns of steepness * max(knot - slack, 0)

    For example, the knots [2, 6] with the steepness [3, 1] give the premiums 12, 4 and 0 at the
    slacks 0, 2 and 6. An activity with a premium must not have a negative weight.
    """

    knot: Ints
    """The slacks at which the premium gets flatter, in rising order."""
    steepness: Floats
    """How much faster the premium falls before each knot than after it."""
    least_premium: Floats
    """The premium from the last knot on."""

    @classmethod
    def on(cls, network: Network, knot: Ints, steepness: Floats, least_premium: Floats) -> Self:
        """Return a network with these premiums."""
        plain = {column.name: getattr(network, column.name) for column in fields(Network)}
        return cls(**plain, knot=knot, steepness=steepness, least_premium=least_premium)

    def premium(self, slack: Ints) -> Floats:
        """Return each activity's premium at these slacks."""
        shortfall = np.maximum(self.knot - slack[:, None], 0)
        return self.least_premium + (self.steepness * shortfall).sum(axis=1)

    def cost(self, times: Ints | None) -> Floats:
        """Return each activity's tension plus its premium, or the least such sum without
        `times`."""
        if times is not None:
            slack = self.slack(times)
            return self.lower + slack + self.premium(slack)
        corners = np.zeros_like(self.lower), *self.knot.T
        return self.lower + np.min([slack + self.premium(slack) for slack in corners], axis=0)

    def weighted_tension(self, times: Ints) -> float:
        """Return the sum of weight times `cost`, which is what a round minimises."""
        return float((self.weight * self.cost(times)).sum())

    def select(self, activities: Ints | Flags) -> Self:
        premiums = self.knot[activities], self.steepness[activities], self.least_premium[activities]
        return self.on(super().select(activities), *premiums)

    def adding(self, *columns: Any, **named: Any) -> Self:
        """Return the network with more activities, which have no premium."""
        larger = super().adding(*columns, **named)
        rows = (0, larger.activity_count - self.activity_count)
        knot, steepness = np.pad(self.knot, (rows, (0, 0))), np.pad(self.steepness, (rows, (0, 0)))
        return self.on(larger, knot, steepness, np.pad(self.least_premium, rows))

    def rolled_out(self, out: RollOut) -> Self:
        """Return the rolled-out form of this network, with premiums that add up to the same.

        The copies of a change have slacks that lie whole activity periods apart, and only those
        with the least slack can be short of a knot. So they must pay for the others too. No knot
        may lie beyond its activity's period.
        """
        source = out.activity.clip(0)  # An activity that is no copy has no weight.
        slacks = (self.common_period // self.activity_period)[source, None]
        knot = self.knot[source] * (out.activity >= 0)[:, None]
        return self.on(
            out.rolled, knot, self.steepness[source] * slacks, self.least_premium[source]
        )
