"""Scores for diving where there is no trained model to give them."""

from __future__ import annotations

import torch
from torch import Tensor

from .. import methods
from .._limits import as_count
from ..problem import Problem, check_problem


@torch.no_grad()
def relaxation_scores(
    problem: Problem,
    count: int = 256,
    *,
    seed: int = 0,
    method: str = "auto",
    time_limit: float | None = None,
) -> Tensor:
    """[count, n]: the LP relaxation's solution, with noise of a different kind and strength in each row."""
    check_problem(problem)
    problem._require_unbatched()
    count = as_count("count", count, 1)
    x = methods.solve(problem, method, time_limit=time_limit).x
    return _with_noise(x.nan_to_num(0, 0, 0).clamp(-1e9, 1e9), count, seed)


def _with_noise(x: Tensor, count: int, seed: int) -> Tensor:
    generator = torch.Generator(x.device).manual_seed(seed)

    def uniform(*shape: int) -> Tensor:
        return torch.rand(shape, generator=generator, dtype=x.dtype, device=x.device)

    strength = 10 ** (-2 * uniform(count, 1))
    # Rounding to nearest closes every fixed charge that the LP barely opens, so some rows lean upwards.
    lean = (2 * uniform(count, 1) - 0.5).clamp(min=0)
    fractional = (x - x.round()).abs() > 1e-4
    scores = x + strength * (2 * uniform(count, len(x)) - 1) + lean * fractional
    # In partitioning rows a one decides more than a zero, so every third row fixes the largest values first.
    scores[2::3] += (x > 1e-4) * (x < 1 + 1e-4) + 0.5 * (uniform(len(scores[2::3]), 1) < 0.5)
    scores[0] = x
    return scores
