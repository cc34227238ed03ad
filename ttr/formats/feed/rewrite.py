"""The same feed with new times. Every other byte of every file stays as it is."""

from __future__ import annotations

import functools
import io
import re
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Mapping

from ttr.formats.feed.archive import MARK, Archive
from ttr.formats.feed.tables import Layout, bare, clock_time, layout_of, seconds_of

_LARGE = 50_000_000
"""Bytes from which a file is compressed fast rather than well."""
_TIME = re.compile(r"\d+:\d+(:\d+)?")


def retimed(archive: Archive, later: Mapping[str, int], repeated: frozenset[str]) -> bytes:
    """With each trip so many seconds later. For the `repeated` ones, frequencies.txt says when."""
    edits = {
        "stop_times.txt": (
            "arrival_time departure_time",
            {k: v for k, v in later.items() if k not in repeated},
        ),
        "frequencies.txt": ("start_time end_time", later),
    }
    content = io.BytesIO()
    is_large = sum(member.file_size for member in archive.members.values()) > _LARGE
    with zipfile.ZipFile(
        content, "w", zipfile.ZIP_DEFLATED, compresslevel=2 if is_large else 6
    ) as new:
        new.comment = MARK
        for name in archive.members:
            columns, trips = edits.get(name.casefold(), ("", {}))
            layout = layout_of(archive, name, "trip_id") if trips else None
            with archive.open(name) as old, new.open(name, "w") as file:
                if layout is None:
                    shutil.copyfileobj(old, file)
                    continue
                errors = "surrogatepass" if "16" in layout.encoding else "surrogateescape"
                lines = io.TextIOWrapper(old, layout.encoding, errors, newline="")
                with io.TextIOWrapper(file, layout.encoding, errors, newline="") as text:
                    text.writelines(_rows(lines, layout, columns.split(), trips))
    return content.getvalue()


def _rows(
    lines: Iterable[str], layout: Layout, columns: list[str], later: Mapping[str, int]
) -> Iterator[str]:
    mark, trip = layout.delimiter, layout.columns.index("trip_id")
    places = [layout.columns.index(name) for name in columns if name in layout.columns]
    cell = re.compile(rf'(?:^|(?<=\{mark}))(?:[ ]*"(?:[^"]|"")*+("?))?[^\{mark}]*')
    begun = ""
    for number, line in enumerate(lines, 1):
        line, begun = begun + line, ""
        if number <= layout.header_line:
            yield line
            continue
        if '"' in line:
            found = list(cell.finditer(line))
            if found[-1][1] == "":  # A quoted cell goes on in the next line.
                begun = line
                continue
            cells = [one[0] for one in found]
        else:
            cells = line.split(mark)
        if trip < len(cells) and (seconds := later.get(_content(cells[trip]))):
            for place in places:
                if place < len(cells):
                    cells[place] = _moved(cells[place], seconds)
            line = mark.join(cells)
        yield line
    yield begun


@functools.lru_cache(1024)
def _content(cell: str) -> str:
    text = bare(cell.rstrip("\r\n"))
    return bare(text[1:-1].replace('""', '"')) if text.startswith('"') else text


@functools.lru_cache(1 << 18)
def _moved(cell: str, seconds: int) -> str:
    """A blank time stays blank, and one without seconds stays without."""
    return _TIME.sub(lambda old: clock_time(seconds_of(old[0]) + seconds, short=not old[1]), cell)
