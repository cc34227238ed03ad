"""The engine's handle on the compiled search, which is loaded only when it is first needed."""

from __future__ import annotations

import threading
from functools import cached_property
from typing import TYPE_CHECKING

from ttr.budget import Budget
from ttr.engine.ledger import Ledger
from ttr.network.arrays import Ints
from ttr.network.fold import Folding

if TYPE_CHECKING:
    from ttr.search.population import Search


class Loader:
    """Loads the search's machine code in the background, or compiles it on a first run."""

    def __init__(self, ledger: Ledger) -> None:
        from ttr.search import warm_up

        self._ledger, self.compiles = ledger, not warm_up.is_compiled()
        if self.compiles:
            ledger.tell("Compiling the search. This takes about 15 s, once per installation.")
        self._thread = threading.Thread(target=warm_up.compile_all, name="ttr", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        """Whether other work had better go first. A counted budget never asks the clock."""
        return self.compiles and self._thread.is_alive() and not self._ledger.budget.counted

    def wait(self, budget: Budget) -> bool:
        while self._thread.is_alive() and not budget.exhausted:
            self._thread.join(0.05)
        if self.busy and not budget.cancel.is_set():
            self._ledger.note(
                "Time ran out before the search was compiled: run `ttr compile` once."
            )
        return not budget.exhausted


class Searcher:
    """Searches the folded instance, and enters what it finds in the ledger."""

    def __init__(
        self, folding: Folding, ledger: Ledger, loader: Loader, workers: int, seed: int
    ) -> None:
        self._folding, self._ledger, self._loader = folding, ledger, loader
        self._workers, self._seed = workers, seed

    def repair(self, budget: Budget, amount: float) -> Ints | None:
        if self._loader.busy or not self._loader.wait(budget):
            return None
        return self._search.repair(budget.part(amount))

    def improve(self, start: Ints, budget: Budget, *, is_good: bool = False) -> None:
        self._ledger.enter("search")
        if self._loader.wait(budget):
            self._search.improve(start, budget, is_good=is_good)

    @cached_property
    def _search(self) -> Search:
        from ttr.search.population import Listener, Search

        listener = Listener(self._found, self._failed, self._ledger.stop_if_proved)
        return Search(self._folding.folded, self._workers, self._seed, listener)

    def _found(self, times: Ints, objective: float) -> None:
        if self._ledger.wants(objective):
            self._ledger.offer(self._folding.unfold(times), objective)
            if not self._ledger.budget.counted:  # Otherwise the workers' race would decide.
                self._ledger.stop_if_proved()

    def _failed(self, error: Exception) -> None:
        self._ledger.note(f"A search worker failed: {type(error).__name__}: {error}")
