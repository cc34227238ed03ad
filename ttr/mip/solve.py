"""Solving a network with fixed weights as one MIP.

A `Method` says which solver and which formulation to use. `Method.prepare` turns a network into a
`PreparedModel`, whose `solve` returns a timetable and a lower bound. `improve` uses this for whole
networks, `neighbourhoods` for parts of them, and `feasibility` and `conflict` for their own models.
Every timetable from a solver is checked against the network before it is returned.
"""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ttr.budget import Budget
from ttr.errors import InputError
from ttr.mip.cplex import Cplex
from ttr.mip.formulations import Formulation, Model, formulate
from ttr.mip.highs import Highs
from ttr.mip.solver import Answer, Solver, Status
from ttr.network.arrays import Ints, meets
from ttr.network.network import Network
from ttr.network.risky import RiskyNetwork


class Solution(NamedTuple):
    """The outcome of solving a network's MIP."""

    status: Status
    times: Ints | None
    """A feasible timetable, or None if the status is "infeasible" or "unknown"."""
    bound: float
    """A lower bound on the weighted tension, or minus infinity if none was proved."""


@dataclass(frozen=True)
class Method:
    """How MIPs are built and solved. A run takes this from its scenario's `[rounds]` keys."""

    solver: Solver
    formulation: str = "cycle"
    """Either "cycle" or "arc"."""
    representation: str = "mpesp"
    """Either "mpesp" to model a network as it is, or "pesp" to model its rolled-out form."""
    threads: int = 1
    """The number of threads that the solver may use."""
    fallback: Solver | None = None
    """The solver that may get a whole model which exceeds the licence of `solver`. It is HiGHS if
    the scenario leaves the choice to ttr and CPLEX is installed."""

    def prepare(self, network: Network) -> PreparedModel:
        """Build the network's MIP, leaving out the activities that neither bind nor have weight."""
        network = network.select(network.binds | (network.weight != 0))
        return PreparedModel(
            self, network, formulate(network, self.formulation, self.representation)
        )

    @property
    def too_large(self) -> str:
        """The note that tells the user why a model was solved on neighbourhoods."""
        limit = "what HiGHS can take whole in the time given"
        if math.isfinite(self.solver.capacity):
            limit = f"the CPLEX licence ({self.solver.capacity:,.0f} rows or columns)"
        later = "" if self.representation == "mpesp" else " The later ones are not rolled out."
        return f"The model exceeds {limit}, so it is solved on neighbourhoods that fit.{later}"


def solver_named(name: str) -> Solver:
    """Return the solver "cplex" or "highs". "auto" is CPLEX if it is installed, and else HiGHS.

    Raises `InputError` if "cplex" is asked for and is not installed.
    """
    if name != "highs":
        try:
            return Cplex()
        except ImportError:
            if name == "cplex":
                cause = 'CPLEX is not installed: pip install cplex, or set rounds.solver = "highs"'
                raise InputError(cause) from None
    return Highs()


class PreparedModel:
    """A network's MIP, ready for its solver.

    `model` is the formulation's model without the columns whose value is known beforehand, and
    without the rows that this leaves empty. The solver would remove those itself, but a CPLEX
    licence would still count them.
    """

    def __init__(self, method: Method, network: Network, formulation: Formulation) -> None:
        self.method, self.network, self.formulation = method, network, formulation
        full = formulation.model
        # A column is open if the solver has to choose its value. Any other column is in no row or
        # has equal bounds, and takes its cheaper bound. `_known` has those values, and 0 elsewhere.
        is_in_a_row = np.bincount(full.matrix.indices, minlength=len(full.cost)) > 0
        self._open = is_in_a_row & (full.lower < full.upper)
        cheaper_bound = np.where(full.cost < 0, full.upper, full.lower)
        self._known = np.where(self._open, 0, cheaper_bound)

        matrix = full.matrix[:, self._open]
        rhs = full.rhs - full.matrix @ self._known
        has_entries = np.diff(matrix.indptr) > 0
        self._is_infeasible = bool(rhs[~has_entries].any() or (full.lower > full.upper).any())
        self.model = Model(
            matrix[has_entries],
            rhs[has_entries],
            lower=full.lower[self._open],
            upper=full.upper[self._open],
            cost=full.cost[self._open],
            integer=full.integer[self._open],
            constant=full.constant + float((full.cost * self._known).sum()),
        )

    def fits(self, budget: Budget) -> bool:
        """Return whether the solver takes the whole model within this budget."""
        return self.method.solver.takes(self.model, budget)

    def on(self, solver: Solver) -> PreparedModel:
        """Return the same model, prepared for another solver."""
        other = copy.copy(self)
        other.method = replace(self.method, solver=solver)
        return other

    def solve(self, budget: Budget, start: Ints | None = None) -> Solution:
        """Solve the model within the budget, starting from the timetable `start` if it is feasible.

        A returned timetable is feasible, and is no worse than a feasible start. The status is
        "optimal" only if its weighted tension meets the bound.
        """
        network = self.network
        if self._is_infeasible:
            return Solution("infeasible", None, math.inf)
        if start is not None and len(network.violated(start)):
            start = None
        answer = self._ask_solver(budget, start)
        # The solver's timetable comes first, so that it wins a tie with the start.
        found = [times for times in (self._timetable_of(answer), start) if times is not None]
        if not found:
            status: Status = "infeasible" if answer.status == "infeasible" else "unknown"
            return Solution(status, None, self.model.constant + answer.bound)
        best = min(found, key=network.weighted_tension)
        value, bound = network.weighted_tension(best), self._bound_of(answer)
        if meets(value, bound):
            return Solution("optimal", best, value)
        return Solution("feasible", best, bound)

    def _ask_solver(self, budget: Budget, start: Ints | None) -> Answer:
        if not self.model.size:  # Every column's value is known.
            return Answer("optimal", np.zeros(0), 0.0)
        values = None if start is None else self.formulation.values_of(start)[self._open]
        return self.method.solver.solve(self.model, values, budget, self.method.threads)

    def _timetable_of(self, answer: Answer) -> Ints | None:
        """Return the timetable of the solver's solution, or None unless it is a feasible one."""
        if answer.values is None:
            return None
        values = self._known.copy()
        values[self._open] = answer.values
        times = self.formulation.timetable_of(values)
        return None if len(self.network.violated(times)) else times

    def _bound_of(self, answer: Answer) -> float:
        """Return the solver's bound on the weighted tension, allowing for its tolerances."""
        weight, bound = self.network.weight, self.model.constant + answer.bound
        is_whole = (weight % 1 == 0).all() and not isinstance(self.network, RiskyNetwork)
        if is_whole and math.isfinite(bound):
            # Every timetable has a whole value, so the bound can be rounded up. A little is taken
            # off first, so that the solver's error cannot raise it by a whole unit.
            return math.ceil(bound - 0.01 - 1e-9 * abs(answer.bound))
        if answer.status == "optimal":
            # The solver's optimum may lie just below the exact value of its timetable. A little is
            # added, so that the timetable still counts as optimal.
            return bound + 1e-5 * np.abs(weight).max(initial=1)
        return bound
