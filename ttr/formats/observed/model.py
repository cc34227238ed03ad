"""What is read from files of observed times. Moments are seconds, as `times` counts them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from ttr.network.arrays import Floats, Ints

_Key = TypeVar("_Key", bound=Hashable)


class Numbering(dict[_Key, int], Generic[_Key]):
    """Gives each key the next number from 0 on, when it is first looked up."""

    def __missing__(self, key: _Key) -> int:
        self[key] = len(self)
        return self[key]


class ObservedLine(NamedTuple):
    """What tells one line from another in the files."""

    name: str
    operator: str = ""
    is_trip: bool = False
    """Whether this is a single trip, which stands for a line because the file names no lines."""


@dataclass
class Reading:
    """What all files of one fit share: the numbers of their ids, and what the user will be told."""

    lines: Numbering[ObservedLine] = field(default_factory=Numbering)
    stops: Numbering[str] = field(default_factory=Numbering)
    trips: Numbering[str] = field(default_factory=Numbering)
    rows: int = 0
    """How many rows the files have."""
    rows_left_out: Counter[str] = field(default_factory=Counter)
    """How many rows are left out, by reason. A reason is worded to follow a number."""
    times_left_out: Counter[str] = field(default_factory=Counter)
    """The same for single arrivals and departures, in the rows that are kept."""
    unused: list[str] = field(default_factory=list)
    """The columns that were not read."""
    notes: list[str] = field(default_factory=list)


class Visits(NamedTuple):
    """The arrivals, or the departures, of vehicles at stops. Each array has an entry for each."""

    line: Ints
    stop: Ints
    trip: Ints
    """The number of the trip's id, which may recur on other days. It is -1 if there is no id."""
    day: Ints
    """The date of service, as `datetime.date.toordinal` numbers it."""
    scheduled: Ints
    """The moment in the timetable."""
    delay: Floats
    """The seconds by which the vehicle was late. It is negative for one that was early."""

    def select(self, which: Ints) -> Visits:
        """Return only the visits with these indices, in this order."""
        return Visits(*(column[which] for column in self))  # type: ignore[arg-type]


class Observations(NamedTuple):
    """The usable arrivals and departures of all files."""

    arrivals: Visits
    departures: Visits
    lines: list[str | None]
    """The name of each line, by its number. It is None for a trip that stands for a line."""
    notes: list[str]
    """Remarks on how the files were read."""
    left_out: list[str]
    """Sentences that count the rows and times that are left out."""
