import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from numba.core import event

import ttr
from tests.networks import planted, random_transit
from tests.tiers import thorough
from ttr.engine.problem import Problem
from ttr.engine.scenario import RunKeys, Scenario
from ttr.engine.stages.compiling import solver_loads
from ttr.kernels.watching import on_compile
from ttr.objectives import Objective
from ttr.routing import expected

ONE_KERNEL = """
from ttr.kernels.watching import on_compile
from ttr.kernels.compiled import kernel

@kernel
def twice(value):
    return 2 * value

compiled = []
with on_compile(lambda: compiled.append(1)):
    twice(1)
print(bool(compiled))
"""


def python(*arguments, **variables):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("numba").resolve())} | variables
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


@pytest.mark.thorough
def test_the_cache_check_notices_another_processor():
    Path("one.py").write_text(ONE_KERNEL)
    processors = [{}, {}, {"NUMBA_CPU_NAME": "generic"}]
    compiles = [python("one.py", **processor).stdout.strip() for processor in processors]
    assert compiles == ["True", "False", "True"]


@pytest.mark.parametrize("effort", [0.1, thorough(0.3)])
@pytest.mark.thorough
def test_the_first_run_shows_its_compiling_and_equals_the_second(valley, effort):
    first, second = (
        python("-m", "ttr", "run", valley, "--effort", effort, "--output", name) for name in "ab"
    )
    assert "compiling: " in first.stderr
    assert "ompiling" not in second.stderr
    assert Path("a/Timetable.csv").read_text() == Path("b/Timetable.csv").read_text()
    notes = [json.loads(Path(name, "summary.json").read_text())["notes"] for name in "ab"]
    assert notes[0] == notes[1]


def test_compiling_is_not_taken_out_of_the_time_limit(monkeypatch):
    """The clock jumps by an hour while the compiler works."""
    clock = time.monotonic

    def slow(*_):
        with event.trigger_event("numba:compile"):
            monkeypatch.setattr(time, "monotonic", lambda: clock() + 3600)

    monkeypatch.setattr(Objective, "load_search_kernels", slow)
    result = ttr.solve(ttr.paper.with_fixed_weights(random_transit(5)), {"run.time_limit": 600})
    assert result.status == "optimal"
    assert result.seconds < 3600


def test_ctrl_c_while_compiling_keeps_the_start(valley_run, monkeypatch):
    release = threading.Event()

    def endless(*_):
        with event.trigger_event("numba:compile"):
            release.wait(120)

    def interrupt(news):
        if news.phase == "compiling":
            raise KeyboardInterrupt

    monkeypatch.setattr(Objective, "load_search_kernels", endless)
    with pytest.raises(ttr.Interrupted) as raised:
        ttr.solve(valley_run.instance, start=valley_run.times, progress=interrupt)
    release.set()
    assert raised.value.result.objective == valley_run.objective


def test_nothing_is_left_to_compile_during_a_run():
    late = []
    with on_compile(lambda: late.append(1)):
        for instance in (random_transit(2, lines=40, stops=60, headways=9), planted(1)):
            assert ttr.solve(instance, {"run.effort": 0.5}).evaluation.feasible
    assert not late


@pytest.mark.parametrize("has_page", [True, False])
def test_the_scorer_for_typical_delays_is_compiled_with_the_solvers(valley_run, has_page):
    loads = solver_loads(Problem.of(valley_run.instance), Scenario(run=RunKeys(report=has_page)))
    assert (expected.load in loads) == has_page
