"""The expected journeys agree with passengers who draw their delays, on random multiperiodic
plans."""

import itertools
import random

import numpy as np
import pytest

import ttr
from tests.networks import random_timetable
from tests.plan.drawn import PERIOD, saved
from tests.routing.late_passengers import Policy, World
from tests.tiers import thorough
from ttr.routing.expected import expected_journeys

STOPS = "ABCDEFG"
ERRORS = 4.5
"""The standard errors that a sample may be off. Chance alone does that once in 150,000 tries."""


def drawn_plan(rng):
    """Four or five lines with intervals from 1.5 to 12, and everything that bears on delays."""
    lines, routes, sections = [], [], []
    for name in "PQRST"[: rng.randint(4, 5)]:
        stops, is_ring = rng.sample(STOPS, rng.randint(2, 4)), rng.random() < 0.15
        lines.append(
            {
                "line": name,
                "frequency": rng.choice([1, 1, 2, 2, 3, 4, 8]),
                "one_way": "yes" if is_ring else rng.choice(["", "", "yes"]),
                "late_share": rng.choice(["", "", "", 0, 0.7, 1]),
                "late_minutes": rng.choice(["", "", 0.8, 9]),
            }
        )
        for position, stop in enumerate(stops + stops[:1] * is_ring):
            run = rng.randint(1, 5) if position else ""
            dwell = rng.randint(0, 1) if 0 < position < len(stops) - 1 else ""
            routes.append({"line": name, "stop": stop, "min_run": run, "min_dwell": dwell})
        sections += [(name, *ends) for ends in itertools.pairwise(stops)]
    meetings = [(a, b) for a in sections for b in sections if a[2] == b[1] and a[0] != b[0]]

    def is_apart(*stops):
        one, other = ({row["line"] for row in routes if row["stop"] == stop} for stop in stops)
        return not one & other

    settings = {
        "period": PERIOD,
        "transfer_time": rng.randint(0, 2),
        "change_penalty": rng.choice([0, 0, 2]),
        "origin_wait_weight": rng.choice([0, 0, 0.5, 1, 2]),
        "late_share": rng.choice([0.4, 0.4, 0.9]),
        "late_minutes": rng.choice([1.3, 2.5]),
    }
    return {
        "settings": [{"key": key, "value": value} for key, value in settings.items()],
        "stops": [{"stop": stop, "holds": rng.choice(["", "", "", "yes"])} for stop in STOPS],
        "lines": lines,
        "routes": routes,
        "connections": [
            {"stop": stop, "from_line": came, "coming_from": before, "to_line": goes}
            | {"towards": towards, "max_wait": 6}
            for (came, before, stop), (goes, _, towards) in rng.sample(
                meetings, (len(meetings) + 2) // 4
            )
        ],
        "walks": [
            {"from": one, "to": other, "minutes": rng.randint(1, 9)}
            for one, other in rng.sample(list(itertools.combinations(STOPS, 2)), rng.randint(0, 3))
        ],
        "demand": [  # Most passengers are in the pairs that no single line serves.
            {
                "from": one,
                "to": other,
                "passengers": rng.randint(4, 9) if is_apart(one, other) else 1,
            }
            for other in rng.sample(STOPS, 3)
            for one in STOPS.replace(other, "")
        ],
    }


@pytest.mark.parametrize(
    ("seeds", "repeats"), [(range(4), 25), thorough(range(4, 100), 50, id="many")]
)
def test_passengers_who_draw_their_delays_take_as_long_and_miss_as_often(seeds, repeats):
    """Each passenger of the demand travels `repeats` times. The errors of all plans add up too."""
    errors, variances, all_missed = np.zeros(2), np.zeros(2), 0
    for seed in seeds:
        rng = random.Random(seed)
        tables = drawn_plan(rng)
        instance = ttr.read_instance(saved(tables, str(seed)))
        times = random_timetable(instance.network, seed)
        made, world = expected_journeys(instance, times), World(instance, times, tables)
        policies = {stop: Policy(world, stop) for stop in {row["to"] for row in tables["demand"]}}
        totals, variance = np.zeros(2), np.zeros(2)
        for row in tables["demand"]:
            policy = policies[row["to"]]
            if moves := policy.first_moves(row["from"]):
                journeys = [policy.travel(moves, rng) for _ in range(repeats * row["passengers"])]
                time, planned, missed = np.transpose(journeys)
                # If `missed_percent` is right, the second figure is 0 on average.
                figures = np.array([time, missed - planned * made.missed_percent / 100])
                totals += row["passengers"] * figures.mean(axis=1)
                variance += row["passengers"] * figures.var(axis=1) / repeats
                all_missed += missed.sum()
        error = totals - [made.total_travel_time, 0]
        # The margin allows for misses that are so rare that the sample has none.
        assert (abs(error) <= ERRORS * np.sqrt(variance) + np.array([24, 3]) / repeats).all(), seed
        errors, variances = errors + error, variances + variance
    assert (abs(errors) <= ERRORS * np.sqrt(variances)).all()
    assert all_missed > repeats * len(seeds)


@pytest.mark.parametrize("seeds", [range(100, 104), thorough(range(104, 200), id="many")])
def test_a_plain_value_iteration_finds_the_same_expected_times(seeds):
    for seed in seeds:
        tables = drawn_plan(random.Random(seed))
        instance = ttr.read_instance(saved(tables, str(seed)), {"instance.origin_wait_weight": 0})
        times, ids = random_timetable(instance.network, seed), instance.stops.ids
        world, demand = World(instance, times, tables), instance.demand
        policies = {stop: Policy(world, ids[stop]) for stop in set(demand.destination)}
        plain = [
            min(map(policies[end].worth, policies[end].first_moves(ids[start])), default=np.inf)
            for start, end in zip(demand.origin, demand.destination, strict=True)
        ]
        assert expected_journeys(instance, times).travel_time == pytest.approx(plain, abs=1e-5), (
            seed
        )
