"""The pattern as the lines of a plan, with the circuits that their vehicles run."""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from ttr.formats.feed.model import Feed
from ttr.formats.feed.pattern import Series
from ttr.formats.feed.stations import in_metres
from ttr.formats.feed.tables import UNKNOWN
from ttr.formats.lineplan.writer import distinct_labels
from ttr.network.arrays import Ints
from ttr.network.instance import Stops
from ttr.plan.model import Call, Layover, Line

_LONGEST_NAME = 20
SAME_TERMINUS = 400
"""Metres within which a vehicle needs no more than its layover to go on."""


def name_of(route: str, destination: str) -> str:
    """Short enough to be typed and listed, as stops' names often are not."""
    route, destination = (
        name[: _LONGEST_NAME + 1].rsplit(" ", len(name) > _LONGEST_NAME)[0].rstrip(" ,-(/")
        for name in (route, destination)
    )
    return f"{route} to {destination}"


def units_for(feed: Feed, pattern: list[Series]) -> int:
    """Per minute. Where seconds matter, the plan rounds to half minutes."""
    calls = np.r_[tuple(feed.calls_of(series.typical) for series in pattern)]
    times = np.append(feed.calls.arrival[calls], feed.calls.departure[calls])
    return 2 if np.mean(times % 60 != 0) > 0.1 else 1


def calls_of(feed: Feed, stop_of: Ints, trip: int, units: int) -> tuple[int, tuple[Call, ...]]:
    """When the trip sets out, and its calls at the plan's stops, both in the plan's units."""
    span, calls = feed.calls_of(trip), feed.calls
    arrival, departure = (
        (t[span].astype(np.int64) * units + 30) // 60 for t in (calls.arrival, calls.departure)
    )
    stops = stop_of[calls.stop[span]]
    first = np.flatnonzero(np.diff(stops, prepend=UNKNOWN - 1))
    arrival, departure = arrival[first], departure[np.append(first[1:], len(stops)) - 1]
    run, dwell = np.append(0, arrival[1:] - departure[:-1]), departure - arrival
    closed = [~np.logical_or.reduceat(door[span], first) for door in (calls.boards, calls.alights)]
    dwell[[0, -1]], closed[0][-1], closed[1][0] = 0, False, False
    rows = zip(*(column.tolist() for column in (stops[first], run, dwell, *closed)), strict=True)
    return int(departure[0]), tuple(
        Call(stop, (runs, runs), (runs, runs), (waits, waits), False, *doors)
        for stop, runs, waits, *doors in rows
    )


def lines_of(
    feed: Feed, pattern: list[Series], stop_of: Ints, stops: Stops, units: int, layover: int
) -> tuple[list[Line], list[int]]:
    """With the time at which each sets out today. `layover` is in the plan's units."""
    starts, routes = zip(*(calls_of(feed, stop_of, s.typical, units) for s in pattern), strict=True)
    route = feed.trips.route[[series.typical for series in pattern]]
    ends = stops.names[[calls[-1].stop for calls in routes]]
    names = distinct_labels(map(name_of, feed.routes.names[route], ends), "line")
    lines = [
        Line(name, series.interval * units, calls, two_way=False)
        for name, series, calls in zip(names, pattern, routes, strict=True)
    ]
    in_blocks, by_interval = _in_blocks(feed, pattern), defaultdict(list)
    for number, line in enumerate(lines):
        by_interval[line.interval].append(number)
    for members in by_interval.values():
        own, place = [lines[k] for k in members], {k: row for row, k in enumerate(members)}
        is_linked = np.zeros((len(own), len(own)), bool)
        for one, then in in_blocks:
            if one in place and then in place:
                is_linked[place[one], place[then]] = True
        least, lost = _turns(own, np.array(starts)[members], stops, layover)
        lost = np.where(
            is_linked, -1e5, np.where(route[members, None] == route[members], lost, np.inf)
        )
        for row, then in zip(*linear_sum_assignment(lost), strict=True):
            turnaround = Layover(int(least[row, then]), None)
            lines[members[row]] = replace(own[row], next_line=members[then], turnaround=turnaround)
    return lines, list(starts)


def _turns(lines: list[Line], starts: Ints, stops: Stops, layover: int) -> tuple[Ints, Ints]:
    """From each line to each: the least turnaround, and what going on that way costs today.

    It is the layover, or today's if that is shorter. Where the next line starts elsewhere, the
    vehicle is taken to need as long again as its trip.
    """
    lasts = np.array([sum(call.run[0] + call.dwell[0] for call in line.calls) for line in lines])
    last, first = (np.array([line.calls[end].stop for line in lines]) for end in (-1, 0))
    points, period = in_metres(stops.latitude, stops.longitude), lines[0].interval.numerator
    is_near = np.linalg.norm(points[last, None] - points[first], axis=2) <= SAME_TERMINUS
    is_near |= last[:, None] == first
    ahead = starts - (starts + lasts)[:, None]
    wait = np.min([(ahead + offset) % period for offset in lines[0].offsets], axis=0)
    least = np.where(is_near, np.minimum(wait, layover), lasts[:, None])
    return least, least + (ahead - least) % period + 1000 * ~is_near


def _in_blocks(feed: Feed, pattern: list[Series]) -> set[tuple[int, int]]:
    """The lines that follow each other in a block."""
    block = feed.trips.block
    rows = sorted(
        (block[trip], feed.start[trip], line)
        for line, series in enumerate(pattern)
        for trip in series.trips
        if block[trip] != UNKNOWN
    )
    return {(one[2], then[2]) for one, then in itertools.pairwise(rows) if one[0] == then[0]}
