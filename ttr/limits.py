"""The limits on the size of ttr's input.

Readers and builders check a size against its limit before they spend memory on it, so that input
which is far too large gets a message within seconds. docs/formats.md lists the limits for users.
"""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable
from typing import NamedTuple

from ttr.errors import InputError


class Limit(NamedTuple):
    """The largest value that one size may have."""

    what: str
    """The size in words, as the subject of an error message."""
    most: int

    def check(self, size: float, file: str | os.PathLike[str] | None = None) -> None:
        """Raise `InputError`, naming `file` if it is given, if `size` is above the limit."""
        if size > self.most:
            raise InputError(f"{self.what} is {size:,}; the limit is {self.most:,}", file)

    def check_parts(self, sizes: Iterable[int], file: str) -> None:
        """Raise `InputError` if the sum of `sizes` is above the limit.

        The sum stops as soon as it passes the limit, so the rest of a huge file is never counted.
        """
        if any(size > self.most for size in itertools.accumulate(sizes)):
            raise InputError(f"{self.what} is past the limit of {self.most:,}", file)


EVENTS = Limit("the number of events", 500_000)
ACTIVITIES = Limit("the number of activities", 10_000_000)
PAIRS = Limit("the number of origin-destination pairs", 5_000_000)
PERIOD = Limit("the common period (the least common multiple of all periods)", 604_800)
"""In time units. The limit is one week if the unit is a second."""
DURATION = Limit("a bound or penalty, in time units,", 10_000_000)
ROLLED_OUT_EVENTS = Limit(
    "the number of events once all periods are rolled out to their common multiple", 2_000_000
)
ROLLED_OUT_ACTIVITIES = Limit(
    "the number of activities once all periods are rolled out to their common multiple", 20_000_000
)
OPTIONS = Limit(
    "the number of later departures that late passengers may fall back on, which grows with "
    "late_minutes and the common period,",
    100_000_000,
)
FILE_BYTES = Limit("the size in bytes, unpacked,", 1_000_000_000)
CELLS = Limit("the number of filled cells in a workbook", 4_000_000)
STOP_TIMES = Limit("the number of stop times, with frequencies.txt spelt out,", 20_000_000)
SERVICE_DAYS = Limit("the number of services times the days on which any may change", 500_000_000)
"""This bounds the array in which a feed's calendar records which service runs on which date."""
STUDY_RUNS = Limit("the number of runs in the study", 10_000)
