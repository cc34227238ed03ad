"""The kinds of cell that a plan's tables hold: minutes and names."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ttr import limits
from ttr.formats.table import Table
from ttr.network.arrays import Texts
from ttr.plan.model import Origin


class Minutes(NamedTuple):
    units: int
    """Time units in a minute."""

    def __call__(
        self, table: Table, column: str, default: int | None = None, rounding: float = 0
    ) -> list[int]:
        """As whole time units. The default is in units, and the cells' rounding in minutes."""
        units = table.numbers(column, default and default / self.units, least=0) * self.units
        cell, step = f"{column} is {{{column}}}", f"steps of 1/{self.units} minute"
        table.refuse(
            (units > 0) & (units < 0.01),
            f"{cell}, which is next to no time; has a spreadsheet saved it as a fraction of a day?",
        )
        table.refuse(
            np.abs(units - units.round()) > 0.01 + rounding * self.units,
            f"{cell}, which is no whole number of {'minutes' if self.units == 1 else step}; "
            "raise units_per_minute in settings.csv",
        )
        table.refuse(units > limits.DURATION.most, f"{cell}, which is too long")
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
