"""HiGHS's simplex and PDLP, and OR-Tools' PDLP, on the relaxation of a problem."""

from __future__ import annotations

import importlib.util
import math
import pickle
import subprocess
import sys
from typing import Any

import highspy
import numpy as np
import scipy.sparse

import torch_mipgpu as mg


def highs(problem: mg.Problem, **options: Any) -> highspy.Highs:
    solver = mg.to_highs(problem.replace(integrality=False))
    for name, value in options.items():
        solver.setOptionValue(name, value)
    return solver


def optimum(solver: highspy.Highs) -> float:
    """Runs the solver. NaN if it found no optimum."""
    solver.run()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue() if solved else math.nan


def children(solver: highspy.Highs, problem: mg.Problem, x: np.ndarray, columns: list[int]) -> np.ndarray:
    """[down, up], each by dual simplex from the basis of the solved root."""
    basis, values = solver.getBasis(), np.empty((2, len(columns)))
    for k, j in enumerate(columns):
        lb, ub = float(problem.lb[j]), float(problem.ub[j])
        for side, bounds in enumerate(((lb, math.floor(x[j])), (math.ceil(x[j]), ub))):
            solver.setBasis(basis)
            solver.changeColBounds(j, *bounds)
            values[side, k] = optimum(solver)
        solver.changeColBounds(j, lb, ub)
    return values


def ranges(solver: highspy.Highs, columns: list[int]) -> np.ndarray:
    """[min, max] of each column, each from the last basis. The solver minimises a zero objective."""
    values = np.empty((2, len(columns)))
    for side, sign in enumerate((1.0, -1.0)):
        for k, j in enumerate(columns):
            solver.changeColCost(j, sign)
            values[side, k] = sign * optimum(solver)
            solver.changeColCost(j, 0.0)
    return values


_ORTOOLS_SCRIPT = """
import pickle, sys, time
from ortools.pdlp import solve_log_pb2, solvers_pb2
from ortools.pdlp.python import pdlp
fields, tol, time_limit = pickle.load(sys.stdin.buffer)
program = pdlp.QuadraticProgram()
for name, value in fields.items():
    setattr(program, name, value)
parameters = solvers_pb2.PrimalDualHybridGradientParams()
parameters.termination_criteria.time_sec_limit = time_limit
criteria = parameters.termination_criteria.simple_optimality_criteria
criteria.eps_optimal_absolute = criteria.eps_optimal_relative = tol
start = time.perf_counter()
log = pdlp.primal_dual_hybrid_gradient(program, parameters).solve_log
if log.termination_reason == solve_log_pb2.TERMINATION_REASON_OPTIMAL:
    print(time.perf_counter() - start)
"""


def ortools_seconds(problem: mg.Problem, tol: float, time_limit: float) -> float | None:
    """None if OR-Tools is not installed or did not solve it.

    It runs in a process of its own, because it bundles a HiGHS that can clash with highspy's.
    """
    if importlib.util.find_spec("ortools") is None:
        return None
    fields = {
        "constraint_matrix": scipy.sparse.csc_matrix(problem.to_scipy()),
        "objective_vector": (-problem.c if problem.maximize else problem.c).numpy(),
        "constraint_lower_bounds": problem.lhs.numpy(),
        "constraint_upper_bounds": problem.rhs.numpy(),
        "variable_lower_bounds": problem.lb.numpy(),
        "variable_upper_bounds": problem.ub.numpy(),
    }
    task = pickle.dumps((fields, tol, time_limit))
    done = subprocess.run(
        [sys.executable, "-c", _ORTOOLS_SCRIPT], input=task, stdout=subprocess.PIPE, check=True
    )
    return float(done.stdout) if done.stdout else None
