import json
import math
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import ttr
from tests.bounds.small import least_travel_time, small_transit
from tests.bounds.test_proof import pesplib_file, recomputed
from tests.commands import rows_of
from tests.feed.feeds import HARBOUR
from tests.networks import planted, random_transit
from tests.tiers import thorough
from ttr.bounds import prover
from ttr.budget import Budget
from ttr.engine.result import Result
from ttr.network.instance import Instance
from ttr.objectives import objective_of


def figures(cli, *arguments):
    return json.loads(cli("bound", *arguments, "--json").out)


def test_the_bound_of_a_plan_lies_between_its_routing_bound_and_a_timetable(
    cli, valley_run, valley
):
    proved = figures(cli, valley, "--effort", 0.3)
    assert valley_run.routing_bound == proved["routing_bound"] < proved["lower_bound"]
    assert proved["lower_bound"] <= valley_run.objective
    assert "slack_bound" not in proved


def test_it_follows_the_what_if_keys_and_names_the_keys_it_cannot_use(cli, valley):
    keys = {"instance.extra_transfer_time": 4, "instance.origin_wait_weight": 0, "run.effort": 0.2}
    sets = [f"--set={key}={value}" for key, value in keys.items()]
    outcome = cli("bound", valley, *sets, "--set", "rounds.solver=highs", "--json")
    proved, run = json.loads(outcome.out), ttr.run(valley, keys)
    assert run.routing_bound == proved["routing_bound"] < proved["lower_bound"] <= run.objective
    assert "A bound has no use for rounds.solver." in outcome.err


def test_an_effort_repeats_its_bound_and_shows_progress(cli):
    first, second = (
        cli("bound", pesplib_file(1), "--effort", 0.03, "--workers", n) for n in (1, 2)
    )
    assert first.out.splitlines()[1:] == second.out.splitlines()[1:]
    assert "slack bound: " in first.out
    assert first.err.startswith("bound: ")


def test_two_workers_prove_what_one_does():
    instance = Instance.of(planted(3, events=30, activities=70))
    floor = ttr.lower_bound(instance)
    one, two = (
        prover.prove(objective_of(instance).bound_goal(floor), prover.Effort(Budget(0.6), n)).value
        for n in (1, 2)
    )
    assert (
        floor
        <= min(one, two)
        <= max(one, two)
        <= ttr.solve(instance, {"run.effort": 0.3}).objective
    )


def test_with_no_time_it_is_the_floor(cli, valley):
    proved = figures(cli, valley, "--time-limit", 1e-6)
    assert proved["lower_bound"] == proved["routing_bound"]


def test_an_infeasible_instance_is_called_so(cli):
    Path("net.txt").write_text("1; 1; 2; 5; 9; 3\n2; 2; 3; 5; 9; 3\n3; 3; 1; 5; 9; 3\n")
    outcome = cli("bound", "net.txt", "--effort", 0.1, "--json")
    assert outcome.status == 1
    assert (json.loads(outcome.out)["lower_bound"], json.loads(outcome.out)["infeasible"]) == (
        None,
        True,
    )
    assert "proved infeasible" in cli("bound", "net.txt", "--effort", 0.1, "--proof", "p.txt").out
    assert not Path("p.txt").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_gives_the_bound_so_far_with_its_proof():
    """The hook stands in for a user who has waited for the first progress."""
    program = (
        "import os, signal; from ttr.bounds import prover; from ttr.cli.main import program\n"
        "certify = prover._Ascent._certify\n"
        "def hook(self):\n"
        "    certify(self)\n"
        "    if self._pool.count and len(self._arcs.rows) > 1:\n"
        f"        os.kill(os.getpid(), {signal.SIGINT.value}); self._budget.cancel.wait()\n"
        "prover._Ascent._certify = hook; program()"
    )
    file, flags = pesplib_file(2), ["--time-limit", "9999", "--json", "--proof", "proof.txt"]
    done = subprocess.run(
        [sys.executable, "-c", program, "bound", file, *flags], capture_output=True, check=False
    )
    proved = json.loads(done.stdout)
    assert (done.returncode, proved["interrupted"]) == (130, True)
    assert 0 < proved["slack_bound"] == recomputed(file, Path("proof.txt"))


def test_a_run_that_meets_its_bound_stops_as_optimal():
    instance = small_transit(1, copies=True)
    result = ttr.solve(instance, {"run.effort": 600})
    assert (result.status, result.stop_reason) == ("optimal", "optimal")
    assert result.routing_bound < result.lower_bound == least_travel_time(instance)


@pytest.mark.parametrize(
    ("keys", "is_raised"),
    [
        ({"run.effort": 1.7}, True),
        ({"run.effort": 0.2}, False),
        thorough({"run.effort": 1.7, "bound.time_percent": 0}, False),
        ({"run.effort": 1.7, "search.enabled": False}, False),
        ({"run.effort": 0.3, "search.enabled": False, "bound.time_percent": 50}, True),
    ],
)
@pytest.mark.parametrize("workers", [1, thorough(2)])
def test_the_share_of_a_run(keys, is_raised, workers):
    phases = []
    result = ttr.solve(
        random_transit(2, lines=7),
        keys | {"run.workers": workers},
        progress=lambda n: phases.append(n.phase),
    )
    assert ("bound" in phases) == (result.lower_bound > result.routing_bound) == is_raised
    assert result.lower_bound <= result.objective


def test_a_run_reports_both_bounds(cli, valley):
    outcome = cli(
        "run", valley, "--effort", 0.4, "--set", "bound.time_percent=50", "--output", "out"
    )
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["routing_bound"] < summary["lower_bound"] < summary["objective"]
    assert "lower bound" in outcome.out
    assert "routing bound" in outcome.out
    del summary["routing_bound"]  # As earlier releases wrote it.
    older = Result.from_summary(summary, ttr.read_instance(valley), None)
    assert older.routing_bound == summary["lower_bound"]


def test_a_feed_s_bound_is_that_of_its_plan(cli):
    cli("import", HARBOUR, "plan")
    result = ttr.run("plan", {"run.effort": 0.5, "bound.time_percent": 30, "run.report": False})
    assert ttr.lower_bound(result.instance) == result.routing_bound
    assert result.lower_bound == figures(cli, "plan", "--effort", 0.15)["lower_bound"]


@pytest.mark.thorough
def test_no_bound_exceeds_the_paper_s_optima(data):
    optima = [row for row in rows_of(data / "mpesp/expected.csv") if row["kind"] == "optimum"]
    closed = []
    for row in optima:
        instance = ttr.read_instance(data / "mpesp" / row["instance"])
        floor, optimum = ttr.lower_bound(instance), float(row["weighted_tension"])
        bound = prover.prove(
            objective_of(instance).bound_goal(floor), prover.Effort(Budget(0.08, counted=True))
        ).value
        assert bound <= optimum
        closed += [(bound - floor) / (optimum - floor)] if optimum > floor else []
    assert len(optima) == 50
    assert math.fsum(closed) > 0.7 * len(closed)
