"""Parsing `late_share` and `late_minutes`, which are settings and also columns of `lines`.

A share may be written as a percentage, as a spreadsheet exports it. A mean delay stays in minutes,
so unlike a plan's other times it need not be a whole number of time units.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ttr.formats.lineplan.cells import AS_A_DAY
from ttr.formats.table import Table
from ttr.network.arrays import Floats
from ttr.network.delay_values import fault_in

_PERCENT = ("%", "in %", "percent", "in percent")
"""What the brackets in a header may say, if the column holds percentages."""
_NEVER_LATE = ". For a line that is never late, set late_share to 0 and leave late_minutes empty"
_FRACTION_OF_A_DAY = 0.01
"""A mean delay below this is taken for a fraction of a day. A hundredth of a day is 14 minutes."""


def late_shares(table: Table) -> list[float | None]:
    """Return the column `late_share`, with None for an empty cell. Refuse a faulty one."""
    key = "late_share"
    cells, unit = table.cells[key], table.units.get(key, "").casefold()
    in_percent = [cell.endswith("%") or unit in _PERCENT for cell in cells]
    bare = replace(table, cells={key: [cell.removesuffix("%").strip() or cell for cell in cells]})
    shares = bare.numbers(key, math.nan) / np.where(in_percent, 100, 1)
    return _checked(table, key, shares.round(15))


def late_minutes(table: Table) -> list[float | None]:
    """Return the column `late_minutes`, with None for an empty cell. Refuse a faulty one.

    The column must hold plain numbers already, as `durations.in_minutes` leaves it.
    """
    minutes = table.numbers("late_minutes", math.nan)
    is_tiny = (minutes > 0) & (minutes < _FRACTION_OF_A_DAY)
    table.refuse(is_tiny, f"late_minutes is {{late_minutes}}; {AS_A_DAY}")
    return _checked(table, "late_minutes", minutes)


def _checked(table: Table, key: str, values: Floats) -> list[float | None]:
    found = [None if math.isnan(value) else value for value in values.tolist()]
    for row, value in enumerate(found):
        if value is not None and (fault := fault_in(key, value)):
            # Only a mean delay is refused for being 0, and only `lines` has a column "line".
            advice = _NEVER_LATE if value == 0 and "line" in table.cells else ""
            table.fail(row, f"{key} is {table.cells[key][row]}, {fault}{advice}")
    return found
