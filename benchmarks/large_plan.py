"""A generated line plan of 200 lines and 2,000 stops: building, checking and a default run.

Buses cover a grid, and four trains share each of five corridors, with an express among them. The
track rules and vehicle limits are those that a hidden timetable just keeps, so the plan is feasible
and tight. The run does not get that timetable.
"""

from __future__ import annotations

import csv
import itertools
import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from measure import OUTPUT, TTR, print_table, timed

import ttr
from ttr.plan.today import todays_timetable

ROWS, COLUMNS, CORRIDORS, LINES = 40, 50, 5, 200
DESTINATIONS, WALKS, SEEDS = 40, 300, (1, 2, 3)
Rows = list[dict[str, Any]]


class Generator:
    def __init__(self, folder: Path, seed: int) -> None:
        self._folder, self._rng = folder, np.random.default_rng(seed)
        self._tables: dict[str, Rows] = {"lines": [], "routes": [], "today": [], "headways": []}

    def write(self) -> Path:
        """Returns the hidden timetable, as a plan that has it for its today."""
        self._add_stops_and_passengers()
        for corridor in range(CORRIDORS):
            self._add_trains(corridor)
        self._add_buses()
        self._settle_rules()
        self._save(self._folder.with_suffix(".hidden"))
        del self._tables["today"]
        self._save(self._folder)
        return self._folder.with_suffix(".hidden")

    def _add_stops_and_passengers(self) -> None:
        rng, count = self._rng, ROWS * COLUMNS
        self._tables["stops"] = [
            {"stop": stop, "x": stop % COLUMNS, "y": stop // COLUMNS} for stop in range(count)
        ]
        self._tables["demand"] = [
            {"from": stop, "to": (stop + ahead) % count, "passengers": int(rng.lognormal(1, 1)) + 1}
            for stop in range(count)
            for ahead in 1 + rng.choice(count - 1, DESTINATIONS, replace=False)
        ]
        self._tables["walks"] = [
            {"from": stop, "to": stop + COLUMNS + 1, "minutes": rng.integers(4, 9)}
            for stop in rng.choice(count - COLUMNS - 1, WALKS, replace=False)
        ]

    def _add_trains(self, corridor: int) -> None:
        rows = np.linspace(2 + 8 * corridor, 37 - 8 * corridor, 16).round().astype(int)
        stations = (rows * COLUMNS + 1 + corridor % 3 + 3 * np.arange(16)).tolist()
        runs = self._rng.integers(3, 6, 16)
        for number, (first, last) in enumerate([(0, 16), (0, 12), (4, 16), (3, 13)]):
            name, part = f"R{corridor}{number}", slice(first, last)
            self._add_line(name, 60 if number < 3 else 30, stations[part], runs[part], number == 0)
        self._tables["headways"] += [
            {"from": one, "to": other, "headway": 2, "single_track": "yes", "overtaking": ""}
            for one, other in itertools.pairwise(stations)
        ]

    def _add_buses(self) -> None:
        rng, grid = self._rng, np.arange(ROWS * COLUMNS).reshape(ROWS, COLUMNS)
        routes = [half for row in grid for half in (row[:26], row[24:])]
        routes += [half for column in grid.T[::2] for half in (column[:21], column[19:])]
        while len(routes) + len(self._tables["lines"]) < LINES:
            y, x = np.cumsum(np.eye(2, dtype=int)[rng.integers(2, size=20)], axis=0).T
            top, left = rng.integers(ROWS - y[-1]), rng.integers(COLUMNS - x[-1])
            routes.append(grid[:, :: rng.choice([-1, 1])][top + y, left + x])
        for number, route in enumerate(routes, 1):
            interval = rng.choice([10, 15, 20, 30, 30, 60])
            self._add_line(str(number), interval, route.tolist(), rng.integers(1, 4, len(route)))

    def _add_line(
        self, name: str, interval: int, stops: list[int], runs: Any, is_express: bool = False
    ) -> None:
        """In the hidden timetable it takes its least times, and so its fewest vehicles."""
        is_train, trip = name.startswith("R"), 0
        for k, stop in enumerate(stops):
            row = {"line": name, "stop": stop}
            if k:
                row |= {"min_run": runs[k], "max_run": runs[k] + is_train}
            if 0 < k < len(stops) - 1 and is_express and k % 3:
                row["passes"] = "yes"
            elif 0 < k < len(stops) - 1:
                row |= {"min_dwell": int(is_train), "max_dwell": 4 if is_train else 1}
            trip += row.get("min_run", 0) + row.get("min_dwell", 0)
            self._tables["routes"].append(row)
        turnaround, start = 6 if is_train else 3, self._rng.integers(interval)
        spare = -2 * (trip + turnaround) % interval
        back = start + trip + turnaround + self._rng.integers(spare + 1)
        self._tables["lines"].append(
            {"line": name, "interval": interval, "min_turnaround": turnaround}
        )
        self._tables["today"] += [
            {"line": name, "stop": stops[0], "minute": start},
            {"line": name, "stop": stops[-1], "minute": back % interval},
        ]

    def _settle_rules(self) -> None:
        """A section gets the strictest rule that the hidden timetable keeps.

        Every other line may have one more vehicle, but the network has only ten to spare.
        """
        headways = self._tables["headways"]
        for easing in ({"single_track": ""}, {"headway": 1}, {"headway": 0, "overtaking": "yes"}):
            score = self._hidden_score()
            for row in {rule.row for rule in score.broken_rules}:
                headways[row - 2] |= easing
        for number, line in enumerate(self._tables["lines"]):
            line["vehicles"] = score.vehicles_by_line[line["line"]] + number % 2
        settings = {"change_penalty": 5, "max_vehicles": score.vehicles + 10}
        self._tables["settings"] = [{"key": k, "value": value} for k, value in settings.items()]

    def _hidden_score(self) -> ttr.Evaluation:
        self._save(self._folder)
        instance = ttr.read_instance(self._folder)
        return ttr.evaluate(instance, todays_timetable(instance))

    def _save(self, folder: Path) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for name, rows in self._tables.items():
            with (folder / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, dict.fromkeys(c for row in rows for c in row))
                writer.writeheader()
                writer.writerows(rows)


def measured(seed: int) -> dict[str, object]:
    plan, output = OUTPUT / f"large-plan-{seed}", OUTPUT / f"large-plan-{seed}-run"
    hidden = Generator(plan, seed).write()
    instance, checking = ttr.read_instance(hidden), timed(*TTR, "evaluate", hidden)
    score, rules = ttr.evaluate(instance, todays_timetable(instance)), instance.plan
    shutil.rmtree(output, ignore_errors=True)
    run = timed(*TTR, "run", plan, "--output", output, "--quiet")
    summary = json.loads((output / "summary.json").read_text())
    return {
        "events; activities": f"{instance.network.event_count:,}; {len(instance.activity_ids):,}",
        "sections of single track": sum(headway.single_track for headway in rules.headways),
        "`evaluate`: read, build, check, score": "{:.1f} s, {:.0f} MB".format(*checking),
        "`run`": "{:.1f} s, {:.0f} MB".format(*run),
        "status": summary["status"],
        "first timetable after": f"{summary['history'][0][0]:.1f} s" if summary["history"] else "",
        "vehicles; limit": f"{summary['vehicles'] or 0:,}; {rules.max_vehicles.value:,}",
        "travel time": f"{summary['objective'] or 0:,}",
        "of the hidden timetable": f"{score.objective:,}" if score.feasible else "infeasible",
        "routing bound": f"{summary['routing_bound']:,}",
    }


if __name__ == "__main__":
    timed(*TTR, "compile")
    columns = [measured(seed) for seed in SEEDS]
    print_table(
        ["", *(f"plan {seed}" for seed in SEEDS)],
        [[name, *(column[name] for column in columns)] for name in columns[0]],
    )
