"""Bound propagation."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import torch
from torch import Tensor

from ._limits import as_count
from .minibatch import ProblemBatch
from .ops.propagate import prepare_propagation as prepare_plan
from .ops.propagate import propagate_prepared
from .ops.propagate_models import prepare_models, propagate_models
from .problem import Problem, check_problem

Model = TypeVar("Model", Problem, ProblemBatch)
Prepared = tuple[Tensor, Tensor, Tensor, list[Tensor] | None]  # crow, col, values, plan


class PropagationResult(NamedTuple):
    """Each field has a leading batch dimension if any input had one."""

    lb: Tensor
    ub: Tensor
    status: Tensor
    """OPTIMAL at a fixed point, INFEASIBLE, ITERATION_LIMIT or TIME_LIMIT."""
    rounds: Tensor
    """The rounds run, counting the last one, which at a fixed point changed nothing."""


def _recipe(problem: Problem | ProblemBatch) -> tuple[str, Callable[..., list[Tensor]]]:
    """The name under which the plan is kept, and what builds it from the matrix's parts."""
    if isinstance(problem, ProblemBatch):
        vector, pointers = problem.joined._vector, (problem.row_ptr, problem.col_ptr)
        return "models", lambda *parts: prepare_models(*parts, vector("lb"), vector("ub"), *pointers)
    return "propagation", lambda *parts: prepare_plan(*parts, problem._vector("lb"), problem._vector("ub"))


def propagation_plan(problem: Problem) -> Prepared:
    """For the ops that need a plan."""
    if torch.compiler.is_compiling():
        return (*problem._matrix.parts(), None)
    return problem._matrix.prepared(*_recipe(problem))


def plan_if_worthwhile(problem: Problem) -> Prepared:
    """For the ops that can do without."""
    return problem._matrix.prepared_if_reused(*_recipe(problem))


def prepare_propagation(problem: Model) -> Model:
    """Does the work on the matrix now, and returns the problem, which keeps it.

    `propagate` does the same on its second call, but never inside `torch.compile`: call this first to give
    a compiled function the plan. Calls are fastest near the bounds that the problem has now.
    """
    model = problem.joined if isinstance(problem, ProblemBatch) else problem
    check_problem(model)
    model._matrix.prepared(*_recipe(problem))
    return problem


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
    rounds = (
        max_rounds if type(max_rounds) is int and max_rounds < 2**62 else as_count("max_rounds", max_rounds)
    )
    options = (rounds, feasibility_tol, min_improvement, time_limit, order, loop)
    model = problem.joined if isinstance(problem, ProblemBatch) else problem
    check_problem(model)
    vector = model._vector
    vectors = (vector("lhs", lhs), vector("rhs", rhs), vector("lb", lb), vector("ub", ub), model.integrality)
    crow, col, values, plan = model._matrix.prepared_if_reused(*_recipe(problem))
    if isinstance(problem, ProblemBatch):
        pointers = (problem.row_ptr, problem.col_ptr)
        return PropagationResult(
            *propagate_models(crow, col, values, *vectors, *pointers, plan or [], *options)
        )
    return PropagationResult(*propagate_prepared(crow, col, values, *vectors, plan, *options))
