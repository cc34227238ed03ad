"""An instance: a network, what its events stand for, and who travels where.

The readers in `ttr.formats` and the builder in `ttr.plan.build` make an `Instance`, and everything
that solves, scores or reports takes one. Its `Network` holds the periods and bounds. The records in
this module add the stops, lines, passengers and walks.

Each record is a table that is stored by column: all of its arrays have one entry per row. Tables
refer to each other by row number, from 0. The `ids` are the labels that the input's files use.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ttr import limits
from ttr.errors import InputError, suggestion
from ttr.network.arrays import Flags, Floats, Ints, Texts, enumerate_blocks, group_by
from ttr.network.delay_values import DELAY_KEYS, fault_in
from ttr.network.network import Kind, Network
from ttr.network.periods import blaming_periods
from ttr.network.reprs import html_repr, short_repr

if TYPE_CHECKING:
    from ttr.plan.model import LinePlan

NOWHERE = -1
"""The value of `Events.stop` or `Events.line` for an event that has no stop or no line."""
NO_RULE = -1
"""The value of `Rules.of_activity` for an activity that stands for no rule of the line plan."""
MOST_WAIT_WEIGHT = 1000
"""The largest `origin_wait_weight` that an instance may have."""
TYPICAL_LATE_SHARE, TYPICAL_LATE_MINUTES = 0.4, 2.5
"""The `late_share` and the `late_minutes` that fit the delays observed on railways."""


class EventKind(IntEnum):
    """What passengers can do at an event."""

    DEPARTURE = 0
    """A departure at which passengers may board."""
    ARRIVAL = 1
    """An arrival at which passengers may alight."""
    OTHER = 2
    """Any other event. That includes a departure at which nobody may board, and an arrival at which
    nobody may alight."""


@dataclass(frozen=True, eq=False)
class Events:
    """What the events of a network stand for. Each array is indexed by event."""

    ids: Texts
    """The label of each event in input and timetable files."""
    kind: Ints
    """Each event's `EventKind`."""
    stop: Ints
    """The row of the event's stop in `Stops`, or `NOWHERE`."""
    line: Ints
    """The row of the event's line in `Lines`, or `NOWHERE`."""
    direction: Texts
    """The direction in which the line runs at this event: ">" is outward, and "<" is back."""
    repetition: Ints
    """Which copy of its line the event belongs to, counted from 1."""

    @classmethod
    def unlabelled(cls, ids: ArrayLike) -> Events:
        """Return events that have these ids, but no stop and no line."""
        texts = np.asarray(ids).astype(np.str_)
        count = len(texts)
        nowhere = np.full(count, NOWHERE)
        return cls(
            ids=texts,
            kind=np.full(count, EventKind.OTHER),
            stop=nowhere,
            line=nowhere,
            direction=np.full(count, ">"),
            repetition=np.full(count, 1),
        )

    def select(self, events: Ints | Flags) -> Events:
        """Return the rows of the given events, which are flags or numbers. Numbers may repeat."""
        return Events(*(getattr(self, column.name)[events] for column in fields(self)))


@dataclass(frozen=True, eq=False)
class Stops:
    """The stops of an instance. Each array is indexed by stop, and unknown coordinates are NaN."""

    ids: Texts
    names: Texts
    latitude: Floats
    """The latitude in degrees. `longitude` is in degrees too."""
    longitude: Floats
    x: Floats
    """With `y`, the stop's position on a plane of any scale, such as a schematic map."""
    y: Floats

    @classmethod
    def unplaced(cls, ids: ArrayLike = ()) -> Stops:
        """Return stops that have no coordinates, and whose names are their ids."""
        texts = np.asarray(ids).astype(np.str_)
        unknown = np.full(len(texts), np.nan)
        return cls(texts, texts, unknown, unknown, unknown, unknown)


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines of an instance. Both arrays are indexed by line."""

    ids: Texts
    names: Texts

    @classmethod
    def unnamed(cls, ids: ArrayLike = ()) -> Lines:
        """Return lines whose names are their ids."""
        texts = np.asarray(ids).astype(np.str_)
        return cls(texts, texts)


def row_named(things: Stops | Lines, name: str) -> int:
    """Return the row of the stop or line that has `name` as its id, or else as its name.

    Raises `InputError` if there is no such row, or more than one.
    """
    what = "stop" if isinstance(things, Stops) else "line"
    for labels in (things.ids, things.names):
        rows = np.flatnonzero(labels == name)
        if len(rows) > 1:
            raise InputError(f"more than one {what} is called {name}; use its id")
        if len(rows):
            return int(rows[0])
    raise InputError(f"there is no {what} {name}{suggestion(name, things.names.tolist())}")


@dataclass(frozen=True, eq=False)
class Demand:
    """Who travels where. Each array is indexed by pair.

    There is a pair for each origin and each different destination between which somebody travels.
    """

    origin: Ints
    """The row in `Stops` at which the pair's journeys begin."""
    destination: Ints
    """The row in `Stops` at which the pair's journeys end."""
    passengers: Floats
    """How many passengers the pair has. The number need not be whole."""

    @classmethod
    def none(cls) -> Demand:
        """Return a demand without any pair."""
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))

    def __len__(self) -> int:
        return len(self.origin)

    def select(self, pairs: Ints | Flags) -> Demand:
        """Return the demand of the given pairs, which are flags or numbers."""
        return Demand(self.origin[pairs], self.destination[pairs], self.passengers[pairs])


@dataclass(frozen=True, eq=False)
class Walks:
    """The walks between stops. Each array is indexed by walk, and the way back is another walk.

    A journey may begin or end with a walk, or consist of a single walk. A walk between two vehicles
    is part of a change activity, so routing does not look for it here.
    """

    start: Ints
    """The row in `Stops` at which the walk begins."""
    end: Ints
    """The row in `Stops` at which the walk ends."""
    time: Ints
    """How long the walk takes, in time units."""

    @classmethod
    def none(cls) -> Walks:
        """Return a table without any walk."""
        return cls(*np.zeros((3, 0), np.int64))

    def around(self, stops: Ints, stop_count: int) -> tuple[Ints, Ints, Ints]:
        """Return the stops that can be reached on foot from each of `stops`, itself included.

        The result is three arrays with one entry per way: the position in `stops` from which the
        way starts, the stop that it reaches, and its walking time. First comes each stop itself,
        with a time of 0. `stop_count` is the number of stops in the instance.

        If the only walk takes 4 from stop 7 to stop 9, the stops [5, 7] give the positions
        [0, 1, 1], the stops [5, 7, 9] and the times [0, 0, 4].
        """
        first_walk, by_start = group_by(self.start, stop_count)
        position, nth_walk = enumerate_blocks(np.diff(first_walk)[stops])
        walk = by_start[first_walk[stops[position]] + nth_walk]
        own_position = np.arange(len(stops))
        return (
            np.append(own_position, position),
            np.append(stops, self.end[walk]),
            np.append(np.zeros_like(own_position), self.time[walk]),
        )


@dataclass(frozen=True, eq=False)
class Rules:
    """The rules of a line plan that the activities and caps stand for, in the planner's words.

    They let a run explain an infeasible plan by its rules, and not by activity numbers.
    """

    texts: tuple[str, ...]
    """The description of each rule. `Caps.rule` also holds positions in this tuple."""
    of_activity: Ints
    """For each activity, the position of its rule in `texts`, or `NO_RULE`."""


@dataclass(frozen=True, eq=False)
class Instance:
    """A timetabling problem: a network, with its stops, lines and passengers.

    If the instance has `demand`, passengers are routed, and the objective is their total travel
    time. Otherwise it has fixed weights, and the objective is the network's weighted tension. In
    both cases, events may have different periods.

    Get an instance from `ttr.read_instance`, or wrap a bare network with `Instance.of`. Instances
    are immutable, so use `ttr.changed` to make a variant.
    """

    name: str
    """The name under which messages and reports show the instance."""
    network: Network
    """The events' periods, the activities and the caps."""
    events: Events
    """The id, stop and line of each event of the network."""
    activity_ids: Texts
    """For each activity of the network, its label in files and messages."""
    stops: Stops = field(default_factory=Stops.unplaced)
    lines: Lines = field(default_factory=Lines.unnamed)
    demand: Demand | None = None
    """The passengers to route, or None for an instance with fixed weights."""
    change_penalty: int = 0
    """The time units that are added to a journey for each change."""
    units_per_minute: float | None = None
    """How many time units make a minute, or None if the input does not say."""
    clock: int | None = None
    """The event that stands for minute zero, to which fixed departures are tied. It is None if the
    instance needs no such event."""
    frequency_period: int | None = None
    """The time over which frequencies are counted: a line of frequency 2 runs twice in this many
    time units. None stands for the common period."""
    source_format: str = "memory"
    """The format that the instance was read from, such as "pesplib" or "line plan"."""
    altered: bool = False
    """Whether what-if keys have made the instance differ from its files."""
    walks: Walks = field(default_factory=Walks.none)
    plan: LinePlan | None = None
    """The line plan that the network was built from, or None if there is none."""
    rules: Rules | None = None
    """The rules of the line plan that the activities stand for, or None without a plan."""
    notes: tuple[str, ...] = ()
    """Remarks on the input that a run shows to the user."""
    origin_wait_weight: float = 0
    """What one time unit of waiting for the first vehicle adds to a journey's time. At 0, a journey
    counts from the moment of boarding."""
    demand_is_estimated: bool = False
    """Whether the passengers were estimated and not counted. Every reported figure must then say
    so."""
    lacks_demand: bool = False
    """Whether the input's format has a place for demand, but its files leave that empty. Such an
    instance is solved on its weights, but unlike one from PESPlib it can be given a demand file."""
    late_share: float = 0
    """The chance that the arriving vehicle is late at a change. Above 0, the objective is the
    expected travel time. `ttr.plan.delays` has the model."""
    late_minutes: float = TYPICAL_LATE_MINUTES
    """The mean delay of a vehicle that is late. It is in minutes, and counts in time units only if
    `units_per_minute` is None."""
    period_before_folding: int | None = None
    """For a folded instance, the common period of its original. No delay is longer than that."""

    @classmethod
    def of(cls, network: Network, name: str = "network") -> Instance:
        """Wrap a bare network as an instance with fixed weights.

        The ids of its events and of its activities are "1", "2" and so on.
        """
        if not isinstance(network, Network) or not isinstance(name, str):
            raise InputError("Instance.of takes a Network, and a text as its name")
        events = Events.unlabelled(np.arange(1, network.event_count + 1))
        return cls(name, network, events, np.arange(1, network.activity_count + 1).astype(np.str_))

    def __repr__(self) -> str:
        return short_repr(f"Instance {self.name!r}", self._facts())

    def _repr_html_(self) -> str:
        return html_repr(f"Instance {self.name}", self._facts())

    def _facts(self) -> dict[str, str | float | None]:
        demand, is_estimated = self.demand, self.demand_is_estimated
        passengers = None if demand is None else float(demand.passengers.sum())
        return {
            "events": self.network.event_count,
            "activities": self.network.activity_count,
            "common period": f"{self.network.common_period:,} {self.unit or 'time units'}",
            "stops": len(self.stops.ids) or None,
            "lines": len(self.lines.ids) or None,
            "estimated passengers" if is_estimated else "passengers": passengers,
            "weights": "fixed" if demand is None else None,
        }

    @property
    def unit(self) -> str | None:
        """The time unit in words, such as "minutes", or None if the input does not say."""
        if not self.units_per_minute:
            return None
        named = {1.0: "minutes", 2.0: "half minutes", 60.0: "seconds"}
        return named.get(self.units_per_minute, f"steps of {60 / self.units_per_minute:g} seconds")

    def check(self) -> None:
        """Raise `InputError` unless the instance is well formed and within the size limits.

        An instance with demand must also be within the limits once it is rolled out, because
        passengers are routed over all copies of its events.
        """
        network = self.network
        with blaming_periods(self):
            limits.PERIOD.check(network.common_period)
        network.check()
        limits.DURATION.check(self.change_penalty)
        if not 0 <= self.origin_wait_weight <= MOST_WAIT_WEIGHT:
            raise InputError(f"origin_wait_weight must be a number from 0 to {MOST_WAIT_WEIGHT:,}")
        for key in DELAY_KEYS:
            if fault := fault_in(key, getattr(self, key)):
                raise InputError(f"{key} is {getattr(self, key)!r}, {fault}")
            for line in self.plan.lines if self.plan else ():
                if (own := getattr(line, key)) is not None and (fault := fault_in(key, own)):
                    raise InputError(f"{key} of line {line.name} is {own!r}, {fault}")
        if self.demand is not None:
            limits.PAIRS.check(len(self.demand))
            with blaming_periods(self):
                limits.ROLLED_OUT_EVENTS.check(int((network.common_period // network.period).sum()))
                limits.ROLLED_OUT_ACTIVITIES.check(network.rolled_out_activity_count)

    def lines_by_period(self) -> dict[int, list[str]]:
        """Return the sorted names of the lines that have events of each period.

        The clock event is left out, because its period is the common period and explains nothing.
        """
        periods, lines = self.network.period, self.events.line
        counted = (np.arange(len(periods)) != self.clock) & (periods > 0)
        found: dict[int, list[str]] = {}
        for period, line in set(
            zip(periods[counted].tolist(), lines[counted].tolist(), strict=True)
        ):
            names = found.setdefault(period, [])
            if line != NOWHERE:
                names.append(self.lines.names[line])
        return {period: sorted(names) for period, names in found.items()}

    def keeping(self, events: Flags, activities: Flags | bool = True) -> Instance:
        """Return the instance with only the flagged events, and the flagged activities among them.

        Events and activities are numbered afresh, but keep their ids. `events` must flag the clock
        event, if there is one.
        """
        network, new_number = self.network, np.cumsum(events) - 1
        kept = activities & events[network.tail] & events[network.head]
        smaller = replace(
            network.select(kept),
            period=network.period[events],
            tail=new_number[network.tail[kept]],
            head=new_number[network.head[kept]],
        )
        return replace(
            self,
            network=smaller,
            events=self.events.select(events),
            activity_ids=self.activity_ids[kept],
            rules=self.rules and replace(self.rules, of_activity=self.rules.of_activity[kept]),
            clock=None if self.clock is None else int(new_number[self.clock]),
        )

    def access(self, event: Ints, kind: EventKind) -> tuple[Ints, Ints, Ints]:
        """Return where journeys can begin (for `DEPARTURE`) or end (for `ARRIVAL`).

        `event` lists events, and may repeat them, as the nodes of a rolled-out graph do. Each
        listed event of the given kind serves its own stop, and every stop that is one walk away.
        The result is three arrays with one entry per event and stop served: the position in
        `event`, the stop, and the walking time between the two.
        """
        own_stop = self.events.stop[event]
        usable = np.flatnonzero((self.events.kind[event] == kind) & (own_stop != NOWHERE))
        position, stop, walking_time = self.walks.around(own_stop[usable], len(self.stops.ids))
        return usable[position], stop, walking_time

    def on_the_clock(self, times: Ints) -> Ints:
        """Return the timetable shifted so that the clock event, if there is one, is at time 0.

        Each time of the result is within its event's period.
        """
        return (times - (0 if self.clock is None else times[self.clock])) % self.network.period

    def rules_of(self, activities: Flags) -> list[str]:
        """Return the line plan's rules that the flagged activities stand for.

        A run uses this to explain a conflict. First come the rules of the caps whose activities are
        all flagged, then those of the activities, with the rides last. The list is empty for an
        instance without a plan.

        A cap on several cycles, such as a limit on the whole fleet, may involve most of the
        network's activities. Listing all their rules would bury the cause, so the cap's own rule
        stands for them. Such an activity's rule is still listed if the activity shares an event
        with a flagged activity that is outside these caps.
        """
        if self.rules is None:
            return []
        part, rule = self.network.select(activities), self.rules.of_activity[activities]
        has_several_cycles = np.bincount(part.caps.cap, minlength=len(part.caps)) > 1
        explained_by_cap = part.caps.activities_of(has_several_cycles)
        others = np.setdiff1d(np.arange(part.activity_count), explained_by_cap)
        events_of_others = np.append(part.tail[others], part.head[others])
        is_listed = np.isin(part.tail, events_of_others) | np.isin(part.head, events_of_others)
        rides_last = np.argsort(part.is_ride, kind="stable")
        listed = rides_last[is_listed[rides_last]]
        numbers = dict.fromkeys([*part.caps.rule.tolist(), *rule[listed].tolist()])
        return [self.rules.texts[number] for number in numbers if number != NO_RULE]

    def describe_event(self, event: int) -> str:
        """Return words for an event, such as "departure of line R1 (>) at stop Central"."""
        events = self.events
        if event == self.clock:
            return "minute zero"
        if NOWHERE in (events.stop[event], events.line[event]):
            return f"event {events.ids[event]}"
        what = EventKind(events.kind[event]).name.lower().replace("other", "event")
        line, stop = self.lines.names[events.line[event]], self.stops.names[events.stop[event]]
        return f"{what} of line {line} ({events.direction[event]}) at stop {stop}"

    def describe_activity(self, activity: int) -> str:
        """Return words for an activity, which give its kind, id, bounds and both events."""
        network = self.network
        what = Kind(network.kind[activity]).name.lower().replace("other", "activity")
        return (
            f"{what} {self.activity_ids[activity]} "
            f"[{network.lower[activity]}, {network.upper[activity]}] "
            f"from {self.describe_event(network.tail[activity])} "
            f"to {self.describe_event(network.head[activity])}"
        )
