"""Who travels where, as a list of pairs or as a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from ttr import limits
from ttr.errors import InputError
from ttr.formats.event_activity import numbered
from ttr.formats.files import Entry
from ttr.formats.reader import Column, Sheet, as_table, find_header, read_sheet
from ttr.formats.table import Table, as_id
from ttr.network.arrays import distinct_rows
from ttr.network.instance import Demand, Instance, Stops

_COLUMNS = (
    Column("origin", "from left_stop_id left_stop origin_id"),
    Column("destination", "to right_stop_id right_stop destination_id"),
    Column("passengers", "customers demand trips"),
)


def read_demand(file: Entry, stops: Stops) -> Demand:
    """Pairs that nobody travels, and trips from a stop to itself, are left out."""
    sheet = read_sheet(file)
    matrix = None if len(find_header(sheet, _COLUMNS)[1]) == 3 else _matrix_as_list(sheet, stops)
    table = as_table(sheet, _COLUMNS) if matrix is None else matrix
    passengers = table.numbers("passengers", least=0)
    travelled = np.flatnonzero(passengers > 0)
    table = table.select(travelled.tolist())
    origin, destination = (table.rows_in(c.name, stops.ids, "stop") for c in _COLUMNS[:2])
    first, pair = distinct_rows(origin, destination)
    again = first[pair] != np.arange(len(table))
    table.refuse(again, "the pair from {origin} to {destination} appears twice")
    demand = Demand(origin, destination, passengers[travelled]).select(first)
    demand = demand.select(demand.origin != demand.destination)
    if not len(demand):
        raise InputError("nobody travels between two different stops", table.file)
    limits.PAIRS.check(len(demand), table.file)
    return demand


def _matrix_as_list(sheet: Sheet, stops: Stops) -> Table | None:
    """A matrix has a corner cell that is no stop, then destinations; origins lead the rows."""
    known = {name.casefold() for name in stops.ids.tolist()}
    for start, header in enumerate(sheet.rows[:10]):
        corner, *across = (as_id(cell).casefold() in known for cell in header.cells)
        if corner:
            return None
        if sum(across) >= 2 and (len(across) > 2 or not header.cells[0].isdigit()):
            cells = [
                (
                    row.line,
                    row.cells[0],
                    header.cells[place] if place < len(header.cells) else "",
                    c,
                )
                for row in sheet.rows[start + 1 :]
                for place, c in enumerate(row.cells)
                if place and c not in ("", "-") and not row.is_comment
            ]
            lines, *columns = zip(*cells, strict=True) if cells else ((),) * 4
            names = (column.name for column in _COLUMNS)
            return Table(sheet.file, lines, dict(zip(names, columns, strict=True)))
    return None


def demand_columns(instance: Instance) -> dict[str, Any]:
    demand, ids = instance.demand, numbered(instance.stops.ids)
    if demand is None:
        raise InputError(f"{instance.name} has fixed weights, and no demand to write")
    return {
        "origin": ids[demand.origin],
        "destination": ids[demand.destination],
        "customers": demand.passengers,
    }
