"""Brute force on the rows of a tiny plan, vehicle by vehicle. It shares no code with ttr."""

import heapq
import itertools
import math
from collections import Counter
from typing import NamedTuple

from tests.plan.drawn import PERIOD, given, route_of

_LAPS = range(-4, 9)
"""Periods whose trips are spelt out: more than any trip or journey takes."""


class Way(NamedTuple):
    """A line in one direction. `steps` are the bounds of its runs and dwells in turn."""

    line: dict
    direction: str
    calls: list
    steps: list

    @property
    def name(self):
        return self.line["line"]

    @property
    def stops(self):
        return [call["stop"] for call in self.calls]

    @property
    def period(self):
        return PERIOD // math.gcd(PERIOD, self.line["frequency"])

    def starts(self, first):
        frequency = self.line["frequency"]
        return [
            first + k * PERIOD // frequency
            for k in range(_LAPS[0] * frequency, _LAPS[-1] * frequency)
        ]

    def choices(self):
        """One vehicle's times: leaving, arriving, leaving and so on."""
        spans = [range(least, min(most, least + self.period - 1) + 1) for least, most in self.steps]
        return [
            list(itertools.accumulate(parts))
            for parts in itertools.product(range(self.period), *spans)
        ]


class Simulation:
    def __init__(self, tables, keys):
        self.tables, self.keys = tables, keys
        self.settings = {row["key"]: row["value"] for row in tables["settings"]}
        self.transfer = {row["stop"]: given(row, "transfer_time", 2) for row in tables["stops"]}
        self.ways = [
            way for line in tables["lines"] if line["frequency"] for way in self._ways(line)
        ]

    def _ways(self, line):
        route = route_of(self.tables, line["line"])
        for direction, calls in [(">", route), ("<", route[::-1])][: 1 if line["one_way"] else 2]:
            steps = []
            for here, there in itertools.pairwise(calls):
                row, run = (there, "run") if direction == ">" else (here, "run_back")
                dwell = given(here, "min_dwell", 0)
                steps += [
                    (dwell, given(here, "max_dwell", dwell)),
                    (row[f"min_{run}"], row[f"max_{run}"]),
                ]
            yield Way(line, direction, calls, steps[1:])

    def timetable(self, choice):
        """By event id."""
        times = {"minute zero": 0}
        for way, own in zip(self.ways, choice, strict=True):
            seen, frequency = Counter(), way.line["frequency"]
            for number, time in enumerate(own):
                name = f"{['dep', 'arr'][number % 2]} {way.name} {way.direction} {way.stops[(number + 1) // 2]}"
                seen[name] += 1
                name += f" ({seen[name]})" if seen[name] > 1 else ""
                for k in range(frequency * way.period // PERIOD):
                    times[name + f"#{k + 1}" * (k > 0)] = (
                        time + k * PERIOD // frequency
                    ) % way.period
        return times

    def trips(self, choice):
        """Per way, each vehicle's times."""
        return [
            [[start + time - own[0] for time in own] for start in way.starts(own[0])]
            for way, own in zip(self.ways, choice, strict=True)
        ]

    def today(self):
        rows = {
            (row["line"], row["stop"], row["towards"]): row["minute"]
            for row in self.tables["today"]
        }
        return [
            list(
                itertools.accumulate(
                    [rows[way.name, *way.stops[:2]] % way.period, *(s[0] for s in way.steps)]
                )
            )
            for way in self.ways
        ]

    def broken(self, trips):
        """The kinds of rule that these trips break."""
        rules = (
            self._track,
            self._coupling,
            self._connections,
            self._departures,
            self._shared,
            self._today,
            self._fleet,
        )
        return {kind for rule in rules for kind in rule(trips)}

    def _on(self, trips, start, end, line=None):
        return [
            (times[2 * k], times[2 * k + 1], way.name)
            for way, own in zip(self.ways, trips, strict=True)
            for k, section in enumerate(itertools.pairwise(way.stops))
            if section == (start, end) and line in (None, way.name)
            for times in own
        ]

    def _are_coupled(self, one, other):
        return any({w.name, w.line.get("coupled_with")} == {one, other} for w in self.ways)

    def _track(self, trips):
        for row in self.tables.get("headways", ()):
            there, back = (
                self._on(trips, row["from"], row["to"]),
                self._on(trips, row["to"], row["from"]),
            )
            for same, opposing in ((there, back), (back, there)):
                for one in (one for one in same if 0 <= one[0] < PERIOD):
                    for other in same:
                        if other is one or (
                            other[:2] == one[:2] and self._are_coupled(one[2], other[2])
                        ):
                            continue
                        if min(abs(one[0] - other[0]), abs(one[1] - other[1])) < row["headway"]:
                            yield "headway"
                        if one[0] < other[0] and other[1] < one[1] and not given(row, "overtaking"):
                            yield "overtaking"
                    for other in opposing if given(row, "single_track") else ():
                        if max(other[0] - one[1], one[0] - other[1]) < row["headway"]:
                            yield "single track"

    def _coupling(self, trips):
        for one, other in itertools.permutations(self.ways, 2):
            if (
                self._are_coupled(one.name, other.name)
                and one.line["frequency"] <= other.line["frequency"]
            ):
                for section in set(itertools.pairwise(one.stops)) & set(
                    itertools.pairwise(other.stops)
                ):
                    seldom, often = (
                        {m[:2] for m in self._on(trips, *section, w.name)} for w in (one, other)
                    )
                    if not {m for m in seldom if 0 <= m[0] < PERIOD} <= often:
                        yield "coupling"

    def _connections(self, trips):
        for row in self.tables.get("connections", ()):
            came = self._on(trips, row["coming_from"], row["stop"], row["from_line"])
            goes = self._on(trips, row["stop"], row["towards"], row["to_line"])
            waits = [b[0] - a[1] for a in came if 0 <= a[1] < PERIOD for b in goes]
            if waits and not any(
                self.transfer[row["stop"]] <= wait <= row["max_wait"] for wait in waits
            ):
                yield "connection"

    def _departures(self, trips):
        for row in self.tables.get("departures", ()):
            leaving = [m[0] for m in self._on(trips, row["stop"], row["towards"], row["line"])]
            if leaving and row["minute"] not in leaving:
                yield "departure"

    def _shared(self, trips):
        for row in self.tables.get("shared", ()):
            names = row["lines"].split(" + ")
            for section in itertools.permutations((row["from"], row["to"])):
                first, second = (self._on(trips, *section, name) for name in names)
                if first and second:
                    period = first[1][0] - first[0][0]
                    if any((second[0][k] - first[0][k]) % period != period // 2 for k in (0, 1)):
                        yield "shared"

    def _today(self, trips):
        if not self.keys.keys() & {"frozen", "max_shift"}:
            return
        for way, now, then in zip(self.ways, trips, self.trips(self.today()), strict=True):
            is_frozen = way.name in self.keys.get("frozen", ())
            for event in range(len(now[0])):
                moved = max(
                    min(abs(a[event] - b[event]) for b in then) for a in now if 0 <= a[0] < PERIOD
                )
                is_departure = event % 2 == 0 and not given(way.calls[event // 2], "passes")
                if is_frozen and moved:
                    yield "frozen"
                elif is_departure and moved > self.keys.get("max_shift", moved):
                    yield "max_shift"

    def _layover_rule(self, way):
        least, most = (
            given(way.line, "min_turnaround", 0),
            given(way.line, "max_turnaround", math.inf),
        )
        row = route_of(self.tables, way.name)[0]
        both = max(least, given(row, "min_dwell", 0)), min(most, given(row, "max_dwell", math.inf))
        return both if both[0] <= both[1] else (least, most)

    def _successors(self, trips, number):
        """The next way, and how many places later each vehicle leaves on it. None if it is lost."""
        way = self.ways[number]
        for then, other in enumerate(self.ways):
            if way.stops[0] == way.stops[-1]:
                follows = other is way
            elif way.line["one_way"]:
                follows = other.name == way.line.get("next_line")
            else:
                follows = other.line is way.line and other is not way
            if follows:
                frequency, least = way.line["frequency"], self._layover_rule(way)[0]
                own = range(2 * frequency, 3 * frequency)
                for later in itertools.count(-2 * frequency):
                    layovers = [trips[then][k + later][0] - trips[number][k][-1] for k in own]
                    if min(layovers) >= least:
                        return then, later, layovers
        return None

    def vehicles(self, trips):
        """By line: in a circuit, as many trips set out as there are vehicles before one is back."""
        counts = Counter()
        for number, way in enumerate(self.ways):
            found = self._successors(trips, number)
            key = frozenset([way.name, given(way.line, "next_line", way.name)])
            counts[key] += found[1] if found else math.nan
        return counts

    def _fleet(self, trips):
        counts = self.vehicles(trips)
        for number, way in enumerate(self.ways):
            found = self._successors(trips, number)
            if found and max(found[2]) > self._layover_rule(way)[1]:
                yield "layover"
            if any(
                way.name in key and n > given(way.line, "vehicles", n) for key, n in counts.items()
            ):
                yield "vehicles"
        if sum(counts.values()) > self.settings.get("max_vehicles", math.inf):
            yield "max_vehicles"

    def travel_time(self, trips):
        walk = {(stop, stop): 0 for stop in self.transfer}
        for row in self.tables.get("walks", ()):
            walk[row["from"], row["to"]] = walk[row["to"], row["from"]] = row["minutes"]
        arcs, boarding, alighting = self._graph(trips, walk)
        total, reached = 0, {}
        for row in self.tables["demand"]:
            start, end = row["from"], row["to"]
            if start not in reached:
                reached[start] = _dijkstra(
                    arcs, [(walk[start, s], node) for node, s in boarding if (start, s) in walk]
                )
            times = [
                reached[start].get(node, math.inf) + walk.get((s, end), math.inf)
                for node, s in alighting
            ]
            time = min([walk.get((start, end), math.inf), *times])
            total += row["passengers"] * time if time < math.inf else 0
        return total

    def _graph(self, trips, walk):
        """A node is a way, one of its vehicles in the period, and an event."""
        buffer = self.keys.get("extra_transfer_time", 0)
        arcs, boarding, alighting, clock = {}, [], [], {}
        for number, (way, own) in enumerate(zip(self.ways, trips, strict=True)):
            frequency = way.line["frequency"]
            for vehicle, times in enumerate(own[:frequency]):
                for event, time in enumerate(times):
                    node, call = (number, vehicle, event), way.calls[(event + 1) // 2]
                    arcs[node] = [
                        (later - time, (number, vehicle, event + 1))
                        for later in times[event + 1 :][:1]
                    ]
                    clock[node] = time
                    if not given(call, "passes") and not given(
                        call, ["no_boarding", "no_alighting"][event % 2]
                    ):
                        [boarding, alighting][event % 2].append((node, call["stop"]))
                if way.stops[0] == way.stops[-1]:
                    _, later, layovers = self._successors(trips, number)
                    arcs[node].append(
                        (layovers[vehicle], (number, (vehicle + later) % frequency, 0))
                    )
        for (off, here), (on, there) in itertools.product(alighting, boarding):
            if (here, there) in walk:
                least = self.transfer[here] if here == there else walk[here, there] + buffer
                wait = least + (clock[on] - clock[off] - least) % PERIOD
                arcs[off].append((wait + self.settings["change_penalty"], on))
        return arcs, boarding, alighting


def _dijkstra(arcs, heap):
    reached = {}
    heapq.heapify(heap)
    while heap:
        time, node = heapq.heappop(heap)
        if node not in reached:
            reached[node] = time
            for cost, then in arcs[node]:
                heapq.heappush(heap, (time + cost, then))
    return reached
