"""HiGHS, which also writes models as LP and MPS files."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from ttr.budget import Budget
from ttr.mip.formulations import Formulation, Model
from ttr.mip.solver import Answer, Status, aborting
from ttr.network.arrays import Floats

_NODES_PER_UNIT = 100
"""Of a counted budget."""


class Highs:
    name = "highs"
    capacity = math.inf

    def solve(self, model: Model, start: Floats | None, budget: Budget, threads: int) -> Answer:
        """`threads` is not passed on: HiGHS fixes it per process, and branches on one anyway."""
        import highspy

        highs = _loaded(model, offset=0.0)
        highs.setOptionValue("mip_rel_gap", 0.0)
        if budget.counted:
            highs.setOptionValue("mip_max_nodes", int(min(1 + budget.left * _NODES_PER_UNIT, 1e9)))
        else:
            highs.setOptionValue("time_limit", max(budget.left, 0.01))
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.HandleUserInterrupt = True
        with aborting(budget, highs.cancelSolve):
            highs.run()
        info, outcome = highs.getInfo(), highs.getModelStatus()
        budget.spend(0.1 + max(info.mip_node_count, 0) / _NODES_PER_UNIT)
        if outcome == highspy.HighsModelStatus.kInfeasible:
            return Answer("infeasible")
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Answer("unknown")
        status: Status = "optimal" if outcome == highspy.HighsModelStatus.kOptimal else "feasible"
        bound = info.objective_function_value if status == "optimal" else -math.inf
        if model.integer.any():
            bound = info.mip_dual_bound
        return Answer(status, np.array(highs.getSolution().col_value), bound)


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
