"""What an import takes and gives, whether it reads a GTFS feed or a Netzgrafik-Editor drawing.

`ttr import` writes the files of an `Imported` to disk. Any other command that is given a feed or a
drawing reads the same files from memory.
"""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ttr.formats.files import Entry, open_zipped, zipped
from ttr.formats.lineplan.writer import plan_files
from ttr.plan.model import LinePlan

ACCOUNT = "import.md"
"""The file in which a plan keeps the messages of its import."""
SOURCE = "source"
"""The folder, within a plan's or a run's, that holds the feed which the plan came from."""
SOURCE_FILES = ("feed.zip", "settings.csv", "stops.csv", "trips.csv", "lines.csv")
"""The files in that folder. docs/feeds.md says what each holds."""
LITTLE_REPEATS = 80
"""The percentage of a feed's trips in the pattern, below which the plan gets a warning."""


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """The flags of `ttr import`, with None for one that was not given.

    A drawing uses only `demand` and `encoding`.
    """

    date: datetime.date | None = None
    """The date from which the pattern is taken."""
    first: int | None = None
    """The start of the window (--from), in seconds after midnight. `last` is its end (--to)."""
    last: int | None = None
    demand: Path | None = None
    """A demand file. Without one, the import estimates the demand."""
    stations: Path | None = None
    """A table that says which of the feed's stops form a station."""
    walk_metres: float | None = None
    """The distance within which two stations are joined by a walk."""
    late_share: float | None = None
    """The plan's setting of this name, as is `late_minutes`. The defaults are typical delays."""
    late_minutes: float | None = None
    encoding: str | None = None
    """The encoding of files that are not Unicode. It does not apply to a feed's own files."""


@dataclass(frozen=True, eq=False)
class Imported:
    """The result of an import: a plan, and the notes on how it was made."""

    plan: LinePlan
    notes: tuple[str, ...]
    further_files: Mapping[str, bytes] = field(default_factory=dict)
    """The files besides the plan's tables, by path. For a feed, they are those in `SOURCE`."""

    def files(self) -> dict[str, bytes]:
        """Return the content of the plan's folder, by each file's path within it."""
        account = f"# {self.plan.name}, as imported\n\n" + "".join(f"- {n}\n" for n in self.notes)
        texts = plan_files(self.plan) | {ACCOUNT: account}
        return {name: text.encode() for name, text in texts.items()} | dict(self.further_files)

    def folder(self, origin: Path) -> Entry:
        """Return those files as a folder in memory. Messages name it after `origin`."""
        return open_zipped(zipped(self.files()), f"{origin}, as imported")
