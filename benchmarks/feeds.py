"""Operators' feeds there and back: import, a run, and the retimed feed.

Runs take place one at a time, and a finished one is not repeated: delete
outputs/benchmarks/feeds to start afresh. Arguments name the seeds; by default 1, 2 and 3.
"""

from __future__ import annotations

import json
import statistics
import sys
import tomllib
from pathlib import Path
from typing import Any

from measure import OUTPUT, TTR, data_folder, print_table, timed

CASES = "zug", "kuopio", "cairns", "trenord", "sao-paulo", "bart", "oebb"
SECONDS = 120


def run(case: Path, seed: int) -> dict[str, Any]:
    folder = OUTPUT / "feeds" / f"{case.name}-{seed}"
    if not (record := folder / "record.json").exists():
        date = tomllib.loads((case / "case.toml").read_text())["date"]
        flags = f"--date {date} --from 10:00 --to 12:00 --walk-metres 0".split()
        flags += ["--demand", str(case / "demand.csv"), "--stations", str(case / "stations.csv")]
        plan, output = folder / "plan", folder / "run"
        importing = timed(*TTR, "import", case / "feed.zip", plan, *flags)
        flags = f"--time-limit {SECONDS} --seed {seed} --quiet".split()
        running = timed(*TTR, "run", plan, *flags, "--output", output)
        timed(*TTR, "gtfs", output, folder / "new.zip")
        day = json.loads((output / "summary.json").read_text())["real_day"]
        record.write_text(json.dumps(day | {"import": importing.seconds, "MB": running.megabytes}))
    return json.loads(record.read_text())


def row(case: Path, seeds: list[int]) -> list[object]:
    runs = sorted((run(case, seed) for seed in seeds), key=lambda one: one["gain_percent"])
    middle = runs[(len(runs) - 1) // 2]
    return [
        case.name,
        f"{statistics.median(one['import'] for one in runs):.1f}",
        f"{middle['covered_percent']:g}%",
        f"{middle['today']:.2f}",
        f"{middle['retimed']:.2f}",
        f"{middle['gain_percent']:.2f}%",
        f"{runs[0]['gain_percent']:.2f}% to {runs[-1]['gain_percent']:.2f}%",
        len(runs),
        f"{max(one['MB'] for one in runs):,.0f}",
    ]


if __name__ == "__main__":
    timed(*TTR, "compile")
    chosen = list(map(int, sys.argv[1:])) or [1, 2, 3]
    print_table(
        ["feed", "import, s", "covered", "today", "retimed", "gain", "range", "seeds", "MB"],
        [row(data_folder() / "gtfs" / name, chosen) for name in CASES],
    )
