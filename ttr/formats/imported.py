"""What an import takes and gives, whether of a feed or of a drawing."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ttr.formats.files import Entry, open_zipped, zipped
from ttr.formats.lineplan.writer import plan_files
from ttr.plan.model import LinePlan

ACCOUNT = "import.md"
SOURCE = "source"
"""The folder, within a plan's or a run's, that holds the feed which the plan came from."""
LITTLE_REPEATS = 80
"""The percentage of a feed's trips in the pattern, below which the plan gets a warning."""


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """`first` and `last` bound the window, in seconds. Drawings take `demand` and `encoding`."""

    date: datetime.date | None = None
    first: int | None = None
    last: int | None = None
    demand: Path | None = None
    stations: Path | None = None
    walk_metres: float | None = None
    encoding: str | None = None


@dataclass(frozen=True, eq=False)
class Imported:
    plan: LinePlan
    notes: tuple[str, ...]
    further_files: Mapping[str, bytes] = field(default_factory=dict)

    def files(self) -> dict[str, bytes]:
        """The plan's folder."""
        account = f"# {self.plan.name}, as imported\n\n" + "".join(f"- {n}\n" for n in self.notes)
        texts = plan_files(self.plan) | {ACCOUNT: account}
        return {name: text.encode() for name, text in texts.items()} | dict(self.further_files)

    def folder(self, origin: Path) -> Entry:
        """The same in memory."""
        return open_zipped(zipped(self.files()), f"{origin}, as imported")
