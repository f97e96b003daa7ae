"""One call of one of SCIP's two-row and two-column presolvers, with everything else turned off."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import torch_mipgpu as mg

# SCIP has no convex combinations, so its LP-based presolver stands beside both of our bound methods.
COUNTERPARTS = {
    "row_cancellation": "sparsify",
    "column_cancellation": "dualsparsify",
    "lp_bounds": "tworowbnd",
    "convex_combination": "tworowbnd",
    "complementary_slackness": "dualinfer",
}
_COUNTERS = ("fixed_vars", "changed_bounds", "deleted_constraints", "changed_sides")


class Outcome(NamedTuple):
    reductions: int
    seconds: float


def run_presolvers(problem: mg.Problem) -> dict[str, Outcome]:
    """By presolver, each on a fresh copy of the model, as SCIP's own statistics report it."""
    import pyscipopt

    outcomes = {}
    with tempfile.TemporaryDirectory() as folder:
        source, report = Path(folder, "model.mps"), Path(folder, "statistics.json")
        mg.write(problem.replace(row_names=None, col_names=None), source)
        model = pyscipopt.Model()
        model.hideOutput()
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setParam("presolving/maxrounds", 1)
        model.setParam("misc/usesymmetry", 0)  # it would add rows
        for presolver in dict.fromkeys(COUNTERPARTS.values()):
            model.readProblem(str(source))
            model.setParam(f"presolving/{presolver}/maxrounds", 1)
            model.presolve()
            model.writeStatisticsJson(str(report))
            nonzeros = sum(map(model.getConsNVars, model.getConss()))
            model.freeProb()
            model.setParam(f"presolving/{presolver}/maxrounds", 0)
            counts = json.loads(report.read_text())["presolver"]["plugins"][presolver]
            # SCIP counts every coefficient that changes, so the nonzeros saved are counted here.
            cancels = presolver.endswith("sparsify")
            reductions = problem.nnz - nonzeros if cancels else sum(counts[name] for name in _COUNTERS)
            outcomes[presolver] = Outcome(reductions, counts["exec_time"])
    return outcomes
