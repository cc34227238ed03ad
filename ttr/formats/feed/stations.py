"""The plan's stops: a feed's stops gathered into stations, with transfer times and walks."""

from __future__ import annotations

import statistics
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ttr.errors import InputError
from ttr.formats.durations import in_minutes
from ttr.formats.feed.model import Feed
from ttr.formats.feed.tables import Words
from ttr.formats.lineplan.writer import label
from ttr.formats.reader import Column, as_table, other_columns, read_sheet
from ttr.formats.table import as_id
from ttr.network.arrays import Floats, Ints, sums_by
from ttr.network.instance import Stops
from ttr.wrapping import some

_SAME_PLACE, _SAME_NAME = 100, 300
"""Metres within which a stop without a parent joins a busier one."""
_USUAL_TRANSFER = 120
_WALKING = 1.0
"""Metres per second as the crow flies, which leaves room for corners and crossings."""
_NO_CHANGE = 24 * 3600
_TIMED, _FORBIDDEN = 1, 3
_COLUMNS = Column("stop_id", "stop"), Column("station"), Column("transfer_time", required=False)


@dataclass(frozen=True, eq=False)
class Stations:
    """Times are in seconds."""

    of_stop: Ints
    stops: Stops
    """Under the feed's own ids."""
    transfer_times: Floats
    walks: dict[tuple[int, int], float]
    notes: list[str]


def stations_of(feed: Feed, calls: Ints, file: Path | None, walk_metres: float) -> Stations:
    """`calls` counts them per stop, on the day."""
    keys, notes, given = _by_parent_or_place(feed, calls), list[str](), dict[str, float]()
    if file is not None:
        given = _apply_file(feed, file, keys, notes)
    of_stop, ids = pd.factorize(keys)
    number = {name: k for k, name in enumerate(ids.tolist())}
    stops = _described(feed, of_stop, ids, calls)
    is_served = sums_by(of_stop, calls) > 0
    walks = _walks_nearby(stops, np.flatnonzero(is_served), walk_metres)
    within, between = _from_transfers(feed, of_stop, notes)
    times = np.full(len(ids), float(_USUAL_TRANSFER))
    for station, listed in within.items():
        times[station] = statistics.median_high(listed)
    for name, seconds in given.items():
        times[number[name]] = seconds
    between = {ends: own for ends, own in between.items() if is_served[list(ends)].all()}
    if between and not walk_metres:
        notes.append(
            f"With --walk-metres 0 there are no walks, nor the {len(between):,} of transfers.txt."
        )
    for ends, listed in between.items() if walk_metres else ():
        walks[ends] = statistics.median_high(listed)
    walks = {ends: seconds for ends, seconds in walks.items() if seconds < _NO_CHANGE}
    return Stations(of_stop, stops, times, walks, notes)


def in_metres(latitude: Floats, longitude: Floats) -> Floats:
    """Points in space, between which a straight line is the distance."""
    north, east = np.radians(latitude), np.radians(longitude)
    axes = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return 6_371_000 * np.stack(axes, axis=1)


def _by_parent_or_place(feed: Feed, calls: Ints) -> Words:
    """Per stop: the id of its station."""
    stops = feed.stops
    ids = np.array(list(stops.number), dtype=object)
    keys = np.where(stops.parent == "", ids, stops.parent)
    above = dict(zip(ids.tolist(), keys.tolist(), strict=True))
    keys = np.array([above.get(key, key) for key in keys.tolist()], dtype=object)
    is_loose = (stops.parent == "") & ~pd.Series(ids).isin(stops.parent).to_numpy()
    is_used = np.bincount(feed.calls.stop, minlength=len(ids)) > 0
    loose = np.flatnonzero(is_loose & is_used & np.isfinite(stops.latitude))
    loose = loose[np.argsort(-calls[loose], kind="stable")]
    points = in_metres(stops.latitude[loose], stops.longitude[loose])
    names, is_free = stops.names[loose], np.ones(len(loose), bool)
    for k, found in enumerate(KDTree(points).query_ball_point(points, _SAME_NAME)):
        if is_free[k]:
            near = np.array(found)
            joins = np.linalg.norm(points[near] - points[k], axis=1) <= _SAME_PLACE
            near = near[is_free[near] & (joins | ((names[near] == names[k]) & bool(names[k])))]
            keys[loose[near]], is_free[near] = ids[loose[k]], False
    return keys


def _apply_file(feed: Feed, file: Path, keys: Words, notes: list[str]) -> dict[str, float]:
    """Changes `keys`, and returns the transfer times that the file gives, by station."""
    sheet, number = read_sheet(file, _COLUMNS), feed.stops.number
    table = in_minutes(as_table(sheet, _COLUMNS, header_required=True), ["transfer_time"], notes)
    notes += other_columns(sheet, _COLUMNS)
    for column in ("stop_id", "station"):
        table.refuse(~table.filled(column), f"{column} is empty")
    minutes = table.numbers("transfer_time", np.nan, least=0).tolist()
    station_of, times, strays = dict[str, str](), dict[str, float](), []
    for row, (stop, station) in enumerate(
        zip(table.cells["stop_id"], table.cells["station"], strict=True)
    ):
        stop = stop if stop in number else as_id(stop)
        if stop not in number:
            strays.append(stop)
        elif station_of.setdefault(stop, station) != station:
            table.fail(row, f"stop {stop} is already part of station {station_of[stop]}")
        elif (seconds := 60 * minutes[row]) >= 0 and times.setdefault(station, seconds) != seconds:
            table.fail(row, f"station {station} already has another transfer_time")
    if not station_of:
        raise InputError(f"none of these stops is in the feed: {some(strays)}", file)
    if strays:
        notes.append(f"{file.name}: the feed has no stop {some(strays)}.")
    keys[[number[stop] for stop in station_of]] = list(station_of.values())
    return times


def _described(feed: Feed, of_stop: Ints, ids: Words, calls: Ints) -> Stops:
    """A station has the name of the stop that has its id, and otherwise that of its busiest."""
    stops, order = feed.stops, np.lexsort((-calls, of_stop))
    busiest = order[np.searchsorted(of_stop[order], np.arange(len(ids)))]
    names = [
        label(stops.names[stops.number.get(name, stop)]) or label(name) or "stop"
        for name, stop in zip(ids.tolist(), busiest.tolist(), strict=True)
    ]
    flat = np.full(len(ids), np.nan)
    place = stops.latitude[busiest], stops.longitude[busiest], flat, flat
    return Stops(ids.astype(np.str_), np.array(names, np.str_), *place)


def _walks_nearby(stops: Stops, served: Ints, metres: float) -> dict[tuple[int, int], float]:
    placed = served[np.isfinite(stops.latitude[served])]
    if not metres or not len(placed):
        return {}
    points = in_metres(stops.latitude[placed], stops.longitude[placed])
    one, other = KDTree(points).query_pairs(metres, output_type="ndarray").T
    seconds = np.linalg.norm(points[one] - points[other], axis=1) / _WALKING
    ends = zip(placed[one].tolist(), placed[other].tolist(), strict=True)
    return dict(sorted(zip(ends, np.maximum(seconds, _USUAL_TRANSFER).tolist(), strict=True)))


def _from_transfers(
    feed: Feed, of_stop: Ints, notes: list[str]
) -> tuple[dict[int, list[float]], dict[tuple[int, int], list[float]]]:
    """The times that transfers.txt gives within each station, and between two."""
    transfers, stops = feed.transfers, feed.stops
    station = dict(zip(stops.parent.tolist(), of_stop.tolist(), strict=True))
    station |= dict(zip(stops.number, of_stop.tolist(), strict=True))
    station.pop("", None)
    platforms = np.bincount(of_stop[np.unique(feed.calls.stop)], minlength=of_stop.max() + 1)
    seconds = np.where(
        (transfers.kind == _TIMED) & np.isnan(transfers.seconds), 0, transfers.seconds
    )
    seconds[transfers.kind == _FORBIDDEN] = _NO_CHANGE
    is_special = (transfers.from_trip != "") | (transfers.to_trip != "") | transfers.names_a_route
    within, between, unused = defaultdict(list), defaultdict(list), defaultdict[str, int](int)
    for row in np.flatnonzero(~transfers.joins_trips).tolist():
        one, other = (station.get(end[row]) for end in (transfers.from_stop, transfers.to_stop))
        if is_special[row]:
            unused["hold for certain trips or routes only"] += 1
        elif one is None or other is None:
            unused["name a stop that the feed lacks"] += 1
        elif np.isnan(seconds[row]):
            unused["give no time"] += 1
        elif one != other:
            between[min(one, other), max(one, other)].append(float(seconds[row]))
        elif seconds[row] == _NO_CHANGE and platforms[one] > 1:
            unused["forbid a change between some platforms only"] += 1
        else:
            within[one].append(float(seconds[row]))
    if unused:
        causes = "; ".join(f"{count:,} that {cause}" for cause, count in unused.items())
        notes.append(f"Rows of transfers.txt that are not used: {causes}.")
    return within, between
