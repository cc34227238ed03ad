"""Figures as they stand in sentences and tables."""

from __future__ import annotations

from collections.abc import Iterable


def number(value: float | None) -> str:
    return "" if value is None else f"{value:,.2f}".removesuffix(".00")


def fixed(value: float | None, decimals: int = 2) -> str:
    return "" if value is None else f"{value:,.{decimals}f}"


def signed(value: float | None, decimals: int = 2) -> str:
    """A change. One that rounds to nothing has no sign."""
    if value is None or not round(value, decimals):
        return fixed(value and 0, decimals)
    return f"{value:+,.{decimals}f}"


def counted(count: float, things: str) -> str:
    """Such as "1 vehicle" or "2.5 minutes"."""
    return f"{round(count, 2):,.12g} {things.removesuffix('s') if count == 1 else things}"


def listed(words: Iterable[str], most: int = 6) -> str:
    """Such as "a, b and 3 more"."""
    shown = list(words)
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1:,} more"]
    comma = "; " if any("," in word for word in shown) else ", "
    return " and ".join(filter(None, [comma.join(shown[:-1]), *shown[-1:]]))


def stop_name(name: str) -> str:
    """A bare number would pass for a line or a time."""
    return f"stop {name}" if name.isdigit() else name


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
