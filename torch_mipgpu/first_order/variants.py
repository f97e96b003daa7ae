"""LPs that differ from one LP in a single column: the children of a node, and the LPs of OBBT."""

from __future__ import annotations

import math

import torch
from torch import Tensor

from .. import lp
from .._limits import Deadline
from ..ops.pdhg import pdhg_variants
from ..problem import Problem
from .solver import DEFAULT_TOL, native_arguments

_MAX_ITERATIONS = 100_000

# A member also goes on until its error is within this many times tol of its gain: the rise over the
# root for a child, and the tightening for OBBT.
_CHILD_GAIN_TOL = 500
_EXTREME_GAIN_TOL = 100


def _solve(
    problem: Problem,
    vectors: lp.LpVectors,
    start: tuple[Tensor, Tensor | None],
    changes: tuple[Tensor, ...],
    gain_tol: float,
    cutoff: float,
    limits: lp.Limits,
) -> tuple[lp.Values, Tensor]:
    deadline = Deadline(limits.time_limit)
    tol = DEFAULT_TOL if limits.tol is None else limits.tol
    *values, reached = pdhg_variants(
        *native_arguments(problem, vectors, start, deadline),
        *changes,
        gain_tol * tol,
        cutoff,
        tol,
        _MAX_ITERATIONS if limits.max_iterations is None else limits.max_iterations,
        deadline.remaining(),
        verbose=limits.verbose,
    )
    return lp.Values(*values), reached != 0


def children(
    problem: Problem,
    vectors: lp.LpVectors,
    root: lp.LpResult,
    columns: Tensor,
    lower: Tensor,
    upper: Tensor,
    *,
    cutoff: float,
    limits: lp.Limits,
) -> lp.Values:
    start = lp.starting_point(problem, root, "root")
    baseline = (vectors.c.double() @ start[0].double()).to(lower.dtype).expand_as(lower)
    changes = (columns, lower, upper, torch.zeros_like(lower), baseline)
    return _solve(problem, vectors, start, changes, _CHILD_GAIN_TOL, cutoff, limits)[0]


def extremes(
    problem: Problem,
    vectors: lp.LpVectors,
    start: lp.LpResult,
    columns: Tensor,
    signs: Tensor,
    *,
    limits: lp.Limits,
) -> tuple[lp.Values, Tensor, Tensor]:
    x, lb, ub = start.x.detach(), vectors.lb, vectors.ub
    free = torch.full_like(signs, math.inf)
    known = torch.where(signs > 0, lb[columns], -ub[columns])
    # A far bound would make any error look small beside the gain.
    inside = signs * x[columns]
    baseline = torch.maximum(known, inside - 10 * (1 + inside.abs()))
    changes = (columns, -free, free, signs, baseline)
    values, reached = _solve(problem, vectors, (x, None), changes, _EXTREME_GAIN_TOL, math.inf, limits)
    return values, torch.where(reached[0], lb, math.inf), torch.where(reached[1], ub, -math.inf)
