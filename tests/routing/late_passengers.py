"""Passengers who travel one by one, and draw a delay at each change. It shares no code with ttr.

The events and activities are those of the instance. The delays, the stops that hold, the guarantees
and the walks are read from the plan's rows. A *place* is an event together with a time in the
common period.
"""

import math
from collections import defaultdict
from typing import NamedTuple

from tests.plan.drawn import given

DRIVE, DWELL, CHANGE = range(3)
BOARDING, ALIGHTING = range(2)
PER_CHANGE = 1e-6
"""This makes passengers prefer fewer changes among equally good ways."""


class Move(NamedTuple):
    cost: int
    place: tuple | None
    """None is the destination."""
    slack: float
    """The longest delay that the move survives."""
    changes: int = 0


class World:
    def __init__(self, instance, times, tables):
        network, events = instance.network, instance.events
        self.settings = {row["key"]: row["value"] for row in tables["settings"]}
        self.period = math.lcm(*network.period.tolist())
        self.kind = events.kind.tolist()
        self.stop = [[*instance.stops.ids, None][row] for row in events.stop]
        self.line = [[*instance.lines.ids, None][row] for row in events.line]
        self.own = {row["line"]: row for row in tables["lines"]}
        self.walk = {(row["stop"], row["stop"]): 0 for row in tables["stops"]}
        for row in tables.get("walks", ()):
            self.walk[row["from"], row["to"]] = self.walk[row["to"], row["from"]] = row["minutes"]
        self.places = [
            (event, time)
            for event, period in enumerate(network.period.tolist())
            for time in range(times[event] % period, self.period, period)
        ]
        columns = network.tail, network.head, network.lower, network.kind
        activities = list(zip(*(column.tolist() for column in columns), strict=True))
        is_safe = self._safety(activities, tables)
        self.rides, self.changes = defaultdict(list), defaultdict(list)
        for tail, head, least, kind in activities:
            for place in (place for place in self.places if place[0] == tail and kind <= CHANGE):
                for slack in range(2 * self.period):
                    time = place[1] + least + slack
                    if (time - times[head]) % network.period[head]:
                        continue
                    there = head, time % self.period
                    if kind != CHANGE:
                        self.rides[place].append(Move(least + slack, there, math.inf))
                        break
                    cost = least + slack + self.settings["change_penalty"]
                    spare = math.inf if is_safe(tail, head) else slack
                    self.changes[place].append(Move(cost, there, spare, changes=1))

    def _safety(self, activities, tables):
        drives = [(tail, head) for tail, head, _, kind in activities if kind == DRIVE]
        neighbour = {a: self.stop[b] for ends in drives for a, b in (ends, ends[::-1])}
        holds = {row["stop"] for row in tables["stops"] if given(row, "holds")}
        guaranteed = {
            (
                row["from_line"],
                row["stop"],
                row["coming_from"],
                row["to_line"],
                row["stop"],
                row["towards"],
            )
            for row in tables.get("connections", ())
        }

        def is_safe(*ends):
            words = [word for e in ends for word in (self.line[e], self.stop[e], neighbour[e])]
            return {self.stop[end] for end in ends} <= holds or tuple(words) in guaranteed

        return is_safe

    def delays(self, place):
        """The late share and the mean delay of the vehicle at this place."""
        row = self.own.get(self.line[place[0]], {})
        return [given(row, key, self.settings[key]) for key in ("late_share", "late_minutes")]

    def on_foot(self, start, end):
        return self.walk.get((start, end), math.inf)


class Policy:
    """What passengers to one destination do, from value iteration over whole minutes of delay."""

    def __init__(self, world, destination):
        self.world, self.destination = world, destination
        self.value = dict.fromkeys(world.places, math.inf) | {None: 0}
        is_settled = False
        while not is_settled:
            is_settled = True
            for place in reversed(world.places):
                value = min([self._alighting(place), *map(self.worth, world.rides[place])])
                is_settled &= not value < self.value[place] - 1e-11
                self.value[place] = value
        self.ride = {place: self._ride(place) for place in world.places}

    def worth(self, move):
        return move.cost + PER_CHANGE * move.changes + self.value[move.place]

    def _ways_on(self, place):
        world, event = self.world, place[0]
        walk = world.on_foot(world.stop[event], self.destination)
        return world.changes[place] + [Move(walk, None, math.inf)] * (
            world.kind[event] == ALIGHTING
        )

    def _alighting(self, place):
        share, mean = self.world.delays(place)
        ways = [(move.slack, self.worth(move)) for move in self._ways_on(place)]
        expected, at_least = 0, 1
        for minutes in range(self.world.period + 1):  # The delay, rounded up.
            longer = share * math.exp(-minutes / mean) * (minutes < self.world.period)
            if at_least > longer:
                best = min((worth for slack, worth in ways if slack >= minutes), default=math.inf)
                expected += (at_least - longer) * best
            at_least = longer
        return expected

    def _ride(self, place):
        ride = min(self.world.rides[place], key=self.worth, default=None)
        return ride if ride and self.worth(ride) <= self._alighting(place) + 1e-9 else None

    def way_on(self, place, delay):
        """Of equally good departures, passengers take the one that is hardest to miss."""
        ways = [move for move in self._ways_on(place) if move.slack >= delay]
        least = min(map(self.worth, ways))
        return max(
            (move for move in ways if self.worth(move) < least + 1e-7), key=lambda m: m.slack
        )

    def first_moves(self, origin):
        """Each departure that can be reached from the origin, and walking all the way."""
        world = self.world
        departures = [place for place in world.places if world.kind[place[0]] == BOARDING]
        moves = [Move(world.on_foot(origin, world.stop[p[0]]), p, math.inf) for p in departures]
        moves.append(Move(world.on_foot(origin, self.destination), None, math.inf))
        return [move for move in moves if self.worth(move) < math.inf]

    def travel(self, first_moves, rng):
        """Return one passenger's travel time, planned changes and missed changes."""
        world, now = self.world, rng.uniform(0, self.world.period)
        weight = world.settings["origin_wait_weight"]

        def waiting(move):
            return weight * ((move.place[1] - move.cost - now) % world.period) if move.place else 0

        # Of equally good departures, the earlier one wins.
        move = min(first_moves, key=lambda move: (1 + 1e-9) * waiting(move) + self.worth(move))
        time, planned, missed = waiting(move) + move.cost, 0, 0
        while place := move.place:
            if not (move := self.ride[place]):
                share, mean = world.delays(place)
                delay = min(rng.expovariate(1 / mean), world.period) * (rng.random() < share)
                plan, move = self.way_on(place, 0), self.way_on(place, delay)
                planned, missed = planned + plan.changes, missed + (delay > plan.slack)
            time += move.cost
        return time, planned, missed
