"""Parsing the dates and times in a file of observed times.

A moment is a number of seconds since the start of the day that `datetime.date.toordinal` numbers 0.
A time without a date is a number of seconds since midnight, and so is far smaller than any moment.
Each function raises `ValueError` for a text that it cannot read.
"""

from __future__ import annotations

import datetime
import functools
import re

DAY = 86_400
"""The seconds in a day."""
FIRST_MOMENT = datetime.date(1000, 1, 1).toordinal() * DAY
"""Every moment is at least this large, and every time without a date is smaller."""

_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)", re.ASCII)
_DAY_FIRST = re.compile(r"(\d\d?)\.(\d\d?)\.(\d\d|\d{4})", re.ASCII)
_TIME = re.compile(
    r"(?:(?P<date>[-/.\d]{6,10})(?:T|,? +))?"
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d|60)(?:[.,]\d+)?)?"
    r"(?:\s*(?P<half>[AP])M)?"
    r" ?(?P<zone>Z|UTC|(?P<sign>[-+])(?P<zone_hours>[01]\d):?(?P<zone_minutes>[0-5]\d)?)?",
    re.IGNORECASE,
)


@functools.lru_cache(4096)
def start_of_day(text: str) -> int:
    """Return the moment at which a date such as 2027-01-31, 20270131 or 31.01.2027 begins.

    A time of day after the date, as spreadsheets and databases add it, is ignored. A date such as
    01/02/2027 is refused, because its month may come first or second.
    """
    text = re.split("[T ]", text)[0]
    if (found := _YEAR_FIRST.fullmatch(text)) and len(text) >= 8:
        year, month, day = int(found[1]), int(found[3]), int(found[4])
    elif found := _DAY_FIRST.fullmatch(text):
        day, month, year = map(int, found.groups())
        year += 2000 * (year < 100)
    else:
        raise ValueError(text)
    start = datetime.date(year, month, day).toordinal() * DAY
    if start < FIRST_MOMENT:
        raise ValueError(text)
    return start


def time_of(text: str) -> tuple[int, bool]:
    """Return a time in seconds, and whether the text has an offset from UTC.

    With a date, as in 2027-01-31T08:30:00+01:00 or 31.01.2027 08:30, the time is a moment. Without
    one, the hours may go on counting after midnight, as in 25:10. A time with an offset is
    converted to UTC. Fractions of a second are dropped.
    """
    found = _TIME.fullmatch(text)
    if not found:
        raise ValueError(text)
    date, hour, minute, second, half, zone, sign, zone_hours, zone_minutes = found.groups()
    hours = int(hour) % 12 + 12 * (half in "pP") if half else int(hour)
    if hours >= 72 or (half and int(hour) > 12):
        raise ValueError(text)
    seconds = 3600 * hours + 60 * int(minute) + int(second or 0)
    if sign:
        seconds -= int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    return seconds + (start_of_day(date) if date else 0), bool(zone)
