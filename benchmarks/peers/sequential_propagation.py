"""The sequential propagation of `sequential_propagation.cpp`, compiled on first use."""

from __future__ import annotations

import ctypes
import functools
import os
import platform
import shlex
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import torch_mipgpu as mg

_ARRAYS = ("row_start", "cols", "values", "col_start", "rows", "lhs", "rhs", "is_integer")


class Bounds(NamedTuple):
    """Propagated bounds of shape [batch, columns], and an `mg.Status` code for each member."""

    lb: NDArray[Any]
    ub: NDArray[Any]
    status: NDArray[Any]


class _Model(ctypes.Structure):
    _fields_ = (
        ("num_rows", ctypes.c_int32),
        ("num_cols", ctypes.c_int32),
        *((name, ctypes.c_void_p) for name in _ARRAYS),
    )


@functools.cache
def _library() -> ctypes.CDLL:
    compiler = shlex.split(os.environ.get("CXX", "c++"))
    # The peer never leaves this machine, so it may use all of its instructions.
    native = "-march=native" if platform.machine() == "x86_64" else "-mcpu=native"
    flags = ["-std=c++17", "-O3", native, "-shared", "-fPIC"]
    source = Path(__file__).with_suffix(".cpp")
    with tempfile.TemporaryDirectory() as folder:
        target = str(Path(folder) / "sequential_propagation.so")
        subprocess.run([*compiler, *flags, str(source), "-o", target], check=True)
        library = ctypes.CDLL(target)
    library.propagate_batch.argtypes = [ctypes.c_void_p, *[ctypes.c_int32] * 2]
    library.propagate_batch.argtypes += [ctypes.c_void_p] * 5
    library.propagate_batch.restype = None
    return library


class SequentialPropagator:
    """Holds a float64 CPU problem with its column index, which is built once."""

    def __init__(self, problem: mg.Problem, max_rounds: int) -> None:
        by_row = problem.to_scipy()
        by_row.eliminate_zeros()
        by_col = by_row.tocsc()
        self._arrays = {
            "row_start": by_row.indptr.astype(np.int32),
            "cols": by_row.indices.astype(np.int32),
            "values": by_row.data.astype(np.float64),
            "col_start": by_col.indptr.astype(np.int32),
            "rows": by_col.indices.astype(np.int32),
            "lhs": problem.lhs.numpy().astype(np.float64),
            "rhs": problem.rhs.numpy().astype(np.float64),
            "is_integer": problem.integrality.numpy().astype(np.uint8),
        }
        pointers = {name: array.ctypes.data for name, array in self._arrays.items()}
        self._model = _Model(problem.num_rows, problem.num_cols, **pointers)
        self._max_rounds = max_rounds
        self._propagate_batch = _library().propagate_batch

    def __call__(self, lb: NDArray[Any], ub: NDArray[Any]) -> Bounds:
        lb, ub = np.ascontiguousarray(lb, np.float64), np.ascontiguousarray(ub, np.float64)
        if not lb.shape == ub.shape == (len(lb), self._model.num_cols):
            raise ValueError(f"bounds must be [batch, columns], got {lb.shape} and {ub.shape}")
        result = Bounds(np.empty_like(lb), np.empty_like(ub), np.empty(len(lb), np.int32))
        pointers = [array.ctypes.data for array in (lb, ub, *result)]
        self._propagate_batch(ctypes.byref(self._model), len(lb), self._max_rounds, *pointers)
        return result
