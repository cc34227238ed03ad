"""Reading the file: its nodes, and each train's sections in order with the times drawn."""

from __future__ import annotations

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ttr.errors import InputError
from ttr.formats.files import read_text

_End = tuple[int, str]
"""A section's id, and "source" or "target"."""
_OTHER = {"source": "target", "target": "source"}


class Item:
    """An object of the file, whose errors say which it is."""

    def __init__(self, value: Any, what: str) -> None:
        if not isinstance(value, dict):
            raise InputError(f"{what} is missing, or is no object")
        self._value, self.what = value, what

    def has(self, key: str) -> bool:
        return self._value.get(key) not in (None, "")

    def text(self, key: str) -> str:
        return str(self._value[key]).strip() if self.has(key) else ""

    def is_true(self, key: str) -> bool:
        return self._value.get(key) in (True, "true")

    def number(self, key: str, default: float | None = None, least: float = 0) -> float:
        if default is not None and not self.has(key):
            return default
        try:
            if least <= (value := float(self._value[key])) < 1e9:
                return value
        except (KeyError, TypeError, ValueError):
            pass
        found = repr(self._value[key]) if self.has(key) else "missing"
        wanted = "a number" + f" of at least {least:g}" * (least > -math.inf)
        raise InputError(f"{key} of {self.what} is {found}, but must be {wanted}")

    def id(self, key: str = "id") -> int:
        return int(self.number(key, least=-math.inf))

    def part(self, key: str, *, optional: bool = False) -> Item:
        return Item(self._value.get(key) or ({} if optional else None), f"{key} of {self.what}")

    def items(self, key: str, what: str, *, optional: bool = False) -> dict[int, Item]:
        listed, found = self._value.get(key) or [], dict[int, Item]()
        if not isinstance(listed, list) or not (listed or optional):
            raise InputError(f"{self.what} has no list of {key}")
        for value in listed:
            number = Item(value, f"a {what}").id()
            if number in found:
                raise InputError(f"there are two {what}s with the id {number}")
            found[number] = Item(value, f"{what} {number}")
        return found

    def among(self, key: str, known: dict[int, Item]) -> Item:
        if self.id(key) not in known:
            raise InputError(f"{self.what} has the {key} {self.id(key)}, which the file lacks")
        return known[self.id(key)]


class Run(NamedTuple):
    """One direction of a train."""

    nodes: list[int]
    sections: list[int]
    passes: list[bool]
    times: list[float]
    """In minutes: the first departure, and then each arrival and departure."""


class Train(NamedTuple):
    name: str
    category: Item
    interval: float
    runs: list[Run]


class Drawing:
    def __init__(self, path: Path) -> None:
        try:
            top = Item(json.loads(read_text(path)), "the file")
        except json.JSONDecodeError as error:
            raise InputError(f"this is not valid JSON: {error.msg}", path, error.lineno) from None
        except RecursionError:
            raise InputError("this JSON is nested too deeply", path) from None
        if not top.has("trainruns") and not top.has("nodes"):
            raise InputError("this is no file of the Netzgrafik-Editor: it has no nodes")
        self.nodes, self.metadata = top.items("nodes", "node"), top.part("metadata")
        self.sections = top.items("trainrunSections", "section")
        self.notes: list[str] = []
        self.disagreeing: set[int] = set()
        """Sections whose travel time is not that between their clock times."""
        trainruns, own = top.items("trainruns", "trainrun"), defaultdict(list)
        for number, section in self.sections.items():
            own[section.among("trainrunId", trainruns).id()].append(number)
            if len({section.among(f"{end}NodeId", self.nodes).id() for end in _OTHER}) < 2:
                raise InputError(f"{section.what} leads from a node to itself")
        self.ports = {
            (section.id(f"{end}NodeId"), section.id(f"{end}PortId")): (number, end)
            for number, section in self.sections.items()
            for end in _OTHER
            if section.has(f"{end}PortId")
        }
        is_complete = any(
            node.items("ports", "port", optional=True) for node in self.nodes.values()
        )
        self._joins: dict[_End, tuple[_End, bool]] = {}
        for one, other, passes in self._transitions() if is_complete else self._in_order(own):
            self._joins |= {one: (other, passes), other: (one, passes)}
        self.trains = [train for k, one in trainruns.items() for train in self._trains(one, own[k])]

    def ends_of(self, node: Item, join: Item) -> tuple[_End, _End]:
        """Of a transition or a connection."""
        try:
            return self.ports[node.id(), join.id("port1Id")], self.ports[
                node.id(), join.id("port2Id")
            ]
        except KeyError:
            raise InputError(
                f"{join.what} names a port that no section has at {node.what}"
            ) from None

    def _transitions(self) -> Iterator[tuple[_End, _End, bool]]:
        for node in self.nodes.values():
            for join in node.items("transitions", "transition", optional=True).values():
                ends = self.ends_of(node, join)
                if len({self.sections[section].id("trainrunId") for section, _ in ends}) > 1:
                    raise InputError(f"{join.what} joins two different trains")
                yield *ends, join.is_true("isNonStopTransit")

    def _in_order(self, own: dict[int, list[int]]) -> Iterator[tuple[_End, _End, bool]]:
        """Other programs write no ports. A train then passes where it leaves as it arrives."""
        for one, other in (pair for some in own.values() for pair in itertools.pairwise(some)):
            ends = (one, "target"), (other, "source")
            if self._node(ends[0]) == self._node(ends[1]):
                yield *ends, self._minute(ends[0], "Arrival") == self._minute(ends[1], "Departure")

    def _trains(self, trainrun: Item, sections: list[int]) -> Iterator[Train]:
        category = trainrun.among(
            "categoryId", self.metadata.items("trainrunCategories", "category")
        )
        frequency = trainrun.among(
            "frequencyId", self.metadata.items("trainrunFrequencies", "frequency")
        )
        name = f"{category.text('shortName')} {trainrun.text('name')}".strip()
        interval, left, count = frequency.number("frequency", least=1), set(sections), 0
        for start in ((section, end) for end in _OTHER for section in sections):
            if start[0] in left and start not in self._joins:
                chain = self._chain(start)
                left, count = left - {section for section, _ in chain}, count + 1
                back = [(section, _OTHER[end]) for section, end in chain[::-1]]
                if trainrun.text("direction") == "one_way":
                    runs = [self._run(chain, frequency.number("offset", 0))]
                else:
                    out, back = (
                        (chain, back) if self._is_forward(chain[0], back[0]) else (back, chain)
                    )
                    runs = [self._run(out, frequency.number("offset", 0))]
                    end = runs[0].times[-1]
                    mirrored = 2 * interval * (end // interval) + interval - end
                    runs.append(self._run(back, 60 * (mirrored // 60)))
                yield Train(name, category, interval, runs)
        if left:
            raise InputError(f"train {name} runs in a circle without an end; remove a transition")
        if count != 1:
            what = f"has gaps, and becomes {count} lines" if count else "has no sections"
            self.notes.append(f"Train {name} {what}.")

    def _chain(self, start: _End) -> list[_End]:
        """The end by which the train enters each section."""
        chain = [start]
        while (far := (chain[-1][0], _OTHER[chain[-1][1]])) in self._joins:
            chain.append(self._joins[far][0])
            if len(chain) > len(self.sections):
                raise InputError(f"the transitions after section {start[0]} branch")
        return chain

    def _is_forward(self, start: _End, end: _End) -> bool:
        """The editor counts from the left end, or from the upper one of a steep line."""
        one, other = self.nodes[self._node(start)], self.nodes[self._node(end)]
        x, y = (
            other.number(k, 0, -math.inf) - one.number(k, 0, -math.inf)
            for k in ("positionX", "positionY")
        )
        return (y if abs(y) > abs(x) else x) >= 0

    def _run(self, chain: list[_End], offset: float) -> Run:
        """The clock times win over the travel time, which supplies only whole hours."""
        times = [self._minute(chain[0], "Departure") + offset]
        for number, end in chain:
            section, leaves = self.sections[number], self._minute((number, end), "Departure")
            is_back = end == "target" and section.has("backwardTravelTime")
            travel = section.part("backwardTravelTime" if is_back else "travelTime").number("time")
            lasts = (
                _ahead(self._minute((number, _OTHER[end]), "Arrival"), leaves) + travel // 60 * 60
            )
            times += [times[-1] + _ahead(leaves, times[-1] - offset)] * (len(times) > 1)
            times.append(times[-1] + lasts)
            if abs(lasts - travel) > 1e-3:
                self.disagreeing.add(number)
        nodes = [*map(self._node, chain), self._node((chain[-1][0], _OTHER[chain[-1][1]]))]
        passes = [False, *(self._joins[end][1] for end in chain[1:]), False]
        return Run(nodes, [section for section, _ in chain], passes, times)

    def _node(self, end: _End) -> int:
        return self.sections[end[0]].id(f"{end[1]}NodeId")

    def _minute(self, end: _End, what: str) -> float:
        return self.sections[end[0]].part(end[1] + what).number("time")


def _ahead(minute: float, of: float) -> float:
    return round(minute - of, 6) % 60
