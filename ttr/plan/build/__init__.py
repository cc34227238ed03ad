"""From a line plan to its multiperiodic network, with one event per line, direction and stop."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttr import limits
from ttr.errors import InputError
from ttr.network.frequency import repeated
from ttr.network.instance import NOWHERE, EventKind, Events, Instance, Lines
from ttr.network.modelling import headway_bounds, transfer_bounds
from ttr.network.network import Kind, Network
from ttr.plan.model import Bounds, Connection, Headway, LinePlan, Origin, SharedStretch


class _Run(NamedTuple):
    """A line in one direction. It leaves `stops[k]` at event `first + 2 * k`."""

    line: int
    stops: list[int]
    first: int

    def departure(self, position: int) -> int:
        return self.first + 2 * position

    def arrival(self, position: int) -> int:
        return self.first + 2 * position - 1


class _Event(NamedTuple):
    id: str
    kind: int
    stop: int
    line: int
    direction: str
    period: int


def build(plan: LinePlan) -> Instance:
    builder = _Builder(plan)
    for line in range(len(plan.lines)):
        builder.add_line(line)
    builder.add_changes()
    for headway in plan.headways:
        with _asked_at(headway.origin):
            builder.add_headways(headway)
    for stretch in plan.shared_stretches:
        with _asked_at(stretch.origin):
            builder.synchronise(stretch)
    instance = builder.instance(builder.add_fixed_departures())
    for number, line_plan in enumerate(plan.lines):
        instance = repeated(instance, number, line_plan.interval.denominator)
    instance.check()
    return instance


class _Builder:
    def __init__(self, plan: LinePlan) -> None:
        self.plan = plan
        self.events: list[_Event] = []
        self.activities: list[tuple[int, int, int, int, int]] = []
        self.runs: list[_Run] = []

    def add_line(self, number: int) -> None:
        line = self.plan.lines[number]
        runs = [self._add_run(number, ">")]
        if line.two_way:
            runs.append(self._add_run(number, "<"))
        if line.turnaround is not None and not line.ring:
            for run, back in zip(runs, runs[::-1], strict=True):
                last = run.arrival(len(run.stops) - 1)
                self._add(last, back.departure(0), line.turnaround, Kind.TURNAROUND)

    def add_changes(self) -> None:
        """Between any two lines at each stop."""
        longest = {}
        for connection in self.plan.connections:
            with _asked_at(connection.origin):
                ends = self._connection_ends(connection)
                self._change_bounds(*ends, connection.max_wait)
                longest[ends] = connection.max_wait
        at_stop = defaultdict(list)
        for number, event in enumerate(self.events):
            at_stop[event.stop, event.kind].append(number)
        for tail, event in enumerate(self.events):
            if event.kind == EventKind.ARRIVAL:
                limits.ACTIVITIES.check(len(self.activities))
                for head in at_stop[event.stop, EventKind.DEPARTURE]:
                    if self.events[head].line != event.line or (tail, head) in longest:
                        bounds = self._change_bounds(tail, head, longest.get((tail, head)))
                        self._add(tail, head, bounds, Kind.CHANGE)

    def add_headways(self, headway: Headway) -> None:
        """Where vehicles enter the track, and where they leave it."""
        ends = headway.stop, headway.other_stop
        directions = [self._on_track(*ends), self._on_track(*ends[::-1])]
        if not any(directions):
            raise InputError(f"no line runs directly between {self._both(*ends)}")
        for departures in directions:
            for line in (self.plan.lines[self.events[event].line] for event in departures):
                if math.floor(line.interval) < headway.time:
                    raise InputError(f"line {line.name} runs more often than this headway allows")
            for pair in itertools.combinations(departures, 2):
                first, second = (self.events[event] for event in pair)
                try:
                    bounds = headway_bounds(first.period, second.period, headway.time)
                except InputError as error:
                    names = " and ".join(self.plan.lines[e.line].name for e in (first, second))
                    raise InputError(f"lines {names}: {error}") from None
                self._add(*pair, bounds, Kind.HEADWAY)
                self._add(pair[0] + 1, pair[1] + 1, bounds, Kind.HEADWAY)

    def synchronise(self, stretch: SharedStretch) -> None:
        """Tie every event on the stretch to the next line's. Each line keeps its own events."""
        ends = stretch.stop, stretch.other_stop
        directions = [self._on_stretch(*ends), self._on_stretch(*ends[::-1])]
        lines = list(stretch.lines) or sorted({line for found in directions for line in found})
        shared = [found for found in directions if all(line in found for line in lines)]
        names = " and ".join(self.plan.lines[line].name for line in lines) or "two lines"
        if len(set(lines)) < max(2, len(lines)) or not shared:
            raise InputError(f"{names} do not share a stretch between {self._both(*ends)}")
        intervals = {self.plan.lines[line].interval for line in lines}
        gap = min(intervals) / len(lines)
        if len(intervals) > 1 or gap.denominator > 1:
            raise InputError(f"{names} need one interval that {len(lines)} divides evenly")
        for found in shared:
            if len({tuple(self.events[e].stop for e in found[line]) for line in lines}) > 1:
                raise InputError(f"{names} call at different stops between {self._both(*ends)}")
            for earlier, later in itertools.pairwise(lines):
                for tail, head in zip(found[earlier], found[later], strict=True):
                    self._add(tail, head, (int(gap), int(gap)), Kind.SYNC)

    def add_fixed_departures(self) -> int | None:
        """Tie them to an event that stands for minute zero, and return that event."""
        if not self.plan.fixed_departures:
            return None
        clock, period = len(self.events), math.lcm(*(event.period for event in self.events))
        limits.PERIOD.check(period)
        self.events.append(_Event("minute zero", EventKind.OTHER, NOWHERE, NOWHERE, ">", period))
        for fixed in self.plan.fixed_departures:
            with _asked_at(fixed.origin):
                event = self._call(fixed.line, fixed.stop, fixed.towards, leaving=True)
            self._add(clock, event, (fixed.time, fixed.time), Kind.SYNC)
        return clock

    def instance(self, clock: int | None) -> Instance:
        plan = self.plan
        ids, kind, stop, line, direction, period = map(np.array, zip(*self.events, strict=True))
        *columns, activity_kind = np.array(self.activities).T
        return replace(
            Instance.of(Network.of(period, *columns, kind=activity_kind), plan.name),
            events=Events(ids, kind, stop, line, direction, np.ones_like(kind)),
            stops=plan.stops,
            lines=Lines.unnamed([line.name for line in plan.lines]),
            demand=plan.demand,
            change_penalty=plan.change_penalty,
            units_per_minute=plan.units_per_minute,
            clock=clock,
            frequency_period=plan.period,
            source_format="line plan",
        )

    def _add(self, tail: int, head: int, bounds: Bounds, kind: Kind) -> None:
        self.activities.append((tail, head, *bounds, kind))

    def _add_run(self, number: int, direction: str) -> _Run:
        line, way = self.plan.lines[number], 1 if direction == ">" else -1
        run = _Run(number, list(line.stops[::way]), len(self.events))
        visits: Counter[str] = Counter()
        for position, bounds in enumerate(line.runs[::way]):
            for kind in (EventKind.DEPARTURE, EventKind.ARRIVAL):
                stop = run.stops[position + kind]
                name = (
                    f"{kind.name[:3].lower()} {line.name} {direction} {self.plan.stops.ids[stop]}"
                )
                visits[name] += 1
                name += f" ({visits[name]})" * (visits[name] > 1)
                period = line.interval.numerator
                self.events.append(_Event(name, kind, stop, number, direction, period))
            if position:
                dwell = line.dwells[::way][position]
                self._add(run.arrival(position), run.departure(position), dwell, Kind.WAIT)
            self._add(run.departure(position), run.arrival(position + 1), bounds, Kind.DRIVE)
        if line.ring:
            self._add(run.arrival(len(line.runs)), run.departure(0), line.dwells[0], Kind.WAIT)
        self.runs.append(run)
        return run

    def _change_bounds(self, tail: int, head: int, longest: int | None) -> Bounds:
        least = self.plan.transfer_time_at.get(self.events[tail].stop, self.plan.transfer_time)
        return transfer_bounds(self.events[tail].period, self.events[head].period, least, longest)

    def _connection_ends(self, wanted: Connection) -> tuple[int, int]:
        return (
            self._call(wanted.from_line, wanted.stop, wanted.coming_from, leaving=False),
            self._call(wanted.to_line, wanted.stop, wanted.towards, leaving=True),
        )

    def _call(self, line: int, stop: int, other: int | None, *, leaving: bool) -> int:
        """The departure towards the other stop, or the arrival from it: the nearer, if two are."""
        found = []
        for run in (run for run in self.runs if run.line == line):
            for position in (k for k, here in enumerate(run.stops) if here == stop):
                beyond = run.stops[position + 1 :] if leaving else run.stops[:position][::-1]
                if beyond and (other is None or other in beyond):
                    event = run.departure(position) if leaving else run.arrival(position)
                    found.append((0 if other is None else beyond.index(other), event))
        found.sort()
        names, verb = self.plan.stops.names, "leave" if leaving else "reach"
        what = f"line {self.plan.lines[line].name} does not {verb} {names[stop]}"
        if not found:
            way = "" if other is None else f" {'towards' if leaving else 'from'} {names[other]}"
            raise InputError(what + way)
        if len(found) > 1 and found[0][0] == found[1][0]:
            column = "towards" if leaving else "coming_from"
            raise InputError(f"{what} in just one way: name a neighbouring stop under {column}")
        return found[0][1]

    def _on_track(self, stop: int, following: int) -> list[int]:
        return [
            run.departure(position)
            for run in self.runs
            for position, track in enumerate(itertools.pairwise(run.stops))
            if track == (stop, following)
        ]

    def _on_stretch(self, stop: int, later: int) -> dict[int, range]:
        """By line: its events on the shortest way from one stop to the other."""
        ways = [
            (run.line, range(run.departure(start), run.arrival(end) + 1))
            for run in self.runs
            for start, end in itertools.combinations(range(len(run.stops)), 2)
            if (run.stops[start], run.stops[end]) == (stop, later)
        ]
        return dict(sorted(ways, key=lambda way: -len(way[1])))

    def _both(self, stop: int, other: int) -> str:
        return f"{self.plan.stops.names[stop]} and {self.plan.stops.names[other]}"


@contextlib.contextmanager
def _asked_at(origin: Origin) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, *origin) from None
