"""Fitting text: making it safe to print, breaking it between words, and cutting lists short."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """With whatever a terminal would obey spelt out, as in \\x1b. Names may hold anything."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def wrapped(text: str, width: int) -> str:
    """A word that is longer than a line, as a path may be, stays whole."""
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.split("\n")))


def some(names: Iterable[object], most: int = 3) -> str:
    """The first few that differ, such as "7, 8, 9 and 12 more"."""
    distinct = list(dict.fromkeys(map(str, names)))
    rest = len(distinct) - most
    return ", ".join(distinct[:most]) + f" and {rest:,} more" * (rest > 0)
