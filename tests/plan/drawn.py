"""Tiny random plans as plain rows, and the edits that a planner would make for each key."""

import copy
import csv
import itertools
import random
from pathlib import Path

PERIOD, STOPS = 12, "ABCDE"
_FREQUENCIES = (2, 2, 3, 3, 4, 8)
"""Eight is uneven: gaps of 1 and 2."""


def drawn(seed):
    """The tables and the keys."""
    rng = random.Random(seed)
    tables = {"lines": [], "routes": []}
    for _ in range(rng.choice([1, 2, 2, 2])):
        if len(tables["lines"]) < 3:
            _add_lines(rng, tables)
    tables["stops"] = [
        {"stop": stop, "name": rng.choice(["", "Church"]), "transfer_time": rng.choice(["", 0, 1])}
        for stop in STOPS
    ]
    pairs = rng.sample(list(itertools.permutations(STOPS, 2)), 12)
    tables["demand"] = [{"from": a, "to": b, "passengers": rng.randint(1, 9)} for a, b in pairs]
    settings = {"period": PERIOD, "transfer_time": 2, "change_penalty": rng.randint(0, 2)}
    if rng.random() < 0.15:
        settings["max_vehicles"] = rng.randint(2, 9)
    tables["settings"] = [{"key": key, "value": value} for key, value in settings.items()]
    _add_rules(rng, tables)
    return tables, _keys(rng, tables)


def route_of(tables, line):
    return [row for row in tables["routes"] if row["line"] == line]


def _add_lines(rng, tables):
    lines, shape = (
        tables["lines"],
        rng.choice(["two-way"] * 3 + ["one-way", "ring", "loop", "pair", "twin"]),
    )
    first = rng.randrange(2)
    stops = list(STOPS[first : first + rng.randint(2, 3)])[:: rng.choice([1, 1, -1])]
    line = {"line": f"L{len(lines)}", "frequency": rng.choice(_FREQUENCIES), "one_way": "yes"}
    if shape == "two-way" or (shape == "ring" and rng.random() < 0.2):
        line["one_way"] = ""
    stops += {"ring": [stops[0]], "loop": ["E", stops[1], "D"]}.get(shape, [])
    _add_line(rng, tables, line, stops)
    other = {"line": f"L{len(lines)}", "frequency": line["frequency"], "one_way": "yes"}
    if shape == "pair":
        line["next_line"], other["next_line"] = other["line"], line["line"]
        _add_line(rng, tables, other, [stops[-1], "E", stops[0]][:: rng.choice([1, 2])])
    elif shape == "twin":
        other["frequency"] = rng.choice([line["frequency"], 2])
        _add_line(rng, tables, other | {"coupled_with": line["line"]}, [*stops[:2], "E"])
        route_of(tables, other["line"])[1]["min_run"] = route_of(tables, line["line"])[1]["min_run"]
        route_of(tables, other["line"])[1].pop("max_run", None)
    elif shape != "two-way" and stops[0] != stops[-1] and rng.random() < 0.6:
        line["next_line"] = line["line"]
    for one in (line, other):
        if (one.get("next_line") or not one["one_way"] or shape == "ring") and rng.random() < 0.6:
            one["min_turnaround"] = rng.randint(0, 2)
            one["max_turnaround"] = rng.choice(["", "", one["min_turnaround"] + rng.randint(1, 3)])
            one["vehicles"] = rng.choice(["", rng.randint(1, 3) * one["frequency"] // 2])


def _add_line(rng, tables, line, stops):
    tables["lines"].append(line)
    for position, stop in enumerate(stops):
        row = {"line": line["line"], "stop": stop}
        if position:
            row["min_run"] = rng.choice([1, 1, 2, 2, 3, 5])
            if rng.random() < 0.2:
                row["max_run"] = row["min_run"] + rng.choice([1, 1, 3])
            if not line["one_way"] and rng.random() < 0.3:
                row["min_run_back"] = rng.randint(1, 3)
                row["max_run_back"] = rng.choice(["", "", row["min_run_back"] + 1])
        is_inner = 0 < position < len(stops) - 1
        if is_inner and rng.random() < 0.15:
            row["passes"] = "yes"
        elif (is_inner or (position == 0 and stop == stops[-1])) and rng.random() < 0.5:
            row["min_dwell"] = rng.choice([0, 1, 1, 2, 4])
            row["max_dwell"] = rng.choice(["", "", row["min_dwell"] + 2])
        if is_inner and rng.random() < 0.2:
            row[rng.choice(["no_boarding", "no_alighting"])] = rng.choice(["x", "true", 1])
        tables["routes"].append(row)


def _add_rules(rng, tables):
    sections = [
        (a["line"], a["stop"], b["stop"])
        for a, b in itertools.pairwise(tables["routes"])
        if a["line"] == b["line"]
    ]
    names = [line["line"] for line in tables["lines"]]
    if rng.random() < 0.6:
        _, start, end = rng.choice(sections[:1] + sections)
        kind = {"single_track": rng.choice(["", "yes"]), "overtaking": rng.choice(["", "", "yes"])}
        tables["headways"] = [{"from": start, "to": end, "headway": rng.choice([0, 1, 1]), **kind}]
    meetings = [(a, b) for a in sections for b in sections if a[2] == b[1] and a[0] != b[0]]
    if meetings and rng.random() < 0.4:
        (came, before, stop), (goes, _, towards) = rng.choice(meetings)
        ends = {"from_line": came, "coming_from": before, "to_line": goes, "towards": towards}
        tables["connections"] = [{"stop": stop, **ends, "max_wait": rng.randint(2, 4)}]
    if rng.random() < 0.35:
        tables["departures"] = [
            {"line": line, "stop": stop, "towards": towards, "minute": rng.randrange(PERIOD)}
            for line, stop, towards in rng.sample(sections, min(2, len(sections)))
        ]
    twice = [(a, b) for a, b in itertools.combinations(sections, 2) if a[1:] == b[1:]]
    if twice and rng.random() < 0.4:
        one, other = rng.choice(twice)
        tables["shared"] = [{"from": one[1], "to": one[2], "lines": f"{one[0]} + {other[0]}"}]
    if rng.random() < 0.4:
        pairs = rng.sample(list(itertools.combinations(STOPS, 2)), 2)
        tables["walks"] = [{"from": a, "to": b, "minutes": rng.randint(0, 4)} for a, b in pairs]
    if rng.random() < 0.4:
        tables["today"] = [
            {
                "line": line["line"],
                "stop": way[0]["stop"],
                "towards": way[1]["stop"],
                "minute": rng.randrange(PERIOD),
            }
            for line, route in (
                (line, route_of(tables, name))
                for line, name in zip(tables["lines"], names, strict=True)
            )
            for way in [route, route[::-1]][: 1 if line["one_way"] else 2]
        ]


def _keys(rng, tables):
    line = rng.choice(tables["lines"])["line"]
    options = {
        "frequency": {line: rng.choice([0, *_FREQUENCIES])},
        "change_penalty": 4,
        "min_transfer_time": rng.randint(0, 2),
        "min_transfer_time_at": {rng.choice("BC"): rng.randint(0, 2)},
        "extra_transfer_time": 1,
        "min_headway": 1,
        "min_dwell": 1,
        "max_dwell": rng.randint(1, 2),
        "running_time_supplement_percent": 25,
        "demand_scale": 2,
        "max_vehicles": rng.randint(2, 9),
    }
    keys = {key: options[key] for key in options if rng.random() < 0.1}
    today = {"frozen": [line], "max_shift": rng.randint(0, 1)} if "today" in tables else {}
    return keys | {key: value for key, value in today.items() if rng.random() < 0.5}


def by_hand(tables, keys):
    """The tables with the keys' edits made in them. `frozen` and `max_shift` have no table."""
    tables = copy.deepcopy(tables)
    settings = {row["key"]: row["value"] for row in tables["settings"]}
    settings |= {key: keys[key] for key in ("change_penalty", "max_vehicles") if key in keys}
    tables["settings"] = [{"key": key, "value": value} for key, value in settings.items()]
    for row in tables["demand"]:
        row["passengers"] *= keys.get("demand_scale", 1)
    for row in tables["stops"]:
        time = keys.get("min_transfer_time", given(row, "transfer_time", 2))
        time = keys.get("min_transfer_time_at", {}).get(row["stop"], time)
        row["transfer_time"] = time + keys.get("extra_transfer_time", 0)
    for line in tables["lines"]:
        line["frequency"] = keys.get("frequency", {}).get(line["line"], line["frequency"])
        _edit_dwells(route_of(tables, line["line"]), keys)
        _edit_runs(
            route_of(tables, line["line"])[1:], keys.get("running_time_supplement_percent", 0)
        )
    if "min_headway" in keys:
        rows = tables.get("headways") or _shared_sections(tables)
        tables["headways"] = [row | {"headway": keys["min_headway"]} for row in rows]
    return tables


def given(row, column, default=None):
    return default if row.get(column, "") == "" else row[column]


def _edit_dwells(route, keys):
    for row in route[:-1]:
        closes_ring = row is route[0]
        if given(row, "passes") or (closes_ring and "min_dwell" not in row):
            continue
        least = given(row, "min_dwell", 0)
        most = keys.get("max_dwell", given(row, "max_dwell", None if closes_ring else least))
        row["min_dwell"] = keys.get("min_dwell", least if most is None else min(least, most))
        row["max_dwell"] = "" if most is None else max(most, row["min_dwell"])


def _edit_runs(rows, percent):
    for row in rows:
        row["max_run"] = given(row, "max_run", row["min_run"])
        row["max_run_back"] = given(row, "max_run_back", given(row, "min_run_back", row["max_run"]))
        row["min_run_back"] = given(row, "min_run_back", row["min_run"])
    for way, column in ((rows, "run"), (rows[::-1], "run_back")):
        total = added = 0
        for row in way:
            total += row[f"min_{column}"]
            extra = (total * percent + 50) // 100 - added
            added += extra
            row[f"min_{column}"] += extra
            row[f"max_{column}"] += extra


def _shared_sections(tables):
    users = {}
    for line in (line for line in tables["lines"] if line["frequency"]):
        stops = [row["stop"] for row in route_of(tables, line["line"])]
        for way in [stops] if line["one_way"] else [stops, stops[::-1]]:
            for section in itertools.pairwise(way):
                users.setdefault(section, set()).add(line["line"])
    shared = {tuple(sorted(section)) for section, lines in users.items() if len(lines) > 1}
    return [{"from": start, "to": end} for start, end in sorted(shared)]


def saved(tables, folder):
    Path(folder).mkdir()
    for name, rows in tables.items():
        if rows:
            with (Path(folder) / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, dict.fromkeys(c for row in rows for c in row))
                writer.writeheader()
                writer.writerows(rows)
    return folder
