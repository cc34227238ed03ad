"""A folder in which ttr overwrites only what it wrote itself."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from filelock import FileLock, Timeout

from ttr.errors import InputError
from ttr.formats.files import read_bytes, write_atomically

_MANIFEST, _LOCK = ".ttr-files.json", ".ttr-lock"
_FORMAT_VERSION = 1


class OwnedFolder:
    """A hidden manifest has each file's digests: the last, and the one being written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._digests: dict[str, list[str]] = {}
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            listed = json.loads((path / _MANIFEST).read_bytes())["files"]
            inside = (name for name in listed if ".." not in name and not Path(name).anchor)
            self._digests = {name: list(listed[name]) for name in inside}

    @classmethod
    @contextlib.contextmanager
    def claimed(cls, path: Path, names: Iterable[str]) -> Iterator[OwnedFolder]:
        """For writing these files, and for nobody else meanwhile."""
        lock = FileLock(path / _LOCK, timeout=0)
        try:
            owned = cls(path)
            for name in names:
                if os.path.lexists(path / name) and name not in owned.present:
                    cause = "ttr did not write this file, and will not overwrite it"
                    raise InputError(f"{cause}; choose another output folder", path / name)
            path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError("another run is writing to this folder", path) from None
        except OSError as error:
            raise InputError(
                f"the output folder cannot be written: {error.strerror}", path
            ) from None
        try:
            owned = cls(path)
            owned._save_manifest()
            for draft in path.glob(".*.????????.tmp"):  # Of a run that was killed.
                if draft.name[1:-13] in (*owned._digests, _MANIFEST):
                    draft.unlink()
            yield owned
        finally:
            lock.release()

    @property
    def present(self) -> list[str]:
        return [name for name in self._digests if (self.path / name).is_file()]

    @property
    def edited(self) -> list[str]:
        changed = ((name, _digest(read_bytes(self.path / name))) for name in self.present)
        return [name for name, digest in changed if digest not in self._digests[name]]

    def write(self, files: Mapping[str, str | bytes]) -> None:
        """In this order, each atomically."""
        raw = {name: c.encode() if isinstance(c, str) else c for name, c in files.items()}
        for name, content in raw.items():
            self._digests[name] = [*self._digests.get(name, [])[-1:], _digest(content)]
        self._save_manifest()
        for name, content in raw.items():
            write_atomically(self.path / name, content)

    def set_aside(self, names: Iterable[str]) -> Path:
        """Copy these files to a new folder under previous/."""
        taken = [
            int(entry.name) for entry in self.path.glob("previous/*") if entry.name.isdecimal()
        ]
        aside = self.path / "previous" / str(max(taken, default=0) + 1)
        for name in names:
            write_atomically(aside / name, read_bytes(self.path / name))
        return aside

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            (self.path / name).unlink(missing_ok=True)

    def discard(self, aside: Path) -> None:
        shutil.rmtree(aside)
        with contextlib.suppress(OSError):
            aside.parent.rmdir()

    def _save_manifest(self) -> None:
        manifest = {"format_version": _FORMAT_VERSION, "files": self._digests}
        write_atomically(self.path / _MANIFEST, json.dumps(manifest))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
