"""An instance exactly as it was solved, in one file, so that a run folder stands on its own."""

from __future__ import annotations

import hashlib
import io
import json
import zipfile
from dataclasses import fields
from typing import Any

import numpy as np

from ttr.errors import InputError
from ttr.formats.files import Entry, read_bytes
from ttr.network.instance import Demand, Events, Instance, Lines, Stops
from ttr.network.network import Network

FILE_NAME = "instance.npz"
_FORMAT_VERSION = 1
_PARTS = {"network": Network, "events": Events, "stops": Stops, "lines": Lines, "demand": Demand}
_SCALARS = ("name", "change_penalty", "units_per_minute", "clock", "frequency_period")


def to_bytes(instance: Instance) -> bytes:
    facts = {name: getattr(instance, name) for name in (*_SCALARS, "source_format", "altered")}
    arrays = _arrays(instance) | {"facts": json.dumps(facts | {"format_version": _FORMAT_VERSION})}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return content.getvalue()


def read(file: Entry) -> Instance:
    content = io.BytesIO(read_bytes(file))
    try:
        with np.load(content, allow_pickle=False) as arrays:
            facts = json.loads(str(arrays["facts"]))
            if facts.pop("format_version") > _FORMAT_VERSION:
                raise InputError("this format is newer than this version of ttr", str(file))
            parts: dict[str, Any] = {
                part: kind(*(arrays[f"{part}.{column.name}"] for column in fields(kind)))
                for part, kind in _PARTS.items()
                if part != "demand" or "demand.origin" in arrays
            }
            return Instance(activity_ids=arrays["activity_ids"], **parts, **facts)
    except InputError:
        raise
    except Exception:  # zipfile, zlib and numpy each have their own ways to say so.
        raise InputError("the file is damaged", str(file)) from None


def fingerprint(instance: Instance) -> str:
    """Equal for two instances if each one's timetables mean and score the same in the other."""
    digest = hashlib.sha256(f"{instance.change_penalty} {instance.clock}".encode())
    for name, array in _arrays(instance).items():
        if name.startswith(("network.", "demand.")) or name in ("events.kind", "events.stop"):
            digest.update(name.encode() + array.astype(np.float64).tobytes())
    digest.update("\n".join(instance.events.ids.tolist()).encode())
    return digest.hexdigest()[:32]


def _arrays(instance: Instance) -> dict[str, Any]:
    parts = {part: getattr(instance, part) for part in _PARTS}
    return {"activity_ids": instance.activity_ids} | {
        f"{name}.{column.name}": getattr(part, column.name)
        for name, part in parts.items()
        if part is not None
        for column in fields(part)
    }
