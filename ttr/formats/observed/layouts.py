"""The three layouts of observed times: the plain one, TIDES stop visits and the Swiss Ist-Daten.

Each has a row for each stop of a vehicle, with a scheduled and an observed time for its arrival and
its departure. They differ in how they name lines and stops, and in the rows that are no regular
service. docs/observed-delays.md describes them for users.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ttr.errors import InputError
from ttr.formats.files import find
from ttr.formats.observed.model import Numbering, ObservedLine, Reading, Visits
from ttr.formats.observed.table import NO_ID, ObservedTable, first_words
from ttr.network.arrays import Flags, Ints, distinct_rows

TRIPS_PERFORMED = "trips_performed.csv"
"""The TIDES table that has each trip's route."""

_PLAIN_ARRIVAL = "scheduled_arrival", "actual_arrival"
_PLAIN_DEPARTURE = "scheduled_departure", "actual_departure"
_TIDES_ARRIVAL = "schedule_arrival_time", "actual_arrival_time"
_TIDES_DEPARTURE = "schedule_departure_time", "actual_departure_time"
_SWISS_ARRIVAL = "ankunftszeit", "an_prognose"
_SWISS_DEPARTURE = "abfahrtszeit", "ab_prognose"

_CANCELLED, _EXTRA, _PASSING = "of cancelled trips", "of extra trips", "where nothing stops"
_TRUE = "true", "1", "yes", "y", "t", "x", "wahr", "ja", "vrai", "vero"
_MEASURED = "real", "geschaetzt", "geschätzt"
"""The statuses of the Ist-Daten for a time that was measured, or worked out from a measurement."""
_NOTHING = "", "na", "nan"
"""The ways in which TIDES writes a missing value."""


def read_visits(path: Path, state: Reading) -> tuple[Visits, Visits]:
    """Return the arrivals and departures in a file of any of the layouts.

    The layout is the one with the most columns in the header. Raise `InputError` if the file is
    like none of them, or lacks a column.
    """
    words = first_words(path)
    layout = max(_LAYOUTS, key=lambda layout: len(words.intersection(layout.required.split())))
    if len(words.intersection(layout.required.split())) < 3:
        columns = ", ".join(_LAYOUTS[0].required.split())
        cause = f"the header must have the columns {columns}"
        raise InputError(f"{cause}, or those of TIDES stop_visits or the Swiss Ist-Daten", path)
    return layout.read(ObservedTable(path, layout.required, layout.optional, state))


def _plain(table: ObservedTable) -> tuple[Visits, Visits]:
    state = table.state
    stop = _stops(table, "stop")
    day = table.days("date")
    line = table.ids("line", lambda name: state.lines[ObservedLine(name)])
    ids = line, stop, np.full(len(table), NO_ID), day
    arrivals, departures = table.visits(ids, _PLAIN_ARRIVAL, _PLAIN_DEPARTURE)
    cells = Numbering[str]()
    times = (table.ids(name, cells.__getitem__) for name in _PLAIN_ARRIVAL + _PLAIN_DEPARTURE)
    kept = [column[table.is_kept] for column in (line, stop, day, *times)]
    if repeats := len(kept[0]) - len(distinct_rows(*kept)[0]):
        state.notes.append(
            f"{Path(table.file).name} has rows that repeat an earlier one ({repeats:,}). They are "
            "kept, because two vehicles of a line can be at a stop at the same times."
        )
    return arrivals, departures


def _stops(table: ObservedTable, column: str, station_of: Callable[[str], str] = str) -> Ints:
    """Return each row's stop, and drop the rows without one, such as remarks and cut-off rows."""
    stop = table.ids(column, lambda name: table.state.stops[station_of(name)])
    table.leave_out(stop == NO_ID, "without a stop")
    return stop


def _tides(table: ObservedTable) -> tuple[Visits, Visits]:
    stop = _stops(table, "stop_id")
    table.leave_out(table.is_one_of("stop_id", *_NOTHING), "without a stop")
    day = table.days("service_date")
    trip = table.ids("trip_id_performed", table.state.trips.__getitem__)
    for reason, rows in _irregular(table).items():
        table.leave_out(rows, reason)
    line = _tides_lines(table, trip, day)
    return table.visits((line, stop, trip, day), _TIDES_ARRIVAL, _TIDES_DEPARTURE)


def _irregular(table: ObservedTable) -> dict[str, Flags]:
    """Flag the rows of either TIDES table that are no regular service, by reason."""
    column = "schedule_relationship"
    return {
        _CANCELLED: table.is_one_of(column, "canceled", "cancelled"),
        _EXTRA: table.is_one_of(column, "added", "unscheduled", "duplicated"),
        _PASSING: table.is_one_of(column, "skipped"),
        "marked as missing": table.is_one_of(column, "missing", "missing data"),
        "of trips out of service": ~table.is_one_of("trip_type", "in service", *_NOTHING),
    }


def _tides_lines(table: ObservedTable, trip: Ints, day: Ints) -> Ints:
    """Return each stop visit's line, from the best source that there is.

    That is the route in trips_performed.csv, a column route_id, the pattern, or else the trip.
    """
    state, name = table.state, Path(table.file).name
    line = _routes_of_trips(table, trip, day)
    line = np.where(line == NO_ID, _tides_names(table, "route_id"), line)
    if (line[table.is_kept] != NO_ID).any() or not table.is_kept.any():
        return line
    lack = f"{name} names no routes, and no {TRIPS_PERFORMED} beside it has those of its trips"
    line = _tides_names(table, "pattern_id")
    if (line[table.is_kept] != NO_ID).any():
        state.notes.append(f"{lack}. So each pattern_id counts as a line.")
        return line
    state.notes.append(
        f"{lack}. So any two trips count as different lines, and no line gets a fit of its own."
    )
    return table.ids("trip_id_performed", lambda id_: state.lines[ObservedLine(id_, is_trip=True)])


def _tides_names(table: ObservedTable, column: str) -> Ints:
    lines = table.state.lines
    return table.ids(
        column, lambda name: NO_ID if name.casefold() in _NOTHING else lines[ObservedLine(name)]
    )


def _routes_of_trips(visits: ObservedTable, trip: Ints, day: Ints) -> Ints:
    """Return each stop visit's line by trips_performed.csv, or `NO_ID` where that has none.

    Also drop the stop visits of the trips that it marks as no regular service.
    """
    state, path = visits.state, find(Path(visits.file).parent, TRIPS_PERFORMED)
    if path is None:
        return np.full(len(visits), NO_ID)
    # Its rows are no observations, so those that are left out are not counted.
    apart = Reading(lines=state.lines, unused=state.unused, notes=state.notes)
    optional = "route_id schedule_relationship trip_type"
    trips = ObservedTable(Path(str(path)), "trip_id_performed service_date", optional, apart)
    own_trip = trips.ids("trip_id_performed", state.trips.__getitem__)
    trips.leave_out(own_trip == NO_ID, "without a trip")
    keys, rows = np.unique(own_trip << 32 | trips.days("service_date"), return_index=True)
    # A trip that the table lacks gets the row -1, and so the value that is appended to each column.
    row = np.append(rows, -1)[pd.Index(keys).get_indexer(trip << 32 | day)]
    for reason, flags in _irregular(trips).items():
        visits.leave_out(np.append(flags, False)[row], reason)
    return np.append(_tides_names(trips, "route_id"), NO_ID)[row]


def _swiss(table: ObservedTable) -> tuple[Visits, Visits]:
    stop = _stops(table, "bpuic", _swiss_station)
    day = table.days("betriebstag")
    table.leave_out(table.is_one_of("faellt_aus_tf", *_TRUE), _CANCELLED)
    table.leave_out(table.is_one_of("zusatzfahrt_tf", *_TRUE), _EXTRA)
    table.leave_out(table.is_one_of("durchfahrt_tf", *_TRUE), _PASSING)
    trip = table.ids("fahrt_bezeichner", table.state.trips.__getitem__)
    is_measured = (
        table.is_one_of("an_prognose_status", *_MEASURED),
        table.is_one_of("ab_prognose_status", *_MEASURED),
    )
    ids = _swiss_lines(table), stop, trip, day
    return table.visits(ids, _SWISS_ARRIVAL, _SWISS_DEPARTURE, is_measured)


def _swiss_station(stop: str) -> str:
    """Return the seven-digit number of the station, also for the id of one of its platforms.

    Such an id is the station's number with two more digits, or a Swiss location id. In the latter,
    ch:1:sloid:7000:1:2 is a platform of the station 8507000.
    """
    if found := re.match(r"ch:1:sloid:(\d{1,5})(:|$)", stop):
        return f"85{found[1]:0>5}"
    return stop[:7] if len(stop) == 9 and stop.isdigit() else stop


def _swiss_lines(table: ObservedTable) -> Ints:
    """Return each row's line, which is its operator together with the line's public name.

    LINIEN_ID only stands in for a missing name, because for a train it is the train's number.
    """
    words = Numbering[str]()

    def first_filled(column: str, other: str) -> Ints:
        found = table.ids(column, words.__getitem__)
        return np.where(found == NO_ID, table.ids(other, words.__getitem__), found)

    name = first_filled("linien_text", "linien_id")
    operator = first_filled("betreiber_abk", "betreiber_id")
    texts = [*words, ""]  # NO_ID picks the last entry.
    first, group = distinct_rows(name, operator)
    lines = [ObservedLine(texts[name[row]], texts[operator[row]]) for row in first]
    numbers = [table.state.lines[line] if line.name else NO_ID for line in lines]
    return np.array(numbers, np.int64)[group]


class _Layout(NamedTuple):
    """The columns of a layout, in lower case and separated by spaces, and how it is read."""

    required: str
    optional: str
    read: Callable[[ObservedTable], tuple[Visits, Visits]]


_LAYOUTS = (
    _Layout(" ".join(("date line stop", *_PLAIN_ARRIVAL, *_PLAIN_DEPARTURE)), "", _plain),
    _Layout(
        " ".join(("service_date trip_id_performed stop_id", *_TIDES_ARRIVAL, *_TIDES_DEPARTURE)),
        "route_id pattern_id schedule_relationship trip_type",
        _tides,
    ),
    _Layout(
        " ".join(("betriebstag bpuic linien_text", *_SWISS_ARRIVAL, *_SWISS_DEPARTURE))
        + " an_prognose_status ab_prognose_status",
        "fahrt_bezeichner betreiber_abk betreiber_id linien_id "
        "faellt_aus_tf zusatzfahrt_tf durchfahrt_tf",
        _swiss,
    ),
)
