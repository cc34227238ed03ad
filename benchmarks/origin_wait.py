"""Default runs with an origin wait weight of 1, beside the best timetables for a weight of 0.

Runs take place one at a time, and a finished one is not repeated: delete
outputs/benchmarks/origin-wait to start afresh.
"""

from __future__ import annotations

import json
import statistics
from pathlib import Path

from measure import OUTPUT, ROOT, TTR, Cost, data_folder, print_table, timed

import ttr

CASES = {
    "toy_2": 10,
    "grid": 60,
    "regional": 60,
    "metroFixed": 60,
    "Erding_NDP_S020": 60,
    "Schweiz_Fernverkehr": 120,
    "Stuttgart": 300,
}
KEY = "instance.origin_wait_weight"


def run(source: Path, seed: int) -> tuple[Path, Cost]:
    folder = OUTPUT / "origin-wait" / f"{source.name}-{seed}"
    if not (record := folder.with_suffix(".json")).exists():
        flags = f"--time-limit {CASES[source.name]} --seed {seed} --set {KEY}=1 --quiet"
        record.write_text(
            json.dumps(timed(*TTR, "run", source, *flags.split(), "--output", folder))
        )
    return folder, Cost(*json.loads(record.read_text()))


def row(source: Path) -> list[object]:
    seeds = [1, 2, 3] if CASES[source.name] < 300 else [1]
    folders, costs = zip(*(run(source, seed) for seed in seeds), strict=True)
    instance = ttr.read_instance(source, {KEY: 1})
    record, *values = (
        ttr.evaluate(instance, ttr.read_timetable(path, instance)).objective
        for path in (ROOT / "outputs" / "best" / f"{source.name}.csv", *folders)
    )
    totals = ttr.lower_bound(instance), record, statistics.median(values)
    spread, memory = max(values) / min(values) - 1, max(cost.megabytes for cost in costs)
    cells = [f"{total:,.2f}" for total in totals]
    return [
        source.name,
        CASES[source.name],
        *cells,
        len(seeds),
        f"{spread:.2%}" * (len(seeds) > 1),
        f"{memory:,.0f}",
    ]


if __name__ == "__main__":
    timed(*TTR, "compile")
    print_table(
        [
            "instance",
            "seconds",
            "routing bound",
            "best at weight 0",
            "ttr",
            "seeds",
            "best to worst",
            "MB",
        ],
        [row(data_folder() / "timpasslib" / name) for name in CASES],
    )
