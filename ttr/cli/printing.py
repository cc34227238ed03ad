"""Plain lines, for the commands and errors that do not wait for rich to be imported."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterable

from ttr.wrapping import wrapped


def say(text: str, *, stderr: bool = False) -> None:
    """On a terminal it is wrapped between words. In a pipe or a file it stays one line."""
    stream = sys.stderr if stderr else sys.stdout
    print(
        wrapped(text, shutil.get_terminal_size().columns) if stream.isatty() else text, file=stream
    )


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        say(note, stderr=True)
