"""Who travels where, as a list of pairs or as a matrix."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ttr import limits
from ttr.errors import InputError
from ttr.formats.event_activity import numbered
from ttr.formats.files import Entry
from ttr.formats.numbers import looks_numeric
from ttr.formats.reader import Column, Sheet, as_table, find_header, other_columns, read_sheet
from ttr.formats.table import Table, as_id
from ttr.formats.workbook import is_workbook, read_workbook
from ttr.network.arrays import distinct_rows, plain, sums_by
from ttr.network.instance import Demand, Instance, Stops

_COLUMNS = (
    Column("origin", "from left_stop_id left_stop origin_id"),
    Column("destination", "to right_stop_id right_stop destination_id"),
    Column("passengers", "customers demand trips"),
)
ESTIMATED = (
    "The demand is an estimate, and so is every travel time and gain that rests on it. For figures "
    "to decide on, put counted passengers in its place."
)
_ESTIMATED = Column("estimated", required=False, guarded=False)


def read_demand(file: Entry, stops: Stops) -> Demand:
    return demand_from(demand_sheet(file), stops)


def demand_sheet(file: Entry) -> Sheet:
    """A CSV file, or a workbook's only sheet or the one called demand."""
    if not is_workbook(file):
        return read_sheet(file)
    sheets = read_workbook(file)
    for title, sheet in sheets.items():
        if len(sheets) == 1 or title.strip().casefold() == "demand":
            return sheet
    raise InputError("the sheet demand is missing", str(file))


def is_estimated(sheet: Sheet) -> bool:
    """The mark is a column of the table itself, so it goes when counted demand takes its place."""
    if len(find_header(sheet, (*_COLUMNS, _ESTIMATED))[1]) < 4:
        return False
    return any(as_table(sheet, (*_COLUMNS, _ESTIMATED)).flags(_ESTIMATED.name))


def demand_from(
    sheet: Sheet, stops: Stops, on_list: Callable[[Sheet, list[Column]], object] | None = None
) -> Demand:
    """Pairs that nobody travels, and trips from a stop to itself, are left out.

    `on_list` is called if the sheet is a list with a header.
    """
    matrix = None if len(find_header(sheet, _COLUMNS)[1]) == 3 else _matrix_as_list(sheet, stops)
    table = as_table(sheet, _COLUMNS) if matrix is None else matrix
    if on_list and matrix is None and len(find_header(sheet, _COLUMNS)[1]) == 3:
        on_list(sheet, [*_COLUMNS, _ESTIMATED])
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


def demand_by_label(
    file: Entry, meanings: Mapping[str, set[int]], notes: list[str]
) -> tuple[Demand, bool]:
    """Where a stop has several labels, so that rows add up. Also whether it `is_estimated`."""
    sheet, known = demand_sheet(file), {as_id(name): own for name, own in meanings.items() if name}
    labels = Stops.unplaced(list(known))
    given = demand_from(sheet, labels, lambda *read: notes.extend(other_columns(*read)))
    for name in labels.ids[np.union1d(given.origin, given.destination)].tolist():
        if len(known[name]) > 1:
            raise InputError(f"{len(known[name])} stops are called {name}; use an id", sheet.file)
    stop = np.array([min(own) for own in known.values()])
    origin, destination = stop[given.origin], stop[given.destination]
    first, pair = distinct_rows(origin, destination)
    demand = Demand(origin[first], destination[first], sums_by(pair, given.passengers))
    stays = demand.origin == demand.destination
    if stays.all():
        raise InputError("nobody travels between two different stations", sheet.file)
    if stays.any():
        count = plain(demand.passengers[stays].sum())
        notes.append(f"{sheet.name}: {count:,} passengers stay within a station, and are left out.")
    return demand.select(~stays), is_estimated(sheet)


def _matrix_as_list(sheet: Sheet, stops: Stops) -> Table | None:
    """A matrix has destinations in its header, and origins in a column whose heading is no stop."""
    known = {name.casefold() for name in stops.ids.tolist()}

    def is_stop(cell: str) -> bool:
        return as_id(cell).casefold() in known

    for start, header in enumerate(sheet.rows[:10]):
        if sum(map(is_stop, header.cells)) < 2:
            continue
        rows = [row for row in sheet.rows[start + 1 :] if not row.is_comment]
        columns = itertools.zip_longest(header.cells, *(row.cells for row in rows), fillvalue="")
        headed = [(heading, cells) for heading, *cells in columns]
        others = [column for column in headed if not is_stop(column[0])]
        destinations = [column for column in headed if is_stop(column[0])]
        named = (c for heading, c in others if c and is_stop(c[0]) and not looks_numeric(heading))
        origins = next(named, None)
        if origins is None:
            return None
        destinations += [
            (h, c) for h, c in others if c is not origins and any(map(looks_numeric, c))
        ]
        found = [
            (row.line, origin, heading, cell)
            for heading, cells in destinations
            for row, origin, cell in zip(rows, origins, cells, strict=True)
            if cell not in ("", "-")
        ]
        lines, *listed = zip(*sorted(found), strict=True) if found else ((),) * 4
        names = (column.name for column in _COLUMNS)
        return Table(sheet.file, lines, dict(zip(names, listed, strict=True)))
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
