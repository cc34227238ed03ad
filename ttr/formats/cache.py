"""Where TimPassLib's instances are kept on this computer, and downloading them."""

from __future__ import annotations

import http.client
import tempfile
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from ttr import limits
from ttr.errors import InputError, suggestion
from ttr.formats.detect import read_instance
from ttr.formats.files import entries
from ttr.formats.library import TIMPASSLIB
from ttr.formats.saving import write_atomically

LIBRARY_URL = "https://timpasslib.aalto.fi/data"
_PATIENCE = 20
"""Seconds of silence before a download is given up."""


@dataclass(frozen=True)
class InstanceCache:
    folder: Path
    data: Path | None = None
    """A folder of the user's own, with instances under timpasslib/. It is searched first."""
    url: str = LIBRARY_URL

    def present(self) -> dict[str, Path]:
        """The instances that need no download, by name."""
        folders = [self.folder, *([self.data] if self.data else [])]
        found = [Path(str(entry)) for folder in folders for entry in entries(folder / "timpasslib")]
        usable = (path for path in found if path.is_dir() or path.suffix == ".zip")
        return {path.name.removesuffix(".zip"): path for path in usable}

    def find(self, name: str) -> Path | None:
        return {key.casefold(): path for key, path in self.present().items()}.get(name.casefold())

    def knows(self, name: str) -> bool:
        listed = (record.name.casefold() for record in TIMPASSLIB)
        return name.casefold() in listed or self.find(name) is not None

    def fetch(self, name: str) -> Path:
        """The instance's path, after a download if need be. Only a readable one is kept."""
        if path := self.find(name):
            return path
        known = [record.name for record in TIMPASSLIB]
        spelt = next((other for other in known if other.casefold() == name.casefold()), None)
        if spelt is None:
            hint = suggestion(name, [*known, *self.present()]) or "; see ttr instances"
            raise InputError(f"TimPassLib has no instance {name}{hint}")
        url, target = (
            f"{self.url.rstrip('/')}/{spelt}.zip",
            self.folder / "timpasslib" / f"{spelt}.zip",
        )
        try:
            content = _download(url)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise InputError(
                f"cannot download {url} ({getattr(error, 'reason', error)}). Save that file as "
                f"{target}, or unpack it to $TTR_DATA/timpasslib/{spelt}"
            ) from None
        write_atomically(target, content)
        return target


def _download(url: str) -> bytes:
    with urllib.request.urlopen(url, timeout=_PATIENCE) as response:
        content = response.read(limits.FILE_BYTES.most + 1)
        announced = int(response.headers.get("Content-Length", len(content)))
    limits.FILE_BYTES.check(max(len(content), announced))
    if len(content) < announced:
        raise OSError(f"it broke off after {len(content):,} of {announced:,} bytes")
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder) / "download.zip"
        trial.write_bytes(content)
        try:
            read_instance(trial)
        except InputError as error:
            raise OSError(f"it is no instance: {error.cause}") from None
    return content
