"""Converting an instance to the TimPassLib, LinTim or MPESP format.

`ttr convert` gets the files from `files_of`, saves them with `write_new`, and shows the user the
notes from `left_out`. Other commands that fill a new folder use `write_new` too.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from ttr.errors import InputError
from ttr.formats import event_activity as tables
from ttr.formats import lintim, mpesp, timetable, timpasslib
from ttr.formats.files import find, read_bytes
from ttr.formats.saving import write_atomically
from ttr.formats.writer import Files, semicolon_table
from ttr.network.arrays import Ints
from ttr.network.delay_values import DELAY_KEYS
from ttr.network.instance import Instance
from ttr.network.rollout import roll_out_instance
from ttr.plan.delays import has_delays

_MOST_NAMED = 10
"""How many rules the notes name one by one, before the rest are only counted."""


def files_of(instance: Instance, to: str, times: Ints | None = None) -> Files:
    """Return the instance's files in the format `to`, with a timetable if `times` is given.

    "timpasslib" and "lintim" have a single period, so the instance and the timetable are rolled out
    for them. For "mpesp" the instance must have fixed weights.
    """
    if to != "mpesp":
        instance, rolled_out = roll_out_instance(instance)
        # `lift` gives each copy of an event its time.
        times = None if times is None else rolled_out.lift(times)
    files = {"timpasslib": timpasslib, "lintim": lintim, "mpesp": mpesp}[to].files(instance)
    if times is not None and to == "lintim":
        files[f"timetabling/{lintim.TIMETABLE}"] = lintim.timetable_text(instance, times)
    elif times is not None:
        columns = {"event_id": tables.numbered(instance.events.ids), "time": times}
        files[timetable.FILE_NAME] = semicolon_table(columns)
    return files


def left_out(instance: Instance, to: str) -> list[str]:
    """Return a note for each part of the instance that the format `to` cannot express."""
    # None of the formats has caps. Each cap has the index in `texts` of the rule that it is for.
    texts = instance.rules.texts if instance.rules else ()
    with_caps = dict.fromkeys(texts[rule] for rule in instance.network.caps.rule.tolist())
    notes = [f"The format cannot hold this rule, or not all of it: {text}." for text in with_caps]
    if len(notes) > _MOST_NAMED + 1:
        more = f"{len(notes) - _MOST_NAMED} more limits on vehicles or on the order of trains"
        notes[_MOST_NAMED:] = [f"Nor can it hold {more}."]
    if instance.origin_wait_weight and to != "mpesp":
        notes.append("The format cannot hold origin_wait_weight. Set that key again to use it.")
    if instance.demand is not None and has_delays(instance):
        notes += _delays_left_out(instance, to)
    if to == "timpasslib" and instance.lacks_demand and instance.network.weight.any():
        notes.append("The format cannot hold the activities' weights.")
    if to == "lintim" and (instance.units_per_minute or 1) % 1:
        notes.append("LinTim wants a whole number as time_units_per_minute.")
    if len(instance.walks.time) and to != "mpesp":
        notes.append(
            "The format cannot hold walks at the ends of a journey. Changes on foot are kept."
        )
    return notes


def _delays_left_out(instance: Instance, to: str) -> list[str]:
    if to == "mpesp":
        return ["The format cannot hold the delays, because it has fixed weights."]
    again = " and ".join(f"instance.{key} to {getattr(instance, key):g}" for key in DELAY_KEYS)
    remedy = f" Set {again} to use them again." if instance.late_share else ""
    notes = [f"The format cannot hold the delays.{remedy}"]
    if plan := instance.plan:
        has_own = any(getattr(line, key) is not None for line in plan.lines for key in DELAY_KEYS)
        lost = ["lines have delays of their own"] * has_own + ["stops hold"] * bool(plan.holds)
        lost += ["guaranteed connections are never missed"] * bool(plan.connections)
        notes += [f"Nor can it say that {', or that '.join(lost)}."] * bool(lost)
    return notes


def write_new(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write the files into the folder, without overwriting anything.

    A file that is already there with the same content is fine. If one has other content, raise
    `InputError` before anything is written.
    """
    for name, content in files.items():
        present, raw = find(folder, name), content.encode() if isinstance(content, str) else content
        if present is not None and (present.is_dir() or read_bytes(present) != raw):
            raise InputError("is there already; choose an empty folder", str(present))
    for name, content in files.items():
        if not (folder / name).is_file():
            write_atomically(folder / name, content)
