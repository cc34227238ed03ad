"""The values that `late_share` and `late_minutes` may have.

Scenario keys, a line plan's tables and `Instance.check` all ask `fault_in`, so they refuse the same
values with the same words. `ttr.plan.delays` says what the two values mean.
"""

from __future__ import annotations

import numbers
from typing import Any

DELAY_KEYS = ("late_share", "late_minutes")
_LEAST_MINUTES, _MOST_MINUTES = 1e-9, 10_000_000
"""The range of the mean delay. Within it, no chance of a missed change overflows."""


def fault_in(key: str, value: object) -> str | None:
    """Return what is wrong with a value for one of the `DELAY_KEYS`, or None if nothing is.

    The words follow the value in a message, as in "late_share is 2, but must be ...".
    """
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    number: Any = value if is_number else float("nan")
    return _fault_in_share(number) if key == "late_share" else _fault_in_mean(number)


def _fault_in_share(share: float) -> str | None:
    if 0 <= share <= 1:
        return None
    percent = float(share) if 2 <= share <= 100 else 40
    return f"but must be a number from 0 to 1, such as {percent / 100:g} for {percent:g}%"


def _fault_in_mean(minutes: float) -> str | None:
    if 0 < minutes < _LEAST_MINUTES:
        return "which is too small; a late_share of 0 keeps all vehicles on time"
    if 0 < minutes <= _MOST_MINUTES:
        return None
    return f"but must be a number of minutes above 0, up to {_MOST_MINUTES:,}, such as 2.5"
