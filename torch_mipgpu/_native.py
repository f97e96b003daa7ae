"""Loads the native libraries and reports on them."""

from __future__ import annotations

import importlib.util
import os

import torch

LIBRARY = torch.library.Library("mipgpu", "DEF")
VECTOR_LEVELS = ("portable", "avx2", "avx512")

LIBRARY.define("_vector_level(bool best) -> str")
LIBRARY.define("_set_vector_level(str name) -> ()")
LIBRARY.define("_compiler() -> str")


def _path_of(library: str) -> str | None:
    spec = importlib.util.find_spec(f"{__package__}.{library}")
    return spec.origin if spec else None


def _load_cpu() -> None:
    path = _path_of("_cpu")
    if path is None:
        raise ImportError(
            f"torch_mipgpu's native library is not built in {os.path.dirname(__file__)}. "
            "In a checkout, run `make build` or `pip install -e .`; "
            "to use an installed copy, start Python outside the checkout."
        )
    torch.ops.load_library(path)


def cuda_unusable_because() -> str | None:
    """Why CUDA cannot be used, or None if it can."""
    return "the package was built without CUDA"


def vector_levels() -> tuple[str, ...]:
    """The levels of vector code that this processor can run, lowest first."""
    return VECTOR_LEVELS[: VECTOR_LEVELS.index(torch.ops.mipgpu._vector_level(True)) + 1]


def vector_level() -> str:
    """The level of vector code in use: the best one, unless it has been set."""
    return torch.ops.mipgpu._vector_level(False)


def set_vector_level(name: str) -> None:
    """Chooses the CPU's vector code for this process, as MIPGPU_VECTOR_LEVEL does at import."""
    torch.ops.mipgpu._set_vector_level(name)


_load_cpu()
if _level := os.environ.get("MIPGPU_VECTOR_LEVEL"):
    set_vector_level(_level)
