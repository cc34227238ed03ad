"""Small inputs in this folder, whose right answers can be worked out by hand."""

import json
from pathlib import Path

import pytest

CASES = Path(__file__).parent


def test_a_tight_change_gets_six_minutes_to_spare(cli):
    """A journey takes 32 minutes and its time to spare, and another 60 if the train is missed.

    With 6 to spare, that is 38 + 60 * 0.4 * exp(-6 / 2.5) for each of 100 passengers.
    """
    assert cli("run", CASES / "tight-change", "--effort=0.1", "--output=run").status == 0
    summary = json.loads(Path("run/summary.json").read_text("utf-8"))
    assert summary["objective"] == pytest.approx(4017.72, abs=0.005)
    assert summary["on_time_objective"] == 3800
    assert summary["missed_connections"][0]["time_to_spare"] == pytest.approx(6)
