"""Ops on a problem's matrix itself."""

from __future__ import annotations

from torch import Tensor

from .registration import CSR_PARTS, define

_check_csr = define(f"_check_csr({CSR_PARTS}, int num_cols) -> ()")
fingerprint = define(f"_fingerprint({CSR_PARTS}) -> int")


def check(crow: Tensor, col: Tensor, values: Tensor, shape: tuple[int, int]) -> None:
    """Raises unless the parts form a matrix of that shape with finite values."""
    if crow.shape != (shape[0] + 1,):
        raise ValueError(f"A has {shape[0]} rows, so its crow_indices must have length {shape[0] + 1}")
    _check_csr(crow.cpu(), col.cpu(), values.cpu(), shape[1])
