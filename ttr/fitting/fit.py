"""The whole of `ttr delays` and `ttr.fit_delays`: from files to the fits and their remarks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ttr.errors import InputError
from ttr.fitting.estimate import ENOUGH_DAYS, MOST_MISFIT, DelayEstimate, estimate
from ttr.fitting.pairs import LEAST_GAP, MOST_GAP, PairCounts, count_pairs
from ttr.formats.observed.model import Observations
from ttr.formats.observed.reader import read_observations
from ttr.network.arrays import starts_of
from ttr.network.instance import TYPICAL_LATE_MINUTES
from ttr.wrapping import some

FEWEST_PAIRS, FEWEST_PAIRS_OF_A_LINE = 50, 100
"""The pairs that a fit needs. A line needs more, because it can fall back on the network's fit."""
FEWEST_ARRIVALS = 30
"""The arrivals that those pairs must come from. At a large stop, a few arrivals make many pairs."""
PAIR = (
    f"an arrival and another line's departure from the same stop, scheduled {LEAST_GAP} to "
    f"{MOST_GAP} minutes later"
)
"""What a pair is, for messages."""


@dataclass(frozen=True, repr=False)
class DelayFit(DelayEstimate):
    """The fitted delays of a network, with those of its lines."""

    lines: dict[str, DelayEstimate]
    """The fit for each line that has enough pairs in which it arrives, by name."""
    lines_without_fit: list[str]
    notes: list[str]

    def __repr__(self) -> str:
        values = f"late_share {self.late_share}, late_minutes {self.late_minutes}"
        return f"<DelayFit: {values}, from {self.pairs:,} pairs>"

    def summary(self) -> dict[str, Any]:
        """Return the figures that `ttr delays --json` prints."""
        return super().summary() | {
            "lines": {name: line.summary() for name, line in self.lines.items()},
            "lines_without_fit": self.lines_without_fit,
            "notes": self.notes,
        }


def fit_files(paths: Sequence[Path]) -> DelayFit:
    """Fit the delays to the observed times in these files.

    Raise `InputError` if a file cannot be read, or if there are too few pairs.
    """
    seen = read_observations(paths)
    counts = count_pairs(seen.arrivals, seen.departures)
    if lack := _lack(seen, counts):
        raise InputError(" ".join([lack, *seen.left_out]), paths[0] if len(paths) == 1 else None)
    network = estimate(counts, TYPICAL_LATE_MINUTES)
    starts = starts_of(np.bincount(counts.line, minlength=len(seen.lines)))
    lines, without_fit = {}, []
    arriving = np.unique(seen.arrivals.line).tolist()
    for name, number in sorted((name, k) for k in arriving if (name := seen.lines[k])):
        own = counts.select(slice(starts[number], starts[number + 1]))
        if _is_enough(own, FEWEST_PAIRS_OF_A_LINE):
            lines[name] = estimate(own, network.late_minutes)
        else:
            without_fit.append(name)
    notes = [*seen.notes, *seen.left_out, *_cautions(seen, counts, network, lines)]
    return DelayFit(**vars(network), lines=lines, lines_without_fit=without_fit, notes=notes)


def _is_enough(counts: PairCounts, fewest_pairs: int) -> bool:
    return counts.by_minute.sum() >= fewest_pairs and counts.arrivals.sum() >= FEWEST_ARRIVALS


def _lack(seen: Observations, counts: PairCounts) -> str | None:
    """Return why the observations are not enough for a fit, or None if they are."""
    for what, visits in (("arrival", seen.arrivals), ("departure", seen.departures)):
        if not len(visits.line):
            return f"there is no {what} with a usable scheduled and observed time."
    if not len(counts.line):
        cause = f"no two lines meet at a stop. The fit needs pairs of {PAIR}."
        if len(np.union1d(seen.arrivals.line, seen.departures.line)) == 1:
            return f"{cause} All observations are of one line."
        return f"{cause} If the platforms of a station have their own ids, give them one id."
    if not _is_enough(counts, FEWEST_PAIRS):
        return (
            f"there are too few observations. A fit needs {FEWEST_PAIRS} pairs from "
            f"{FEWEST_ARRIVALS} arrivals, but has {counts.by_minute.sum():,} from "
            f"{counts.arrivals.sum():,}. A pair is {PAIR}."
        )
    return None


def _cautions(
    seen: Observations, counts: PairCounts, network: DelayEstimate, lines: dict[str, DelayEstimate]
) -> list[str]:
    """Return what the user should know before relying on the figures."""
    if not counts.by_minute[:, 1:].any():
        note = (
            "No arriving vehicle is ever later than the departing one, so the late share is 0. The "
            "mean delay cannot be fitted, and is left at its default."
        )
        if not (seen.arrivals.delay.any() or seen.departures.delay.any()):
            note += " Every observed time equals the scheduled one, so they may be mere copies."
        return [note]
    notes = []
    if not (seen.arrivals.delay % 60).any() and not (seen.departures.delay % 60).any():
        notes.append(
            "The times are in whole minutes, so a delay of less than a minute may not show. That "
            "does not change the mean delay, but the true late share may be higher."
        )
    if never_late := [name for name, line in lines.items() if not line.late_share]:
        notes.append(
            f"These lines are never late, and show the network's mean delay: {some(never_late, 6)}."
        )
    misfit = f"a fitted share is more than {MOST_MISFIT} from the observed one"
    if not network.fits_well:
        notes.append(
            f"The model fits the network badly: {misfit}. Expected travel times with these values "
            "are only a rough guide."
        )
    if badly := [name for name, line in lines.items() if not line.fits_well]:
        notes.append(f"The model fits these lines badly, as {misfit}: {some(badly, 6)}.")
    if network.late_share_range is None:
        notes.append("The observations span too few hours to say how sure the figures are.")
    elif (days := len(np.unique(counts.day))) < ENOUGH_DAYS:
        notes.append(
            f"The observations cover only {days} day{'s' * (days > 1)}, so the ranges leave out "
            "how much one day differs from another."
        )
    return notes
