"""`ttr bound` on the libraries' instances, each alone. Arguments: the seeds, and then names.

The proofs of the first seed are left in outputs/benchmarks/bounds.
"""

from __future__ import annotations

import json
import statistics
import sys

from measure import OUTPUT, ROOT, TTR, data_folder, print_table, timed

import ttr

CASES = (  # With the seconds, the best published bound and the target.
    ("pesplib/R1L1.txt", 120, 20_230_655, 20_700_000),
    ("pesplib/R4L4.txt", 120, 17_961_400, 21_500_000),
    ("pesplib/R1L1v.txt", 120, 29_620_775, 29_620_776),
    ("pesplib/BL1.txt", 30, None, None),
    ("mpesp/Schweiz_Fernverkehr-1.0", 30, 61_900_000, 63_400_000),
    ("mpesp/Stuttgart-1.0", 30, 46_100_000_000, 47_650_000_000),
    ("timpasslib/grid", 10, 47_824, 47_892),
    ("timpasslib/regional", 10, None, None),
    ("timpasslib/metroFixed", 10, None, 23_961_600),
    ("timpasslib/Erding_NDP_S020", 10, 12_206_083, 12_217_200),
    ("timpasslib/Schweiz_Fernverkehr", 60, 60_084_289, 60_250_000),
    ("timpasslib/Stuttgart", 60, 45_072_189_100, 45_350_000_000),
)
COLUMNS = "instance, seconds, published, ttr, worst seed, gap closed, took, MB, target"


def row(
    path: str, limit: int, published: int | None, target: int | None, seeds: int
) -> list[object]:
    source, folder = data_folder() / path, OUTPUT / "bounds"
    instance, is_pesplib = ttr.read_instance(source), path.startswith("pesplib")
    name = source.name.removesuffix(".txt")
    folder.mkdir(parents=True, exist_ok=True)
    bounds, costs, answer = [], [], folder / "answer.json"
    for seed in range(1, seeds + 1):
        flags = ["--time-limit", limit, "--seed", seed, "--json", "--quiet"]
        flags += ["--proof", folder / f"{name}.proof"] * (is_pesplib and seed == 1)
        costs.append(timed(*TTR, "bound", source, *flags, output=answer))
        bounds.append(
            json.loads(answer.read_text())["slack_bound" if is_pesplib else "lower_bound"]
        )
        print(name, seed, bounds[-1], file=sys.stderr)
    bound, floor = statistics.median_low(bounds), ttr.lower_bound(instance)
    best, closed = ROOT / "outputs" / "best" / f"{name}.csv", ""
    if best.exists():
        gap = ttr.evaluate(instance, ttr.read_timetable(best, instance)).objective - floor
        closed = f"{(bound - floor * (not is_pesplib)) / gap:.0%}"
    verdict = f"{target:,}: {'met' if min(bounds) >= target else 'missed'}" if target else ""
    figures = (f"{value:,}" if value else "" for value in (published, bound, min(bounds)))
    took, memory = map(max, zip(*costs, strict=True))
    return [name, limit, *figures, closed, f"{took:.1f}", f"{memory:,.0f}", verdict]


def main() -> None:
    seeds, names = int(sys.argv[1]), sys.argv[2:]
    timed(*TTR, "compile")
    chosen = [case for case in CASES if not names or any(name in case[0] for name in names)]
    print_table(COLUMNS.split(", "), [row(*case, seeds) for case in chosen])


if __name__ == "__main__":
    main()
