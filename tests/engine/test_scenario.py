from pathlib import Path

import pytest

from tests.commands import ROOT
from ttr import InputError
from ttr.engine.keys import with_values
from ttr.engine.scenario_file import ScenarioFile, scenario_text
from ttr.study.plan import read_plan

CLEAN = '[instance]\npath = "nets/Zürich"\nfrequency = { "S.1" = 2 }\n[run]\nseed = 12\n'


def read(content):
    Path("s.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return ScenarioFile.read(Path("s.toml")).scenario()


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("12", "12.0"),
        CLEAN.replace("12", '"12"'),
        CLEAN.replace("[run]\nseed", "[Run]\nSEED"),
        CLEAN.replace('"nets/Zürich"', "'nets\\Zürich'"),
        CLEAN.replace('"nets/Zürich"', '"nets\\Zürich"'),
    ],
)
def test_a_scenario_as_people_save_it(saved):
    assert read(saved) == read(CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[run]\n\ntime_limt = 5",
            "line 3: unknown key run.time_limt; did you mean run.time_limit",
        ),
        ("[instance]\nseed = 5", "line 2: unknown key instance.seed; did you mean run.seed"),
        ("[serach]", r"line 1: unknown table \[serach\]; did you mean search"),
        ("[run]\ntime_limit = 0", "line 2: run.time_limit is 0, but must be a number above 0"),
        ("[run]\ntime_limit = nan", "line 2: run.time_limit is nan"),
        ("[run]\nseed = 1.5", "line 2: run.seed is 1.5, but must be a whole number"),
        ("[run]\nseed = true", "must be a whole number"),
        ("[run]\ntime_limit = 1,5", "line 2: .*decimals with a point"),
        ("[rounds]\nsolver = 'gurobi'", "one of auto, cplex, highs"),
        ("[rounds]\ntransfer_percents = [10, 200]", "is 200"),
        ("[instance]\npath = 'a'\nname = 'b'", "line 3: give either"),
        ("[instance]\nfrequency = 2", "line 2: instance.frequency takes a table"),
        ("format_version = 2", "upgrade ttr"),
    ],
)
def test_a_wrong_scenario_names_line_and_cause(text, message):
    with pytest.raises(InputError, match=f"s.toml.*{message}"):
        read(text)


def test_a_resolved_scenario_reads_back_the_same():
    assert read(scenario_text(read(CLEAN), Path())) == read(CLEAN)


def test_a_later_time_limit_takes_the_place_of_an_effort():
    assert with_values(read("[run]\neffort = 3"), {"run.time_limit": 5}, Path()).run.effort is None


@pytest.mark.parametrize("path", sorted((ROOT / "scenarios").rglob("*.toml")), ids=lambda p: p.stem)
def test_the_shipped_scenarios_and_studies_are_valid(path):
    keys = ScenarioFile.read(path).scenario().instance
    assert keys.name or keys.path.is_dir()
    assert path.parent.name != "studies" or len(read_plan(path, {}).cases) > 1
