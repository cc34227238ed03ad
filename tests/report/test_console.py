import io
import re

import pytest
from rich.console import Console

import ttr
from tests.commands import replace_in
from ttr.report import headline
from ttr.report.console import _rounds_table
from ttr.report.tables import fitted

ESCAPE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|\r")


def shown(table):
    console = Console(file=io.StringIO(), width=80)
    console.print(table)
    return console.file.getvalue()


@pytest.mark.parametrize("columns", [3, 5, 9])
def test_a_table_of_any_width_keeps_words_and_numbers_whole(columns):
    heads = ["stop", *(f"underestimation {k}" for k in range(columns))]
    row = ["Zürich Flughafen Fracht-Terminal", *(f"47,404,370,37{k}" for k in range(columns))]
    text = shown(fitted(heads, [row], 1, 80))
    assert set(" ".join(heads + row).split()) <= set(text.split())


def test_the_rounds_of_a_city_fit_one_table():
    one = ttr.Round(100, "cplex", "cycle", "feasible", 48e9, 49e9, 123.4, True, 1)
    text = shown(_rounds_table([headline.round_cells(one)], 80))
    assert len(text.splitlines()) == 3
    assert {"neighbourhoods", "48,000,000,000", "1,000,000,000", "123.4"} <= set(text.split())


def test_no_line_is_wider_than_the_terminal(valley, cli, monkeypatch):
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "COLUMNS": "80"}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    commands = [
        ["run", "valley", "--effort", 0.1, "--output", "a"],
        ["run", "valley", "--effort", 0.1, "--output", "b", "--set", "instance.frequency.25=0"],
        ["compare", "a", "b"],
        ["instances"],
        ["run", "valley", "--set", "rounds.solver=" + "any other one " * 5],
    ]
    for command in commands:
        text = "".join(cli(*command)[1:]).replace("\r", "\n")
        assert 0 < max(map(len, ESCAPE.sub("", text).splitlines())) <= 80, command


@pytest.mark.parametrize(("units", "word"), [(1, "minutes"), (60, "seconds"), (10, "6 seconds")])
def test_the_unit_is_named(valley, cli, units, word):
    replace_in(valley / "settings.csv", "period,60", f"period,60\nunits_per_minute,{units}")
    out = cli("run", valley, "--effort", 0.05, "--output", "a").out
    assert re.search(f"total in .*{word}", out)
    assert "time unit" not in out + (valley.parent / "a/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("path", "unit"),
    [
        ("timpasslib/grid", "minutes"),
        ("timpasslib/Stuttgart", "seconds"),
        ("pesplib/BL1.txt", "minutes"),
        ("timpasslib/metroFixed", None),
    ],
)
def test_a_library_instance_has_its_unit(data, path, unit):
    assert ttr.read_instance(data / path).unit == unit
