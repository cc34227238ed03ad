"""How the search divides its budget among founders and children, and how each of them is cooled.

`population.py` measures the `Pace` of a worker, and `Schedule.of` works out from it how many
coolings fit into the budget. A small budget goes into one cooling that all workers share. A larger
one goes first into founders, and then into children. The schedule also draws the settings of each
of these coolings. The numbers behind all this are in `tuning.py`.
"""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from ttr.search.constraints import Rigour
from ttr.search.tuning import BREEDING, SCHEDULE, ObjectiveTuning
from ttr.search.walker import Cooling


class Operator(enum.Enum):
    """The ways to make a child."""

    BACKBONE = enum.auto()
    """Cool a parent with the backbone that it shares with another held fixed (`backbone.py`)."""
    GRAFT = enum.auto()
    """Give a region of one parent the times of another, and cool the result (`breeding.py`)."""
    REHEAT = enum.auto()
    """Warm up one parent, and cool it again."""
    MELT_REGION = enum.auto()
    """Heat one parent strongly, but let moves begin only within one region."""


_OPERATORS = {
    Operator.BACKBONE: BREEDING.backbone,
    Operator.GRAFT: BREEDING.graft,
    Operator.REHEAT: BREEDING.reheat,
    Operator.MELT_REGION: BREEDING.melt_region,
}
_MUTATIONS = Operator.REHEAT, Operator.MELT_REGION
"""The operators that need only one parent."""


class Pace(NamedTuple):
    """The budget of one worker, measured in three ways."""

    units: float
    """The budget in its own units: seconds, or units of effort."""
    moves: float
    """The number of moves that it would pay for, if nothing else were done."""
    refreshes: float
    """The number of refreshes (exact routings) that it would pay for, if nothing else were done."""

    def coolings(self, moves: float, refreshes: float) -> float:
        """Return how many coolings fit, if each must be worth this many moves and refreshes."""
        return min(
            self.moves / moves, self.refreshes / refreshes, self.units / SCHEDULE.shortest_cooling
        )


class Schedule(NamedTuple):
    """The plan for one call of `Search.improve`."""

    tuning: ObjectiveTuning
    lines: int
    """The number of lines in the network, as `breeding.py` counts them."""
    founding_share: float
    """The share of the budget for founders. The rest is for children."""
    founders: int
    """The number of founders per worker."""
    children: int
    """The number of children per worker. If it is 0, the workers share one cooling instead."""
    stages: int
    """The stages of a cooling that the workers share. All go on from the best after each."""
    population: int
    """The most members that the population has, before it shrinks."""
    units: float
    """The whole budget, in seconds or units of effort."""

    @classmethod
    def of(cls, pace: Pace, lines: int, workers: int, tuning: ObjectiveTuning) -> Schedule:
        """Return the schedule for this many workers, each with this pace."""
        coolings = pace.coolings(tuning.founder_moves * lines, SCHEDULE.founder_refreshes)
        share = _founding_share(coolings, tuning)
        all_founders = (share * coolings * workers) ** SCHEDULE.founder_power
        founders = max(round(all_founders / workers), 1)
        short_coolings = pace.coolings(SCHEDULE.child_moves * lines, SCHEDULE.child_refreshes)
        children = int(min((1 - share) * short_coolings, SCHEDULE.children_per_founder * founders))
        return cls(
            tuning=tuning,
            lines=lines,
            founding_share=share if children else 1.0,
            founders=founders,
            children=children,
            stages=int(np.clip(pace.refreshes / SCHEDULE.refreshes_per_stage, *SCHEDULE.stages)),
            population=min(founders * workers + 1, SCHEDULE.largest_population),
            units=pace.units,
        )

    @property
    def whole(self) -> Cooling:
        """A cooling over the whole range, which begins so hot that the old times are forgotten."""
        return Cooling(self.tuning.hot, self.tuning.cold)

    @property
    def finishing(self) -> Cooling:
        """The last cooling of the best timetable, which ends colder than any other.

        Activities with little flow settle only far below the usual last temperature. Waiting for
        them is worth the time only for the timetable that will be returned.
        """
        hot = self.tuning.hot
        return Cooling(
            hot / SCHEDULE.finishing_start,
            hot / self.tuning.finishing_depth,
            checking_share=self.tuning.finishing_checking_share,
        )

    def per_generation(self, coolings: int, share: float) -> int:
        """Return how many coolings a worker does between two updates of the population.

        The worker has `coolings` to do in all, with this `share` of the budget.
        """
        in_a_row = SCHEDULE.generation * coolings / max(share * self.units, 1e-9)
        return int(np.clip(in_a_row, 1, max(self.founders // 2, 1)))

    def founding(self, rng: np.random.Generator) -> Cooling:
        """Draw a founder's cooling. With more founders, their first temperatures vary more."""
        spread = min(self.founders, SCHEDULE.founders_for_full_spread) ** 0.5
        return self._perhaps_perturbed(self._random_cooling(1 / spread, 1, rng), rng)

    def operator(self, members: int, rng: np.random.Generator) -> Operator:
        """Draw the way to make a child from a population with this many members."""
        if members < 2:
            return _MUTATIONS[rng.integers(len(_MUTATIONS))]
        chances = [settings.chance for settings in _OPERATORS.values()]
        return list(_OPERATORS)[rng.choice(len(chances), p=chances)]

    def child(self, operator: Operator, rng: np.random.Generator) -> Cooling:
        """Draw a child's cooling. If there are few children, none risks a hot first temperature."""
        least, most = _OPERATORS[operator].start
        range_share = self.children / BREEDING.children_for_full_range
        range_share = float(np.clip(range_share, BREEDING.least_range_share, 1))
        cooling = self._random_cooling(least, least * (most / least) ** range_share, rng)
        return self._perhaps_perturbed(cooling, rng) if operator in _MUTATIONS else cooling

    def region_size(self, rng: np.random.Generator) -> float:
        """Draw the number of lines in the region of a `MELT_REGION` child."""
        least, most = (
            max(BREEDING.smallest_melt, share * self.lines) for share in BREEDING.melt_sizes
        )
        return _log_uniform(least, most, rng)

    def _perhaps_perturbed(self, cooling: Cooling, rng: np.random.Generator) -> Cooling:
        """Give some coolings of a large population randomly scaled demand, for more variety."""
        noise = self.tuning.demand_noise
        is_perturbed = noise > 0 and rng.random() * self.population > SCHEDULE.unperturbed_members
        return cooling._replace(demand_noise=noise * is_perturbed)

    def _random_cooling(self, least: float, most: float, rng: np.random.Generator) -> Cooling:
        """Draw a cooling that starts between these two shares of `tuning.hot`."""
        hot = self.tuning.hot * _log_uniform(least, most, rng)
        cold = min(self.tuning.cold, hot / SCHEDULE.least_cooling_ratio)
        # `LOOSE` lowers the penalties so far that the cooling may end infeasible. That is
        # affordable only if there are other coolings.
        rigour = Rigour.LOOSE if self.founders > 1 else Rigour.LENIENT
        return Cooling(hot, cold, rigour=rigour, checking_share=self.tuning.checking_share)


def _founding_share(coolings: float, tuning: ObjectiveTuning) -> float:
    """Return the founders' share of a budget that would pay for this many founders per worker."""
    if coolings <= SCHEDULE.coolings_for_breeding:
        return 1.0
    wanted = SCHEDULE.wanted_founders / max(coolings, 1)
    return float(np.clip(wanted, tuning.founding_share, SCHEDULE.most_founding_share))


def _log_uniform(least: float, most: float, rng: np.random.Generator) -> float:
    return least * (most / least) ** rng.random()
