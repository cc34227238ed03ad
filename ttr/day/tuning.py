"""The settings that steer the search for shifts. Changing one changes the feed that a seed gives.

A cost is the passengers' total journey time as a share of today's, so 1e-4 is 0.01% of it.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class DayTuning:
    """The settings of the repair (`ttr.day.repair`) and of the annealer (`ttr.day.search`)."""

    shoulder_demand: float = 0.2
    """The demand that the search assumes just before and after the scored hours, as a share of
    the demand within them. With 0, the search would serve those hours at any cost to the others."""
    price_per_group: float = 1e-5
    """The cost of each group that has a shift. Larger values leave more groups as they are."""
    price_per_minute: float = 1e-4
    """The cost of each minute by which trips move on average. Larger values give smaller shifts."""
    doubt: float = 1e-4
    """How far, as a cost, a move may fall behind on the destinations that are scanned first before
    it is given up. Larger values discard fewer good moves, but spend more time on bad ones."""
    partner_rounds: tuple[int, ...] = (0, 0, 1, 1, 2)
    """A move draws one of these numbers. That many times, it takes in the groups that share a
    terminus with its own. Larger numbers move more groups at once."""
    allowed_step_chance: float = 0.5
    """A move adds one *step* of some minutes to its groups' shifts. This is the chance that it
    chooses among the steps that break no rule with another group. Otherwise it takes any step, and
    drags along the groups with which a rule would break."""
    small_step_chance: float = 0.5
    """The chance that a move chooses among its smallest steps only, and not among all."""
    small_step_counts: tuple[int, ...] = (2, 4, 8)
    """Such a move draws one of these numbers, and chooses among that many of the smallest steps."""
    most_dragged: int = 40
    """A move that holds more groups than this is given up if it would have to drag another."""
    scan_steps_per_effort: float = 2.5e7
    """How many departures, changes and walks a connection scan goes through in one unit of effort.
    Larger values let a run with a fixed effort try more moves, and take longer."""
    late_steps_per_effort: float = 9e6
    """The same for a day with delays. Its scan has fewer steps, but each takes longer."""
    shortcut_terms: float = 5
    """With delays, a station's profile gets the scan's shortcut if so many departures are at risk
    after an arrival, on average. That makes the scan faster, and hardly changes its result."""
    effort_per_move: float = 3e-5
    """The effort that is charged for drawing a move, even for one that is never scanned."""
    repair_passes: int = 3
    """How often the repair goes through the groups at fault before it sends one back to today's
    times. More passes keep more of the periodic timetable, and take longer."""
    repair_choices: int = 12
    """For how many of a group's most promising shifts the repair counts vehicles and caps. More
    choices mend more faults, and take longer."""


@dataclass(frozen=True, kw_only=True)
class FittingTuning:
    """The settings of `ttr.day.fitting`, which leads the workers through the whole search."""

    most_batches: int = 16
    """The search scores at most this many blocks of 64 destinations. A demand with more
    destinations is searched on this sample of them."""
    offsets: tuple[int, ...] = (0, 15, -15, 30, 7, -7, 22, -22, 45, -45, 60)
    """The search tries the pattern's whole timetable later by each of these minutes. That leaves
    the pattern as good as it was, but changes how it meets the day's irregular trips."""
    starting: float = 0.08
    """The share of the budget for trying those offsets."""
    steps: int = 10
    """The number of steps in which the temperature falls."""
    steps_apart: int = 4
    """The workers merge their shifts for the first time after this step."""
    merging: float = 0.2
    """All merges together may take this share of the budget."""
    hot: float = 1e-4
    cold: float = 5e-6
    """The first and the last temperature, as shares of today's journey time."""
    tidying: float = 0.04
    """The share of the budget that is left for moving groups back to today's times."""


TUNING = DayTuning()
FITTING = FittingTuning()
