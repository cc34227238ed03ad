"""Operators' feeds there and back: import, a run, and the retimed feed.

Each feed is optimised for typical delays, and scored both with them and on time. Runs take place
one at a time, and a finished one is not repeated: delete outputs/benchmarks/feeds to start afresh.

With --referee, another program scores the median run's feed again. It is a Python script that is
called as `SCRIPT CASE NEW.zip --from 07:00 --to 19:00 --late SHARE MEAN`, and prints a JSON object
with `today`, `retimed`, `gain_percent` and a list of `faults`.
"""

from __future__ import annotations

import argparse
import json
import statistics
import sys
import tomllib
from pathlib import Path
from typing import Any

from measure import OUTPUT, TTR, data_folder, print_table, timed

CASES = "zug,kuopio,cairns,trenord,sao-paulo,bart,oebb,kart,gltc,donan"
SECONDS = 120
LATE_SHARE, LATE_MINUTES = 0.4, 2.5
Record = dict[str, Any]


def run(case: Path, seed: int, given: argparse.Namespace) -> Record:
    folder = OUTPUT / "feeds" / f"{case.name}-{given.seconds:g}s-{given.workers or 'all'}-{seed}"
    if not (record := folder / "record.json").exists():
        date = tomllib.loads((case / "case.toml").read_text())["date"]
        flags = f"--date {date} --from 10:00 --to 12:00 --walk-metres 0".split()
        flags += f"--late-share {LATE_SHARE} --late-minutes {LATE_MINUTES}".split()
        flags += ["--demand", str(case / "demand.csv"), "--stations", str(case / "stations.csv")]
        plan, output = folder / "plan", folder / "run"
        importing = timed(*TTR, "import", case / "feed.zip", plan, *flags)
        flags = f"--time-limit {given.seconds} --seed {seed} --quiet".split()
        flags += ["--workers", given.workers] if given.workers else []
        running = timed(*TTR, "run", plan, *flags, "--output", output)
        timed(*TTR, "gtfs", output, folder / "new.zip")
        day = json.loads((output / "summary.json").read_text())["real_day"]
        record.write_text(json.dumps(day | {"import": importing.seconds, "MB": running.megabytes}))
    return json.loads(record.read_text()) | {"folder": folder}


def median_run(runs: list[Record]) -> Record:
    return sorted(runs, key=lambda one: one["gain_percent"])[(len(runs) - 1) // 2]


def row(case: Path, runs: list[Record]) -> list[object]:
    middle, gains = median_run(runs), [one["gain_percent"] for one in runs]
    return [
        case.name,
        f"{statistics.median(one['import'] for one in runs):.1f}",
        f"{middle['covered_percent']:g}%",
        f"{middle['today']:.2f}",
        f"{middle['retimed']:.2f}",
        f"{middle['gain_percent']:.2f}%",
        f"{middle['on_time_gain_percent']:.2f}%",
        f"{min(gains):.2f}% to {max(gains):.2f}%",
        len(runs),
        f"{max(one['MB'] for one in runs):,.0f}",
    ]


def refereed(case: Path, own: Record, referee: Path, share: float) -> list[object]:
    """Return a row with each of ttr's figures before the referee's, for this late share."""
    answer, prefix = own["folder"] / f"referee-{share:g}.json", "" if share else "on_time_"
    flags = "--from", own["first"], "--to", own["last"], "--late", share, LATE_MINUTES
    timed(sys.executable, referee, case, own["folder"] / "new.zip", *flags, output=answer)
    theirs = json.loads(answer.read_text())
    both = (f"{own[prefix + key]}; {theirs[key]}" for key in ("today", "retimed", "gain_percent"))
    return [case.name, share, *both, "; ".join(theirs["faults"]) or "none"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[1, 2, 3])
    parser.add_argument("--cases", default=CASES, help="folders of $TTR_DATA/gtfs, with commas")
    parser.add_argument("--seconds", type=float, default=SECONDS, help="each run's time limit")
    parser.add_argument("--workers", help="default: all cores")
    parser.add_argument("--referee", type=Path, metavar="SCRIPT")
    given = parser.parse_args()
    timed(*TTR, "compile")
    cases = [data_folder() / "gtfs" / name for name in given.cases.split(",")]
    runs = {case: [run(case, seed, given) for seed in given.seeds] for case in cases}
    columns = "feed|import, s|covered|today|retimed|gain|gain on time|range|seeds|MB"
    print_table(columns.split("|"), [row(case, runs[case]) for case in cases])
    if given.referee:
        print_table(
            ["feed", "late share", "today", "retimed", "gain, %", "faults"],
            [
                refereed(case, median_run(runs[case]), given.referee, share)
                for case in cases
                for share in (LATE_SHARE, 0)
            ],
        )


if __name__ == "__main__":
    main()
