"""Tables as text: in the benchmark libraries' style, and for people and their spreadsheets."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ttr.formats.numbers import format_number

Files = dict[str, str]
"""Content by relative path."""

_NEEDS_QUOTES = re.compile(r'[;"\n#]')
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def semicolon_table(
    columns: Mapping[str, Iterable[Any]], quoted: str = "", mark: str = "# "
) -> str:
    """The header follows `mark`. The cells of the `quoted` column are always in quotes."""
    texts = [_each(partial(_cell, quoted=name == quoted), c) for name, c in columns.items()]
    rows = ("; ".join(row) + "\n" for row in zip(*texts, strict=True))
    return mark + "; ".join(columns) + "\n" + "".join(rows)


def table_for_people(columns: Mapping[str, Iterable[Any]]) -> str:
    """Comma-separated, marked as UTF-8 for Excel, and with no text that would run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_harmless, columns))
    cells = [_each(_harmless, column) for column in columns.values()]
    writer.writerows(zip(*cells, strict=True))
    return "\ufeff" + text.getvalue()


def csv_table(header: str, rows: Iterable[Sequence[Any]]) -> str:
    """Every cell as it is. Spaces separate the columns' names."""
    text = io.StringIO()
    csv.writer(text).writerows([header.split(), *rows])
    return text.getvalue()


def _each(convert: Callable[[Any], Any], column: Iterable[Any]) -> list[Any]:
    """A column of numbers has few distinct values, and each is converted once."""
    if not isinstance(column, np.ndarray):
        return list(map(convert, column))
    if column.dtype.kind not in "if":
        return list(map(convert, column.tolist()))
    distinct, place = np.unique(column, return_inverse=True)
    return np.array(list(map(convert, distinct.tolist())), dtype=object)[place].tolist()


def _cell(value: Any, quoted: bool) -> str:
    if isinstance(value, float):
        return format_number(value)
    if isinstance(value, str) and (quoted or _NEEDS_QUOTES.search(value)):
        return '"' + value.replace('"', '""') + '"'
    return str(value)


def _harmless(value: Any) -> Any:
    if isinstance(value, str):
        return "'" + value if value.startswith(_FORMULA_STARTS) else value
    if isinstance(value, float):
        return (int(value) if value.is_integer() else value) if math.isfinite(value) else None
    return value
