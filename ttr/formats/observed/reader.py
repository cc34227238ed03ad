"""Reading any number of files of observed times, and joining them into `Observations`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ttr.errors import InputError
from ttr.formats.files import reading
from ttr.formats.observed.layouts import TRIPS_PERFORMED, read_visits
from ttr.formats.observed.model import Observations, ObservedLine, Reading, Visits
from ttr.formats.observed.table import NO_ID
from ttr.network.arrays import distinct_rows
from ttr.wrapping import some


def read_observations(paths: Sequence[Path]) -> Observations:
    """Return the usable arrivals and departures in these files, which may differ in layout.

    Raise `InputError` if a file cannot be read, or has none of the layouts.
    """
    state = Reading()
    by_file = [read_visits(path, state) for path in _files_to_read(paths, state)]
    arrivals, departures = (_joined(parts, state) for parts in zip(*by_file, strict=True))
    left_out = [
        *_counts(f"Rows left out, of {state.rows:,}", state.rows_left_out),
        *_counts("Arrivals and departures left out", state.times_left_out),
    ]
    if state.unused:
        state.notes.append(f"These columns are not used: {some(state.unused, 12)}.")
    notes = list(dict.fromkeys(state.notes))
    return Observations(arrivals, departures, _names(list(state.lines)), notes, left_out)


def _files_to_read(paths: Sequence[Path], state: Reading) -> list[Path]:
    """Return each file once, and without the TIDES table of trips, which *.csv also matches."""
    files: dict[Path, Path] = {}
    for path in paths:
        with reading(path):
            place = path.resolve(strict=True)
        if place in files:
            state.notes.append(f"{path} is named more than once, and is read only once.")
        elif path.stem.casefold() == Path(TRIPS_PERFORMED).stem:
            if len(paths) == 1:
                raise InputError("this has no times at stops; name stop_visits.csv", path)
            state.notes.append(f"{path.name} only gives the routes of the stop visits beside it.")
        else:
            files[place] = path
    if not files:
        raise InputError("no file of observed times is named")
    return list(files.values())


def _joined(parts: Sequence[Visits], state: Reading) -> Visits:
    """Join the files' visits, and keep only the first record of a trip at one stop and time."""
    visits = parts[0] if len(parts) == 1 else Visits(*map(np.concatenate, zip(*parts, strict=True)))
    is_kept = visits.trip == NO_ID
    is_kept[distinct_rows(visits.trip, visits.line, visits.stop, visits.scheduled)[0]] = True
    state.times_left_out["recorded a second time"] += int((~is_kept).sum())
    return visits if is_kept.all() else visits.select(np.flatnonzero(is_kept))


def _names(lines: list[ObservedLine]) -> list[str | None]:
    """Return each line's name, after that of its operator if another operator uses it too."""
    uses = Counter(line.name for line in lines if not line.is_trip)
    return [
        None if is_trip else f"{operator} {name}".strip() if uses[name] > 1 else name
        for name, operator, is_trip in lines
    ]


def _counts(heading: str, by_reason: Counter[str]) -> list[str]:
    parts = [f"{count:,} {reason}" for reason, count in by_reason.items() if count]
    return [f"{heading}: {', '.join(parts)}."] if parts else []
