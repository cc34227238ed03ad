"""Conducting a study, which has a row for each case and seed.

It goes in three steps. First the workers solve every row that has no finished run yet, through
the same pipeline as `ttr run`. Then the cases exchange their timetables (`ttr.study.exchange`).
Last, results.csv and the page are written.

A row's *own* result is what its run found before the exchange. It is kept as a *record* under the
run's *key*, which is a digest of the run's inputs (`ttr.study.store`). A study that is started
again reads the records, and repeats no run that has one. To *publish* a result is to write it to
the row's run folder, where an adopted timetable may later replace it.
"""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ttr.engine.pipeline import Watch, solve
from ttr.engine.problem import Problem
from ttr.engine.result import Result
from ttr.engine.run import Start
from ttr.engine.scenario import Scenario
from ttr.engine.stages.compiling import Load, solver_loads
from ttr.engine.states import StopReason
from ttr.errors import InputError
from ttr.formats.cache import InstanceCache
from ttr.network.instance import Instance
from ttr.network.services import TimeUnit
from ttr.store.folder import TRACEBACK
from ttr.store.owned import OwnedFolder
from ttr.study.exchange import Exchange
from ttr.study.findings import Findings
from ttr.study.instances import Instances
from ttr.study.outcomes import outcomes
from ttr.study.page import study_page
from ttr.study.plan import Case, StudyPlan
from ttr.study.results import StudyRow, figures, results_table
from ttr.study.store import Damaged, Finished, Store, folder_name, inputs_digest, run_key
from ttr.study.words import Words
from ttr.study.workers import Done, Job, Workers

RESULTS, PAGE = "results.csv", "report.html"


class Outlook(NamedTuple):
    """What lies ahead, as it is told to the user before the study starts."""

    runs: int
    """How many rows the study has."""
    to_do: int
    """How many runs have no record yet. Rows with the same inputs count once."""
    seconds: float
    """About how long the runs that are still to do take at most."""


class Study:
    """A study in its folder. `ttr study` gets one from `opened`, and then calls `conduct`."""

    def __init__(self, plan: StudyPlan, cache: InstanceCache, folder: OwnedFolder) -> None:
        """Make every case's instance. Raises `InputError` only if that fails for all of them."""
        self._plan, self._folder = plan, folder
        self._instances, self._store = Instances(plan, cache), Store(folder)
        self._rows = {case: [StudyRow(case, seed) for seed in plan.seeds] for case in plan.cases}
        self._fingerprints: dict[Case, str] = {}
        """The fingerprint of each case whose instance could be made."""
        self._notes: dict[str, None] = {}
        self._damage: dict[str, None] = {}
        """The notes on damaged records. Like `_notes` and `loads`, this is a set that keeps its
        order."""
        self.loads: dict[Load, None] = {}
        """The functions that compile what the study's runs need, each once."""
        errors = [error for case in plan.cases if (error := self._prepare(case))]
        if len(errors) == len(plan.cases):
            raise errors[0]
        self.words = self._words()

    @classmethod
    @contextlib.contextmanager
    def opened(
        cls, plan: StudyPlan, cache: InstanceCache, path: Path, further_files: Sequence[str] = ()
    ) -> Iterator[Study]:
        """Claim the folder at `path`, and give the study with the runs that are finished there.

        `further_files` are the names of the files that the caller will `write` there.
        """
        names = RESULTS, PAGE, *further_files
        with OwnedFolder.claimed(path, names) as folder:
            if strangers := set(folder.present) - set(names):
                cause = "this folder holds the results of another command; choose another"
                raise InputError(cause, path / min(strangers))
            yield cls(plan, cache, folder)

    @property
    def notes(self) -> list[str]:
        """The notes about the input, from all cases."""
        return list(self._notes)

    @property
    def troubles(self) -> list[str]:
        """Notes about what has gone wrong with the study's folder so far."""
        return list(dict.fromkeys([*self._damage, *self._folder.notes, *self._store.notes]))

    @property
    def path(self) -> Path:
        return self._folder.path

    @property
    def rows(self) -> list[StudyRow]:
        return [row for rows in self._rows.values() for row in rows]

    @property
    def tracebacks(self) -> list[Path]:
        """The files with the tracebacks of the rows that met a fault in ttr."""
        return [self.path / row.folder / TRACEBACK for row in self.rows if row.has_traceback]

    def outlook(self, workers: int) -> Outlook:
        """Return what is left to do, if this many runs go on at once."""
        keys = [rows[0].case.scenario.run for rows in self._unfinished().values()]
        each = [run.effort or run.time_limit for run in keys]
        seconds = math.ceil(len(each) / workers) * sum(each) / max(len(each), 1)
        return Outlook(len(self.rows), len(each), max([seconds, *each]))

    def conduct(self, workers: Workers, ended: Callable[[StudyRow], object]) -> Findings:
        """Carry out the study, and return what it found. `ended` is called after each run.

        If the study is stopped, results.csv has the rows so far.
        """
        cells = self.do_runs(workers, ended)
        findings = Findings(self._plan, outcomes(self.rows, cells), self.words)
        self.write({PAGE: study_page(findings, self.notes)})
        return findings

    def write(self, files: Mapping[str, str]) -> None:
        """Write files into the study's folder. Their names must have been given to `opened`."""
        self._folder.write(files)

    def instance_of(self, case: Case) -> Instance:
        return self._instances.of(case)

    def do_runs(
        self, workers: Workers, ended: Callable[[StudyRow], object]
    ) -> list[dict[str, Any]]:
        """Do all that `conduct` does but the conclusion. Return the cells of results.csv."""
        # If the user has edited results.csv or the page, a copy goes to previous/.
        if self._folder.edited:
            self._folder.set_aside(self._folder.edited)
        try:
            self._solve(workers, ended)
            self._exchange(workers)
            if not self._folder.is_intact:  # It was removed meanwhile, with the run folders.
                self._keep_records()
                self._exchange(workers)
        finally:
            self._keep_records()
            cells = figures(self._plan, self.rows)
            # The other files beside results.csv were made of an earlier one.
            beside = (name for name in self._folder.present if "/" not in name)
            self._folder.remove([name for name in beside if name != RESULTS])
            self._folder.write({RESULTS: results_table(cells)})
        return cells

    def _prepare(self, case: Case) -> InputError | None:
        """Give the case's rows their keys and folders, and read any records that they have.

        If the case's problem or start cannot be made, mark its rows as failed and return the error.
        """
        try:
            problem, start = self._instances.problem(case), self._instances.start(case)
        except InputError as error:
            for row in self._rows[case]:
                row.failure = str(error)
            return error
        self._fingerprints[case] = problem.objective.fingerprint()
        self.loads |= dict.fromkeys(solver_loads(problem, case.scenario))
        self._notes |= dict.fromkeys(problem.instance.notes)
        digest = inputs_digest(problem, start)
        for row in self._rows[case]:
            row.unit = TimeUnit.of(problem.instance)
            row.key = run_key(digest, case.seeded(row.seed), start.times)
            row.folder = folder_name(case.label, row.seed, row.key)
            row.own = self._finished(row)
            row.summary = row.own.summary if row.own else {}
        return None

    def _finished(self, row: StudyRow) -> Finished | None:
        """Return the row's record, restored if it was damaged, or None if a run is needed."""
        problem = self._instances.problem(row.case)
        try:
            return self._store.finished(row.key, problem)
        except Damaged as damage:
            own = self._store.recovered(row.key, row.folder, problem)
            remedy = f"It is restored from {row.folder}" if own else "That run is repeated"
            self._damage[f"{damage}. {remedy}."] = None
            return own

    def _keep_records(self) -> None:
        """Write the record of every finished run that has none, as when the folder was removed."""
        if not self._folder.is_intact:
            self._folder.claim_again()
        for row in self.rows:
            if row.own is not None and not self._store.has_record(row.key):
                self._store.record(row.key, row.own)

    def _keep(self, key: str, own: Finished) -> None:
        """Write one run's record, and all others again if the folder has been removed."""
        if not self._folder.is_intact:
            self._keep_records()
        self._store.record(key, own)

    def _unfinished(self) -> dict[str, list[StudyRow]]:
        """Return the rows that need a run, by its key. Rows with the same inputs share a run."""
        by_key = defaultdict(list)
        for row in self.rows:
            if row.own is None and row.failure is None:
                by_key[row.key].append(row)
        return by_key

    def _solve(self, workers: Workers, ended: Callable[[StudyRow], object]) -> None:
        """Do the unfinished runs, and record and publish each result as it arrives."""

        def job(row: StudyRow) -> Job:
            instance, start = self._instances.of(row.case), self._instances.start(row.case)
            return Job(row.key, partial(_solved, instance, row.case.seeded(row.seed), start))

        unfinished = self._unfinished()
        for done in workers.each(job(rows[0]) for rows in unfinished.values()):
            rows, result = unfinished[done.tag], done.value
            if done.failure:
                self._fail(rows, done)
            elif result.traceback is not None:
                # A fault in ttr cut the run short, but left it a timetable.
                # That goes to the run folder. No record is kept, so the run is repeated next time.
                for row in rows:
                    row.failure, row.has_traceback = result.traceback.splitlines()[-1], True
                    self._publish(row, result)
                    row.summary = {}
            else:
                own = Finished.of(result)
                for row in rows:
                    row.own = own
                self._keep(done.tag, own)
                self._publish(rows[0], result)
                # The others pose the same problem, but may differ in a key that has no effect.
                for row in rows[1:]:
                    self._publish(row, own.result(self._instances.of(row.case)))
            ended(rows[0])

    def _fail(self, rows: list[StudyRow], done: Done) -> None:
        for row in rows:
            row.failure, row.has_traceback = done.failure, done.traceback is not None
            if done.traceback is not None:
                self._store.save_traceback(row.folder, done.traceback)

    def _exchange(self, workers: Workers) -> None:
        exchange = Exchange(self._plan, self._instances, self._rows, self._fingerprints)
        exchange.carry_out(workers, self._publish, self._fail)

    def _words(self) -> Words:
        """Return the study's wording. It shows times in time units if the cases' units differ."""
        first = next(iter(self._fingerprints))
        units = {self._rows[case][0].unit for case in self._fingerprints}
        try:
            base = self._instances.unvaried(first)
        except InputError:
            base = self._instances.of(first)
        return Words(self._plan, base, units.pop() if len(units) == 1 else TimeUnit.in_units())

    def _publish(self, row: StudyRow, result: Result) -> None:
        """Write the result to the row's run folder, and take over the summary from there."""
        scenario, start = row.case.seeded(row.seed), self._instances.start(row.case)
        problem = self._instances.problem(row.case)
        published = self._store.publish(row.folder, problem, result, scenario, start)
        # A run folder from an earlier release lacks some figures, such as the vehicles.
        row.summary = result.summary() | published
        if published["stop_reason"] == StopReason.INTERRUPTED:
            raise KeyboardInterrupt  # The run folder took the Ctrl-C in order to finish cleanly.
        if published["stop_reason"] == StopReason.ERROR and not row.has_traceback:
            row.failure, row.has_traceback = "its run folder could not be completed", True


def _solved(instance: Instance, scenario: Scenario, start: Start) -> Result:
    """Do one run. This is a worker's job, so the time limit counts from when the worker starts."""
    result = solve(Problem.of(instance), scenario, start, Watch())
    return result if result.traceback else result.with_fragility()
