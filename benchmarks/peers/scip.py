"""Problems as PySCIPOpt models. PySCIPOpt is optional, so it is imported on use."""

from __future__ import annotations

import importlib.util
from typing import Any

import torch_mipgpu as mg


def version() -> str | None:
    """SCIP's name and version, or None without PySCIPOpt."""
    if importlib.util.find_spec("pyscipopt") is None:
        return None
    import pyscipopt

    return f"SCIP {pyscipopt.Model().version()} (PySCIPOpt {pyscipopt.__version__})"


def to_scip(problem: mg.Problem) -> tuple[Any, list[Any]]:
    """A silent model of an unbatched problem, and its variables in column order."""
    import pyscipopt

    model = pyscipopt.Model(problem.name or "problem")
    model.hideOutput()
    infinity = model.infinity()
    lhs, rhs, lb, ub = (
        vector.clamp(-infinity, infinity).tolist()
        for vector in (problem.lhs, problem.rhs, problem.lb, problem.ub)
    )
    columns = zip(lb, ub, problem.c.tolist(), problem.integrality.tolist(), strict=True)
    variables = [
        model.addVar(lb=low, ub=high, obj=cost, vtype="I" if integer else "C")
        for low, high, cost, integer in columns
    ]
    A = problem.to_scipy()
    starts, cols, values = A.indptr.tolist(), A.indices.tolist(), A.data.tolist()
    for i in range(problem.num_rows):
        entries = range(starts[i], starts[i + 1])
        activity = pyscipopt.quicksum(values[k] * variables[cols[k]] for k in entries)
        model.addCons(pyscipopt.ExprCons(activity, lhs=lhs[i], rhs=rhs[i]))
    model.addObjoffset(problem.offset)
    if problem.maximize:
        model.setMaximize()
    return model, variables
