"""What a retimed feed does for its real day, in sentences."""

from __future__ import annotations

import csv
import datetime
import io

from rich.console import Console

from ttr.day.score import DayScore
from ttr.formats.imported import LITTLE_REPEATS
from ttr.report.tables import print_table

MOVED = "route", "from", "to", "trips", "shift in minutes"
_MOST_PRINTED = 40


def sentences(score: DayScore, *, is_estimate: bool) -> list[str]:
    """The first is the verdict."""
    basis, date = " (estimated demand)" * is_estimate, datetime.date.fromisoformat(score.date)
    day = f"On the real trips of {date:%A} {date}, from {score.first} to {score.last}"
    if not score.trips_moved:
        lines = [
            f"{day}, no shift that helps was found. A journey takes {score.today:.2f} minutes"
            f"{basis}, and the feed stays as it is."
        ]
    else:
        other = [f"in the two hours before {_change(score.earlier_gain_percent)}"] * (
            score.earlier_gain_percent is not None
        )
        other += [f"in the two hours after {_change(score.later_gain_percent)}"] * (
            score.later_gain_percent is not None
        )
        other += [
            f"on {datetime.date.fromisoformat(d):%A} {_change(gain)}"
            for d, gain in score.other_days.items()
        ]
        lines = [
            f"{day}, a journey takes {score.retimed:.2f} minutes in place of {score.today:.2f}: "
            f"{_change(score.gain_percent)}{basis}.",
            f"{score.trips_moved:,} of the day's {score.trips:,} trips move. Counted route by "
            f"route, they need {score.vehicles:,} vehicles (today {score.vehicles_today:,}).",
            *[f"With the same demand: {'; '.join(other)}{basis}."] * bool(other),
        ]
    if score.covered_percent < LITTLE_REPEATS:
        lines.append(
            f"Too little of this feed repeats: the pattern covers {score.covered_percent:g}% of "
            "the window's trips. Go by the real day's figure, and not by the plan's."
        )
    return lines


def moved(changes: str) -> list[list[str]]:
    """The rows of a table of changes that have a shift, under `MOVED`."""
    rows = csv.DictReader(io.StringIO(changes.lstrip("\ufeff")))
    return [
        [row["route"], row["from"], row["to"], row["trips"], f"{int(row['shift_minutes']):+}"]
        for row in rows
        if int(row["shift_minutes"])
    ]


def print_changes(console: Console, changes: str) -> None:
    rows = moved(changes)
    if rows:
        print_table(console, MOVED, rows[:_MOST_PRINTED], words=3)
    if rows[_MOST_PRINTED:]:
        console.print(f"and {len(rows) - _MOST_PRINTED:,} more")


def _change(gain: float | None) -> str:
    return f"{abs(gain):.2f}% {'less' if gain > 0 else 'more'}" if gain else "no change"
