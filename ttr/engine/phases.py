"""The phases of a run, and how they share its budget."""

from __future__ import annotations

import time
from functools import cached_property

import numpy as np

from ttr.budget import Budget
from ttr.engine.ledger import Ledger
from ttr.engine.result import Round
from ttr.engine.rounds import overhead, run_rounds, solve_or_improve
from ttr.engine.scenario import Scenario
from ttr.engine.searcher import Loader, Searcher
from ttr.mip.conflict import Conflict, explain
from ttr.mip.feasibility import Feasibility
from ttr.mip.solve import Method
from ttr.network.arrays import Ints, plain
from ttr.network.fold import Folding
from ttr.routing.evaluation import objective

_ROUNDS_SHARE = 0.1
_LARGE_ROUNDS = 1.0
"""Seconds for all rounds on a network so large that the search needs all the time it can get."""
_LARGE = 600
"""Folded events."""
_POLISHING_SHARE = 0.05
"""For neighbourhoods after a fixed-weight search. After a routed one they gain nothing."""
_PROOF_SHARE = 0.8
_PROVABLE = 1500
"""Rows or columns of a fixed-weight model beyond which a proof is not worth hoping for."""


class Phases:
    def __init__(
        self, folding: Folding, scenario: Scenario, method: Method, ledger: Ledger
    ) -> None:
        self._folding, self._scenario, self._method = folding, scenario, method
        self._ledger, self._budget = ledger, ledger.budget
        self._rng = np.random.default_rng(scenario.run.seed)

    def go(self, start: Ints | None) -> None:
        """A feasible start is in the ledger already."""
        ledger = self._ledger
        ledger.enter("first timetable")
        is_good = ledger.best is not None
        times = self._first_timetable(start)
        if times is None:
            return
        if ledger.best is None:
            ledger.offer(self._folding.unfold(times), objective(self._folding.folded, times))
        ledger.stop_if_proved()
        if self._budget.exhausted:
            return
        if ledger.instance.demand is None:
            self._with_fixed_weights(is_good)
            return
        improved = self._rounds(times)
        if self._scenario.search.enabled and not self._budget.exhausted:
            self._searcher.improve(times if is_good else improved, self._budget, is_good=is_good)

    @cached_property
    def _loader(self) -> Loader:
        return Loader(self._ledger)

    @cached_property
    def _searcher(self) -> Searcher:
        seed = self._scenario.run.seed
        return Searcher(self._folding, self._ledger, self._loader, self._method.threads, seed)

    def _first_timetable(self, start: Ints | None) -> Ints | None:
        """Of the folded instance; or of the given one, which then takes the folded one's place."""
        folding, budget = self._folding, self._budget
        hint = None if start is None else folding.project(start)
        if (
            hint is not None
            and self._ledger.best
            and not len(folding.folded.network.violated(hint))
        ):
            return hint
        is_folded = folding.folded is not folding.original
        question = Feasibility(folding.folded.network, hint)
        times = self._decide(question, budget.share(0.4) if is_folded else budget)
        if times is None and is_folded:
            self._folding = Folding.identity(folding.original)
            self.__dict__.pop("_searcher", None)
            self._ledger.note("Folding left no timetable in reach, so the instance stays as given.")
            return self._first_timetable(start)
        if times is None and question.suspects is not None:
            self._ledger.conflict = Conflict(question.suspects, None)  # Should time run out.
            patience = Budget(min(max(budget.left, 1), 20), cancel=budget.cancel)
            self._ledger.conflict = explain(folding.folded.network, question.suspects, patience)
            self._ledger.stop("infeasible")
        return times

    def _decide(self, question: Feasibility, budget: Budget) -> Ints | None:
        """The search and the exact method take turns that grow."""
        turn = 1.0
        while not question.decided and not budget.exhausted:
            if self._scenario.search.enabled:
                times = self._searcher.repair(budget, min(turn, budget.left / 2))
                if times is not None:
                    return times
            question.work(budget.part(turn) if self._scenario.search.enabled else budget)
            turn *= 2
        return question.times

    def _rounds(self, times: Ints) -> Ints:
        """Returns the last round's timetable."""
        keys, ledger, folded = self._scenario.rounds, self._ledger, self._folding.folded
        budget = self._budget
        if keys.time_percent is not None:
            budget = budget.share(keys.time_percent / 100)
        elif self._scenario.search.enabled and self._loader.busy:
            budget = budget.part(min(budget.left / 2, max(5, _ROUNDS_SHARE * budget.left)))
        elif self._scenario.search.enabled and overhead(folded) > max(
            1, _ROUNDS_SHARE * budget.left
        ):
            ledger.note("There is too little time for a round on a network of this size.")
            return times
        elif self._scenario.search.enabled:
            most = _LARGE_ROUNDS if folded.network.event_count > _LARGE else np.inf
            budget = budget.part(min(_ROUNDS_SHARE * budget.left, most))
        if not keys.transfer_percents or keys.time_percent == 0:
            return times
        ledger.enter("rounds")
        rounds = run_rounds(folded, times, keys.transfer_percents, self._method, budget, self._rng)
        for finished, times in rounds:
            ledger.offer(self._folding.unfold(times), finished.rolled_out_travel_time or 0)
            self._report(finished)
        if not self._scenario.search.enabled and len(ledger.rounds) == len(keys.transfer_percents):
            ledger.stop_reason = ledger.stop_reason or "rounds finished"
        return times

    def _with_fixed_weights(self, is_good: bool) -> None:
        """A quick try at a proof, a better start from the search, a long try, and the search."""
        budget, keys = self._budget, self._scenario.rounds
        if not self._scenario.search.enabled:
            self._solve(budget)
            return
        problem = self._method.prepare_if_it_fits(self._ledger.instance.network)
        share = 0.0 if problem is None else _PROOF_SHARE if problem.model.size <= _PROVABLE else 0.1
        if keys.time_percent is not None:
            share = keys.time_percent / 100
        if share and problem is not None:
            self._solve(budget.part(min(2, 0.1 * budget.left)))
            if not budget.exhausted and not self._loader.busy:
                self._search_on(budget.part(min(2, 0.1 * budget.left)), is_good)
        if share and not budget.exhausted:
            self._solve(budget.share(share))
        if problem is None and not budget.exhausted:
            self._search_on(budget.share(1 - _POLISHING_SHARE), is_good)
            if not budget.exhausted:
                self._solve(budget)
        elif not budget.exhausted:
            self._search_on(budget, is_good)

    def _search_on(self, budget: Budget, is_good: bool) -> None:
        assert self._ledger.best is not None
        self._searcher.improve(self._ledger.best[1], budget, is_good=is_good)

    def _solve(self, budget: Budget) -> None:
        ledger, method, network = self._ledger, self._method, self._ledger.instance.network
        assert ledger.best is not None
        ledger.enter("rounds")
        started = time.monotonic()
        solution, whole = solve_or_improve(network, ledger.best[1], method, budget, self._rng)
        assert solution.times is not None
        value = plain(network.weighted_tension(solution.times))
        ledger.offer(solution.times, value)
        if solution.bound > ledger.bound:
            ledger.bound = plain(solution.bound)
        seconds, names = (
            round(time.monotonic() - started, 2),
            (method.solver.name, method.formulation),
        )
        self._report(Round(100, *names, solution.status, None, None, seconds, not whole, value))

    def _report(self, finished: Round) -> None:
        if finished.neighbourhoods:
            self._ledger.note(self._method.too_large)
        self._ledger.add_round(finished)
        self._ledger.stop_if_proved()
