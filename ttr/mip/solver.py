"""What a MIP solver is asked, and what it answers."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple, Protocol

from ttr.budget import Budget
from ttr.mip.formulations import Model
from ttr.network.arrays import Floats

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Answer(NamedTuple):
    status: Status
    values: Floats | None = None
    bound: float = -math.inf
    """Without the model's constant."""


class Solver(Protocol):
    name: str
    edition: str
    """What was found on this computer, in words."""
    capacity: float
    """The largest model, in rows or columns, that its licence allows."""

    def takes(self, model: Model, budget: Budget) -> bool:
        """Whether the model is worth handing over whole."""
        ...

    def solve(self, model: Model, start: Floats | None, budget: Budget, threads: int) -> Answer: ...
