"""A proof is checked from its text and the instance's file alone."""

import json
import math
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from ttr.bounds import relaxation


def pesplib_file(seed, name="net.txt", period=60):
    """Rows of narrow activities, many of them rigid, and free ones between the rows."""
    rng, rows = np.random.default_rng(seed), []
    hidden = rng.integers(0, period, 36)
    for number in range(48):
        tail, head = (
            (number, number + 1) if number % 6 < 5 and number < 36 else rng.permutation(36)[:2]
        )
        tail, head = (head, tail) if rng.random() < 0.3 else (tail, head)
        span = rng.choice([0, 0, 2, 9]) if abs(tail - head) == 1 else rng.choice([50, period - 1])
        lower = (hidden[head] - hidden[tail] - rng.integers(0, span + 1)) % period + period * (
            number % 2
        )
        rows.append(
            f"{number + 1}; {tail + 1}; {head + 1}; {lower}; {lower + span}; {rng.integers(0, 900)}"
        )
    Path(name).write_text("\n".join([f"48 36 {period}", *rows]) + "\n")
    return Path(name)


def cheapest_sums(tables):
    """Per sum of durations, modulo 60."""
    sums = {0: 0}
    for table in tables:
        before, sums = sums, defaultdict(lambda: math.inf)
        for so_far, paid in before.items():
            for duration, cost in table.items():
                at = (so_far + duration) % 60
                sums[at] = min(sums[at], paid + cost)
    return dict(sums)


def walked(steps):
    """Of (signed number, (start, end, table)) in a row."""
    turned = [s if n > 0 else (s[1], s[0], {-d: c for d, c in s[2].items()}) for n, s in steps]
    assert [step[1] for step in turned[:-1]] == [step[0] for step in turned[1:]]
    return turned[0][0], turned[-1][1], cheapest_sums(step[2] for step in turned)


def recomputed(instance, proof):
    """In millionths, so that every sum is exact."""
    activities, chains, total = {}, [], 0
    for number, row in enumerate(instance.read_text().splitlines()[1:], 1):
        tail, head, lower, upper, weight = map(int, row.split(";")[1:])
        costs = {d: 10**6 * weight * (d - lower) for d in range(lower, upper + 1)}
        activities[number] = tail, head, costs
    head, *cycles = proof.read_text().split("cycle\n")
    for line in head.splitlines():
        chains.append(walked((n, activities.pop(abs(n))) for n in map(int, line.split()[1:])))
    for cycle in cycles:
        steps = []
        for number, first, *shares in map(str.split, cycle.splitlines()):
            start, end, rest = chains[abs(int(number)) - 1]
            taken = {(int(first) + k) % 60: int(Fraction(s) * 10**6) for k, s in enumerate(shares)}
            assert taken.keys() == rest.keys()
            rest.update({duration: rest[duration] - taken[duration] for duration in taken})
            steps.append((int(number), (start, end, taken)))
        start, end, sums = walked(steps)
        assert start == end
        total += sums[0]
    return math.ceil((total + sum(min(rest.values()) for *_, rest in chains) - 1000) / 10**6)


@pytest.mark.parametrize("seed", range(4))
def test_it_proves_the_reported_bound(cli, seed, monkeypatch):
    if seed == 3:
        monkeypatch.setattr(relaxation, "_MOST_ENTRIES", 1300)  # So that some are left out.
    file = pesplib_file(seed)
    outcome = cli("bound", file, "--effort", 0.05, "--json", "--proof", "proof.txt")
    assert 0 < json.loads(outcome.out)["slack_bound"] == recomputed(file, Path("proof.txt"))


def test_no_file_is_lost_to_a_proof(cli):
    file = pesplib_file(0)
    before = file.read_text()
    assert cli("bound", file, "--effort", 0.02, "--proof", "deep/proof.txt").status == 0
    strong = Path("deep/proof.txt").read_text()
    weak = cli("bound", file, "--time-limit", 1e-6, "--proof", "deep/proof.txt")
    assert "proof-earlier-1.txt" in weak.err
    assert Path("deep/proof-earlier-1.txt").read_text() == strong != ""
    outcome = cli("bound", file, "--proof", file)
    assert (outcome.status, file.read_text()) == (2, before)
    assert "is no proof" in outcome.err


def test_what_the_format_cannot_say_is_refused_at_once(cli, valley):
    assert "needs a PESPlib file" in cli("bound", valley, "--proof", "proof.txt").err
    other = pesplib_file(0, period=70)
    assert "this instance has 70" in cli("bound", other, "--proof", "proof.txt").err
    assert not Path("proof.txt").exists()
    assert cli("bound", pesplib_file(0), "--proof", ".").status == 2
