"""The table of changes: per route and direction, the shift in minutes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ttr.formats.feed.groups import STAYS
from ttr.formats.feed.source import Source
from ttr.formats.files import Entry, read_bytes
from ttr.formats.lineplan.writer import label
from ttr.formats.reader import Column, read_table
from ttr.formats.writer import table_for_people
from ttr.network.arrays import group_by

COLUMNS = "route", "route_id", "direction_id", "from", "to", "trips", "shift_minutes", "group"


def changes_table(source: Source, shifts: Sequence[int]) -> str:
    """A row per group, under the ends that most of its trips have. Trips are those of the day."""
    feed, running, rows = source.feed, source.feed.running(source.day.date), []
    trips, routes, first = feed.trips, feed.routes, feed.trips.first_call
    ends = [feed.stops.names[feed.calls.stop[call]] for call in (first[:-1], first[1:] - 1)]
    moving = np.flatnonzero(source.group_of != STAYS)
    starts, order = group_by(source.group_of[moving], len(source.groups))
    for group, name in enumerate(source.groups):
        own = moving[order[starts[group] : starts[group + 1]]]
        shown = own[running[own]] if running[own].any() else own
        ways = Counter(
            zip(trips.route[shown], trips.direction[shown], *(e[shown] for e in ends), strict=True)
        )
        for (route, *way), _ in ways.most_common(1):
            count = int(running[own].sum())
            names = label(routes.names[route]), routes.ids[route], way[0], *map(label, way[1:])
            rows.append((*names, count, shifts[group], name))
    return table_for_people({name: [row[k] for row in rows] for k, name in enumerate(COLUMNS)})


def is_changes_table(file: Entry) -> bool:
    """As ttr wrote it, going by its header."""
    return read_bytes(file).startswith(table_for_people(dict.fromkeys(COLUMNS, ())).encode())


def read_shifts(file: Entry, source: Source) -> list[int]:
    """Per group, and a 0 for all that stays."""
    table = read_table(file, (Column("group"), Column("shift_minutes")), header_required=True)
    table.unique_ids("group", "group")
    shifts, most = np.zeros(len(source.groups) + 1, np.int64), source.day.max_shift
    minutes = table.integers("shift_minutes", 0)
    table.refuse(np.abs(minutes) > most, f"a shift of {{shift_minutes}} is past max_shift, {most}")
    shifts[table.rows_in("group", np.array(source.groups), "group")] = minutes
    return shifts.tolist()
