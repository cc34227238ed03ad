"""A study's folder: what is finished, and a run folder per row."""

from __future__ import annotations

import hashlib
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ttr.engine.keys import as_tables
from ttr.engine.result import Result
from ttr.engine.scenario import METHOD_TABLES, Scenario
from ttr.errors import InputError
from ttr.formats.files import read_text, write_atomically
from ttr.formats.timetable import read_timetable
from ttr.formats.versions import NewerFormat, check_version
from ttr.network.arrays import Ints
from ttr.report.files import for_people
from ttr.store.folder import RunFolder, read_summary

FORMAT_VERSION = 1


class Finished(NamedTuple):
    """What a run found by itself, before any exchange of timetables."""

    summary: dict[str, Any]
    times: Ints | None


def run_key(fingerprint: str, scenario: Scenario, start: Ints | None) -> str:
    """It changes with anything that the result depends on.

    Keys at their default do not count, so that a key added later leaves old studies finished.
    """
    usual, tables = as_tables(Scenario()), as_tables(scenario)
    method = {
        f"{table}.{key}": value
        for table in METHOD_TABLES
        for key, value in tables[table].items()
        if value != usual[table].get(key) and key not in ("output", "start", "report")
    }
    if scenario.run.effort is not None:
        method.pop("run.time_limit", None)
    inputs = fingerprint, method, None if start is None else start.tolist()
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:12]


class Store(NamedTuple):
    path: Path

    def finished(self, key: str) -> Finished | None:
        """A record that cannot be read counts as unfinished."""
        try:
            record = json.loads(read_text(self._record(key)))
            check_version(record["format_version"], FORMAT_VERSION, self._record(key))
            times = record["times"]
            return Finished(record["summary"], None if times is None else np.array(times, np.int64))
        except NewerFormat:
            raise
        except (ValueError, KeyError, TypeError):
            return None

    def record(self, key: str, result: Result) -> Finished:
        times = None if result.times is None else result.times.tolist()
        record = {"format_version": FORMAT_VERSION, "summary": result.summary(), "times": times}
        write_atomically(self._record(key), json.dumps(record))
        return Finished(result.summary(), result.times)

    def publish(
        self, folder: str, result: Result, scenario: Scenario, start: Ints | None
    ) -> dict[str, Any]:
        """Bring a row's run folder up to date, and return its summary."""
        path = self.path / folder
        if not _holds(path, result):
            result = result if result.evaluation else result.scored()
            with RunFolder.claimed(path, scenario, result.instance, start) as run:
                run.finish(result, for_people)
        summary = read_summary(path)
        if "fragility" not in summary:  # An earlier release wrote the folder.
            summary["fragility"] = result.scored().with_fragility().summary()["fragility"]
        return summary

    def _record(self, key: str) -> Path:
        return self.path / "finished" / f"{key}.json"


def folder_name(label: str, seed: int, key: str) -> str:
    slug = re.sub(r"[^A-Za-z0-9_.]+", "-", label).strip("-.")[:60]
    return f"runs/{slug}-seed-{seed}-{key[:8]}"


def _holds(path: Path, result: Result) -> bool:
    try:
        summary = read_summary(path)
        same = result.times is None or (read_timetable(path, result.instance) == result.times).all()
    except InputError:
        return False
    return bool(same) and all(
        summary.get(k) == getattr(result, k) for k in ("status", "stop_reason")
    )
