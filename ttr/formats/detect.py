"""Reading an instance whose format is told by what is at its path."""

from __future__ import annotations

import gc
import os
import zipfile
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ttr.errors import InputError
from ttr.formats import lineplan, lintim, mpesp, pesplib, snapshot, timpasslib
from ttr.formats.encoding import decoding
from ttr.formats.feed.archive import is_feed
from ttr.formats.files import Entry, entries, find, open_zip
from ttr.formats.imported import SOURCE, Imported, ImportOptions
from ttr.formats.library import with_known_unit
from ttr.formats.netzgrafik.importer import import_drawing
from ttr.formats.workbook import is_workbook
from ttr.network.instance import Instance
from ttr.plan.model import with_notes

_FORMATS = lintim, timpasslib, mpesp, lineplan
_OLD_WORKBOOKS = ".xls", ".ods", ".numbers"


class Input:
    """What is at a path. A feed or a drawing is imported, once and in memory."""

    def __init__(self, path: Path, options: ImportOptions | None = None) -> None:
        if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on a name too long.
            raise InputError("there is no such file or folder", path)
        self._path, self._options = path, options or ImportOptions()

    @cached_property
    def imported(self) -> Imported | None:
        with decoding(self._options.encoding, "--encoding") as notes:
            found = self._import()
        return found and replace(found, notes=(*found.notes, *notes))

    def _import(self) -> Imported | None:
        if self._path.suffix.casefold() == ".json" and self._path.is_file():
            return import_drawing(self._path, self._options)
        if not is_feed(self._path):
            return None
        from ttr.formats.feed.importer import import_feed

        return import_feed(self._path, self._options)

    @cached_property
    def feed_source(self) -> Entry | None:
        """The folder with the feed that a plan or a run came from, if it did."""
        folder = self._folder and find(self._folder, SOURCE)
        return folder if folder and find(folder, "feed.zip") and find(folder, "trips.csv") else None

    def instance(self, *, fixed_weights: bool = False, line_concept: bool = False) -> Instance:
        """The two switches choose among what a LinTim dataset holds."""
        collecting = gc.isenabled()
        gc.disable()  # Millions of cells and no cycles: looking for some would triple the time.
        try:
            with decoding(self._options.encoding) as notes:
                instance = self._read(fixed_weights, line_concept)
            instance.check()
        except lineplan.RefusedPlan:
            raise
        except InputError as error:
            raise InputError(error.cause, error.file or self._path, error.line) from None
        finally:
            if collecting:
                gc.enable()
        if line_concept and instance.source_format != "lintim":
            raise InputError("line_concept is for LinTim datasets only", self._path)
        return with_notes(with_known_unit(instance), notes)

    def _read(self, fixed_weights: bool, line_concept: bool) -> Instance:
        folder, path = self._folder, self._path
        if folder is None and path.suffix.casefold() in _OLD_WORKBOOKS:
            raise InputError("save this workbook as .xlsx, or its sheets as CSV files")
        if folder is None:
            return lineplan.read(path) if is_workbook(path) else pesplib.read(path)
        if self.imported is not None:
            return lineplan.read(folder, self.imported.notes)
        if stored := find(folder, snapshot.FILE_NAME):
            return snapshot.read(stored)
        if lintim.recognises(folder):
            return lintim.read(folder, fixed_weights=fixed_weights, line_concept=line_concept)
        return next(module for module in _FORMATS if module.recognises(folder)).read(folder)

    @cached_property
    def _folder(self) -> Entry | None:
        """The one that holds the instance, or None for a single file."""
        path = self._path
        if self.imported is not None:
            return self.imported.folder(path)
        if path.is_dir():
            return _with_an_instance(path if path.name not in ("", "..") else path.resolve())
        if is_workbook(path) or path.suffix.casefold() in _OLD_WORKBOOKS:
            return None
        is_zip = path.suffix.casefold() == ".zip" or zipfile.is_zipfile(path)
        return _with_an_instance(open_zip(path)) if is_zip else None


def read_instance(
    path: str | os.PathLike[str], *, fixed_weights: bool = False, line_concept: bool = False
) -> Instance:
    """Read a TimPassLib, MPESP, LinTim, line plan or run folder, a zip of one, or a PESPlib file.

    A line plan may also be one workbook, or come from a GTFS feed or a Netzgrafik-Editor file.
    """
    return Input(Path(path)).instance(fixed_weights=fixed_weights, line_concept=line_concept)


def _with_an_instance(top: Entry) -> Entry:
    folder = top
    for _ in range(4):
        if find(folder, snapshot.FILE_NAME) or any(
            module.recognises(folder) for module in _FORMATS
        ):
            return folder
        inner = [entry for entry in entries(folder) if entry.is_dir()]
        if len(inner) != 1:
            break
        folder = inner[0]
    raise InputError(
        "there is no instance here: expected Events.csv (TimPassLib or MPESP), lines.csv or a "
        "workbook (a line plan), stop_times.txt (GTFS) or basis/Config.cnf (LinTim)",
        str(top),
    )
