"""The event-activity network. PESP is MPESP with one period, so there is one type for both."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ttr import limits
from ttr.errors import InputError
from ttr.network.arrays import Flags, Floats, Ints, plain
from ttr.network.caps import Caps

_COLUMNS = ("tail", "head", "lower", "upper", "kind", "weight")


class Kind(IntEnum):
    """What an activity stands for. Only the first three carry passengers."""

    DRIVE = 0
    WAIT = 1
    CHANGE = 2
    SYNC = 3
    HEADWAY = 4
    TURNAROUND = 5
    OTHER = 6


@dataclass(frozen=True, eq=False)
class Network:
    """Events, numbered from 0, with a period each; and activities between them, as arrays.

    A timetable is an integer array with a time per event. The arrays are never changed in
    place: `dataclasses.replace` makes a variant.
    """

    period: Ints
    tail: Ints
    head: Ints
    lower: Ints
    upper: Ints
    kind: Ints
    weight: Floats
    caps: Caps = field(default_factory=Caps.none)

    @classmethod
    def of(
        cls,
        period: ArrayLike,
        tail: ArrayLike,
        head: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        kind: ArrayLike = Kind.OTHER,
        weight: ArrayLike = 0.0,
    ) -> Network:
        """A checked network from plain lists. One value stands for all activities."""
        try:
            *whole, weights = np.broadcast_arrays(tail, head, lower, upper, kind, weight)
        except ValueError:
            raise InputError("the activities' columns differ in length") from None
        tails, heads, lowers, uppers, kinds = (_whole(column) for column in whole)
        network = cls(
            _whole(period), tails, heads, lowers, uppers, kinds, np.array(weights, float, ndmin=1)
        )
        network.check()
        return network

    def check(self) -> None:
        """Raise `InputError` unless the network is well formed and within the size limits."""
        limits.EVENTS.check(self.event_count)
        limits.ACTIVITIES.check(self.activity_count)
        if (self.period < 1).any():
            raise InputError(f"event {np.argmax(self.period < 1)} has a period below 1")
        limits.PERIOD.check(self.common_period)
        limits.DURATION.check(int(np.abs(self.lower).max(initial=0)))
        ends = np.stack([self.tail, self.head])
        faults = {
            "names an event that does not exist": ((ends < 0) | (ends >= self.event_count)).any(0),
            "has its lower bound above its upper bound": self.lower > self.upper,
            "has a weight that is not a finite number": ~np.isfinite(self.weight),
        }
        for cause, faulty in faults.items():
            if faulty.any():
                raise InputError(f"activity {np.argmax(faulty)} {cause}")

    @property
    def event_count(self) -> int:
        return len(self.period)

    @property
    def activity_count(self) -> int:
        return len(self.tail)

    @cached_property
    def common_period(self) -> int:
        """The time after which the whole timetable repeats."""
        return math.lcm(*np.unique(self.period).tolist())

    @property
    def rolled_out_activity_count(self) -> int:
        """Each leaves every copy of its tail once."""
        return int((self.common_period // self.period[self.tail]).sum())

    @cached_property
    def activity_period(self) -> Ints:
        return np.gcd(self.period[self.tail], self.period[self.head])

    @property
    def mean_surplus(self) -> Ints:
        """How much longer than its tension an activity lasts on average, rounded down.

        Passengers come on every vehicle, and not just on the one that connects best.
        """
        return (self.period[self.head] - self.activity_period) // 2

    @cached_property
    def span(self) -> Ints:
        """The most slack that each activity can have: always less than its period."""
        return np.minimum(self.upper - self.lower, self.activity_period - 1)

    @cached_property
    def is_bounded(self) -> Flags:
        """Whether an activity's bounds rule out any timetable."""
        return self.span < self.activity_period - 1

    @cached_property
    def is_capped(self) -> Flags:
        return np.bincount(self.caps.activity, minlength=self.activity_count) > 0

    @cached_property
    def binds(self) -> Flags:
        """Whether an activity is part of a constraint."""
        return self.is_bounded | self.is_capped

    @property
    def is_ride(self) -> Flags:
        return self.kind <= Kind.WAIT

    @property
    def carries_passengers(self) -> Flags:
        return self.kind <= Kind.CHANGE

    def as_times(self, values: ArrayLike) -> Ints:
        """A caller's timetable, checked."""
        given = np.asarray(values)
        if given.shape != self.period.shape or given.dtype.kind not in "iuf" or (given % 1).any():
            raise InputError(
                f"a timetable needs a whole time for each of {self.event_count} events"
            )
        return given.astype(np.int64) % self.period

    def slack(self, times: Ints) -> Ints:
        return (times[self.head] - times[self.tail] - self.lower) % self.activity_period

    def tension(self, times: Ints) -> Ints:
        return self.lower + self.slack(times)

    def violated(self, times: Ints) -> Ints:
        """The activities that last longer than their upper bound, or are in a broken cap."""
        slack = self.slack(times)
        broken = slack > self.span
        if self.caps:
            broken[self.caps.activities_of(self.caps.excess(slack) > 0)] = True
        return np.flatnonzero(broken)

    def weighted_tension(self, times: Ints) -> float:
        return float((self.weight * self.tension(times)).sum())

    def weighted_slack(self, times: Ints) -> float:
        return plain((self.weight * self.slack(times)).sum())

    def select(self, activities: Ints | Flags) -> Network:
        """The same events with only these activities, and the caps that they make up."""
        columns = {name: getattr(self, name)[activities] for name in _COLUMNS}
        if self.caps:
            number = np.full(self.activity_count, -1)
            number[activities] = np.arange(len(columns["tail"]))
            columns["caps"] = self.caps.renumbered(number)
        return replace(self, **columns)

    def with_rides_guessed(self) -> Network:
        """Where the input names no kinds, a narrow activity is taken for a drive."""
        narrow = (self.kind == Kind.OTHER) & (3 * self.span < self.activity_period)
        return replace(self, kind=np.where(narrow, Kind.DRIVE, self.kind))

    def adding(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        kind: ArrayLike = Kind.OTHER,
        weight: ArrayLike = 0.0,
    ) -> Network:
        """The same events with these activities after the present ones."""
        more = np.broadcast_arrays(tail, head, lower, upper, kind, weight)
        columns = {name: getattr(self, name) for name in _COLUMNS}
        for name, added in zip(_COLUMNS, more, strict=True):
            columns[name] = np.append(columns[name], added.astype(columns[name].dtype))
        return replace(self, **columns)


def _whole(values: ArrayLike) -> Ints:
    given = np.array(values, ndmin=1)
    if given.dtype.kind not in "iu" and (given.dtype.kind != "f" or (given % 1 != 0).any()):
        raise InputError("periods, events and bounds must be whole numbers")
    return given.astype(np.int64)
