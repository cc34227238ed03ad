"""The public function `ttr.run_benchmark`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ttr import environment
from ttr.api.arguments import check_scheduler
from ttr.benchmark import conduct
from ttr.benchmark.plan import SEEDS
from ttr.benchmark.standings import closing_sentence
from ttr.formats.arguments import as_path, as_settings, as_whole_number, wrong


def run_benchmark(
    instances: Iterable[str | os.PathLike[str]] | str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    seeds: Iterable[int] = SEEDS,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Solve each instance with each seed and compare with its record, as `ttr benchmark` does.

    `instances` are TimPassLib names, paths of instances or scenario files, and by default all of
    TimPassLib. `settings` are scenario keys, such as `{"run.time_limit": 10}`. The key
    "run.output" names the folder, which is outputs/benchmark by default. `workers` is the number
    of cores to use, and `scheduler` the address of a Dask scheduler to use instead.

    Returns the table of benchmark.csv, with a row for each instance. An instance that cannot be
    read is a row with its reason. The frame's `attrs` have "folder" and "conclusion" as texts, and
    "notes" as a list of remarks on the input and the folder, like those of `run_study`.

    Raises `InputError` for bad arguments, or if no instance can be read.
    """
    settings, seeds = as_settings(settings), _seeds(seeds)
    check_scheduler(scheduler)
    cache = environment.instance_cache()
    opening = conduct.opened(
        _targets(instances), seeds, settings, cache, cores=workers, scheduler=scheduler
    )
    with opening as (study, pool):
        found, records = conduct.conduct(study, pool, lambda _: None)
    table = pd.DataFrame([one.cells() for one in found])
    table.attrs = {
        "folder": str(study.path),
        "conclusion": " ".join([closing_sentence(found), *records]),
        "notes": [*study.notes, *study.troubles],
    }
    return table


def _targets(instances: Any) -> list[Path]:
    if instances is None:
        return []
    is_many = isinstance(instances, Iterable) and not isinstance(instances, str | bytes)
    listed = list(instances) if is_many else [instances]
    if not listed:
        raise wrong("instances", listed, "one or more names or paths, or None for TimPassLib")
    return [as_path(one, "an instance") for one in listed]


def _seeds(seeds: Any) -> list[int]:
    if not isinstance(seeds, Iterable) or isinstance(seeds, str | bytes):
        raise wrong("seeds", seeds, "a list such as [1, 2, 3]")
    return [as_whole_number(seed, "a seed", 0) for seed in seeds]
