"""Simulated annealing on the shifts of groups, with every move priced on the real day's trips.

`ttr.day.fitting` gives each worker an `Annealer`, and passes the best states between them. A move
adds the same number of minutes, its *step*, to the shifts of one or more groups. A move that breaks
a rule is dropped, so every state that the annealer reaches is allowed. Any other move is priced by
a connection scan for one block of destinations after another, and is given up as soon as it looks
too costly. If the plan has delays, the scan gives the expected journeys, so those are minimised.

Two groups *clash* if their shifts break a rule between them, such as a headway. A group's
*partners* are itself and the groups that share a terminus with it. They share vehicles too, so they
often have to move together.
"""

from __future__ import annotations

import copy
import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ttr.budget import Budget
from ttr.day.rules import ShiftRules
from ttr.day.scoring import Day, DayScanner, DestinationBlock
from ttr.day.tuning import TUNING
from ttr.network.arrays import Floats, Ints


class ShiftState(NamedTuple):
    """A set of shifts, with the figures that the next move is priced against."""

    cost: float
    """The total journey time as a share of today's, plus a small price for moving trips."""
    shifts: list[int]
    """The minutes for each group, and then a 0 for the fixed group."""
    by_block: Floats
    """For each block of destinations, its passengers' journey time as a share of today's total for
    all blocks. These add up to `cost` without the price for moving."""
    more_vehicles: Ints
    """The vehicles that these shifts need beyond today's, as `Fleets.more` returns them. The shifts
    are allowed only if no entry is above 0."""


class Annealer:
    """One worker of the search. It counts the journeys to the destinations of `blocks` only."""

    def __init__(
        self, day: Day, blocks: Sequence[DestinationBlock], rules: ShiftRules, seed: int
    ) -> None:
        self._blocks, self._rules, self._random = blocks, rules, random.Random(seed)
        self._day, self._scanner = day, DayScanner(day)
        speed = TUNING.late_steps_per_effort if day.changes else TUNING.scan_steps_per_effort
        self.work = len(day.steps) / speed
        """The effort of scanning the day for one block of destinations."""
        self._fixed = fixed = rules.freedom.fixed
        # `day.steps` are not those of a move, but the departures, changes and walks that a scan
        # goes through. A group's size is its number of those. Larger groups are drawn more often.
        sizes = np.bincount(day.steps["group"], minlength=fixed + 1)[:fixed]
        self._cumulative_chances = np.cumsum(np.sqrt(sizes)).tolist()
        self._share_of_group = np.append(sizes, 0) / max(len(day.steps), 1)
        self._todays_total = 1.0  # With this divisor, the next line gets the total in minutes.
        self._todays_total = float(self.state([0] * (fixed + 1)).by_block.sum())

    def twin(self, seed: int) -> Annealer:
        """Return a worker for another thread. It need not scan today's times again."""
        other = copy.copy(self)
        other._random, other._scanner = random.Random(seed), DayScanner(self._day)
        return other

    def state(self, shifts: list[int]) -> ShiftState:
        """Price these shifts in full. Whether they keep the rules is not checked."""
        self._scanner.shift(np.array(shifts))
        by_block = np.array([self._share_of_today(block) for block in self._blocks])
        cost = by_block.sum() + self._price_of_moving(shifts)
        return ShiftState(cost, shifts, by_block, self._rules.fleets.more(shifts))

    def anneal(self, state: ShiftState, hot: float, cold: float, budget: Budget) -> ShiftState:
        """Cool from `hot` to `cold` over the budget, and return the best state on the way.

        Both temperatures are in the unit of `ShiftState.cost`.
        """
        best, chances = state, self._cumulative_chances
        can_move = bool(chances and chances[-1])
        while can_move and not budget.exhausted:
            budget.spend(TUNING.effort_per_move)
            group = self._random.choices(range(self._fixed), cum_weights=chances)[0]
            temperature = hot * (cold / hot) ** (budget.spent / budget.amount)
            # The acceptable rise in cost is drawn first, so that pricing can stop early.
            allowance = -temperature * math.log(1 - self._random.random())
            if move := self._draw_move(state, group):
                state = self._tried(state, *move, allowance, budget) or state
                best = state if state.cost < best.cost else best
        return best

    def merged(self, state: ShiftState, other: list[int], budget: Budget) -> ShiftState:
        """Return the state with those of the `other` shifts that do not raise its cost.

        Each group is tried alone, and then together with the groups that share its termini.
        """
        freedom = self._rules.freedom
        for group in range(self._fixed):
            for members in ({group}, self._rules.fleets.partners(group)):
                moving = {k for k in members if state.shifts[k] != other[k]}
                if group in moving and not budget.exhausted:
                    shifts = [
                        other[k] if k in moving else old for k, old in enumerate(state.shifts)
                    ]
                    if not any(freedom.clashes(k, shifts[k], shifts) for k in moving):
                        state = self._tried(state, moving, shifts, 0, budget) or state
        return state

    def _draw_move(self, state: ShiftState, group: int) -> tuple[set[int], list[int]] | None:
        """Return the groups of a random move around this group, and all shifts after that move.

        No two groups clash after the move. None means that the draw gave no such move.
        """
        moving = {group}
        for _ in range(self._random.choice(TUNING.partner_rounds)):
            moving = set().union(*map(self._rules.fleets.partners, moving)) - {self._fixed}
        steps = self._steps_to_choose_from(state, group, moving)
        return self._dragged(state, moving, self._random.choice(steps)) if steps else None

    def _steps_to_choose_from(self, state: ShiftState, group: int, moving: set[int]) -> list[int]:
        draw, freedom, present = self._random, self._rules.freedom, state.shifts[group]
        if draw.random() < TUNING.allowed_step_chance:
            steps = freedom.steps(moving, state.shifts)
        else:
            every_shift = range(-freedom.reach, freedom.reach + 1)
            steps = [shift - present for shift in every_shift if shift != present]
        if draw.random() < TUNING.small_step_chance:
            steps = sorted(steps, key=abs)[: draw.choice(TUNING.small_step_counts)]
        return steps

    def _dragged(
        self, state: ShiftState, moving: set[int], step: int
    ) -> tuple[set[int], list[int]] | None:
        """Move these groups by the step, and likewise every group that a moved one clashes with."""
        freedom, shifts, unchecked = self._rules.freedom, list(state.shifts), list(moving)
        for member in moving:
            shifts[member] += step
        while unchecked:
            member = unchecked.pop()
            if abs(shifts[member]) > freedom.reach:
                return None
            for other in freedom.clashes(member, shifts[member], shifts):
                cannot_follow = other == self._fixed or abs(shifts[other] + step) > freedom.reach
                if cannot_follow or len(moving) > TUNING.most_dragged:
                    return None
                shifts[other] += step
                moving.add(other)
                unchecked.append(other)
        return moving, shifts

    def _tried(
        self,
        state: ShiftState,
        moving: set[int],
        shifts: list[int],
        allowance: float,
        budget: Budget,
    ) -> ShiftState | None:
        """Return the state with these shifts, which differ from the present ones in `moving`.

        Return None if they need more vehicles, exceed a cap, or raise the cost by more than the
        allowance. Most moves are bad, and the first block of destinations usually shows that.
        """
        more = self._rules.fleets.after(state.more_vehicles, state.shifts, shifts, moving)
        if more.max(initial=0) > 0 or self._rules.caps_exceeded(shifts):
            return None
        self._scanner.shift(np.array(shifts))
        price, count = self._price_of_moving(shifts), len(self._blocks)
        allowance -= price - self._price_of_moving(state.shifts)
        by_block, loss = state.by_block.copy(), 0.0
        for done, block in enumerate(self._random.sample(range(count), count), 1):
            budget.spend(self.work)
            by_block[block] = self._share_of_today(self._blocks[block])
            loss += by_block[block] - state.by_block[block]
            # The blocks so far may use up their part of the allowance. They may lose a little more
            # while others remain that could make up for it. After the last, the test is exact.
            if loss > allowance * done / count + TUNING.doubt * (1 - done / count):
                return None
        return ShiftState(by_block.sum() + price, shifts, by_block, more)

    def _share_of_today(self, block: DestinationBlock) -> float:
        """Return the block's journey time under the scanner's shifts, over today's whole total."""
        total = float((self._scanner.journey_times(block) * block.passengers).sum())
        return total / self._todays_total

    def _price_of_moving(self, shifts: list[int]) -> float:
        """Return the small cost that keeps a group from moving unless passengers gain by it."""
        moved_groups = len(shifts) - shifts.count(0)
        mean_minutes = float((self._share_of_group * np.abs(shifts)).sum())
        return TUNING.price_per_group * moved_groups + TUNING.price_per_minute * mean_minutes
