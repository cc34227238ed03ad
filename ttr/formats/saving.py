"""Writing a file so that whoever reads it, even after a crash, sees all of it or the old one."""

from __future__ import annotations

import contextlib
import itertools
import os
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

from ttr.errors import InputError

Content = str | bytes | Iterator[str]
_PAUSES = (0.02, 0.05, 0.1, 0.3)
"""Seconds. A virus scanner lets go of a file within these, and a spreadsheet does not."""


def write_atomically(path: Path, content: Content) -> None:
    with _draft(path, content) as draft:
        if not _replaced(draft, path):
            raise InputError("cannot be replaced; is it open in another program?", path)


def write_or_beside(path: Path, content: Content, spare: Path | None = None) -> Path:
    """Windows replaces no file that a program has open. The content then goes beside it: to
    `spare`, or under a new name. Returns where it is."""
    with _draft(path, content) as draft:
        for place in filter(None, (path, spare)):
            if _replaced(draft, place):
                return place
        names = (f"{path.stem}-new{f'-{k}' * (k > 1)}" for k in itertools.count(1))
        return draft.replace(next(p for p in map(path.with_stem, names) if not os.path.lexists(p)))


def about_beside(path: Path, beside: Path) -> str:
    return (
        f"{path} could not be replaced, and is out of date; is it open in another program? "
        f"The new one is {beside.name}, beside it."
    )


@contextlib.contextmanager
def _draft(path: Path, content: Content) -> Iterator[Path]:
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            for part in [content] if isinstance(content, str | bytes) else content:
                file.write(part.encode() if isinstance(part, str) else part)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _replaced(draft: Path, path: Path) -> bool:
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with contextlib.suppress(PermissionError):
            draft.replace(path)
            return True
    return False
