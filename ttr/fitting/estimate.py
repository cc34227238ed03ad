"""Estimating the late share and the mean delay from counted pairs, and how sure they are.

The estimate has the greatest likelihood for the pairs' delays in whole minutes, rounded up, where
of a delay beyond `LAST_MINUTE` only that fact is used. It has a closed form. The late share is the
share of pairs with a delay above 0. An exponential delay that has lasted some whole minutes
outlasts the next with the chance exp(-1 / mean), and the mean follows from how often that happened.

Whole minutes make times with and without seconds comparable, also within one file. The plain mean
of delays that were recorded in whole minutes would be about half a minute too long.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ttr.fitting.pairs import LAST_MINUTE, PairCounts
from ttr.network.arrays import Floats, Ints

SHOWN_MINUTES = (0, 1, 2, 3, 5, 10)
"""The times to spare at which the fit is shown beside the observations."""
MOST_MISFIT = 0.05
"""The model fits badly if a fitted share differs from the observed one by more than this, and by
more than chance explains."""
ENOUGH_DAYS = 10
"""With this many days, the ranges come from leaving out whole days and not spells."""
_FEWEST_PARTS = 5
"""With fewer days or spells than this, there is no range."""
_CONFIDENCE = 0.95
_MISFIT_CONFIDENCE = 0.99
"""The fit is exact at 0 minutes, which leaves five shares that could each raise a false alarm."""

Range = tuple[float, float]


@dataclass(frozen=True)
class DelayEstimate:
    """The fitted delays of a network or of one line, beside what was observed."""

    late_share: float
    late_minutes: float
    late_share_range: Range | None
    """The 95% confidence interval. It is None if there is too little to base one on."""
    late_minutes_range: Range | None
    pairs: int
    arrivals: int
    """How many arrivals the pairs have between them."""
    observed: dict[int, float]
    """The share of pairs whose delay exceeds each of `SHOWN_MINUTES`."""
    fits_well: bool
    """Whether each fitted share is near the observed one, or within what chance explains."""

    @property
    def fitted(self) -> dict[int, float]:
        """The model's values for `observed`."""
        share, mean = self.late_share, self.late_minutes
        return {spare: round(share * math.exp(-spare / mean), 3) for spare in self.observed}

    def summary(self) -> dict[str, Any]:
        """Return the figures in the form that `ttr delays --json` prints."""
        return {
            "late_share": self.late_share,
            "late_minutes": self.late_minutes,
            "late_share_range": self.late_share_range and list(self.late_share_range),
            "late_minutes_range": self.late_minutes_range and list(self.late_minutes_range),
            "pairs": self.pairs,
            "arrivals": self.arrivals,
            "fits_well": self.fits_well,
            "shares": [
                {"minutes": spare, "observed": self.observed[spare], "fitted": share}
                for spare, share in self.fitted.items()
            ],
        }


def estimate(counts: PairCounts, usual_minutes: float) -> DelayEstimate:
    """Fit the two values to these pairs, of which there must be at least one.

    If no pair is late, the observations say nothing about the mean, and it is `usual_minutes`.
    """
    by_part = _by_part(counts)
    total = by_part.sum(axis=0)
    share, mean = float(_share(total)), float(_mean(total))
    late_parts = by_part[:, 1:].any(axis=1).sum()
    share_range = minutes_range = None
    tolerance = np.array(MOST_MISFIT)
    if late_parts and len(by_part) >= _FEWEST_PARTS:
        rests = total - by_part
        margin = float(_margin(_share(rests)))
        share_range = round(max(share - margin, 0.0), 3), round(min(share + margin, 1.0), 3)
        tolerance = np.maximum(tolerance, _margin(_misfits(rests), _MISFIT_CONFIDENCE))
        if late_parts >= _FEWEST_PARTS:
            factor = math.exp(_margin(np.log(_mean(rests))))
            minutes_range = round(mean / factor, 2), round(mean * factor, 2)
    observed = [round(value, 3) for value in _observed(total).tolist()]
    return DelayEstimate(
        late_share=round(share, 3),
        late_minutes=round(mean, 2) if late_parts else usual_minutes,
        late_share_range=share_range,
        late_minutes_range=minutes_range,
        pairs=int(total.sum()),
        arrivals=int(counts.arrivals.sum()),
        observed=dict(zip(SHOWN_MINUTES, observed, strict=True)),
        fits_well=bool((np.abs(_misfits(total)) <= tolerance).all()),
    )


def _by_part(counts: PairCounts) -> Ints:
    """Return a row of counts for each day, or for each spell if there are few days.

    Pairs are not independent: one late vehicle is in many, at stop after stop. So the ranges come
    from a block jackknife, which repeats the fit with one whole part left out each time.
    """
    by_days = len(np.unique(counts.day)) >= ENOUGH_DAYS
    labels, part = np.unique(counts.day if by_days else counts.spell, return_inverse=True)
    by_part = np.zeros((len(labels), counts.by_minute.shape[1]), np.int64)
    np.add.at(by_part, part, counts.by_minute)
    return by_part


def _observed(by_minute: Ints) -> Floats:
    """Return the share of pairs beyond each of `SHOWN_MINUTES`, for each row of counts."""
    up_to = by_minute.cumsum(axis=-1)
    return 1 - up_to[..., SHOWN_MINUTES] / up_to[..., -1:]


def _share(by_minute: Ints) -> Floats:
    return 1 - by_minute[..., 0] / by_minute.sum(axis=-1)


def _mean(by_minute: Ints) -> Floats:
    """Return the mean delay for each row of counts.

    A delay in column k outlasted k - 1 minutes and ended in the next, except that one in the last
    column was not seen to end. Where either never happened, half a case stands in for it, so that
    the mean is positive and finite.
    """
    ended = by_minute[..., 1:-1].sum(axis=-1)
    outlasted = by_minute[..., 1:] @ np.arange(LAST_MINUTE + 1)
    return 1 / np.log1p(np.maximum(ended, 0.5) / np.maximum(outlasted, 0.5))


def _misfits(by_minute: Ints) -> Floats:
    """Return the fitted less the observed share at each of `SHOWN_MINUTES`, for each row."""
    share, mean = _share(by_minute)[..., None], _mean(by_minute)[..., None]
    return share * np.exp(-np.array(SHOWN_MINUTES) / mean) - _observed(by_minute)


def _margin(refits: Floats, confidence: float = _CONFIDENCE) -> Floats:
    """Return half the width of a confidence interval, from the fits that each leave a part out."""
    freedom = len(refits) - 1
    return stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(freedom * refits.var(axis=0))
