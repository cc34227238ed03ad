"""The paper's table of network sizes, and its comparison of the four formulations."""

from __future__ import annotations

import argparse
import csv
import itertools
import statistics

import tomli_w
from measure import OUTPUT, TTR, data_folder, print_table, timed

import ttr
from ttr import paper

SMALL = ("toy_2", "grid", "regional", "metroFixed", "Erding_NDP_S020")
SHARES = [f"{k / 10:.1f}" for k in range(1, 11)]
FORMS = list(itertools.product(("pesp", "mpesp"), ("arc", "cycle")))


def sizes() -> None:
    rows = []
    for name in (*SMALL, "Schweiz_Fernverkehr", "Stuttgart"):
        network = ttr.read_instance(data_folder() / "mpesp" / f"{name}-1.0").network
        periods = sorted(set(network.period.tolist()))
        harmonic = all(longer % shorter == 0 for shorter, longer in itertools.pairwise(periods))
        forms = [paper.roll_out(network).rolled, network, paper.root(network)]
        cells = [f"{form.event_count:,} / {form.activity_count:,}" for form in forms]
        rows.append([name, *cells[:2], "harmonic" if harmonic else cells[2]])
    print_table(["events / activities", "PESP", "MPESP", "rooted"], rows)


def formulations(names: list[str], seconds: float, solver: str) -> None:
    """A study: each instance from scratch on one thread, with no search."""
    paths = [str(data_folder() / "mpesp" / f"{name}-{share}") for name in names for share in SHARES]
    vary = {"instance.path": paths, "rounds.representation": ["pesp", "mpesp"]}
    study = {
        "run": {"time_limit": seconds, "report": False},
        "rounds": {"solver": solver},
        "search": {"enabled": False},
        "study": {"vary": vary | {"rounds.formulation": ["arc", "cycle"]}},
    }
    OUTPUT.mkdir(parents=True, exist_ok=True)
    (OUTPUT / "formulations.toml").write_text(tomli_w.dumps(study))
    timed(
        *TTR, "study", OUTPUT / "formulations.toml", "--output", OUTPUT / "formulations", "--quiet"
    )
    with (OUTPUT / "formulations/results.csv").open(encoding="utf-8-sig") as file:
        results = list(csv.DictReader(file))
    rows = [[name, *(_cell(results, name, form) for form in FORMS)] for name in names]
    print_table([f"proved, seconds, gap % ({seconds:g} s)", *map(" ".join, FORMS)], rows)


def _cell(results: list[dict[str, str]], name: str, form: tuple[str, ...]) -> str:
    own = [row for row in results if f"{name}-" in row["instance.path"]]
    own = [row for row in own if (row["rounds.representation"], row["rounds.formulation"]) == form]
    seconds, gap = (
        statistics.fmean(float(row[k]) for row in own) for k in ("seconds", "gap_percent")
    )
    return f"{sum(row['status'] == 'optimal' for row in own)}, {seconds:.1f}, {gap:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=SMALL)
    parser.add_argument("--time-limit", type=float, default=5)
    parser.add_argument("--solver", default="auto")
    given = parser.parse_args()
    sizes()
    formulations(given.names, given.time_limit, given.solver)


if __name__ == "__main__":
    main()
