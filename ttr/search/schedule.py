"""How the search spends its budget. Everything follows from the size of the network and budget."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ttr.search.walker import Cooling

ROUTED, FIXED = Cooling(1.5, 0.02), Cooling(6.0, 0.02)
"""From molten to frozen. Passengers who can take another route make a network melt sooner."""
_FOUNDING = 0.35
_REFRESHES_PER_CHILD = 25
_SHORTEST = 0.1
"""Units of budget per generation."""
_LARGEST_POPULATION = 12
_CROSSING = 0.25
_SMALLEST_REGION = 5
_FEW_LINES = 24
"""With more, a child is warmed as a whole less and less often."""


class Pace(NamedTuple):
    """What one worker can do within the budget."""

    units: float
    moves: float
    refreshes: float


class Schedule(NamedTuple):
    """Founders are cooled from nothing, and their children from a good timetable."""

    routed: bool
    lines: int
    founding_share: float
    founding_generations: int
    later_generations: int
    is_rushed: bool
    """Whether even a single cooling is much shorter than it should be."""
    stages: int
    """Of a cooling that the workers share. Each stage ends with a refresh."""

    @classmethod
    def of(cls, pace: Pace, lines: int, *, routed: bool) -> Schedule:
        """More time means both longer coolings and more of them."""
        # The moves that a cooling from nothing and a child can use well, as measured.
        founder, child = (100 * lines**2, 10_000) if routed else (2000 + lines**3 / 12, 5000)
        coolings = pace.moves / founder
        share = max(_FOUNDING, min(1 / max(coolings, 1), 1 if routed else 0.7))
        founders = min((share * coolings) ** 0.8, share * pace.units / _SHORTEST)
        later = min(
            ((1 - share) * pace.moves / child) ** 0.85,
            (1 - share) * pace.refreshes / _REFRESHES_PER_CHILD,
            (1 - share) * pace.units / _SHORTEST,
        )
        share = share if later >= 1 else 1
        stages = int(np.clip(pace.refreshes / 6, 2, 12))
        return cls(routed, lines, share, max(int(founders), 1), int(later), coolings < 0.5, stages)

    @property
    def whole(self) -> Cooling:
        """Moves that follow the flows are quick to help, but hold passengers to their routes."""
        return ROUTED._replace(scanning=self.is_rushed) if self.routed else FIXED

    def population(self, workers: int) -> int:
        return min(self.founding_generations * workers, _LARGEST_POPULATION)

    def founding(self, rng: np.random.Generator) -> Cooling:
        """The more founders there are, the more they differ."""
        spread = min(self.founding_generations, 10) ** (1 if self.routed else 0.3)
        return self._cooling(self.whole.hot / spread, self.whole.hot, rng)

    def reheating(self, rng: np.random.Generator) -> Cooling:
        return self._cooling(self.whole.hot / 100, self.whole.hot / 2, rng)

    def local_melting(self, rng: np.random.Generator) -> Cooling:
        return self._cooling(self.whole.hot / 5, self.whole.hot, rng)

    def crosses(self, rng: np.random.Generator) -> bool:
        return rng.random() < _CROSSING

    def region_size(self, rng: np.random.Generator) -> float | None:
        """In lines, or None for the whole network, which only a small one can afford."""
        if rng.random() < min(0.5, _FEW_LINES / self.lines):
            return None
        return _spread(
            max(_SMALLEST_REGION, self.lines / 20), max(_SMALLEST_REGION, 0.8 * self.lines), rng
        )

    def _cooling(self, least: float, most: float, rng: np.random.Generator) -> Cooling:
        hot = _spread(least, most, rng)
        scanning = rng.random() < (0.4 if self.routed else 0.65)
        return Cooling(hot, min(self.whole.cold, hot / 15), scanning=scanning)


def _spread(least: float, most: float, rng: np.random.Generator) -> float:
    return least * (most / least) ** rng.random()
