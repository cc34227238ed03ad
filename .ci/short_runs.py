"""Do a few short runs, a fit and a study with the installed `ttr`, and check that nothing failed.

`.ci/run floors` calls this script with a new folder to work in.
"""

import csv
import json
import subprocess
import sys
from pathlib import Path

SCENARIOS = Path(__file__).resolve().parent.parent / "scenarios"
RUNS = {
    "demo": ["demo.toml", "--set=bound.time_percent=20"],
    "highs": ["demo.toml", "--set=rounds.solver=highs", "--set=search.enabled=false"],
    "feed": ["feeds/harbour"],
}
"""By the name of its folder: each run's source under scenarios/, and its flags."""


def ttr(command: str, source: str, *flags: str, output: Path) -> None:
    arguments = [command, SCENARIOS / source, *flags, "--output", output, "--quiet"]
    subprocess.run(["ttr", *arguments], check=True)
    assert (output / "report.html").is_file(), f"{output.name} has no page"


def check_run(folder: Path) -> None:
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    assert summary["status"] in ("feasible", "optimal"), summary


def main(folder: Path) -> None:
    for name, arguments in RUNS.items():
        ttr("run", *arguments, "--effort=0.5", output=folder / name)
        check_run(folder / name)

    fit = subprocess.check_output(
        ["ttr", "delays", SCENARIOS / "observations/valley.csv", "--json"]
    )
    assert 0 < json.loads(fit)["late_share"] < 1, fit

    study = folder / "study"
    briefly = ["--set=run.effort=0.05", "--workers=2"]
    ttr("study", "studies/what_matters.toml", *briefly, output=study)
    with (study / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows, "the study has no results"
    for row in rows:
        assert row["status"] in ("feasible", "optimal"), row
        check_run(study / row["folder"])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
