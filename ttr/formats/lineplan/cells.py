"""The kinds of cell that a plan's tables hold: minutes and names."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ttr import limits
from ttr.errors import InputError
from ttr.formats.table import Table
from ttr.network.arrays import Flags, Texts
from ttr.plan.model import Origin

_STEPS = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60)
"""Time units in a minute that are whole seconds."""
AS_A_DAY = "has a spreadsheet saved it as a fraction of a day? Format it as a number of minutes"


class TooCoarse(InputError):
    """A time needs so many `units` in a minute."""

    units: int


class Minutes(NamedTuple):
    units: int
    """Time units in a minute."""
    is_stated: bool = True

    def __call__(
        self, table: Table, column: str, default: int | None = None, rounding: float = 0
    ) -> list[int]:
        """As whole time units. The default is in units, and the cells' rounding in minutes."""
        minutes = table.numbers(column, default and default / self.units, least=0)
        cell, units = f"{column} is {{{column}}}", minutes * self.units

        def is_off(steps: int) -> Flags:
            return np.abs(minutes * steps - (minutes * steps).round()) > 0.011 + rounding * steps

        is_brief = column == "min_run" and minutes.max(initial=0) < 1 and not self.is_stated
        is_odd = (minutes < 0.1) | is_brief | ((minutes < 1) & is_off(60))
        is_day = (is_odd & is_off(self.units)) | ((units > 0) & (units < 0.02))
        table.refuse(is_day, f"{cell}; {AS_A_DAY}")
        table.refuse(units > limits.DURATION.most, f"{cell}, which is too long")
        for row in np.flatnonzero(is_off(self.units))[:1]:
            fitting = [steps for steps in _STEPS if not is_off(steps).any()]
            if not fitting:
                table.refuse(is_off(60), f"{cell} minutes, which is no whole number of seconds")
            finer = math.lcm(self.units, fitting[0])
            cause = f"{column} is {table.cells[column][row]}, which is finer than the time unit"
            error = TooCoarse(
                f"{cause}; set units_per_minute to {finer}", table.file, table.lines[row]
            )
            error.units = finer
            raise error
        return [round(value) for value in units.tolist()]

    def optional(self, table: Table, column: str) -> list[int | None]:
        return where_filled(table, column, self(table, column, 0))


def where_filled(table: Table, column: str, values: list[int]) -> list[int | None]:
    return [v if cell else None for v, cell in zip(values, table.cells[column], strict=True)]


def named(table: Table, column: str, known: Texts, what: str) -> list[int]:
    return table.rows_in(column, known, what).tolist()


def named_or_none(table: Table, column: str, known: Texts, what: str) -> list[int | None]:
    rows = np.flatnonzero(table.filled(column)).tolist()
    found = dict(zip(rows, named(table.select(rows), column, known, what), strict=True))
    return [found.get(row) for row in range(len(table))]


def origins(table: Table) -> list[Origin]:
    return [Origin(table.file, line) for line in table.lines]
