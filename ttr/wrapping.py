"""Fitting text: breaking it between words, and cutting lists short."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable


def wrapped(text: str, width: int) -> str:
    """A word that is longer than a line, as a path may be, stays whole."""
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.split("\n")))


def some(names: Iterable[object], most: int = 3) -> str:
    """The first few that differ, such as "7, 8, 9 and 12 more"."""
    distinct = list(dict.fromkeys(map(str, names)))
    rest = len(distinct) - most
    return ", ".join(distinct[:most]) + f" and {rest:,} more" * (rest > 0)
