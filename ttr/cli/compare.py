"""Show who gains and who loses between two runs."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping

    from ttr.report.comparison import Comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("before", metavar="RUN_DIR", type=Path, help="the run before")
    parser.add_argument("after", metavar="RUN_DIR", type=Path, help="the run after")
    parser.add_argument(
        "--top", type=int, default=10, metavar="N", help="rows per list (default: 10)"
    )


def execute(given: argparse.Namespace) -> int:
    from ttr.report.comparison import compare
    from ttr.report.console import new_console
    from ttr.report.tables import print_table
    from ttr.report.wording import number
    from ttr.store.folder import read_run

    before, after = read_run(given.before), read_run(given.after)
    changes, console = compare(before, after), new_console()
    if unit := before.instance.unit or after.instance.unit:
        console.print(f"Times are in {unit}.")
    if before.instance.demand_is_estimated or after.instance.demand_is_estimated:
        console.print("Passengers and their travel times rest on estimated demand.")
    weights = [f"{run.instance.origin_wait_weight:g}" for run in (before, after)]
    if weights[0] != weights[1]:
        console.print(
            f"The runs count the wait at the origin with different weights, "
            f"{' and '.join(weights)}, so their travel times do not compare."
        )
    totals = {name.replace("_", " "): both for name, both in changes.totals.items()}
    print_table(console, ("", "before", "after", "change"), _before_and_after(totals))
    if changes.vehicles:
        console.print("\nVehicles", style="bold")
        print_table(
            console, ("line", "before", "after", "change"), _before_and_after(changes.vehicles)
        )
    if changes.lost_route or changes.won_route:
        console.print(
            f"\n{number(changes.lost_route)} passengers lose their route and "
            f"{number(changes.won_route)} win one, so the totals cover different people."
        )
    if changes.pairs:
        total = _signed(sum(pair.total for pair in changes.pairs))
        console.print(f"\nFor those who travel in both runs, travel time changes by {total}.")
    for title, columns, rows in _lists(changes):
        console.print(f"\n{title}: {len(rows):,}", style="bold")
        if rows:
            print_table(
                console,
                columns,
                rows[: max(given.top, 0)],
                words=len(columns) - 4 + ("stop" in columns),
            )
    return 0


def _before_and_after(
    figures: Mapping[str, tuple[float | None, float | None]],
) -> list[tuple[str, ...]]:
    from ttr.report.wording import number

    return [
        (name, number(old), number(new), "" if old is None or new is None else _signed(new - old))
        for name, (old, new) in figures.items()
        if (old, new) != (None, None)
    ]


def _lists(changes: Comparison) -> Iterator[tuple[str, tuple[str, ...], list[tuple[str, ...]]]]:
    from ttr.report.wording import number

    for word, sign in (("gain", -1), ("lose", 1)) if changes.pairs else ():
        pairs = [pair for pair in changes.pairs[::-sign] if sign * pair.total > 0]
        rows = [(p.origin, p.destination, *map(number, p[2:]), _signed(p.total)) for p in pairs]
        yield f"Pairs that {word}", ("from", "to", "passengers", "before", "after", "total"), rows
    columns = "stop", "from line", "to line", "passengers", "wait before", "wait after"
    for word, found in (("made", changes.made), ("broken", changes.broken)):
        rows = [
            (*one[:3], *(number(figure) or "none" for figure in (one.passengers, before, after)))
            for one, before, after in found
        ]
        yield f"Connections {word} (a wait of at most {changes.short_wait:g})", columns, rows


def _signed(value: float) -> str:
    return f"{value:+,.2f}".removesuffix(".00")
