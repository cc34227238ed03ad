"""HiGHS, which also writes models as LP and MPS files.

At the root of a large model it looks at neither its time limit nor its callbacks for long
stretches. So it takes only models whose root fits the budget, and large ones in another process.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ttr.budget import Budget
from ttr.mip.formulations import Formulation, Model
from ttr.mip.highs_process import last_answer
from ttr.mip.solver import Answer, Status
from ttr.network.arrays import Floats

_ENTRIES_PER_UNIT = 1000
"""Matrix entries whose root node takes a unit of budget, as measured on the paper's instances."""
_CALLBACKS_AT_ROOT = 50
_NODES_PER_ROOT = 200
"""Later nodes that take as long as the root did."""
_NEGLIGIBLE = 0.3
"""A root of this many units is taken on under any budget."""
_IN_PROCESS = 2.0
"""Units of root. Up to here HiGHS answers within about a second, and starting a process costs
more than it saves."""
_WINDING_UP = 0.8
"""Seconds that the other process needs to start, and to hand over its last bound."""


class Highs:
    name = "highs"
    edition = "HiGHS"
    capacity = math.inf

    def takes(self, model: Model, budget: Budget) -> bool:
        return model.size <= self.capacity and _root_work(model) <= max(budget.left, _NEGLIGIBLE)

    def solve(self, model: Model, start: Floats | None, budget: Budget, threads: int) -> Answer:
        """`threads` is not passed on: HiGHS fixes it per process, and branches on one anyway."""
        if budget.counted and not self.takes(model, budget):  # No clock could end its root.
            budget.spend(budget.left)
            return Answer("unknown")
        run: _Run | None
        if _root_work(model) <= _IN_PROCESS:
            run = _run(model, start, budget.left, budget.counted, budget.cancel.is_set, None)
        else:
            amount = budget.left - (0 if budget.counted else _WINDING_UP)
            run = last_answer(partial(_run, model, start, amount, budget.counted, None), budget)
        budget.spend(run.work if run else 0)
        return run.answer if run else Answer("unknown")


class _Run(NamedTuple):
    answer: Answer
    work: float


def _root_work(model: Model) -> float:
    return model.matrix.nnz / _ENTRIES_PER_UNIT


def _run(
    model: Model,
    start: Floats | None,
    amount: float,
    counted: bool,
    is_cancelled: Callable[[], bool] | None,
    report: Callable[[_Run], None] | None,
) -> _Run:
    """Work is counted in callbacks and nodes, which do not depend on the clock."""
    import highspy

    highs, calls, work = _loaded(model, offset=0.0), 0, 0.01
    highs.setOptionValue("mip_rel_gap", 0.0)
    if not counted:
        highs.setOptionValue("time_limit", max(amount, 0.01))
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def check(event: Any) -> None:
        nonlocal calls, work
        calls += 1
        roots = min(calls / _CALLBACKS_AT_ROOT, 1) + event.data_out.mip_node_count / _NODES_PER_ROOT
        work = 0.01 + roots * _root_work(model)
        if (counted and work > amount) or (is_cancelled and is_cancelled()):
            event.interrupt()

    def improved(event: Any) -> None:
        if report:
            found = np.array(event.data_out.mip_solution), event.data_out.mip_dual_bound
            report(_Run(Answer("feasible", *found), work))

    highs.cbMipInterrupt.subscribe(check)
    highs.cbMipImprovingSolution.subscribe(improved)
    highs.run()
    info, outcome = highs.getInfo(), highs.getModelStatus()
    if outcome == highspy.HighsModelStatus.kInfeasible:
        return _Run(Answer("infeasible"), work)
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return _Run(Answer("unknown"), work)
    status: Status = "optimal" if outcome == highspy.HighsModelStatus.kOptimal else "feasible"
    bound = info.objective_function_value if status == "optimal" else -math.inf
    if model.integer.any():
        bound = info.mip_dual_bound
    return _Run(Answer(status, np.array(highs.getSolution().col_value), bound), work)


def write(formulation: Formulation, path: Path) -> bool:
    """As LP or MPS, by the file's suffix. Returns whether that went well."""
    import highspy

    highs = _loaded(formulation.model, offset=formulation.model.constant)
    names = (f"{block}_{k + 1}" for block, size in formulation.columns.items() for k in range(size))
    for column, name in enumerate(names):
        highs.passColName(column, name)
    return bool(highs.writeModel(str(path)) != highspy.HighsStatus.kError)


def _loaded(model: Model, offset: float) -> Any:
    import highspy

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = model.matrix.shape
    program.col_cost_, program.offset_ = model.cost, offset
    program.col_lower_, program.col_upper_ = model.lower, model.upper
    program.row_lower_ = program.row_upper_ = model.rhs
    program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    program.a_matrix_.start_, program.a_matrix_.index_ = model.matrix.indptr, model.matrix.indices
    program.a_matrix_.value_ = model.matrix.data
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    program.integrality_ = [kinds[integer] for integer in model.integer.tolist()]
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(program)
    return highs
