"""LinTim datasets: the periodic network where one has been built, or else the line concept."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ttr.errors import InputError
from ttr.formats import event_activity as tables
from ttr.formats import timpasslib
from ttr.formats.demand import demand_columns, read_demand
from ttr.formats.files import Entry, find, require
from ttr.formats.reader import Column, as_table, read_sheet
from ttr.formats.settings import Settings, read_with_includes
from ttr.formats.table import Table
from ttr.formats.writer import Files, semicolon_table
from ttr.network.arrays import Ints
from ttr.network.instance import Instance, Stops
from ttr.plan import model as plan
from ttr.plan.build import build

TIMETABLE = "Timetable-periodic.tim"
_CONFIG, _DEMAND = "basis/Config.cnf", "basis/OD.giv"
_STOPS, _PLACES, _EDGES = "basis/Stop.giv", "basis/Stop.giv.geo", "basis/Edge.giv"
_EVENTS = "timetabling/Events-periodic.giv"
_ACTIVITIES = "timetabling/Activities-periodic.giv"
_CONCEPT = "line-planning/Line-Concept.lin"
_PASSENGERS = Column("passengers", "weight", required=False)
_STOP_ID = Column("stop_id", "id")


def recognises(folder: Entry) -> bool:
    return any(find(folder, name) for name in (_CONFIG, _EVENTS, _CONCEPT))


def has_network(folder: Entry) -> bool:
    return find(folder, _EVENTS) is not None


def read(folder: Entry, *, fixed_weights: bool = False, line_concept: bool = False) -> Instance:
    require(folder, _CONFIG)
    settings = read_with_includes(folder, _CONFIG)
    settings.check_version(timpasslib.VERSION_KEY)
    if line_concept or not has_network(folder):
        built = build(_line_plan(folder, settings))  # It says nothing of vehicles or track.
        return replace(built, source_format="lintim", plan=None, rules=None)
    columns = (*tables.EVENT_COLUMNS, _PASSENGERS, tables.DIRECTION, tables.REPETITION)
    listed = _stops(folder) if find(folder, _STOPS) else None
    events, stops, lines = tables.parse_events(_table(folder, _EVENTS, *columns), listed)
    period = np.full(len(events.ids), settings.integer("period_length", least=1))
    activities = _table(folder, _ACTIVITIES, *tables.ACTIVITY_COLUMNS, _PASSENGERS)
    weight = "passengers" if fixed_weights else None
    network, activity_ids = tables.parse_activities(activities, events.ids, period, weight)
    return Instance(
        settings.text("ptn_name", folder.name),
        network,
        events,
        activity_ids,
        stops,
        lines,
        demand=None if fixed_weights else read_demand(require(folder, _DEMAND), stops),
        change_penalty=settings.integer("ean_change_penalty", 0 if fixed_weights else None),
        units_per_minute=timpasslib.units_per_minute(settings),
        source_format="lintim",
    )


def _table(folder: Entry, name: str, *columns: Column) -> Table:
    return as_table(read_sheet(require(folder, name), inline_comments=True), columns)


def _stops(folder: Entry) -> Stops:
    optional = [Column(name, required=False) for name in ("short_name", "long_name")]
    optional += [Column(axis, f"{axis}_coordinate {axis}_coord", required=False) for axis in "xy"]
    table = _table(folder, _STOPS, _STOP_ID, *optional)
    ids = table.unique_ids("stop_id", "stop")
    labels = zip(table.cells["long_name"], table.cells["short_name"], ids.tolist(), strict=True)
    names = np.array([next(filter(None, label))[:200] for label in labels], dtype=np.str_)
    latitude, longitude = np.full((2, len(ids)), np.nan)
    if find(folder, _PLACES):
        places = _table(folder, _PLACES, _STOP_ID, Column("latitude"), Column("longitude"))
        stop = places.rows_in("stop_id", ids, "stop")
        latitude[stop], longitude[stop] = places.numbers("latitude"), places.numbers("longitude")
    return Stops(ids, names, latitude, longitude, *(table.numbers(axis, np.nan) for axis in "xy"))


def _line_plan(folder: Entry, settings: Settings) -> plan.LinePlan:
    """As LinTim builds its network by default: no headways, and changes between any two lines."""
    if find(folder, _CONCEPT) is None:
        raise InputError(f"there is neither {_EVENTS} nor {_CONCEPT}", str(folder))
    stops, period = _stops(folder), settings.integer("period_length", least=1)
    least = settings.integer("ean_default_minimal_waiting_time")
    dwell = least, settings.integer("ean_default_maximal_waiting_time", least=least)
    two_way = settings.text("ptn_is_undirected", "true").casefold() != "false"
    columns = [Column("edge_id", "id link_index"), Column("left_stop_id", "left_stop from_stop")]
    columns += [Column("right_stop_id", "right_stop to_stop"), Column("length")]
    columns += [Column("lower_bound", "min_travel_time"), Column("upper_bound", "max_travel_time")]
    edges = _table(folder, _EDGES, *columns)
    ends = np.transpose([edges.rows_in(column.name, stops.ids, "stop") for column in columns[1:3]])
    lower, upper = edges.integers("lower_bound", least=0), edges.integers("upper_bound")
    edges.refuse(lower > upper, "the lower bound {lower_bound} is above the upper, {upper_bound}")

    columns = [Column(name) for name in ("line_id", "edge_order", "edge_id", "frequency")]
    concept = _table(folder, _CONCEPT, *columns)
    edge = concept.rows_in("edge_id", edges.unique_ids("edge_id", "edge"), "edge")
    frequency, names = concept.integers("frequency", least=0), concept.ids("line_id")
    rows_of = defaultdict(list)
    for row in np.argsort(concept.numbers("edge_order"), kind="stable").tolist():
        rows_of[names[row]].append(row)
    lines = []
    for name in tables.in_natural_order(names):
        rows = rows_of[name]
        own = concept.select(rows)
        own.refuse(frequency[rows] != frequency[rows[0]], "line {line_id} has two frequencies")
        if frequency[rows[0]]:
            route = _route(own, ends[edge[rows]].tolist(), two_way)
            runs = list(zip(lower[edge[rows]].tolist(), upper[edge[rows]].tolist(), strict=True))
            interval = Fraction(period, int(frequency[rows[0]]))
            steps = zip(route, [(0, 0), *runs], strict=True)
            calls = tuple(plan.Call(stop, run, run, dwell) for stop, run in steps)
            lines.append(plan.Line(name, interval, calls, two_way))
    if not lines:
        raise InputError("no line has a frequency above 0", concept.file)
    return plan.LinePlan(
        name=settings.text("ptn_name", folder.name),
        period=period,
        stops=stops,
        lines=tuple(lines),
        demand=read_demand(require(folder, _DEMAND), stops),
        transfer_times=(settings.integer("ean_default_minimal_change_time"),) * len(stops.ids),
        change_penalty=settings.integer("ean_change_penalty"),
        units_per_minute=timpasslib.units_per_minute(settings),
    )


def _route(rows: Table, edges: list[list[int]], undirected: bool) -> list[int]:
    """The stops along these edges."""
    backwards = undirected and len(edges) > 1 and edges[0][1] not in edges[1]
    route = [edges[0][backwards]]
    for row, (left, right) in enumerate(edges):
        if route[-1] != left and not (undirected and route[-1] == right):
            rows.fail(row, f"line {rows.cells['line_id'][row]} has a gap before this edge")
        route.append(right if route[-1] == left else left)
    return route


def files(instance: Instance) -> Files:
    """A dataset with a periodic network, for an instance with a single period."""
    stops, values = instance.stops, timpasslib.config(instance)
    ids, placed = tables.numbered(stops.ids), np.isfinite(stops.latitude + stops.longitude)
    names = {"stop-id": ids, "short-name": stops.ids, "long-name": stops.names}
    plane = {"x-coordinate": np.nan_to_num(stops.x), "y-coordinate": np.nan_to_num(stops.y)}
    written = network_files(instance) | {
        _CONFIG: semicolon_table(
            {"setting-name": values, "setting-value": values.values()}, mark=""
        ),
        _STOPS: semicolon_table(names | plane),
    }
    if instance.demand is not None:
        written[_DEMAND] = semicolon_table(demand_columns(instance))
    if placed.any():
        globe = {"latitude": stops.latitude[placed], "longitude": stops.longitude[placed]}
        written[_PLACES] = semicolon_table({"stop-id": ids[placed]} | globe)
    return written


def network_files(instance: Instance) -> Files:
    events = tables.event_columns(instance) | {
        "passengers": np.zeros(instance.network.event_count),
        tables.DIRECTION.name: instance.events.direction,
        tables.REPETITION.name: instance.events.repetition,
    }
    activities = tables.activity_columns(instance) | {"passengers": instance.network.weight}
    return {
        _EVENTS: semicolon_table(events, quoted="type"),
        _ACTIVITIES: semicolon_table(activities, quoted="type"),
    }


def timetable_text(instance: Instance, times: Ints) -> str:
    return semicolon_table({"event-id": tables.numbered(instance.events.ids), "time": times})
