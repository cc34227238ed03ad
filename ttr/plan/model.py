"""A line plan: a network as planners describe it. Stops and lines are numbered from 0."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ttr.network.instance import Demand, Stops

Bounds = tuple[int, int]


class Origin(NamedTuple):
    """Where in the user's files something was asked for."""

    file: str | None = None
    line: int | None = None


@dataclass(frozen=True)
class Line:
    """`runs[k]` leads from `stops[k]` to `stops[k + 1]`, and `dwells[k]` is at `stops[k]`.

    A line that ends where it begins is a ring: passengers may stay on board there.
    """

    name: str
    interval: Fraction
    stops: Sequence[int]
    runs: Sequence[Bounds]
    dwells: Sequence[Bounds]
    two_way: bool = True
    ring: bool = False
    turnaround: Bounds | None = None


class Headway(NamedTuple):
    """On the track between two neighbouring stops, in each direction."""

    stop: int
    other_stop: int
    time: int
    origin: Origin = Origin()


class Connection(NamedTuple):
    stop: int
    from_line: int
    coming_from: int | None
    to_line: int
    towards: int | None
    max_wait: int
    origin: Origin = Origin()


class FixedDeparture(NamedTuple):
    line: int
    stop: int
    towards: int | None
    time: int
    origin: Origin = Origin()


class SharedStretch(NamedTuple):
    """Between two stops, these lines follow each other in this order at even gaps."""

    stop: int
    other_stop: int
    lines: Sequence[int]
    origin: Origin = Origin()


@dataclass(frozen=True, eq=False, kw_only=True)
class LinePlan:
    name: str
    period: int
    """The time that frequencies are counted over."""
    stops: Stops
    lines: Sequence[Line]
    demand: Demand
    transfer_time: int
    transfer_time_at: Mapping[int, int] = field(default_factory=dict)
    change_penalty: int = 0
    units_per_minute: float | None = None
    headways: Sequence[Headway] = ()
    connections: Sequence[Connection] = ()
    fixed_departures: Sequence[FixedDeparture] = ()
    shared_stretches: Sequence[SharedStretch] = ()
