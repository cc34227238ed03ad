from pathlib import Path

import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("place", "has_timetable"),
    [
        ("ttr.engine.stages.periodic.first_timetable", False),
        ("ttr.engine.result.Result.scored", True),
        ("ttr.study.exchange.scores", True),
    ],
)
def test_a_fault_in_a_study_is_saved_exits_with_3_and_is_not_remembered(
    small_study, cli, no_processes, monkeypatch, place, has_timetable
):
    def broken(*_):
        raise ZeroDivisionError("injected")

    with monkeypatch.context() as patched:
        patched.setattr(place, broken)
        outcome = cli(*small_study)
    tracebacks = list(Path("out").resolve().glob("runs/*/traceback.txt"))
    assert (outcome.status, len(tracebacks)) == (3, 3)
    for traceback in tracebacks:
        assert str(traceback) in outcome.err
        assert "in broken" in traceback.read_text()
        assert traceback.with_name("Timetable.csv").exists() == has_timetable
    assert set(pd.read_csv("out/results.csv").status) == {"error"}
    assert cli(*small_study).status == 0
    assert pd.read_csv("out/results.csv").objective.tolist() == [1700, 1800, 1900]
    assert not list(Path("out").glob("runs/*/traceback.txt"))
