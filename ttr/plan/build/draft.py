"""The network while it is being built: every event, and the activities and caps so far."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttr import limits
from ttr.errors import InputError
from ttr.network.arrays import Flags, Ints
from ttr.network.caps import Caps
from ttr.network.instance import NOWHERE, EventKind, Events, Instance, Rules
from ttr.network.modelling import bounds_around
from ttr.network.network import Kind, Network
from ttr.plan.model import CLOCK, OUT, Bounds, Course, LinePlan, Origin


class Event(NamedTuple):
    id: str
    kind: int
    stop: int
    line: int
    """Its place among the lines that run."""
    direction: str
    repetition: int
    period: int


class Arc(NamedTuple):
    """An activity, with the least and the most that it can last."""

    number: int
    least: int
    most: int


class Cycle(NamedTuple):
    """So many times each arc's duration, plus the constant, is a whole number of periods."""

    period: int
    terms: Sequence[tuple[int, Arc]]
    constant: int = 0

    @property
    def most_periods(self) -> int:
        longest = sum(max(times * arc.least, times * arc.most) for times, arc in self.terms)
        return (self.constant + longest) // self.period

    def reversed(self) -> Cycle:
        return Cycle(self.period, [(-times, arc) for times, arc in self.terms], -self.constant)


class Draft:
    def __init__(self, plan: LinePlan) -> None:
        self.plan = plan
        self.events: list[Event] = []
        self.rides: dict[Course, list[Arc]] = {}
        """The first vehicle's runs and dwells, in turn."""
        self.activity_count = 0
        self.notes: list[str] = []
        self._first: dict[Course, int] = {}
        self._blocks: list[Ints] = []
        self._rows: list[tuple[int, ...]] = []
        self._texts: dict[str, int] = {}
        self._caps: list[tuple[Sequence[Cycle], int, int]] = []
        self._clock: int | None = None
        for row, courses in enumerate(plan.courses.values()):
            for course in courses:
                self._add_events(course, row)

    def period(self, course: Course) -> int:
        return self.plan.lines[course.line].interval.numerator

    def offsets(self, course: Course) -> list[int]:
        return self.plan.lines[course.line].offsets

    def for_every_vehicle(self, course: Course, allowed: Flags) -> Flags:
        """The times of the first vehicle at which each of the period's has an allowed one."""
        return np.all([np.roll(allowed, -offset) for offset in self.offsets(course)], axis=0)

    def name(self, course: Course) -> str:
        return self.plan.lines[course.line].name

    def both(self, stop: int, other: int) -> str:
        return f"{self.plan.stops.names[stop]} and {self.plan.stops.names[other]}"

    def event(self, course: Course, number: int, copy: int = 0) -> int:
        return self._first[course] + copy * len(course.events) + number

    def departure(self, course: Course, position: int, copy: int = 0) -> int:
        return self.event(course, 2 * position, copy)

    def arrival(self, course: Course, position: int, copy: int = 0) -> int:
        return self.event(course, 2 * position - 1, copy)

    def run(self, course: Course, position: int) -> Arc:
        """From this call to the next."""
        return self.rides[course][2 * position]

    def clock(self) -> int:
        """The event that stands for minute zero. It is made when a rule first needs it."""
        if self._clock is None:
            self._clock, period = len(self.events), math.lcm(*{e.period for e in self.events})
            self.events.append(Event(CLOCK, EventKind.OTHER, NOWHERE, NOWHERE, OUT, 1, period))
        return self._clock

    def rule(self, origin: Origin, text: str) -> int:
        """The number by which activities and caps refer to these words."""
        return self._texts.setdefault(f"{origin}: {text}", len(self._texts))

    def add(self, tail: int, head: int, bounds: Bounds, kind: Kind, rule: int) -> Arc:
        self._rows.append((tail, head, *bounds, kind, rule))
        self.activity_count += 1
        limits.ACTIVITIES.check(self.activity_count)
        period = math.gcd(self.events[tail].period, self.events[head].period)
        return Arc(self.activity_count - 1, bounds[0], min(bounds[1], bounds[0] + period - 1))

    def add_all(
        self, tail: Ints, head: Ints, bounds: tuple[Ints, Ints], kind: Kind, rule: Ints
    ) -> None:
        self._close_block()
        self._blocks.append(np.stack([tail, head, *bounds, np.full(len(tail), kind), rule]))
        self.activity_count += len(tail)

    def restrict(self, tail: int, head: int, allowed: Flags, rule: int) -> None:
        """`allowed` has a flag per time between the events."""
        for bounds in bounds_around(allowed):
            self.add(tail, head, bounds, Kind.SYNC, rule)

    def cap(self, cycles: Sequence[Cycle], most: int, rule: int, *, always: bool = False) -> None:
        """Together the cycles last so many periods at most. Left out if the bounds see to that."""
        if always or sum(cycle.most_periods for cycle in cycles) > most:
            self._caps.append((cycles, most, rule))

    def instance(self) -> Instance:
        self._close_block()
        *labels, period = map(np.array, zip(*self.events, strict=True))
        *columns, kind, rule = np.concatenate(self._blocks, axis=1)
        network = replace(Network.of(period, *columns, kind=kind), caps=self._all_caps())
        return replace(
            Instance.of(network, self.plan.name),
            events=Events(*labels),
            clock=self._clock,
            rules=Rules(tuple(self._texts), rule.copy()),
        )

    def _add_events(self, course: Course, line: int) -> None:
        self._first[course], copies = len(self.events), len(self.offsets(course))
        limits.EVENTS.check(len(self.events) + copies * len(course.events))
        for copy in range(copies):
            for number, name in enumerate(course.events_of(copy)):
                call = course.calls[(number + 1) // 2]
                is_open = call.alights if number % 2 else call.boards
                kind = EventKind(number % 2) if is_open else EventKind.OTHER
                place = call.stop, line, course.direction
                self.events.append(Event(name, kind, *place, copy + 1, self.period(course)))

    def _close_block(self) -> None:
        self._blocks.append(np.array(self._rows, np.int64).reshape(-1, 6).T)
        self._rows = []

    def _all_caps(self) -> Caps:
        cycles = [(k, cycle) for k, (own, _, _) in enumerate(self._caps) for cycle in own]
        terms = [
            (k, arc.number, times / cycle.period)
            for k, (_, cycle) in enumerate(cycles)
            for times, arc in cycle.terms
        ]
        bases = [
            (cycle.constant + sum(times * arc.least for times, arc in cycle.terms)) / cycle.period
            for _, cycle in cycles
        ]
        most, rule = np.array([cap[1:] for cap in self._caps], np.int64).reshape(-1, 2).T
        cycle_of, activity, factor = np.array(terms, float).reshape(-1, 3).T
        cap_of = np.array([k for k, _ in cycles], np.int64)
        whole = cycle_of.astype(np.int64), activity.astype(np.int64)
        return Caps(most, rule, cap_of, np.array(bases, float), *whole, factor)


@contextlib.contextmanager
def asked_at(origin: Origin) -> Iterator[None]:
    """An error within names the row."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, *origin) from None
