"""From a drawing to a line plan, with the drawn timetable as today's."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ttr import limits
from ttr.errors import InputError
from ttr.formats.demand import demand_by_label
from ttr.formats.imported import Imported, ImportOptions
from ttr.formats.lineplan.writer import distinct_labels, label
from ttr.formats.netzgrafik.drawing import Drawing, Item, Run, Train
from ttr.network.instance import Demand, Stops
from ttr.plan.model import (
    BACK,
    OUT,
    Call,
    Connection,
    Headway,
    Layover,
    Line,
    LinePlan,
    TodaysTimes,
)
from ttr.plan.relaxing import headways_kept_today, todays_vehicles
from ttr.wrapping import some

_UNITS = 1, 2, 4, 6, 10, 12, 20, 30, 60
_LONGER_DWELL = 3
"""Minutes beyond its least that a train may wait for a connection. The file has no maximum."""
_PENALTY, _TURNAROUND, _HEADWAY = 5, 8, 2
"""The editor's own, where the file has none."""
_NOT_USED = (
    "The result need not be symmetric. Locks, platform counts, headways at nodes and times of day "
    "are not used: departures.csv fixes a departure, and instance.frozen a line."
)


class _Course(NamedTuple):
    line: int
    direction: str
    run: Run
    times: list[int]


def import_drawing(path: Path, options: ImportOptions) -> Imported:
    for name, value in vars(options).items():
        if value is not None and name != "demand":
            flag = {"first": "from", "last": "to"}.get(name, name).replace("_", "-")
            raise InputError(f"--{flag} is for GTFS feeds, and this is a drawing", path)
    try:
        return _Import(Drawing(path)).imported(label(path.stem) or "drawing", options.demand)
    except InputError as error:
        raise InputError(error.cause, error.file or path, error.line) from None


class _Import:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing, self._notes = drawing, list(drawing.notes)
        self._stop = {node: k for k, node in enumerate(drawing.nodes)}
        nodes = list(drawing.nodes.values())
        self._names = distinct_labels(
            (n.text("betriebspunktName") or n.text("id") for n in nodes), "node"
        )
        analytics = drawing.metadata.part("analyticsSettings", optional=True)
        self._penalty = analytics.part("originDestinationSettings", optional=True).number(
            "connectionPenalty", _PENALTY
        )
        self._transfer = [node.number("connectionTime", 0) for node in nodes]
        self._units = self._units_needed()
        self._lines: list[Line] = []
        self._courses: list[_Course] = []
        self._short_dwells: list[str] = []
        names = distinct_labels((train.name for train in drawing.trains), "train")
        for train, name in zip(drawing.trains, names, strict=True):
            self._add(train._replace(name=name))

    def imported(self, name: str, file: Path | None) -> Imported:
        nodes, ids = self._drawing.nodes.values(), np.array(self._names)
        x, y = (
            np.array([n.number(f"position{axis}", math.nan, -math.inf) for n in nodes])
            for axis in "XY"
        )
        demand, is_estimate = self._demand(file)
        plan = LinePlan(
            name=name,
            period=self._time(60),
            stops=replace(Stops.unplaced(ids), x=x, y=0 - y),
            lines=tuple(self._lines),
            demand=demand,
            demand_is_estimated=is_estimate,
            transfer_times=tuple(map(self._time, self._transfer)),
            change_penalty=self._time(self._penalty),
            units_per_minute=self._units,
            today=tuple(
                TodaysTimes(line, direction, event, (time % self._lines[line].interval.numerator,))
                for line, direction, _, times in self._courses
                for event, time in enumerate(times)
            ),
        )
        limits.PERIOD.check(math.lcm(*(line.interval.numerator for line in plan.lines)))
        plan = replace(
            plan, headways=self._headways(plan), connections=tuple(self._connections(plan))
        )
        plan = replace(plan, max_vehicles=todays_vehicles(plan))
        return Imported(plan, (*self._story(file), *self._notes, _NOT_USED))

    def _story(self, file: Path | None) -> Iterator[str]:
        drawing, everybody = self._drawing, " One passenger travels between every two nodes."
        yield f"{len(self._lines)} lines run between {len(drawing.nodes)} nodes." + everybody * (
            not file
        )
        if self._short_dwells:
            yield (
                "Stops that are drawn shorter than their node asks, and may stay so "
                f"({len(self._short_dwells)}): {'; '.join(self._short_dwells)}."
            )
        if drawing.disagreeing:
            yield (
                f"In section {some(sorted(drawing.disagreeing), 10)}, the travel time does not fit "
                "the clock times. These hold, as in the editor."
            )

    def _units_needed(self) -> int:
        trains = self._drawing.trains
        drawn = [time for train in trains for run in train.runs for time in run.times]
        minutes = np.array([self._penalty, *self._transfer, *(t.interval for t in trains), *drawn])
        for units in _UNITS:
            if np.abs(minutes * units - np.rint(minutes * units)).max() < 0.002 * units:
                return units
        self._notes.append("Times are rounded to seconds.")
        return _UNITS[-1]

    def _time(self, minutes: float) -> int:
        return round(minutes * self._units)

    def _at_least(self, minutes: float) -> int:
        return math.ceil(minutes * self._units - 0.01)

    def _add(self, train: Train) -> None:
        """One line, unless a dwell differs so much by direction that no bounds can tell the two."""
        interval, first = self._time(train.interval), len(self._lines)
        times = [list(map(self._time, run.times)) for run in train.runs]
        turn = Layover(
            self._at_least(train.category.number("minimalTurnaroundTime", _TURNAROUND)), None
        )
        dwells = [np.diff(own)[1::2] for own in times]
        if len(times) == 2 and (np.abs(dwells[0] - dwells[1][::-1]) < interval).all():
            calls = self._calls(train, train.runs[0], times[0], times[1][::-1])
            self._lines.append(Line(train.name, Fraction(interval), calls, turnaround=turn))
            self._courses += map(_Course, (first, first), (OUT, BACK), train.runs, times)
            return
        if len(times) == 1:  # Its vehicle has to get back somehow.
            is_loop = train.runs[0].nodes[0] == train.runs[0].nodes[-1]
            turn = turn._replace(least=turn.least + (times[0][-1] - times[0][0]) * (not is_loop))
        for k, (run, own) in enumerate(zip(train.runs, times, strict=True)):
            name, calls = train.name + " back" * k, self._calls(train, run, own, own)
            line = Line(name, Fraction(interval), calls, two_way=False, turnaround=turn)
            self._lines.append(replace(line, next_line=first + (k + 1) % len(times)))
            self._courses.append(_Course(first + k, OUT, run, own))

    def _calls(self, train: Train, run: Run, out: list[int], back: list[int]) -> tuple[Call, ...]:
        """`back` has the other direction's times at the same events, or these again."""
        lasts = np.abs(np.diff([out, back])).T.tolist()
        runs, dwells = [[0, 0], *lasts[0::2]], [[0, 0], *lasts[1::2], [0, 0]]
        calls = []
        for k, (node, passes) in enumerate(zip(run.nodes, run.passes, strict=True)):
            least, most = sorted(dwells[k])
            if 0 < k < len(run.nodes) - 1 and not passes:
                asked = self._at_least(_least_dwell(self._drawing.nodes[node], train.category))
                if least < asked:
                    self._short_dwells.append(f"{train.name} at {self._names[self._stop[node]]}")
                least = max(min(least, asked), most - self._time(train.interval) + 1)
                most = max(most, least + self._time(_LONGER_DWELL))
            doors = (False, passes, passes) if most else (passes, False, False)
            there, again = ((time, time) for time in runs[k])
            calls.append(Call(self._stop[node], there, again, (least, most), *doors))
        return tuple(calls)

    def _headways(self, plan: LinePlan) -> tuple[Headway, ...]:
        asked: dict[tuple[int, int], int] = defaultdict(int)
        for train in self._drawing.trains:
            time = self._at_least(train.category.number("sectionHeadway", _HEADWAY))
            for one, other in itertools.pairwise(self._stop[node] for node in train.runs[0].nodes):
                ends = min(one, other), max(one, other)
                asked[ends] = max(asked[ends], time)
        wanted = [Headway(*ends, time) for ends, time in sorted(asked.items())]
        kept, relaxed = headways_kept_today(plan, wanted), []
        for before, after in zip(wanted, kept, strict=True):
            how = [f"{plan.minutes(after.time)} for {plan.minutes(before.time)}"] * (
                after.time < before.time
            )
            if how := how + ["overtaking"] * after.overtaking:
                relaxed.append(
                    f"{self._names[after[0]]} to {self._names[after[1]]} ({', '.join(how)})"
                )
        if relaxed:
            self._notes.append(
                "Sections whose headway the drawing breaks, so that headways.csv asks only what is "
                f"drawn ({len(relaxed)}): {'; '.join(relaxed)}."
            )
        return tuple(kept)

    def _connections(self, plan: LinePlan) -> Iterator[Connection]:
        """Each is kept in both directions, with no longer a wait than is drawn."""
        arriving, leaving = {}, {}
        for course in self._courses:
            for k, section in enumerate(course.run.sections):
                leaving[course.run.nodes[k], section] = course, k
                arriving[course.run.nodes[k + 1], section] = course, k + 1
        for number, node in self._drawing.nodes.items():
            for wanted in node.items("connections", "connection", optional=True).values():
                sections = [section for section, _ in self._drawing.ends_of(node, wanted)]
                pairs = (
                    (arriving.get((number, a)), leaving.get((number, b)))
                    for a, b in (sections, sections[::-1])
                )
                try:
                    found = [
                        self._connection(plan, *came, *goes)
                        for came, goes in pairs
                        if came and goes
                    ]
                    if not found:
                        raise InputError("neither train arrives for the other")
                    yield from found
                except InputError as error:
                    at = self._names[self._stop[number]]
                    self._notes.append(f"A connection at {at} is not kept: {error.cause}.")

    def _connection(
        self, plan: LinePlan, came: _Course, reached: int, goes: _Course, left: int
    ) -> Connection:
        stop = self._stop[came.run.nodes[reached]]
        if came.run.passes[reached] or goes.run.passes[left]:
            raise InputError("a train passes without stopping")
        before, after = (
            self._stop[came.run.nodes[reached - 1]],
            self._stop[goes.run.nodes[left + 1]],
        )
        plan.find(came.line, stop, before, leaving=False)
        plan.find(goes.line, stop, after, leaving=True)
        least = plan.transfer_times[stop]
        period = math.gcd(*(plan.lines[one.line].interval.numerator for one in (came, goes)))
        wait = least + (goes.times[2 * left] - came.times[2 * reached - 1] - least) % period
        return Connection(stop, came.line, before, goes.line, after, wait)

    def _demand(self, file: Path | None) -> tuple[Demand, bool]:
        if file is None:
            served = np.unique([c.stop for line in self._lines for c in line.calls if c.boards])
            limits.PAIRS.check(len(served) * (len(served) - 1))
            origin, destination = served[np.argwhere(~np.eye(len(served), dtype=bool)).T]
            return Demand(origin, destination, np.ones(len(origin))), True
        meanings: dict[str, set[int]] = {}
        for key in ("fullName", "betriebspunktName", "id"):
            own = defaultdict(set)
            for number, node in self._drawing.nodes.items():
                own[node.text(key)].add(self._stop[number])
            meanings |= own
        return demand_by_label(
            file, {n: {k} for k, n in enumerate(self._names)} | meanings, self._notes
        )


def _least_dwell(node: Item, category: Item) -> float:
    dwells = node.part("trainrunCategoryHaltezeiten", optional=True)
    return dwells.part(category.text("fachCategory"), optional=True).number("haltezeit", 0)
