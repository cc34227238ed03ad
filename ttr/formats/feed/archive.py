"""A feed's files, in a zip or a folder. They are held in memory as a zip, and never unpacked."""

from __future__ import annotations

import contextlib
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from ttr import limits
from ttr.errors import InputError
from ttr.formats.files import entries, read_bytes, reading

MARK = b"ttr gtfs, format version 1"
"""The comment of every archive that ttr writes."""
REQUIRED = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
_ONLY_IN_FEEDS = {"stop_times.txt", "trips.txt", "agency.txt", "calendar.txt"}
_NEVER_IN_FEEDS = {"lines.csv", "lines.txt", "events.csv", "events.txt", "config.cnf"}


def is_feed(path: Path) -> bool:
    """Also of one that lacks a file, so that the message can name it."""
    names: list[str] = []
    with contextlib.suppress(OSError, InputError, zipfile.BadZipFile):
        if path.is_dir():
            names = [entry.name for entry in entries(_innermost(path))]
        else:
            with zipfile.ZipFile(path) as archive:
                names = [_path_of(member).name for member in archive.infolist()]
    found = {name.casefold() for name in names}
    return bool(found & _ONLY_IN_FEEDS) and not found & _NEVER_IN_FEEDS


class Archive:
    def __init__(self, content: bytes, name: str) -> None:
        self.content, self.name = content, name
        with reading(name):
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        members = [m for m in self._zip.infolist() if not m.is_dir() and not _is_litter(m)]
        limits.FILE_BYTES.check(sum(member.file_size for member in members), name)
        paths = list(map(_path_of, members))
        folders = sorted({p.parent for p in paths if p.name.casefold() in _ONLY_IN_FEEDS})
        top = PurePosixPath()
        if len(folders) > 1 and top not in folders:
            raise InputError(f"there are feeds in both {folders[0]} and {folders[1]}", name)
        folder = folders[0] if folders else top
        self.members: dict[str, zipfile.ZipInfo] = {}
        """By their names once the feed's folder is the top one, where GTFS wants it."""
        self._spelling: dict[str, str] = {}
        for path, member in zip(paths, members, strict=True):
            inner = str(path.relative_to(folder) if path.is_relative_to(folder) else path)
            if inner.casefold() in self._spelling:
                raise InputError(f"{inner} is there twice", name)
            self.members[inner], self._spelling[inner.casefold()] = member, inner

    @classmethod
    def at(cls, path: Path) -> Archive:
        if not path.is_dir():
            return cls(read_bytes(path), str(path))
        files = sorted(Path(str(e)) for e in entries(_innermost(path)) if e.is_file())
        limits.FILE_BYTES.check(sum(file.stat().st_size for file in files), path)
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for file in files:
                member = zipfile.ZipInfo(file.name)
                archive.writestr(member, read_bytes(file), zipfile.ZIP_DEFLATED, 1)
        return cls(content.getvalue(), str(path))

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self._spelling

    def place_of(self, name: str) -> str:
        return f"{self.name}/{name}"

    @contextlib.contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        member = self.members[self._spelling[name.casefold()]]
        with reading(self.place_of(name)), self._zip.open(member) as stream:
            yield stream


def _innermost(folder: Path) -> Path:
    """Unpacking often leaves a folder that holds nothing but the feed's."""
    inner = entries(folder)
    return folder / inner[0].name if len(inner) == 1 and inner[0].is_dir() else folder


def _path_of(member: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.replace("\\", "/"))


def _is_litter(member: zipfile.ZipInfo) -> bool:
    path = _path_of(member)
    return "__MACOSX" in path.parts or path.name.startswith("._") or path.name == ".DS_Store"
