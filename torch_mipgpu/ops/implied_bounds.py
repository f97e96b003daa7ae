"""Finite bounds for an LP's dual bound, where the given ones are infinite."""

from __future__ import annotations

import math

import torch
from torch import Tensor

from ..status import Status
from .propagate import propagate_prepared

_ROUNDS = 20


def propagated_bounds(
    matrix: tuple[Tensor, Tensor, Tensor],
    lhs: Tensor,
    rhs: Tensor,
    lb: Tensor,
    ub: Tensor,
    plan: list[Tensor] | None = None,
) -> tuple[Tensor, Tensor]:
    """Bounds that every point of the relaxation obeys. They are +inf and -inf if there is none."""
    lb, ub = lb.detach(), ub.detach()
    low, high, status, _ = propagate_prepared(
        *matrix, lhs.detach(), rhs.detach(), lb, ub, None, plan, _ROUNDS
    )
    infeasible = (status == Status.INFEASIBLE).unsqueeze(-1)
    return torch.where(infeasible, math.inf, low), torch.where(infeasible, -math.inf, high)
