"""The linear map between the points of a model and those of its reduced form."""

from __future__ import annotations

from functools import cached_property

import torch
from torch import Tensor


class Steps:
    """Columns were fixed, and in order x[pivot] was replaced by x[pivot] + scale * x[target]."""

    FIELDS = ("columns", "fixed", "pivots", "targets", "scales")

    def __init__(
        self, columns: Tensor, fixed: Tensor, pivots: Tensor, targets: Tensor, scales: Tensor
    ) -> None:
        self.columns, self.pivots, self.targets = columns.long(), pivots.long(), targets.long()
        self.fixed, self.scales = fixed, scales

    def to(self, device: torch.device | str) -> Steps:
        return Steps(*(getattr(self, name).to(device) for name in self.FIELDS))

    def undo(self, reduced: Tensor) -> Tensor:
        x = self.fixed.expand(*reduced.shape[:-1], -1).index_copy(-1, self.columns, reduced.double())
        for group in reversed(self._groups):
            self._substitute(x, group, -1)
        return x

    def apply(self, original: Tensor) -> Tensor:
        x = original.to(torch.float64, copy=True)
        for group in self._groups:
            self._substitute(x, group, 1)
        return x[..., self.columns]

    def _substitute(self, x: Tensor, group: slice, sign: int) -> None:
        x.index_add_(-1, self.pivots[group], x[..., self.targets[group]] * self.scales[group], alpha=sign)

    @cached_property
    def _groups(self) -> list[slice]:
        """Runs of substitutions in which none reads what another writes, so that they go at once."""
        starts = [0]
        written: set[int] = set()
        read: set[int] = set()
        for k, (pivot, target) in enumerate(zip(self.pivots.tolist(), self.targets.tolist(), strict=True)):
            if target in written or pivot in read:
                starts.append(k)
                written, read = set(), set()
            written.add(pivot)
            read.add(target)
        return [slice(*ends) for ends in zip(starts, [*starts[1:], len(self.pivots)], strict=True)]
