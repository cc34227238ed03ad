"""Reading an instance whose format is told by what is at its path."""

from __future__ import annotations

import gc
import os
import zipfile
from pathlib import Path

from ttr.errors import InputError
from ttr.formats import lineplan, lintim, mpesp, pesplib, snapshot, timpasslib
from ttr.formats.files import Entry, entries, find, open_zip
from ttr.formats.library import with_known_unit
from ttr.formats.workbook import is_workbook
from ttr.network.instance import Instance


def read_instance(
    path: str | os.PathLike[str], *, fixed_weights: bool = False, line_concept: bool = False
) -> Instance:
    """Read a TimPassLib, MPESP, LinTim, line plan or run folder, a zip of one, or a PESPlib file.

    A line plan may also be one workbook. The two switches choose among what a LinTim dataset holds.
    """
    place = Path(path)
    if not os.path.exists(place):  # noqa: PTH110 - Path.exists raises on a name that is too long.
        raise InputError("there is no such file or folder", place)
    collecting = gc.isenabled()
    gc.disable()  # Millions of cells and no cycles: looking for some would triple the time.
    try:
        if place.is_dir():
            named = place if place.name not in ("", "..") else place.resolve()
            instance = _read_folder(named, fixed_weights, line_concept)
        elif is_workbook(place):
            instance = lineplan.read(place)
        elif place.suffix.casefold() in (".xls", ".ods", ".numbers"):
            raise InputError("save this workbook as .xlsx, or its sheets as CSV files")
        elif place.suffix.casefold() == ".zip" or zipfile.is_zipfile(place):
            instance = _read_folder(open_zip(place), fixed_weights, line_concept)
        else:
            instance = pesplib.read(place)
        instance.check()
    except lineplan.RefusedPlan:
        raise
    except InputError as error:
        raise InputError(error.cause, error.file or place, error.line) from None
    finally:
        if collecting:
            gc.enable()
    if line_concept and instance.source_format != "lintim":
        raise InputError("line_concept is for LinTim datasets only", place)
    return with_known_unit(instance)


def _read_folder(top: Entry, fixed_weights: bool, line_concept: bool) -> Instance:
    folder = top
    for _ in range(4):
        if stored := find(folder, snapshot.FILE_NAME):
            return snapshot.read(stored)
        if lintim.recognises(folder):
            return lintim.read(folder, fixed_weights=fixed_weights, line_concept=line_concept)
        for module in (timpasslib, mpesp, lineplan):
            if module.recognises(folder):
                return module.read(folder)
        inner = [entry for entry in entries(folder) if entry.is_dir()]
        if len(inner) != 1:
            break
        folder = inner[0]
    raise InputError(
        "there is no instance here: expected Events.csv (TimPassLib or MPESP), "
        "lines.csv or a workbook (a line plan) or basis/Config.cnf (LinTim)",
        str(top),
    )
