"""Tables that fit a terminal without splitting a word or a number."""

from __future__ import annotations

from collections.abc import Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console, Group
from rich.table import Table

from ttr.wrapping import printable

_GAP = 2
"""Characters between two columns."""


def print_table(
    console: Console, columns: Sequence[str], rows: Sequence[Sequence[str]], words: int = 1
) -> None:
    """The first `words` columns hold text, and the others figures. A pipe gets a line per row."""
    columns, *rows = (list(map(printable, row)) for row in (columns, *rows))
    if console.is_terminal:
        console.print(fitted(columns, rows, words, console.width), soft_wrap=False)
        return
    widths = [max(map(len, cells)) for cells in zip(columns, *rows, strict=True)]
    for row in (columns, *rows):
        cells = enumerate(zip(row, widths, strict=True))
        console.print(
            "  ".join(c.ljust(w) if k < words else c.rjust(w) for k, (c, w) in cells).rstrip()
        )


def fitted(columns: Sequence[str], rows: Sequence[Sequence[str]], words: int, width: int) -> Group:
    """Cells wrap between words. Columns that still do not fit go on below, beside the first."""
    by_column = list(zip(columns, *rows, strict=True))
    least = [max(map(cell_len, " ".join(cells).split()), default=1) for cells in by_column]
    most = [max(1, *map(cell_len, cells)) for cells in by_column]
    parts = [[0]]
    for place in range(1, len(columns)):
        if len(parts[-1]) > 1 and _needed([least[k] for k in (*parts[-1], place)]) > width:
            parts.append([0])
        parts[-1].append(place)
    tables: list[Table | str] = []
    for part in parts:
        widths = _narrowed([most[k] for k in part], [least[k] for k in part], width)
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 0, 0, 1))
        for place, room in zip(part, widths, strict=True):
            table.add_column(
                columns[place],
                justify="left" if place < words else "right",
                max_width=room,
                overflow="fold",
            )
        for row in rows:
            table.add_row(*(row[place] for place in part))
        tables += ["", table] if tables else [table]
    return Group(*tables)


def _needed(widths: list[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _narrowed(widths: list[int], least: list[int], width: int) -> list[int]:
    """The columns with most to spare give way."""
    while _needed(widths) > width and widths != least:
        widths[max(range(len(widths)), key=lambda k: widths[k] - least[k])] -= 1
    return widths
