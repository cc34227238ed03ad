"""Breaking text between words, where a terminal would break it within them."""

from __future__ import annotations

import textwrap


def wrapped(text: str, width: int) -> str:
    """A word that is longer than a line, as a path may be, stays whole."""
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.split("\n")))
