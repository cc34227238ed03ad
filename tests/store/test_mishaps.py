"""A folder that is removed or fails during a run, and files that another program has open."""

import errno
import json
import os
import shutil
from pathlib import Path

import pytest

import ttr
from tests.commands import rows_of, write
from ttr.formats import saving
from ttr.store.folder import read_run
from ttr.store.owned import OwnedFolder

QUICK = {"run.effort": 0.05, "run.output": "out"}


def run_with(valley, mishap):
    """It happens once, when the first timetable has been saved."""
    happened = []

    def progress(_):
        if not happened and Path("out/summary.json").exists():
            happened.append(mishap())

    result = ttr.run(valley, QUICK, progress=progress)
    assert happened
    assert ttr.evaluate(*read_run(result.folder)).objective == result.objective
    assert ttr.read_instance(result.folder / "scenario.toml").name == "Ellery Valley"
    assert (result.folder / "report.html").is_file()
    return result


@pytest.mark.parametrize("part", ["out", "out/.ttr-lock"])
def test_a_removed_folder_is_written_again_whole(valley, part):
    remove = shutil.rmtree if part == "out" else Path.unlink
    result = run_with(valley, lambda: remove(Path(part)))
    assert (
        result.notes[-1]
        == f"{result.folder} was removed meanwhile. Everything is written again, to {result.folder}."
    )
    assert result.folder.name == "out"


def test_a_removed_file_is_written_again(valley):
    assert run_with(valley, Path("out/instance.npz").unlink).folder.name == "out"


def test_a_folder_that_somebody_else_has_taken_is_left_to_them(valley):
    result = run_with(valley, lambda: (shutil.rmtree("out"), write("out", Timetable="mine")))
    assert result.folder.name == "out-2"
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine\n"]


def test_the_new_folder_is_locked_again():
    with OwnedFolder.claimed(Path("out"), []) as owned:
        shutil.rmtree("out")
        owned.claim_again()
        with (
            pytest.raises(ttr.InputError, match="another run"),
            OwnedFolder.claimed(Path("out"), []),
        ):
            pass


@pytest.fixture
def refusing(monkeypatch):
    """By path, the errors that its next replacements or removals raise, as on Windows."""
    errors, replace, unlink = {}, Path.replace, Path.unlink

    def check(path):
        if own := errors.get(Path(os.path.relpath(path)).as_posix()):
            raise own.pop()

    monkeypatch.setattr(Path, "replace", lambda self, to: check(to) or replace(self, to))
    monkeypatch.setattr(Path, "unlink", lambda self, **how: check(self) or unlink(self, **how))
    monkeypatch.setattr(saving, "_PAUSES", (0, 0))
    return errors


def in_use(times=999):
    return [PermissionError(errno.EACCES, "Access is denied")] * times


def test_a_folder_that_fails_costs_no_work(valley, refusing):
    full = [OSError(errno.ENOSPC, "No space left on device")] * 99
    result = run_with(valley, lambda: refusing.update({"out/summary.json": full}))
    assert "No space left on device. Everything is written again" in result.notes[-1]


def test_a_file_that_is_open_for_a_moment_is_tried_again(refusing):
    refusing["a.csv"] = in_use(2)
    assert saving.write_or_beside(Path("a.csv"), "new") == Path("a.csv")


def test_a_file_that_stays_open_is_saved_beside_it(valley, cli, refusing):
    first = ttr.run(valley, QUICK | {"instance.change_penalty": 0})
    write("out", **{"Timetable-new": "mine"})
    refusing.update({f"out/{name}.csv": in_use() for name in ("Timetable", "journeys")})
    outcome = cli("run", valley, "--effort", 0.05, "--output", "out")
    assert outcome.status == 0
    assert "The new one is journeys-new.csv" in outcome.err
    assert "The new one is Timetable-new-2.csv" in outcome.err
    assert len(list(Path("out").glob("*-new*"))) == 3
    assert Path("out/Timetable-new.csv").read_text() == "mine\n"
    facts = json.loads(cli("evaluate", valley, "out/Timetable-new-2.csv", "--json").out)
    assert facts["objective"] == json.loads(Path("out/summary.json").read_text())["objective"]
    assert facts["objective"] > first.objective


def test_the_copy_goes_once_the_file_is_closed(refusing):
    with OwnedFolder.claimed(Path("out"), ["a.csv"]) as owned:
        refusing["out/a.csv"] = in_use(3)
        owned.write({"a.csv": "1"})
        assert Path("out/a-new.csv").read_text() == "1"
        owned.write({"a.csv": "2"})
        assert (owned.notes, [p.read_text() for p in Path("out").glob("a*")]) == ([], ["2"])


def test_a_study_s_table_and_a_feed_go_beside_too(valley, valley_run, cli, refusing, no_processes):
    Path("s.toml").write_text(
        "[instance]\npath = 'valley'\n[run]\neffort = 0.02\nreport = false\n[study]"
    )
    refusing.update({"outputs/s/results.csv": in_use(), "feed.zip": in_use()})
    assert "The new one is results-new.csv" in cli("study", "s.toml").err
    assert rows_of("outputs/s/results-new.csv")[0]["status"] == "feasible"
    assert "Written to feed-new.zip" in cli("gtfs", valley_run.folder, "feed.zip").out
