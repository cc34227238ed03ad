"""The ways in which delays come in, are refused, and are stored."""

import datetime
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ttr
from tests.commands import write
from tests.formats.test_workbooks import read, workbook
from tests.networks import random_transit
from ttr.engine.scenario_file import parse_value
from ttr.formats import snapshot
from ttr.formats.lineplan.writer import plan_files
from ttr.network.fold import fold

LINES = "line,interval,late_share,late_minutes / Tram,10,{},{} / Bus,20,,"


def delays_in(instance):
    own = [(line.late_share, line.late_minutes) for line in instance.plan.lines]
    return instance.late_share, instance.late_minutes, own, instance.plan.holds


@pytest.fixture
def late_town(town):
    return write(
        town,
        settings="key,value / late_share,0.3 / late_minutes,1.75",
        stops="stop,holds / Harbour, / Market,no / Hill,yes",
        lines=LINES.format(0, 4),
    )


def test_the_tables_give_delays_and_a_part_of_a_minute_leaves_the_time_unit_alone(late_town):
    instance = ttr.read_instance(late_town)
    assert delays_in(instance) == (0.3, 1.75, [(0, 4), (None, None)], (2,))
    assert instance.units_per_minute == 1


@pytest.mark.parametrize(
    "rows",
    [
        "late_share;0,4 / late_minutes;2,25",
        "late_share;40% / late_minutes;135 s",
        "late_share;40,0 % / late_minutes;2:15",
        "Late share (%);40 / Late minutes (s);135",
    ],
)
def test_delays_may_be_written_as_planners_write_them(town, rows):
    instance = ttr.read_instance(write(town, settings=f"key;value / {rows}"))
    assert (instance.late_share, instance.late_minutes) == (0.4, 2.25)


def test_a_workbook_may_have_a_percentage_and_a_time(late_town):
    book = workbook(late_town.iterdir())
    share, minutes = book["Settings"]["B2"], book["Lines"]["D2"]
    share.number_format = "0%"
    minutes.value, minutes.number_format = datetime.time(0, 2, 15), "h:mm:ss"
    assert delays_in(read(book))[:3] == (0.3, 1.75, [(0, 2.25), (None, None)])
    minutes.value, minutes.number_format = datetime.time(2, 15), "h:mm"
    with pytest.raises(ttr.InputError, match="late_minutes is 2:15:00, which the spreadsheet took"):
        read(book)


@pytest.mark.parametrize(
    ("key", "cell", "cause"),
    [
        ("late_share", "-0.1", "from 0 to 1"),
        ("late_share", "35", "such as 0.35 for 35%"),
        ("late_share", "140%", "is 140%, but must be"),
        ("late_share", "%", "not a number"),
        ("late_share", "nan", "not a number"),
        ("late_share", "true", "not a number"),
        ("late_minutes", "0", "above 0"),
        ("late_minutes", "-2", "above 0"),
        ("late_minutes", "inf", "not a number"),
        ("late_minutes", "1e12", "up to 10,000,000"),
        ("late_minutes", "0.0017", "fraction of a day"),
    ],
)
def test_a_bad_cell_is_refused_with_its_row(town, key, cell, cause):
    write(town, lines=f"line,interval,{key} / Tram,10, / Bus,20,{cell}")
    with pytest.raises(ttr.InputError, match=rf"lines.csv.*3.*{key} .*{cause}"):
        ttr.read_instance(town)
    write(town, lines=LINES.format("", ""), settings=f"key,value / {key},{cell}")
    with pytest.raises(ttr.InputError, match=rf"settings.csv.*2.*{key} .*{cause}"):
        ttr.read_instance(town)


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("late_share", [-0.1, 1.01, math.nan, math.inf, True, "40%", "0,4", [0.4], 10**400]),
        ("late_minutes", [0, -1, math.nan, math.inf, True, "long", 1e-300, 1e300]),
    ],
)
def test_a_bad_value_is_refused_as_a_key_and_in_an_instance(town, key, values):
    instance = ttr.read_instance(town)
    for value in values:
        words = re.escape(f"{key} is {value!r}, ")
        with pytest.raises(ttr.InputError, match=words):
            ttr.changed(instance, {f"instance.{key}": value})
        with pytest.raises(ttr.InputError, match=words):
            replace(instance, **{key: value}).check()
        lines = tuple(replace(line, **{key: value}) for line in instance.plan.lines)
        with pytest.raises(ttr.InputError, match=f"{key} of line Tram is"):
            replace(instance, plan=replace(instance.plan, lines=lines)).check()


def test_keys_replace_the_settings_and_leave_a_line_its_own_values(late_town):
    keys = {"instance.late_share": parse_value("instance.late_share", ".5")}
    instance = ttr.read_instance(late_town, keys | {"instance.late_minutes": 3})
    assert delays_in(instance) == (0.5, 3, [(0, 4), (None, None)], (2,))


def test_changed_takes_the_new_columns(late_town):
    stops = [{"stop": "Market", "holds": True}, {"stop": "Hill", "name": "The Hill"}]
    lines = [{"line": "Bus", "interval": 20, "late_share": 0.9}]
    instance = ttr.changed(ttr.read_instance(late_town), stops=stops, lines=lines)
    assert delays_in(instance) == (0.3, 1.75, [(0, 4), (0.9, None)], (1, 2))
    assert ttr.changed(instance, stops=[{"stop": "Hill", "holds": False}]).plan.holds == (1,)


def written(instance):
    folder = Path("written")
    folder.mkdir(exist_ok=True)
    for name, text in plan_files(instance.plan).items():
        (folder / name).write_text(text, "utf-8")
    return folder


def stored(instance):
    Path("instance.npz").write_bytes(snapshot.to_bytes(instance))
    with np.load("instance.npz") as arrays:
        return snapshot.read(Path("instance.npz")), json.loads(arrays["facts"].item())


def test_delays_are_written_and_stored_as_a_version_that_earlier_releases_refuse(late_town):
    instance = ttr.read_instance(late_town)
    again, facts = stored(instance)
    assert delays_in(again) == delays_in(instance)
    assert delays_in(ttr.read_instance(written(instance))) == delays_in(instance)
    assert facts["format_version"] == 3
    assert "format_version,3" in Path("written/settings.csv").read_text("utf-8")


def test_without_delays_the_stored_formats_are_those_of_earlier_releases(town):
    instance = ttr.read_instance(town)
    facts = stored(instance)[1]
    assert facts["format_version"] == 2
    assert not re.search("late_|holds|folding", json.dumps(facts))
    settings = (written(instance) / "settings.csv").read_text("utf-8")
    assert "format_version,2" in settings
    assert "late_" not in settings


def test_only_a_folded_instance_is_stored_with_the_period_of_its_original(late_town):
    instance = ttr.read_instance(late_town)
    assert stored(instance)[0].period_before_folding is None
    folded = replace(fold(instance).folded, period_before_folding=60)
    assert stored(folded)[0].period_before_folding == 60


def test_a_decimal_comma_between_commas_is_not_taken_for_a_share_of_0(town):
    with pytest.raises(ttr.InputError, match=r"late_share is 0,4, .* write 0\.4"):
        ttr.read_instance(write(town, settings="key,value / late_share,0,4"))
    with_column = write(town, settings="key,value,last year / late_share,1,0")
    assert ttr.read_instance(with_column).late_share == 1
    with pytest.raises(ttr.InputError, match=r"lines\.csv"):
        ttr.read_instance(write(town, lines="line,interval,late_share / Tram,10,0,4 / Bus,20,"))


def test_a_plan_in_memory_takes_delays_and_refuses_nan_as_a_setting():
    tables = {
        "stops": {"stop": ["A", "B"], "holds": [True, None]},
        "lines": {"line": "Bus", "interval": 10, "late_share": math.nan, "late_minutes": 1.5},
        "routes": {"line": "Bus", "stop": ["A", "B"], "min_run": [None, 5]},
        "demand": {"origin": "A", "destination": "B", "passengers": 1},
    }
    instance = ttr.line_plan(**tables, settings={"late_share": 0.2})
    assert delays_in(instance) == (0.2, 2.5, [(None, 1.5)], (0,))
    for value in (math.nan, True, 2):
        with pytest.raises(ttr.InputError, match="settings, row 0: late_share is "):
            ttr.line_plan(**tables, settings={"late_share": value})


@pytest.mark.parametrize(
    ("settings", "tram", "keys", "said"),
    [
        ("late_minutes,2.5", ",", {}, "no vehicle is late"),
        ("name,Town", ",4", {}, "no vehicle is late"),
        ("name,Town", ",", {"late_minutes": 2.5}, "no vehicle is late"),
        ("late_minutes,3", ",", {"late_share": 0.2}, None),
        ("late_minutes,3", "0.2,", {}, None),
        ("late_share,0.4 / late_minutes,3", ",", {"late_share": 0}, None),
        ("name,Town", "0.2,", {"late_share": 0}, "late_share does not apply to line Tram"),
        ("late_share,0.4", ",4", {"late_minutes": 1}, "late_minutes does not apply to line Tram"),
        ("late_share,0.4", "0,4", {}, "the late_minutes of line Tram has no effect"),
        ("late_share,0.4", ",150", {}, "150, which is more than the common period of 20"),
        ("late_share,0.4", ",", {"fixed_weights": True}, "has fixed weights"),
        ("name,Town", ",", {"late_share": 0.4, "fixed_weights": True}, "has fixed weights"),
    ],
)
def test_a_note_names_what_has_no_effect(town, settings, tram, keys, said):
    write(town, settings=f"key,value / {settings}", lines=LINES.format(*tram.split(",")))
    notes = ttr.read_instance(town, {"instance": keys}).notes
    assert [said in note for note in notes] == ([True] if said else [])


@pytest.mark.parametrize(("share", "noted"), [(0.4, [True]), (0, [])])
def test_a_stop_that_holds_but_has_no_change_is_named(town, share, noted):
    """The two lines meet at Market, and only the bus calls at Hill."""
    write(town, stops="stop,holds / Harbour, / Market,yes / Hill,yes")
    notes = ttr.read_instance(town, {"instance.late_share": share}).notes
    assert ["holds has no effect at Hill, because" in note for note in notes] == noted


def test_a_line_with_a_mean_delay_of_0_is_told_how_to_be_never_late(town):
    with pytest.raises(ttr.InputError, match="never late, set late_share to 0 and leave late_min"):
        ttr.read_instance(write(town, lines=LINES.format(0, 0)))


def test_a_note_goes_when_a_later_change_makes_it_untrue(town):
    idle = ttr.read_instance(town, {"instance.late_minutes": 3})
    assert len(idle.notes) == 1
    assert ttr.changed(idle, {"instance.late_share": 0.1}).notes == ()


def test_delays_leave_fixed_weights_as_they_are_and_a_note_says_so():
    Path("two.txt").write_text("1; 1; 2; 5; 10; 3\n2; 2; 1; 0; 59; 1\n")
    instance = ttr.read_instance("two.txt", {"instance.late_share": 0.4})
    assert (instance.late_share, instance.altered) == (0, False)
    assert "fixed weights" in instance.notes[-1]


def test_a_conversion_says_what_it_loses_and_only_a_share_alters_the_copy(late_town, cli):
    outcome = cli("convert", late_town, "copy", "--to", "timpasslib")
    said = " ".join(outcome.err.split())
    assert "Set instance.late_share to 0.3 and instance.late_minutes to 1.75" in said
    assert "lines have delays of their own, or that stops hold." in said
    assert "cannot hold the delays" in cli("convert", late_town, "weights", "--to", "mpesp").err
    assert not ttr.read_instance("copy", {"instance.late_share": 0}).altered
    late = ttr.read_instance("copy", {"instance.late_share": 0.3})
    assert (late.altered, late.notes) == (True, ())
    no_unit = ttr.changed(replace(late, units_per_minute=None))
    assert "late_minutes counts in time units" in no_unit.notes[0]


@pytest.mark.thorough
def test_the_bound_with_delays_is_the_one_on_time(late_town, cli):
    outcome = cli("bound", late_town, "--effort", 0.02, "--workers", 1, "--json")
    figures = json.loads(outcome.out)
    assert figures["lower_bound"] == 100 * (6 + 2 + 9)
    assert "a delay never shortens a journey" in figures["notes"][-1]


@pytest.mark.thorough
def test_the_tables_have_the_expected_figures(town):
    write(town, lines="line,interval,one_way / Tram,20,yes / Bus,20,yes")
    instance = ttr.read_instance(town, {"instance.late_share": 0.25})
    times = {"dep Tram > Harbour": 0, "arr Tram > Market": 6}
    times |= {"dep Bus > Market": 8, "arr Bus > Hill": 17}
    # With no time to spare, a quarter of the 100 passengers wait 20 minutes for the next bus.
    changes = ttr.tables.activities(instance, times).query("planned > 0")
    figures = changes[["planned", "missed", "time_lost"]].to_numpy().tolist()
    assert figures == [pytest.approx([100, 25, 500], rel=1e-3)]
    journey = ttr.tables.journeys(instance, times).iloc[0]
    names = ["travel_minutes", "on_time_travel_minutes", "missed_changes"]
    assert journey[names].tolist() == pytest.approx([17 + 5, 17, 0.25], rel=1e-3)
    assert "missed" not in ttr.tables.activities(ttr.read_instance(town), times)


def test_delays_that_would_fill_the_memory_are_refused():
    """The common period is 60,060, and a delay this long reaches every vehicle in it."""
    instance = random_transit(1, periods=(7, 11, 13, 60), lines=24)
    assert ttr.changed(instance, {"instance.late_share": 0.4}).late_share == 0.4
    with pytest.raises(ttr.InputError, match=r"late_minutes and the common period.*the limit is"):
        ttr.changed(instance, {"instance.late_share": 0.4, "instance.late_minutes": 50_000})
