"""Printing the result of `ttr delays`: the fits beside the observations, and what to paste."""

from __future__ import annotations

from rich.console import Console

from ttr.fitting.estimate import SHOWN_MINUTES, DelayEstimate, Range
from ttr.fitting.fit import FEWEST_ARRIVALS, FEWEST_PAIRS_OF_A_LINE, PAIR, DelayFit
from ttr.formats.writer import csv_table
from ttr.report.tables import print_table
from ttr.report.wording import fixed, listed

_NETWORK = "the network"


def print_fit(console: Console, fit: DelayFit) -> None:
    """Print the fitted values, the observed and fitted shares, the notes, and the settings."""
    verdict = f"Late share {fit.late_share:g}, mean delay {fit.late_minutes:g} minutes"
    console.print(f"{verdict}, from {fit.pairs:,} pairs", style="bold")
    console.print(f"A pair is {PAIR}. It counts for the arriving line.\n")
    fits = [(_NETWORK, fit), *fit.lines.items()]
    columns = "", "pairs", "late share", "95% range", "mean delay", "95% range"
    print_table(console, columns, [_values(name, own) for name, own in fits])
    if fit.lines_without_fit:
        console.print(
            f"A line needs {FEWEST_PAIRS_OF_A_LINE} pairs from {FEWEST_ARRIVALS} arrivals for a "
            f"fit of its own. These have fewer: {listed(fit.lines_without_fit)}."
        )
    console.print(
        "\nThe share of pairs in which the arriving vehicle is later than the departing one, by "
        "more than these minutes:"
    )
    rows = [
        [label, kind, *(fixed(share, 3) for share in shares.values())]
        for name, own in fits
        for label, kind, shares in ((name, "observed", own.observed), ("", "fitted", own.fitted))
    ]
    print_table(console, ["", "", *map(str, SHOWN_MINUTES)], rows, words=2)
    if fit.notes:
        console.print("\n" + "\n".join(fit.notes))
    _print_settings(console, fit)


def _values(name: str, fit: DelayEstimate) -> list[str]:
    share = fixed(fit.late_share, 3), _range(fit.late_share_range, 2)
    mean = fixed(fit.late_minutes), _range(fit.late_minutes_range, 1)
    return [name, f"{fit.pairs:,}", *share, *mean]


def _range(ends: Range | None, decimals: int) -> str:
    return "" if ends is None else " to ".join(fixed(end, decimals) for end in ends)


def _print_settings(console: Console, fit: DelayFit) -> None:
    values = {"late_share": fit.late_share, "late_minutes": fit.late_minutes}
    blocks = {
        "To use the fit, put this in a scenario:": [
            "[instance]",
            *(f"{key} = {value:g}" for key, value in values.items()),
        ],
        "Or set these rows in a line plan's settings.csv, in place of any that it has:": [
            f"{key},{value:g}" for key, value in values.items()
        ],
    }
    if fit.lines:
        rows = [(name, line.late_share, line.late_minutes) for name, line in fit.lines.items()]
        heading = "To give lines their own values, add these two columns to its lines.csv:"
        blocks[heading] = csv_table("line late_share late_minutes", rows).splitlines()
    for heading, lines in blocks.items():
        console.print(f"\n{heading}", style="bold")
        console.print("\n".join(lines))
