"""The console: live tables and bars on a terminal, plain lines in a pipe or a log file."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, TaskProgressColumn, TextColumn
from rich.progress import Progress as Bars
from rich.table import Table

from ttr.engine.result import Progress, Result
from ttr.report import headline

_PLAIN_EVERY = 5.0
"""Seconds between two lines about the search."""


def new_console(*, stderr: bool = False) -> Console:
    """Names from the input are never taken for markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def table_of(columns: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> Table:
    """The first `words` columns hold text, and the others figures."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for place, column in enumerate(columns):
        table.add_column(column, justify="left" if place < words else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def print_table(
    console: Console, columns: Sequence[str], rows: Sequence[Sequence[str]], words: int = 1
) -> None:
    if console.is_terminal:
        console.print(table_of(columns, rows, words), soft_wrap=False)
        return
    widths = [max(map(len, cells)) for cells in zip(columns, *rows, strict=True)]
    for row in (columns, *rows):
        cells = enumerate(zip(row, widths, strict=True))
        console.print(
            "  ".join(c.ljust(w) if k < words else c.rjust(w) for k, (c, w) in cells).rstrip()
        )


def print_result(console: Console, result: Result) -> None:
    console.print(f"{result.instance.name}: {headline.verdict(result)}", style="bold")
    for line in headline.conflict_lines(result):
        console.print(line)
    if result.objective is not None:
        print_table(console, ("", "total", "per passenger", "gap"), headline.figures(result))
    journeys = result.evaluation.journeys if result.evaluation else None
    if journeys is not None and journeys.unserved_passengers:
        console.print(
            f"Left out: {headline.number(journeys.unserved_passengers)} passengers with no route"
        )
    if result.folder is not None:
        console.print(f"Written to {result.folder}")


def new_bars(console: Console) -> Bars:
    """Each task has a field `detail`."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(24), TaskProgressColumn()
    detail = TextColumn("{task.fields[detail]}", markup=False)
    return Bars(*columns, detail, console=console, disable=not console.is_terminal)


@contextlib.contextmanager
def showing_progress(console: Console) -> Iterator[Callable[[Progress], None]]:
    if not console.is_terminal:
        yield _PlainLines(console)
        return
    bars, rounds = new_bars(console), []
    task = bars.add_task("reading", total=1, detail="")
    with Live(bars, console=console, refresh_per_second=4) as live:

        def show(news: Progress) -> None:
            if news.note:
                console.print(news.note, style="yellow")
            if news.round:
                rounds.append(headline.round_cells(news.round))
                table = table_of(list(rounds[0]), [list(row.values()) for row in rounds], words=3)
                live.update(Group(table, bars))
            bars.update(task, description=news.phase, completed=news.fraction, detail=_state(news))

        yield show


class _PlainLines:
    def __init__(self, console: Console) -> None:
        self._console, self._phase, self._said = console, "", 0.0

    def __call__(self, news: Progress) -> None:
        if news.note:
            self._console.print(news.note)
        elif news.round:
            cells = headline.round_cells(news.round)
            self._console.print("round: " + ", ".join(f"{k} {v}" for k, v in cells.items()))
        elif news.phase != self._phase or news.seconds > self._said + _PLAIN_EVERY:
            self._phase, self._said = news.phase, news.seconds
            self._console.print(f"{news.phase}: {_state(news)}")


def _state(news: Progress) -> str:
    best = "" if news.objective is None else f", best {headline.number(news.objective)}"
    return f"{news.seconds:.0f} s{best}"
