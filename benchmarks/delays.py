"""Default runs with the typical delays, beside timetables that were made without them.

Each instance is solved for the expected travel time, and also on time with a buffer on every
change. All timetables are then scored with the delays. Give instances' names as arguments to take
only those. Runs take place one at a time, and a finished one is not repeated: delete
outputs/benchmarks/delays to start afresh.
"""

from __future__ import annotations

import json
import statistics
import sys
from pathlib import Path

from measure import OUTPUT, ROOT, TTR, Cost, data_folder, print_table, timed

import ttr

SECONDS = {
    "grid": 30,
    "regional": 30,
    "Erding_NDP_S020": 30,
    "Schweiz_Fernverkehr": 120,
    "Stuttgart": 300,
}
BUFFERS = 1, 2, 3
"""The minutes that are added to every change. Each gets one run, on one seed."""
DELAYS = {"instance.late_share": 0.4, "instance.late_minutes": 2.5}


def run(source: Path, label: str, keys: dict[str, float], seed: int) -> tuple[Path, Cost]:
    folder = OUTPUT / "delays" / f"{source.name}-{label}-{seed}"
    if not (record := folder.with_suffix(".json")).exists():
        flags = ["--time-limit", SECONDS[source.name], "--seed", seed, "--quiet"]
        flags += [f"--set={key}={value}" for key, value in keys.items()]
        record.write_text(json.dumps(timed(*TTR, "run", source, *flags, "--output", folder)))
    return folder, Cost(*json.loads(record.read_text()))


def row(source: Path) -> list[object]:
    instance = ttr.read_instance(source, DELAYS)

    def score(timetable: Path) -> float:
        return ttr.evaluate(instance, ttr.read_timetable(timetable, instance)).objective

    def with_buffer(minutes: int) -> float:
        extra = round(minutes * (instance.units_per_minute or 1))
        keys = {"instance.extra_transfer_time": extra}
        return score(run(source, f"buffer-{minutes}", keys, 1)[0] / "Timetable.csv")

    seeds = [1, 2, 3] if SECONDS[source.name] < 300 else [1]
    folders, costs = zip(*(run(source, "late", DELAYS, seed) for seed in seeds), strict=True)
    values = list(map(score, folders))
    buffered, buffer = min((with_buffer(minutes), minutes) for minutes in BUFFERS)
    return [
        source.name,
        SECONDS[source.name],
        f"{score(ROOT / 'outputs' / 'best' / f'{source.name}.csv'):,.0f}",
        f"{buffered:,.0f} ({buffer})",
        f"{statistics.median(values):,.0f}",
        len(seeds),
        f"{max(values) / min(values) - 1:.2%}" * (len(seeds) > 1),
        f"{max(cost.megabytes for cost in costs):,.0f}",
    ]


if __name__ == "__main__":
    timed(*TTR, "compile")
    columns = ["instance", "seconds", "best on time", "best buffer (minutes)", "ttr"]
    print_table(
        [*columns, "seeds", "best to worst", "MB"],
        [row(data_folder() / "timpasslib" / name) for name in sys.argv[1:] or SECONDS],
    )
