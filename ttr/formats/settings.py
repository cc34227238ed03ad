"""Files of `key; value` rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ttr import limits
from ttr.errors import InputError, suggestion
from ttr.formats.files import Entry, find, parent_of
from ttr.formats.reader import Column, Sheet, bare_word, read_sheet, unit_of
from ttr.formats.table import Table
from ttr.formats.versions import check_version

FORMAT_VERSION = 1
"""Of the instance files that ttr writes."""
COLUMNS = Column("key", "config_key setting_name"), Column("value", "setting_value")
ANY_COMMENT = re.compile(r'(?m)^((?:[^#\n"]|"[^"\n]*")++)#.*')
"""As LinTim reads its files."""
PLAIN_COMMENT = re.compile(
    r'(?m)^((?:[^#\n"]|"[^"\n]*")++)(?:(?<=[\d"])#|(?<=[\d"] )#|(?<=\s)#(?!\d)).*'
)
"""It leaves a name such as "Plan #2" whole."""


@dataclass
class Settings:
    """Each key's last value, as a table of one cell that knows where it stands."""

    file: str
    values: dict[str, tuple[str, Table]] = field(default_factory=dict)

    def __contains__(self, key: str) -> bool:
        return bare_word(key) in self.values

    def cell(self, key: str) -> Table:
        """A table whose one column is called `key`."""
        if key not in self:
            raise InputError(f"{key} is missing", self.file)
        written, table = self.values[bare_word(key)]
        return Table(table.file, table.lines, {key: table.cells["value"]}, {key: unit_of(written)})

    def text(self, key: str, default: str) -> str:
        return self.cell(key).cells[key][0] if key in self else default

    def integer(self, key: str, default: int | None = None, least: int = 0) -> int:
        if key not in self and default is not None:
            return default
        value = int(self.cell(key).integers(key, least=least)[0])
        if value > limits.DURATION.most:
            self.cell(key).fail(0, f"{key} is {value:,}; the limit is {limits.DURATION.most:,}")
        return value

    def refuse_others(self, known: Sequence[str]) -> None:
        for word, (key, table) in self.values.items():
            if word not in map(bare_word, known) and any(table.cells["value"]):
                table.fail(0, f"unknown setting {key}{suggestion(key, known)}")

    def check_version(self, key: str, newest: int = FORMAT_VERSION) -> None:
        if key in self:
            cell = self.cell(key)
            check_version(self.integer(key), newest, cell.file, cell.lines[0])


def read_settings(file: Entry) -> Settings:
    return settings_from(read_sheet(file, COLUMNS, comments=PLAIN_COMMENT))


def settings_from(sheet: Sheet) -> Settings:
    """A key may appear once, or again with the same value."""
    settings = Settings(sheet.file)
    if not any(len(row.cells) > 1 for row in sheet.rows):
        raise InputError("there are no rows of the form key; value", sheet.file)
    for key, table in _pairs(sheet):
        before = settings.values.setdefault(bare_word(key), (key, table))[1]
        if before.cells != table.cells and all(table.cells["value"]):
            table.fail(0, f"{key} already has another value on line {before.lines[0]}")
    return settings


def read_with_includes(folder: Entry, name: str) -> Settings:
    """LinTim's configuration: files include others, and the last value of a key wins.

    A dataset is often copied without the global file that it includes, so that may be absent.
    """
    settings = Settings(f"{folder}/{name}")

    def include(base: Entry, relative: str, depth: int) -> None:
        file = find(base, relative)
        if file is None or not file.is_file():
            return
        for key, table in _pairs(read_sheet(file, COLUMNS, comments=ANY_COMMENT)):
            if bare_word(key) not in ("include", "includeifexists"):
                settings.values[bare_word(key)] = key, table
            elif depth > 8 or table.cells["value"][0] == file.name:
                table.fail(0, "the files include each other in a circle")
            else:
                include(parent_of(file), table.cells["value"][0], depth + 1)

    include(folder, name, 0)
    return settings


def _pairs(sheet: Sheet) -> list[tuple[str, Table]]:
    rows = [row for row in sheet.rows if len(row.cells) > 1]
    key, value = 0, 1
    for row in rows[:3]:  # A header may put the columns elsewhere.
        words = [bare_word(cell).removeprefix("setting") for cell in row.cells]
        keys = [
            place for place, word in enumerate(words) if word in ("", "key", "configkey", "name")
        ]
        if "value" in words and keys:
            key = next((place for place in keys if row.cells[place]), keys[0])
            value, rows = words.index("value"), rows[rows.index(row) + 1 :]
            break
    return [
        (row.cells[key], Table(sheet.file, [row.line], {"value": [row.cells[value]]}))
        for row in rows
        if len(row.cells) > max(key, value) and row.cells[key] and not row.cells[0].startswith("#")
    ]
