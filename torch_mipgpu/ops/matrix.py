"""Ops on a problem's matrix itself."""

from __future__ import annotations

import torch
from torch import Tensor

from .registration import CSR_PARTS, define

_check_csr = define(f"_check_csr({CSR_PARTS}, int num_cols) -> ()")
_copy_csr = define(f"_copy_csr({CSR_PARTS}, int num_cols) -> (Tensor, Tensor, Tensor)")
fingerprint = define(f"_fingerprint({CSR_PARTS}) -> int")


def check(crow: Tensor, col: Tensor, values: Tensor, shape: tuple[int, int]) -> None:
    """Raises unless the parts form a matrix of that shape with finite values."""
    _check_rows(crow, shape)
    if values.is_cpu or not _passes_on_its_device(crow, col, values, shape[1]):
        _check_csr(crow.cpu(), col.cpu(), values.cpu(), shape[1])


def checked_copy(
    crow: Tensor, col: Tensor, values: Tensor, shape: tuple[int, int]
) -> tuple[Tensor, Tensor, Tensor]:
    """The same check, and contiguous copies of the parts. On the CPU that is one pass."""
    if values.is_cpu:
        _check_rows(crow, shape)
        return _copy_csr(crow, col, values, shape[1])
    check(crow, col, values, shape)
    crow, col, values = (part.clone(memory_format=torch.contiguous_format) for part in (crow, col, values))
    return crow, col, values


def _check_rows(crow: Tensor, shape: tuple[int, int]) -> None:
    if crow.shape != (shape[0] + 1,):
        raise ValueError(f"A has {shape[0]} rows, so its crow_indices must have length {shape[0] + 1}")


def _passes_on_its_device(crow: Tensor, col: Tensor, values: Tensor, num_cols: int) -> bool:
    """Only a faulty matrix goes to the host, which says what is wrong with it."""
    if col.shape != values.shape or col.dtype != crow.dtype:
        return False
    starts = (crow[0] == 0) & (crow[-1] == len(values)) & (crow[:-1] <= crow[1:]).all()
    return bool(starts & ((col >= 0) & (col < num_cols) & values.isfinite()).all())
