"""Proving a lower bound and nothing else. The ascent works in a thread, so that Ctrl-C is heard."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import joblib

from ttr.budget import Budget
from ttr.engine import timeshare
from ttr.engine.compiling import ready_bound, ready_routing
from ttr.engine.result import Progress
from ttr.engine.scenario import Scenario
from ttr.network.arrays import plain
from ttr.network.fold import Folding, fold
from ttr.network.instance import Instance
from ttr.network.loose_fold import loosely_folded
from ttr.routing.evaluation import floor
from ttr.routing.trees import is_large

if TYPE_CHECKING:
    from ttr.bounds.proof import Proof
    from ttr.bounds.prover import Bound

_TICK = 0.2
_GRACE, _GRACE_IF_INTERRUPTED = 0.5, 4.0
"""Seconds for the last sweeps and their certificate. After that, the last report stands."""


@dataclass(frozen=True, eq=False)
class Proved:
    instance: Instance
    floor: float
    """The objective if every activity had its best duration."""
    bound: float
    """Infinite if no timetable is feasible."""
    proof: Proof | None
    seconds: float
    is_interrupted: bool

    def summary(self) -> dict[str, Any]:
        network, bound = self.instance.network, None if self.bound == math.inf else self.bound
        figures: dict[str, Any] = {"instance": self.instance.name, "lower_bound": bound}
        if self.instance.demand is not None:
            figures["routing_bound"] = self.floor
        else:
            at_least = (network.weight * network.lower).sum()
            figures["slack_bound"] = None if bound is None else plain(bound - at_least)
        figures |= {"infeasible": bound is None, "interrupted": self.is_interrupted}
        return figures | {"seconds": round(self.seconds, 2), "notes": self.instance.notes}


def ascend(
    folding: Folding,
    least: float,
    scenario: Scenario,
    budget: Budget,
    report: Callable[[Bound], object],
) -> None:
    """In the caller's thread, on the instance as given. `least` is its floor."""
    from ttr.bounds.prover import Effort, prove

    effort = Effort(budget, scenario.run.workers or joblib.cpu_count(), scenario.run.seed)
    prove(loosely_folded(folding), least, effort, report)


def prove_bound(
    instance: Instance,
    scenario: Scenario,
    progress: Callable[[Progress], object],
    started: float,
    *,
    for_proof: bool = False,
) -> Proved:
    """With all of the scenario's time or effort, less what writing a proof would take."""
    folding = fold(instance)

    def compiling(seconds: float) -> None:
        progress(Progress("compiling", seconds, 0.0, None))

    started += ready_routing(compiling) if is_large(folding.folded) else 0.0
    least, found, failures = floor(folding.folded).bound, list["Bound"](), list[BaseException]()

    def work(budget: Budget) -> None:
        def keep(bound: Bound) -> None:
            found[:] = [bound]

        try:
            ascend(folding, least, scenario, budget, keep)
        except BaseException as error:
            failures.append(error)

    def time_left() -> Budget:
        return timeshare.for_bound_alone(scenario, time.monotonic() - started, proof=for_proof)

    def tell(budget: Budget) -> None:
        fraction = min(budget.spent / max(budget.amount, 1e-9), 1.0)
        bound = next((one.value for one in found if one.value < math.inf), least)
        progress(Progress("bound", time.monotonic() - started, fraction, None, bound=bound))

    try:
        is_interrupted = False
        if not time_left().exhausted:
            started += ready_bound(compiling, routed=instance.demand is not None)
            is_interrupted = _supervise(work, time_left(), tell)
    except KeyboardInterrupt:
        is_interrupted = True
    if failures:
        raise failures[0]
    bound, proof = next(((one.value, one.proof) for one in found), (least, None))
    return Proved(instance, least, bound, proof, time.monotonic() - started, is_interrupted)


def _supervise(
    work: Callable[[Budget], None], budget: Budget, tell: Callable[[Budget], None]
) -> bool:
    """Returns whether it was interrupted."""
    done = threading.Event()  # An interrupted `join` can leave a thread looking dead.

    def run() -> None:
        work(budget)
        done.set()

    threading.Thread(target=run, name="ttr", daemon=True).start()
    try:
        while budget.counted or budget.spent < 1.01 * budget.amount + _GRACE:
            tell(budget)
            if done.wait(_TICK):
                break
    except KeyboardInterrupt:
        budget.cancel.set()
        done.wait(_GRACE_IF_INTERRUPTED)
        return True
    finally:
        budget.cancel.set()
    return False
