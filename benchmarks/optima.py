"""Prove the paper's fifty small instances optimal: one default `ttr run` after another."""

from __future__ import annotations

import csv
import json
import sys

from measure import OUTPUT, TTR, data_folder, print_table, timed


def main() -> None:
    folder, rows = data_folder() / "mpesp", []
    with (folder / "expected.csv").open() as file:
        optima = [row for row in csv.DictReader(file) if row["kind"] == "optimum"]
    timed(*TTR, "compile")
    for row in optima:
        name, output = row["instance"], OUTPUT / "optima" / row["instance"]
        flags = "--time-limit", 300, "--output", output, "--quiet", *sys.argv[1:]
        cost = timed(*TTR, "run", folder / name, *flags)
        summary = json.loads((output / "summary.json").read_text())
        right = (summary["status"], summary["objective"]) == (
            "optimal",
            int(row["weighted_tension"]),
        )
        rows.append([name, summary["objective"], right, round(cost.seconds, 1)])
    print_table(["instance", "objective", "proved as expected", "seconds"], rows)
    print(f"{sum(row[2] for row in rows)} of {len(rows)} in {sum(row[3] for row in rows):.0f} s")


if __name__ == "__main__":
    main()
