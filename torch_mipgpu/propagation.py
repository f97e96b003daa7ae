"""Bound propagation."""

from __future__ import annotations

from typing import Any, NamedTuple

import torch
from torch import Tensor

from .minibatch import ProblemBatch
from .ops.propagate import prepare_propagation, propagate_prepared
from .ops.propagate_models import prepare_models, propagate_models
from .problem import Problem, check_problem


class PropagationResult(NamedTuple):
    """Each field has a leading batch dimension if any input had one."""

    lb: Tensor
    ub: Tensor
    status: Tensor
    """OPTIMAL at a fixed point, INFEASIBLE, ITERATION_LIMIT or TIME_LIMIT."""
    rounds: Tensor
    """The rounds run, counting the last one, which at a fixed point changed nothing."""


def propagation_plan(problem: Problem) -> tuple[Tensor, Tensor, Tensor, list[Tensor] | None]:
    """(crow, col, values, plan), for every op that propagates."""
    if torch.compiler.is_compiling():
        return (*problem._matrix.parts(), None)
    return problem._matrix.prepared(
        "propagation",
        lambda *parts: prepare_propagation(*parts, problem._vector("lb"), problem._vector("ub")),
    )


def propagate(
    problem: Problem | ProblemBatch,
    lb: Any = None,
    ub: Any = None,
    *,
    lhs: Any = None,
    rhs: Any = None,
    max_rounds: int = 100,
    feasibility_tol: float = 1e-6,
    min_improvement: float = 1e-9,
    time_limit: float | None = None,
    order: str = "auto",
    loop: str = "auto",
) -> PropagationResult:
    """Tightens the variables' bounds from the rows, without losing a feasible point.

    Args:
        problem: The model, or a minibatch from `collate`. Then the vectors run over all its models,
            and `status` and `rounds` have a last dimension with one element per model.
        lb, ub, lhs, rhs: Used in place of the problem's own. Each is a vector or a batch of vectors.
        max_rounds: The most passes over the rows.
        feasibility_tol: A row is violated only beyond this times max(1, |side|), and a bound this
            close to an integer counts as that integer.
        min_improvement: A bound changes only if it gains more than this times max(1, |bound|).
        time_limit: Seconds for the whole batch.
        order: "sequential" lets a row see the changes of the rows before it, "parallel" only those of
            the last round. "auto" is the first on the CPU and the second on a GPU, which has no other.
        loop: What drives the rounds on a GPU: "host", "graph" or "cooperative". The CPU ignores it.
    """
    options = (max_rounds, feasibility_tol, min_improvement, time_limit, order, loop)
    model = problem.joined if isinstance(problem, ProblemBatch) else problem
    check_problem(model)
    vector = model._vector
    vectors = (vector("lhs", lhs), vector("rhs", rhs), vector("lb", lb), vector("ub", ub), model.integrality)
    if isinstance(problem, ProblemBatch):
        pointers = (problem.row_ptr, problem.col_ptr)
        *parts, plans = model._matrix.prepared(
            "models", lambda *parts: prepare_models(*parts, vector("lb"), vector("ub"), *pointers)
        )
        return PropagationResult(*propagate_models(*parts, *vectors, *pointers, plans, *options))
    crow, col, values, plan = propagation_plan(model)
    return PropagationResult(*propagate_prepared(crow, col, values, *vectors, plan, *options))
