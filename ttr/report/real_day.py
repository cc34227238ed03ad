"""Describing what a retimed feed does for its real day, in sentences and as a table of shifts.

The figures come from the `DayScore` that `ttr.day` computes, and the shifts from the text of
changes.csv. The console, the run's page and `ttr gtfs` all use these words.
"""

from __future__ import annotations

import csv
import datetime
import io

from rich.console import Console

from ttr.day.score import DayScore
from ttr.formats.imported import LITTLE_REPEATS
from ttr.report.tables import print_table
from ttr.report.wording import demand_remark, listed

MOVED = "route", "from", "to", "trips", "shift in minutes"
"""The headings of the table of shifts."""
_HOURS_BESIDE = 2
"""The hours that a `DayScore`'s earlier gain covers, and those that its later gain does."""
_MOST_PRINTED = 40
"""The most rows of that table that the console shows."""


def sentences(score: DayScore, *, is_estimate: bool) -> list[str]:
    """Return the findings for a real day, with the main one first.

    `is_estimate` says whether the demand was estimated, which the figures must then mention. With
    delays, the main finding is about the expected journey, and the one on time follows it.
    """
    remark, date = demand_remark(is_estimate), datetime.date.fromisoformat(score.date)
    day = f"On the real trips of {date:%A} {date}, from {score.first} to {score.last}"
    # Where no delay breaks a change, the expected journey is the one on time.
    is_late = (score.today, score.retimed) != (score.on_time_today, score.on_time_retimed)
    takes = "is expected to take" if is_late else "takes"
    if not score.trips_moved:
        on_time = f" ({score.on_time_today:.2f} if nothing is late)" * is_late
        lines = [
            f"{day}, no shift that helps was found. A journey {takes} {score.today:.2f} minutes"
            f"{on_time}{remark}, and the feed stays as it is."
        ]
    else:
        lines = [
            f"{day}, a journey {takes} {score.retimed:.2f} minutes in place of {score.today:.2f}: "
            f"{_gain_in_words(score.gain_percent)}{remark}."
        ]
        if is_late:
            lines.append(
                f"If nothing is late, it takes {score.on_time_retimed:.2f} minutes in place of "
                f"{score.on_time_today:.2f}: {_gain_in_words(score.on_time_gain_percent)}{remark}."
            )
        lines.append(
            f"{score.trips_moved:,} of the day's {score.trips:,} trips move. Counted route by "
            f"route, they need {score.vehicles:,} vehicles (today {score.vehicles_today:,})."
        )
        if at_other_times := _gains_at_other_times(score):
            same = "demand and delays" if is_late else "demand"
            lines.append(f"{' '.join(at_other_times)} That is with the same {same}{remark}.")
    # The pattern has too few of the feed's trips for its score to say much about the real day.
    if score.covered_percent < LITTLE_REPEATS:
        lines.append(
            f"Too little of this feed repeats: the pattern covers {score.covered_percent:g}% of "
            "the window's trips. Go by the real day's figure, and not by the plan's."
        )
    return lines


def _gains_at_other_times(score: DayScore) -> list[str]:
    """Return what the shifts do to journeys at the hours and on the days they were not made for."""
    first, last = score.first, score.last
    gains = [
        (f"From {_hours_later(first, -_HOURS_BESIDE)} to {first}", score.earlier_gain_percent),
        (f"From {last} to {_hours_later(last, _HOURS_BESIDE)}", score.later_gain_percent),
    ]
    days: dict[float, list[str]] = {}
    for date, gain in score.other_days.items():
        days.setdefault(round(gain, 2), []).append(f"{datetime.date.fromisoformat(date):%A}")
    gains += [(f"On {listed(names)}", gain) for gain, names in days.items()]

    def take(gain: float) -> str:
        return f"{abs(gain):.2f}% {'less time' if gain > 0 else 'longer'}" if gain else "as long"

    return [f"{when}, journeys take {take(gain)}." for when, gain in gains if gain is not None]


def _hours_later(time: str, hours: int) -> str:
    """Move a time such as "07:00" by whole hours, but not to before the day's beginning."""
    hour, rest = time.split(":", 1)
    return f"{int(hour) + hours:02}:{rest}" if int(hour) + hours >= 0 else "00:00"


def moved(changes: str) -> list[list[str]]:
    """Return the groups of trips that move, as rows under the headings in `MOVED`.

    `changes` is the text of changes.csv, which also lists the groups that stay.
    """
    # The text may begin with a byte order mark, which is no part of the first heading.
    rows = csv.DictReader(io.StringIO(changes.lstrip("\ufeff")))
    return [
        [row["route"], row["from"], row["to"], row["trips"], f"{int(row['shift_minutes']):+}"]
        for row in rows
        if int(row["shift_minutes"])
    ]


def print_changes(console: Console, changes: str) -> None:
    """Print the groups of trips that move, given the text of changes.csv."""
    rows = moved(changes)
    if rows:
        print_table(console, MOVED, rows[:_MOST_PRINTED], words=3)
    if len(rows) > _MOST_PRINTED:
        console.print(f"and {len(rows) - _MOST_PRINTED:,} more")


def _gain_in_words(percent: float) -> str:
    """Return a gain as what it does to the travel time, such as "1.50% less"."""
    return f"{abs(percent):.2f}% {'less' if percent > 0 else 'more'}" if percent else "no change"
