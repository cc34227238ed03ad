"""Publish a run's timetable as a GTFS feed."""

from __future__ import annotations

import argparse
import datetime
import re
import zoneinfo
from pathlib import Path

from ttr.cli.printing import say
from ttr.errors import InputError, suggestion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("run", metavar="RUN_DIR", type=Path)
    add("feed", metavar="FEED.zip", type=Path)
    add(
        "--first",
        type=_seconds,
        default="05:00",
        metavar="HH:MM",
        help="trips set out from this time (default: 05:00)",
    )
    add(
        "--last",
        type=_seconds,
        default="24:00",
        metavar="HH:MM",
        help="and before this one (default: 24:00)",
    )
    add(
        "--start-date",
        type=_date,
        default=datetime.date.today(),
        metavar="YYYY-MM-DD",
        help="default: today",
    )
    add("--days", type=int, default=365, metavar="N", help="of service (default: 365)")
    add(
        "--timezone",
        default="Etc/UTC",
        metavar="NAME",
        help="such as Europe/Athens (default: Etc/UTC)",
    )
    add("--agency-url", default="https://example.org", metavar="URL", help="GTFS requires one")
    add(
        "--route-type",
        type=int,
        default=3,
        metavar="N",
        help="0 tram, 1 metro, 2 rail, 3 bus (default)",
    )
    add("--units-per-minute", type=float, metavar="N", help="where the instance does not say")


def execute(given: argparse.Namespace) -> int:
    from dataclasses import fields

    from ttr.formats.files import read_bytes, write_atomically
    from ttr.formats.gtfs import MARK, Feed, feed_bytes
    from ttr.store.folder import read_run

    if given.last <= given.first:
        given.last += 24 * 3600
    if not 1 <= given.days <= 3660 or given.start_date.year > 9000:
        raise InputError("--days lies between 1 and 3660, and --start-date before the year 9000")
    if given.units_per_minute is not None and not 0.001 <= given.units_per_minute <= 6000:
        raise InputError("--units-per-minute lies between 0.001 and 6000")
    zones = zoneinfo.available_timezones()
    if zones and given.timezone not in zones:
        raise InputError(
            f"there is no time zone {given.timezone}{suggestion(given.timezone, zones)}"
        )
    if given.feed.exists() and not read_bytes(given.feed).endswith(MARK):
        raise InputError("ttr did not write this file, and will not overwrite it", given.feed)
    feed = Feed(**{option.name: getattr(given, option.name) for option in fields(Feed)})
    write_atomically(given.feed, feed_bytes(*read_run(given.run), feed))
    say(f"Written to {given.feed}")
    return 0


def _seconds(text: str) -> int:
    found = re.fullmatch(r"([0-3]?\d):([0-5]\d)", text)
    if not found:
        raise argparse.ArgumentTypeError(f"{text} is no time such as 05:30 or 25:00")
    return 3600 * int(found[1]) + 60 * int(found[2])


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text} is no date such as 2027-01-31") from None
