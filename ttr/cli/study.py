"""Run a sensitivity study, or go on with one that was stopped."""

from __future__ import annotations

import argparse
import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ttr.cli import options
from ttr.cli.printing import say

if TYPE_CHECKING:
    from rich.console import Console

    from ttr.study.conduct import Study
    from ttr.study.results import Row
    from ttr.study.workers import Workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY.toml", type=Path)
    what = "a Dask scheduler whose workers run the cases"
    parser.add_argument("--scheduler", metavar="ADDRESS", help=what)
    options.add_set(parser)
    options.add_run_flags(parser, "output", "workers")


def execute(given: argparse.Namespace) -> int:
    import joblib

    from ttr import environment, runner
    from ttr.engine.keys import checked
    from ttr.report.console import new_console
    from ttr.study.conduct import Study
    from ttr.study.plan import read_plan
    from ttr.study.workers import dask_workers, local_workers

    cores = checked("run.workers", given.workers, int | None, Path()) or joblib.cpu_count()
    given.workers = None  # The flag counts the cores of all runs together, and the key one run's.
    plan = read_plan(given.study, options.settings(given))
    at_once = max(cores // max(case.scenario.run.workers or 1 for case in plan.cases), 1)
    workers = dask_workers(given.scheduler) if given.scheduler else local_workers(at_once)
    folder, console = (
        plan.base.run.output or runner.default_output(given.study),
        new_console(stderr=True),
    )
    console.quiet = given.quiet
    with (
        runner.blaming(given.study),
        Study.opened(plan, environment.instance_cache(), folder) as study,
        workers as pool,
    ):
        if not given.scheduler:
            _compile_once(console, study)
        cells = _conduct(study, pool, console)
    _print_cases(new_console(), study.rows, cells)
    say(f"Written to {folder}")
    return 0 if any(row["objective"] is not None for row in cells) else 1


def _compile_once(console: Console, study: Study) -> None:
    """Or each worker would, all at the same time."""
    from ttr.engine.compiling import ready_bound, ready_search
    from ttr.engine.timeshare import bound_share

    scenarios = [row.case.scenario for row in study.rows]
    say_so = functools.cache(lambda: console.print("Compiling the search. That happens once."))
    if any(scenario.search.enabled for scenario in scenarios):
        ready_search(lambda _: say_so(), origin_wait=study.counts_origin_wait)
    if any(map(bound_share, scenarios)):
        ready_bound(lambda _: say_so(), routed=True)


def _conduct(study: Study, workers: Workers, console: Console) -> list[dict[str, Any]]:
    from ttr.report.console import new_bars
    from ttr.report.headline import number

    runs, to_do, seconds = study.outlook(workers.at_once)
    about = f"{max(seconds, 1):.0f} s" if seconds < 300 else f"{seconds / 60:,.0f} min"
    for note in study.notes:
        console.print(note)
    console.print(
        f"{runs} runs, {to_do} of them to do, {workers.at_once} at a time: about {about}."
    )
    with new_bars(console) as bars:
        task = bars.add_task("study", total=max(to_do, 1), detail="")

        def ended(row: Row) -> None:
            done = f"{int(bars.tasks[0].completed) + 1} of {to_do}"
            said = row.failure or f"{row.status} {number(row.own_objective)}"
            console.print(f"{done}: {row.case.label}, seed {row.seed}: {said}")
            bars.update(task, advance=1, detail=done)

        return study.conduct(workers, ended)


def _print_cases(console: Console, rows: list[Row], cells: list[dict[str, Any]]) -> None:
    from ttr.report.headline import number
    from ttr.report.tables import print_table
    from ttr.study.outcomes import effect, outcomes

    everything, table = outcomes(rows, cells), []
    counted = any(row["vehicles"] is not None for row in cells)
    for case, outcome in everything.items():
        best = outcome.seeds[0]
        figures = (
            "" if value is None else f"{value:,.3f}" for value in (outcome.best, outcome.spread)
        )
        lost = number(best["unserved_passengers"])
        table.append(
            (
                case.label,
                best["status"],
                number(best["objective"]),
                *[number(best["vehicles"])] * counted,
                lost,
                *figures,
                effect(outcome, everything),
            )
        )
    columns = ["case", "status", "objective", *["vehicles"] * counted]
    columns += ["no route", "comparable", "spread", "effect"]
    print_table(console, columns, table, words=2)
    for case, outcome in everything.items():
        if outcome.best is None:
            console.print(f"{case.label}: {outcome.seeds[0]['reason']}")
