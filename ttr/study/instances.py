"""The problems and the starts of a study's cases.

Files are read once. Each case's instance is made from them when it is needed, and only the last
few are kept, because a study may have thousands of cases.
"""

from __future__ import annotations

import contextlib
import functools
from dataclasses import replace

from ttr.engine import loading
from ttr.engine.problem import Problem
from ttr.engine.run import Start
from ttr.engine.scenario import InstanceKeys
from ttr.errors import InputError
from ttr.formats.cache import InstanceCache
from ttr.network.instance import Instance
from ttr.store.start import read_start
from ttr.study.plan import Case, StudyPlan
from ttr.study.portable import Portable

_PATTERN_ALONE = (
    "This study compares the periodic pattern alone and scores no real day, because the feed's "
    'trips cannot be retimed in the case "{}".'
)


class Instances:
    """Makes the problem, the instance and the start of any case of one study."""

    def __init__(self, plan: StudyPlan, cache: InstanceCache) -> None:
        self._plan, self._cache = plan, cache
        self._originals: dict[tuple, loading.Original] = {}
        """The input before any what-if key, by the values of the keys that say which files to
        read."""
        self.problem = functools.lru_cache(8)(self._problem)
        """Returns a case's problem."""
        self.given_timetable = functools.cache(self._given_timetable)
        """Returns the timetable that a case's key `run.start` names, or None if it names none."""
        self._case_without_feed = functools.cache(self._first_case_without_feed)

    def of(self, case: Case) -> Instance:
        return self.problem(case).instance

    def unvaried(self, case: Case) -> Instance:
        """Return the instance of the base scenario, before any key is varied.

        If the study varies `instance.path` or `instance.name`, the case's value of those is used.
        """
        keys = case.scenario.instance
        return self._posed(replace(self._plan.base.instance, path=keys.path, name=keys.name))

    def start(self, case: Case) -> Start:
        """Return the case's start. It has no times if `run.start` is unset, or infeasible here."""
        given = self.given_timetable(case)
        if given is None:
            return Start()
        problem = self.problem(case)
        return Start(given.fitted(problem.instance), given.shifts if problem.feed else None)

    def _problem(self, case: Case) -> Problem:
        """Return the case's problem, without its feed if any case of its network has to do without.

        Some keys, such as a frequency, give a plan trips that the feed lacks, so that it cannot be
        retimed. Such a case is measured on the pattern alone. The others must be too, or they could
        not be compared with it.
        """
        instance = self._posed(case.scenario.instance)
        plan = instance.plan
        if plan and plan.feed and (other := self._case_without_feed(case.source)):
            notes = (*instance.notes, _PATTERN_ALONE.format(other.label))
            instance = replace(instance, plan=replace(plan, feed=None), notes=notes)
        return Problem.of(instance)

    def _first_case_without_feed(self, source: tuple) -> Case | None:
        """Return a case of this network that cannot retime the feed, or None if all can."""
        for case in self._plan.cases:
            with contextlib.suppress(InputError):  # That case is not solved, and says why itself.
                if (
                    case.source == source
                    and Problem.of(self._posed(case.scenario.instance)).feed is None
                ):
                    return case
        return None

    def _given_timetable(self, case: Case) -> Portable | None:
        """Read `run.start`, which may be a timetable of the base scenario or of this very case."""
        path = case.scenario.run.start
        if path is None:
            return None
        try:
            problem = Problem.of(self.unvaried(case))
            start = read_start(path, problem)
        except InputError:
            problem = self.problem(case)
            start = read_start(path, problem)
        assert start.times is not None
        return Portable.of(problem.instance, start.times, start.shifts)

    def _posed(self, keys: InstanceKeys) -> Instance:
        """Return the instance that these keys describe, with their what-if keys applied."""
        files: tuple = keys.path, keys.name, keys.demand_file, keys.encoding
        files += keys.line_concept, keys.fixed_weights
        if files not in self._originals:
            self._originals[files] = loading.Original.read(keys, self._cache)
        return self._originals[files].posed(keys)
