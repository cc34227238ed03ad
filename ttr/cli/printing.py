"""Plain lines, for the commands and errors that do not wait for rich to be imported."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ttr.wrapping import printable, wrapped

if TYPE_CHECKING:
    from ttr.formats.saving import Content


def say(text: str, *, stderr: bool = False) -> None:
    """On a terminal it is wrapped between words. In a pipe or a file it stays one line."""
    stream, text = sys.stderr if stderr else sys.stdout, printable(text)
    print(
        wrapped(text, shutil.get_terminal_size().columns) if stream.isatty() else text, file=stream
    )


def saved(path: Path, content: Content) -> Path:
    """Write the file, and say so if it had to go elsewhere. Returns where it is."""
    from ttr.formats.saving import about_beside, write_or_beside

    place = write_or_beside(path, content)
    warn([about_beside(path, place)] * (place != path))
    return place


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        say(note, stderr=True)
