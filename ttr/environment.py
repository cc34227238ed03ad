"""The one place that reads environment variables."""

from __future__ import annotations

import os
from pathlib import Path

import platformdirs

from ttr.formats.cache import LIBRARY_URL, Shelf


def shelf() -> Shelf:
    data, cache = os.environ.get("TTR_DATA"), os.environ.get("TTR_CACHE")
    return Shelf(
        Path(cache) if cache else platformdirs.user_cache_path("ttr"),
        Path(data) if data else None,
        os.environ.get("TTR_LIBRARY_URL") or LIBRARY_URL,
    )
