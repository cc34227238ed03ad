"""What a retimed feed does for its real day, as summary.json has it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ttr.network.arrays import Floats
from ttr.network.instance import Demand


class PairTimes(NamedTuple):
    """Each pair's journey in minutes, today and under the new timetable."""

    demand: Demand
    today: Floats
    new: Floats


@dataclass(frozen=True)
class LongerChangesOnTheDay:
    extra_minutes: int
    today: float
    retimed: float


@dataclass(frozen=True, kw_only=True)
class DayScore:
    date: str
    first: str
    last: str
    """Passengers set out evenly between these two times."""
    today: float
    retimed: float
    """Both in minutes per journey, with the wait at the origin and the penalties."""
    gain_percent: float
    earlier_gain_percent: float | None
    later_gain_percent: float | None
    """For the two hours before and after. None if no trip sets out then."""
    other_days: dict[str, float]
    """The gain by date, for those of the next six days on which a trip has moved."""
    vehicles_today: int
    vehicles: int
    """Both as if each route had vehicles of its own."""
    trips: int
    trips_moved: int
    covered_percent: float
    """Of the trips in the import's window, by the plan's lines."""
    longer_changes: tuple[LongerChangesOnTheDay, ...]
    """The first has no extra time."""
