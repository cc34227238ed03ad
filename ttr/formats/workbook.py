"""An .xlsx workbook's sheets, as the rows of text that a CSV file would give.

A spreadsheet turns what looks like a time or a date into one, and then no longer knows what was
typed. Such a cell becomes a `Doubtful`, which only a reader that knows its column can resolve.
"""

from __future__ import annotations

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from typing import Any

from ttr import limits
from ttr.errors import InputError
from ttr.formats.files import Entry, read_bytes
from ttr.formats.numbers import format_number
from ttr.formats.reader import Row, Sheet
from ttr.formats.sizes import check_cells

SUFFIXES = (".xlsx", ".xlsm")
_MOST_CELLS = 10_000_000


class Doubtful(str):
    """A cell that cannot be taken as it stands. Its text is no number."""

    cause: str
    minutes: float | None
    """What it means in a column of minutes, where that is beyond doubt."""

    @classmethod
    def of(cls, text: str, cause: str, minutes: float | None = None) -> Doubtful:
        cell = cls(text)
        cell.cause, cell.minutes = cause, minutes
        return cell


def is_workbook(file: Entry) -> bool:
    return file.name.casefold().endswith(SUFFIXES) and file.is_file()


def read_workbook(file: Entry) -> dict[str, Sheet]:
    """By title, without the empty ones."""
    import openpyxl

    content = io.BytesIO(read_bytes(file))
    try:
        with zipfile.ZipFile(content) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
            limits.FILE_BYTES.check(
                sum(member.file_size for member in archive.infolist()), str(file)
            )
            check_cells(archive, str(file))
            values, formulas = (openpyxl.load_workbook(content, data_only=k) for k in (True, False))
    except InputError:
        raise
    except Exception:  # zipfile, the XML parser and openpyxl each have their own ways to say so.
        cause = "this workbook cannot be read; is it damaged, or locked with a password?"
        raise InputError(cause, str(file)) from None
    sheets = {
        sheet.title: _sheet(f"{file}, sheet {sheet.title}", sheet, formulas[sheet.title])
        for sheet in values.worksheets
    }
    return {title: sheet for title, sheet in sheets.items() if sheet.rows}


def _sheet(name: str, values: Any, formulas: Any) -> Sheet:
    """A merged cell counts in each row that it covers."""
    written = formulas._cells.items()  # Iterating rows would create every cell up to the last.
    filled = {
        place: text
        for place, cell in written
        if cell.value is not None and (text := _text(values.cell(*place), cell.data_type == "f"))
    }
    for merged in values.merged_cells.ranges:
        if top := filled.get((merged.min_row, merged.min_col)):
            rows = range(merged.min_row, merged.max_row + 1)
            filled |= {(row, merged.min_col): top for row in rows}
    numbers = sorted({row for row, _ in filled})
    columns = range(
        min((c for _, c in filled), default=1), max((c for _, c in filled), default=0) + 1
    )
    if len(numbers) * len(columns) > _MOST_CELLS:
        raise InputError(f"there are more than {_MOST_CELLS:,} cells", name)
    return Sheet(name, [Row(r, [filled.get((r, c), "") for c in columns]) for r in numbers], "")


def _text(cell: Any, is_formula: bool) -> str:
    value = cell.value
    if value is None:
        cause = (
            "a formula that was never calculated; open the workbook in a spreadsheet and save it"
        )
        return Doubtful.of("=formula", cause) if is_formula and cell.data_type == "n" else ""
    if cell.data_type == "e":
        return Doubtful.of(value, f"the spreadsheet's error {value}")
    if isinstance(value, datetime.time | datetime.timedelta):
        return _duration(value, cell.number_format)
    if isinstance(value, datetime.date):
        text = f"{value:%Y-%m-%d}"
        cause = (
            f"{text}, which the spreadsheet took for a date; format it as text and type it again"
        )
        return Doubtful.of(text, cause)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return format_number(float(f"{value:.15g}"))
    return unicodedata.normalize("NFC", str(value).replace("\xa0", " ")).strip()


def _duration(value: datetime.time | datetime.timedelta, shown_as: str) -> Doubtful:
    """3:30 is stored as three and a half hours, whatever was meant. 0:03:30 leaves no doubt."""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    seconds = round(value.total_seconds())
    text = f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    parts = re.sub(r'"[^"]*"|\[\$[^\]]*\]|am/pm', "", shown_as.casefold())
    is_clear = 0 <= seconds < 3600 and "s" in parts
    is_clear |= seconds == 0 or ("[m" in parts and seconds > 0)
    cause = (
        f"{text}, which the spreadsheet took for a time of day; "
        "format it as a number and type it again, a time in minutes"
    )
    return Doubtful.of(text, cause, seconds / 60 if is_clear else None)
