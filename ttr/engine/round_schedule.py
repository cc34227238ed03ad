"""Which of the paper's rounds take place, and how much of the budget each may spend.

Every round routes all passengers, which is slow on a large network. So before the first round,
the work of one routing is estimated from the network's size. If all rounds would take too much
of the run, they take fewer and larger steps. If even one would, they route only a sample of the
passengers. Under a time limit, the schedule then measures the rounds, and leaves out more of them
if they are slower than estimated. Under an effort nothing is measured, so that the result repeats.

If vehicles run late, and there is time for it, each round also works out the expected journeys
under the last timetable. They tell it what a missed change really costs.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

from ttr.budget import Budget
from ttr.engine.scenario import Scenario
from ttr.engine.tuning import ROUNDS
from ttr.objectives.routed import TravelTime

_Step = TypeVar("_Step")


class RoundSchedule:
    """Iterating over it gives each round's percentage of the changes to keep."""

    def __init__(self, objective: TravelTime, scenario: Scenario, budget: Budget) -> None:
        """`budget` is that of all periodic stages. The rounds spend a part of it."""
        keys, uses_search, whole = scenario.rounds, scenario.search.enabled, budget.amount
        instance = objective.instance
        routing = len(instance.stops.ids) * instance.network.activity_count / ROUNDS.routed_per_unit
        routing *= objective.routing_cost

        self.sampled_share = 1.0
        """The share of the stops whose passengers are routed."""
        if uses_search and routing > max(ROUNDS.most_routing * whole, ROUNDS.never_sampled):
            self.sampled_share = max(ROUNDS.sampled_routing * whole / routing, ROUNDS.least_sample)
        # Without the search's router, scoring a round on scipy takes as long again.
        self._routing = ROUNDS.overhead + routing * (self.sampled_share if uses_search else 2)

        asked_share = 1.0 if keys.time_percent is None else keys.time_percent / 100
        leaves_time_to_search = uses_search and keys.time_percent is None
        most_routing = min(asked_share, ROUNDS.most_routing)
        self.percents = keys.transfer_percents if asked_share else ()
        """The rounds that are planned."""
        if len(self.percents) * self._routing > most_routing * whole:
            allowed = (ROUNDS.shortened_routing if leaves_time_to_search else most_routing) * whole
            self.percents = _larger_steps(self.percents, int(allowed / self._routing))

        work = len(instance.stops.ids) * instance.network.rolled_out_activity_count
        following = work / ROUNDS.followed_per_unit
        has_time = len(self.percents) * following <= ROUNDS.most_following * whole
        self.follows_misses = has_time and objective.on_time is not objective
        """Whether each round finds the changes that are missed under the last timetable."""
        if self.follows_misses:
            self._routing += following

        self._solving = ROUNDS.solving * budget.left
        """What the solves of the remaining rounds may spend together."""
        if not leaves_time_to_search:
            self._solving = asked_share * budget.left - len(self.percents) * self._routing
        self._latest = budget.spent + max(self._solving, 0) + ROUNDS.overrun * whole
        self._budget, self._to_come, self._last_solve = budget, 0, 0.0

    def __iter__(self) -> Iterator[float]:
        """The last round always takes place, unless the budget is cancelled."""
        budget, remaining = self._budget, list(self.percents)
        measured: list[float] = []
        while remaining and not budget.cancel.is_set():
            affordable = self._affordable(remaining, measured)
            self._to_come, began = len(affordable), budget.spent
            budget.spend(self._routing)
            yield remaining[affordable[0]]
            measured.append(budget.spent - began - self._last_solve)
            del remaining[: affordable[0] + 1]

    @contextlib.contextmanager
    def solve(self) -> Iterator[Budget]:
        """Give this round's solve its budget: an even part of what the earlier solves have left."""
        whole = self._budget.amount
        least = min(ROUNDS.least_solve, ROUNDS.most_routing * whole / len(self.percents))
        budget = self._budget.part(max(self._solving / self._to_come, least))
        yield budget
        self._last_solve = budget.spent
        self._solving -= self._last_solve

    def _affordable(self, remaining: Sequence[float], measured: Sequence[float]) -> tuple[int, ...]:
        """Return the places in `remaining` of the rounds for which there is still time.

        `measured` has what each round so far has spent on routing and scoring.
        """
        budget, count = self._budget, len(remaining)
        if budget.exhausted or budget.spent > self._latest:
            count = 1
        elif measured and not budget.counted:
            left = ROUNDS.most_measured_routing * budget.amount - sum(measured)
            count = min(count, int(left / max(min(measured), 1e-9)))
        return _larger_steps(range(len(remaining)), count)


def _larger_steps(steps: Sequence[_Step], count: int) -> tuple[_Step, ...]:
    """Return `count` of the steps, or at least one, evenly spread and ending with the last."""
    count = max(count, 1)
    return tuple(steps[math.ceil(k * len(steps) / count) - 1] for k in range(1, count + 1))
