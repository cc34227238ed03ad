"""Prove a lower bound: no timetable can be better."""

from __future__ import annotations

import argparse
import contextlib
import itertools
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

from ttr.cli import options
from ttr.cli.printing import saved, say, warn
from ttr.cli.statuses import DONE, NO_TIMETABLE
from ttr.errors import InputError

if TYPE_CHECKING:
    from ttr.engine.proved import Proved
    from ttr.network.instance import Instance

_WITH_DELAYS = (
    "The bound leaves the delays out. It holds for the expected travel time too, because a delay "
    "never shortens a journey."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_run_flags(parser, "time_limit", "effort", "seed", "workers")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    what = "for a PESPlib file: write what is needed to check the bound"
    parser.add_argument("--proof", metavar="FILE", type=Path, help=what)


def execute(given: argparse.Namespace) -> int:
    from ttr import environment, runner
    from ttr.engine import loading
    from ttr.engine.pipeline import Watch
    from ttr.plan.delays import has_delays
    from ttr.plan.model import with_notes
    from ttr.report.console import showing_progress

    cache = environment.instance_cache()
    scenario = runner.scenario_at(given.instance, options.settings(given), cache)
    with runner.blaming(given.instance):
        instance = loading.load(scenario.instance, cache)
    if given.proof is not None:
        _check_proof(given.proof, instance)
    if instance.demand is not None and has_delays(instance):
        instance = with_notes(instance, [_WITH_DELAYS])
    idle = runner.of_no_use_for_a_bound(scenario)
    warn([f"A bound has no use for {', '.join(idle)}."] if idle else [])
    warn(() if given.json else instance.notes)
    with showing_progress(quiet=given.quiet) as show:
        watch = Watch(show, started=given.started)
        proved = runner.bound(instance, scenario, watch, for_proof=bool(given.proof))
    if given.json:
        print(json.dumps(proved.summary()))
    else:
        _print(proved)
    if given.proof is not None:
        _write_proof(given.proof, proved)
    if proved.is_interrupted:
        raise KeyboardInterrupt
    return NO_TIMETABLE if proved.bound == math.inf else DONE


def _check_proof(path: Path, instance: Instance) -> None:
    """Refuse, before any time is spent, a proof that cannot be written or would replace a file."""
    from ttr.bounds.proof import PERIOD
    from ttr.formats.files import reading
    from ttr.formats.saving import write_atomically

    if instance.source_format != "pesplib" or instance.altered:
        raise InputError("--proof needs a PESPlib file as it stands, without what-if keys")
    if (period := instance.network.common_period) != PERIOD:
        raise InputError(f"--proof needs a period of {PERIOD}, but this instance has {period}")
    with reading(str(path)):
        if not path.exists():
            write_atomically(path, "")  # This shows that it can be written.
            path.unlink()
            return
        with path.open("rb") as file:
            # Only an empty file or an earlier proof may be replaced. A proof begins with this word.
            if file.read(6) not in (b"", b"chain "):
                raise InputError("is there already, and is no proof; choose another name", path)


def _write_proof(path: Path, proved: Proved) -> None:
    """Write the proof, which is empty if the bound is only the floor.

    An earlier proof at the same path may be stronger, so it is kept under another name.
    """
    from ttr.formats.files import reading

    if proved.bound == math.inf:
        warn(["No proof is written: its format cannot show that an instance is infeasible."])
        return
    with (
        reading(str(path)),
        contextlib.suppress(PermissionError),
    ):  # Windows cannot rename it if open.
        if path.is_file() and path.stat().st_size:
            names = (path.with_stem(f"{path.stem}-earlier-{k}") for k in itertools.count(1))
            kept = path.rename(next(name for name in names if not name.exists()))
            warn([f"The earlier proof is kept as {kept}."])
    saved(path, proved.proof.lines() if proved.proof else "")


def _print(proved: Proved) -> None:
    from ttr.objectives import objective_of
    from ttr.report.headline import gap
    from ttr.report.wording import number

    instance, figures = proved.instance, proved.summary()
    if figures["infeasible"]:
        say(f"{instance.name}: proved infeasible. ttr run names the cause.")
        return
    unit = f", totals in {instance.unit}" * bool(instance.unit)
    say(f"{instance.name}: after {proved.seconds:.1f} s{unit}")
    for name in ("lower_bound", "routing_bound", "slack_bound"):
        if name in figures:
            say(f"{name.replace('_', ' ')}: {number(figures[name])}")
    # A benchmark instance has a published best value. Its floor helps to recognise it.
    if (record := objective_of(instance).best_known(proved.floor)) and proved.bound:
        apart = gap(record.objective, proved.bound)
        say(f"best known ({record.instance}): {number(record.objective)}, {apart:.3f}% above")
