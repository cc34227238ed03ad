"""A generated feed of five million stop times: its import, a run, and the retimed feed."""

from __future__ import annotations

import json
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import OUTPUT, TTR, print_table, timed

SIDE, ROUTES, CALLS = 90, 500, 25
TRIPS = {"weekday": 100, "saturday": 60, "sunday": 40}
"""Per direction, on average: 500 x 2 x 200 trips of 25 calls."""
SECONDS = 300


def path_of(random: np.random.Generator) -> list[int]:
    """Across a grid of stops, always up or always sideways in one direction."""
    up = np.append(0, np.cumsum(random.random(CALLS - 1) < random.random()))
    side = (np.arange(CALLS) - up) * random.choice([-1, 1])
    row = up + random.integers(SIDE - up.max())
    column = side - side.min() + random.integers(SIDE - np.ptp(side))
    return (row * SIDE + column).tolist()


def trips() -> Iterator[tuple[str, str]]:
    """Each one's row of trips.txt, and its rows of stop_times.txt."""
    random = np.random.default_rng(1)
    clock = [f"{minute // 60:02}:{minute % 60:02}:00" for minute in range(3000)]
    for route in range(ROUTES):
        stops, runs = path_of(random), random.integers(1, 4, CALLS - 1)
        for service, count in TRIPS.items():
            every = {100: 10, 60: 15, 40: 30}[count]
            first, turn = 300 + random.integers(every), runs.sum() + random.integers(5, 5 + every)
            vehicles = -(-(turn + runs.sum() + 5) // every)
            for way, number in np.ndindex(2, count):
                trip, step = f"{route:04}-{service}-{way}-{number}", 1 - 2 * way
                times = first + way * turn + number * every + np.append(0, np.cumsum(runs[::step]))
                calls = enumerate(zip(stops[::step], times.tolist(), strict=True), 1)
                yield (
                    f"{route:04},{service},{trip},{way},{route}-{service}-{number % vehicles}\n",
                    "".join(f"{trip},{clock[t]},{clock[t]},{s:05},{k}\n" for k, (s, t) in calls),
                )


def generate(path: Path) -> None:
    listed, timed_calls = zip(*trips(), strict=True)
    days = "monday,tuesday,wednesday,thursday,friday,saturday,sunday"
    weeks = zip(TRIPS, ("1,1,1,1,1,0,0", "0,0,0,0,0,1,0", "0,0,0,0,0,0,1"), strict=True)
    places = ((k, 50 + k // SIDE * 0.003, 8 + k % SIDE * 0.005) for k in range(SIDE**2))
    tables = {
        "agency": ["agency_name,agency_url,agency_timezone\n", "Grid,https://example.org,UTC\n"],
        "stops": [
            "stop_id,stop_name,stop_lat,stop_lon\n",
            *(f"{k:05},Stop {k},{a:.4f},{b:.4f}\n" for k, a, b in places),
        ],
        "routes": [
            "route_id,route_short_name,route_type\n",
            *(f"{k:04},{k},3\n" for k in range(ROUTES)),
        ],
        "calendar": [
            f"service_id,{days},start_date,end_date\n",
            *(f"{s},{w},20270101,20271231\n" for s, w in weeks),
        ],
        "trips": ["route_id,service_id,trip_id,direction_id,block_id\n", *listed],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence\n", *timed_calls],
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, rows in tables.items():
            archive.writestr(f"{name}.txt", "".join(rows))


if __name__ == "__main__":
    folder = OUTPUT / "large-feed"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    generate(feed := folder / "grid.zip")
    timed(*TTR, "compile")
    plan, run = folder / "plan", folder / "run"
    costs = {
        "import": timed(*TTR, "import", feed, plan),
        "run": timed(*TTR, "run", plan, "--time-limit", SECONDS, "--output", run, "--quiet"),
        "gtfs": timed(*TTR, "gtfs", run, folder / "new.zip"),
    }
    rows = [(name, f"{cost.seconds:.1f}", f"{cost.megabytes:,.0f}") for name, cost in costs.items()]
    print_table(["command", "seconds", "MB"], rows)
    print(json.loads((run / "summary.json").read_text())["real_day"])
