"""Numbers as spreadsheets write them, with decimal commas and grouped thousands."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

from ttr.network.arrays import Floats

_LARGEST = 1e15
_SPACING = str.maketrans({"−": "-", " ": None, "\xa0": None, "\u202f": None, "'": None, "’": None})
_SPACED = re.compile(r"[+−-]?\d{1,3}([ \xa0\u202f'’]\d{3})+([.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
"""By decimal mark."""


class NotANumber(ValueError):
    def __init__(self, row: int, cause: str) -> None:
        self.row, self.cause = row, cause


def parse_column(cells: Sequence[str], *, small: bool = False) -> Floats:
    """The cells' values, NaN for an empty one. The column as a whole tells its decimal mark.

    In a column of `small` values, such as latitudes, 1.234 cannot mean thousands.
    """
    joined = "".join(cells)
    if joined.isascii() and joined.isdigit() and all(cells):
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    else:
        tidy = [_without_spacing(cell) for cell in cells]
        mark = _decimal_mark(tidy, small)
        values = np.array([_value(cell, mark, row) for row, cell in enumerate(tidy)], np.float64)
    for row in np.flatnonzero(np.abs(values) > _LARGEST)[:1]:
        raise NotANumber(row, f"is {cells[row]}, which is too large")
    return values


def looks_numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[+−-]?[\d.,]*\d[.,]?([eE][+-]?\d+)?", _without_spacing(cell)))


def format_number(value: float) -> str:
    """Every digit, and never in a form that could be taken for grouped thousands."""
    text = str(int(value)) if float(value).is_integer() else repr(float(value))
    return text + "0" if _EITHER.fullmatch(text) else text


def _without_spacing(cell: str) -> str:
    return cell.translate(_SPACING) if _SPACED.fullmatch(cell) else cell.replace("−", "-")


def _decimal_mark(cells: list[str], small: bool) -> str:
    marked = [(row, cell) for row, cell in enumerate(cells) if "." in cell or "," in cell]
    for _, cell in marked:
        if not _EITHER.fullmatch(cell):
            last = cell[max(cell.rfind("."), cell.rfind(","))]
            return last if cell.count(last) == 1 else ".,".replace(last, "")
    if not marked:
        return "."
    # Only the likes of 1.234 are left. Thousands would be grouped in large numbers alone, and
    # in all of them.
    row, cell = marked[0]
    if small or any(len(other) > 3 and other.isdigit() for other in cells):
        return cell[-4]
    whole = cell.replace(cell[-4], "")
    raise NotANumber(row, f"is {cell}, which can be read two ways: write {whole} or {cell}0")


def _value(cell: str, mark: str, row: int) -> float:
    if not cell:
        return math.nan
    grouping = ".,".replace(mark, "")
    text = cell.replace(grouping, "") if _GROUPED[mark].fullmatch(cell) else cell
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise NotANumber(row, f"is {cell[:40]!r}, which is not a number")
    return value
