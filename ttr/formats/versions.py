"""The one check of a stored format's version."""

from __future__ import annotations

import os

from ttr.errors import InputError


def check_version(
    version: object, newest: int, file: str | os.PathLike[str], line: int | None = None
) -> None:
    if not isinstance(version, int | float) or version % 1 or version < 1:
        raise InputError(f"the format version is {version!r}, but must be 1 or more", file, line)
    if version > newest:
        cause = f"format version {version:g} is newer than this version of ttr; upgrade ttr"
        raise NewerFormat(cause, file, line)


class NewerFormat(InputError):
    """The file is sound, so nothing may take it for damaged and replace it."""
