"""Diving: from predicted values to feasible points, by fixing and propagating."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import torch
from torch import Tensor

from .. import _convert, _native, methods
from .._limits import as_count
from ..ops import search as native
from ..problem import Problem
from ..status import Status
from .lockstep import dive_in_lockstep
from .root import Options, Root

# Past this, float64 no longer holds every integer.
_LARGEST_SCORE = 2.0**52


class DiveResult(NamedTuple):
    """Each field has a leading batch dimension if `scores` had one."""

    x: Tensor
    """The point found. Where a dive did not finish, its scores rounded into its bounds."""
    feasible: Tensor
    """Whether x passed a check against the original model."""
    objective: Tensor
    """That of x, or the worst possible (an infinity) where it is not feasible."""
    lb: Tensor
    ub: Tensor
    """The propagated bounds where the dive ended."""
    status: Tensor
    """Of the fixing alone: OPTIMAL if it finished, ITERATION_LIMIT if it ran out of backtracks, TIME_LIMIT,
    or INFEASIBLE if it exhausted every choice, which proves that the model has no feasible point."""


def dive(
    problem: Problem,
    scores: Any,
    *,
    lb: Any = None,
    ub: Any = None,
    share: float = 1.0,
    max_backtracks: int = 100,
    method: str = "auto",
    max_rounds: int = 100,
    feasibility_tol: float = 1e-6,
    min_improvement: float = 1e-3,
    time_limit: float | None = None,
) -> DiveResult:
    """For each row of scores: fixes the integer variables, most confident first, and solves for the rest.

    Args:
        problem: The model.
        scores: [n] or [B, n], the predicted value of each variable, so a probability for a binary.
        lb, ub: Used in place of the problem's own.
        share: Below 1, stops once that share of the integer variables, the most confident ones, is
            fixed, and solves no LP. The result's bounds are then a sub-problem to hand to a solver.
        max_backtracks: How often one dive may go back to an earlier variable.
        method: The LP solver for the continuous variables.
        max_rounds, feasibility_tol, min_improvement: As in `propagate`, after each fixing.
        time_limit: Seconds for the whole call.
    """
    root = Root(problem, lb, ub, Options(max_rounds, feasibility_tol, min_improvement), time_limit)
    if not 0 <= share <= 1:
        raise ValueError(f"share must be in [0, 1], not {share}")
    methods.check_method(method)
    max_backtracks = as_count("max_backtracks", max_backtracks)
    given = _convert.as_vector("scores", scores, problem.num_cols, problem.dtype, problem.device).detach()
    if not bool((given.abs() <= _LARGEST_SCORE).all()):
        raise ValueError("scores must be predicted values, but contain NaN or a magnitude above 2**52")
    rows = torch.atleast_2d(given)
    fixings = math.ceil(share * int(problem.integrality.sum()) - 1e-9)

    if root.status == Status.INFEASIBLE:
        low, high = root.lb.repeat(len(rows), 1), root.ub.repeat(len(rows), 1)
        status = torch.full((len(rows),), Status.INFEASIBLE, dtype=torch.int32, device=rows.device)
    elif _native.runs_cuda(problem.device):
        low, high, status = dive_in_lockstep(root, rows, fixings, max_backtracks)
    else:
        low, high, status = root.run_native(native.dive, rows, fixings, max_backtracks)

    x = torch.where(problem.integrality, (rows + 0.5).floor(), rows).clamp_(low, high)
    if share == 1:
        _complete(root, x, (status == Status.OPTIMAL) & (low < high).any(1), method)
    feasible = _is_feasible(root, x)
    value = (x.double() @ problem._vector("c").detach().double() + problem.offset).to(x.dtype)
    objective = value.where(feasible, -math.inf if problem.maximize else math.inf)
    result = DiveResult(x, feasible, objective, low, high, status)
    return result if given.dim() == 2 else DiveResult(*(field[0] for field in result))


def _complete(root: Root, x: Tensor, wanted: Tensor, method: str) -> None:
    """Gives the continuous variables of the wanted members their best values, in place."""
    if not bool(wanted.any()):
        return
    problem = root.problem.to(dtype=torch.float64)
    integer = problem.integrality
    assignments, which = torch.where(integer, x[wanted], 0).double().unique(dim=0, return_inverse=True)
    lb, ub = (torch.where(integer, assignments, bound) for bound in root.given)
    with torch.no_grad():
        # The check is stricter than an LP solver's own, which looks at norms over all rows.
        tol = max(root.options.feasibility_tol / 1000, 1e-10)
        solved = methods.solve(problem, method, lb=lb, ub=ub, tol=tol, time_limit=root.deadline.remaining())
    points = solved.x.where(solved.x.isfinite(), 0).clamp(lb, ub)
    x[wanted] = points[which].to(x.dtype)


def _is_feasible(root: Root, x: Tensor) -> Tensor:
    """Checks in float64, allowing for the tolerance and for the rounding of x and the data to their dtype."""
    problem, tol = root.problem, root.options.feasibility_tol
    crow, col, values = problem._matrix.parts()
    points = x.double().T.contiguous()

    def times(entries: Tensor, vectors: Tensor) -> Tensor:
        return (_convert.csr_tensor(crow, col, entries.double(), problem._matrix.shape) @ vectors).T

    def within(value: Tensor, low: Tensor, high: Tensor, margin: Tensor | float) -> Tensor:
        low, high = low.detach().double(), high.detach().double()
        above = (low <= -1e20) | (low - value <= tol * low.abs().clamp(1, 1e20) + margin)
        below = (high >= 1e20) | (value - high <= tol * high.abs().clamp(1, 1e20) + margin)
        return (above & below).all(1)

    rounding = torch.finfo(x.dtype).eps * times(values.abs(), points.abs())
    rows_hold = within(times(values, points), problem._vector("lhs"), problem._vector("rhs"), rounding)
    whole = ((x == x.round()) | ~problem.integrality).all(1)
    return rows_hold & within(points.T, *root.given, 0.0) & whole & (root.status != Status.INFEASIBLE)
