"""Builds the native libraries. The package's metadata is in pyproject.toml."""

from __future__ import annotations

import os
import platform
import sys
from pathlib import Path

import pybind11
from setuptools import Extension, setup
from torch.utils.cpp_extension import BuildExtension, CppExtension, include_paths

ROOT = Path(__file__).parent.resolve()

# From lowest to highest, which is also the link order. The linker keeps the first copy of an inline
# function that several levels share, so no level ever calls code that was compiled for a higher one.
VECTOR_LEVELS: dict[str, list[str]] = {"portable": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    VECTOR_LEVELS["avx2"] = ["-mavx2", "-mfma"]
    VECTOR_LEVELS["avx512"] = [*VECTOR_LEVELS["avx2"], "-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw"]

# The stable ABI of torch 2.10, and no warnings about torch's own headers.
TORCH_FLAGS = ["-DTORCH_TARGET_VERSION=0x020a000000000000", *(f"-isystem{path}" for path in include_paths())]
WARNINGS = ["-Wall", "-Wextra", *(["-Werror"] if os.environ.get("MIPGPU_WERROR") == "1" else [])]
CXX_FLAGS = [
    "-g0",
    "-fno-wrapv",
    "-fvisibility=hidden",
    "-fno-math-errno",
    "-frounding-math",  # bounds are valid because they are computed rounding down
    *WARNINGS,
]


def files(*patterns: str) -> list[str]:
    return sorted(str(path.relative_to(ROOT)) for pattern in patterns for path in ROOT.glob(pattern))


VECTOR_SOURCES = files("csrc/cpu/**/*.simd.cpp")
CORE_SOURCES = files("csrc/core/**/*.cpp")
SHARED_SOURCES = CORE_SOURCES + files("csrc/ops/*.cpp")
PRESOLVE_SOURCES = files("csrc/presolve/**/*.cpp")
HEADERS = files("csrc/**/*.h", "csrc/**/*.cuh")


def cpu_library() -> Extension:
    sources = SHARED_SOURCES + files("csrc/cpu/**/*.cpp", "csrc/ops/cpu/*.cpp")
    return CppExtension(
        "torch_mipgpu._cpu",
        [source for source in sources if source not in VECTOR_SOURCES],
        depends=HEADERS + VECTOR_SOURCES,
        include_dirs=[str(ROOT / "csrc")],
        extra_compile_args={"cxx": ["-O3", *CXX_FLAGS, *TORCH_FLAGS]},
        py_limited_api=True,
    )


def presolve_module() -> Extension:
    return Extension(
        "torch_mipgpu._presolve",
        PRESOLVE_SOURCES + CORE_SOURCES,
        depends=HEADERS,
        include_dirs=[str(ROOT / "csrc")],
        extra_compile_args={"cxx": ["-O2", "-std=c++17", *CXX_FLAGS, f"-isystem{pybind11.get_include()}"]},
        language="c++",
    )


class Build(BuildExtension):
    """Also compiles the vector kernels, once for each level."""

    def build_extension(self, extension: Extension) -> None:
        # Extensions share sources but not flags, so each has a folder. An editable install would
        # compile in a temporary one, and the next build start over.
        self.build_temp = str(ROOT / "build" / f"objects-{sys.implementation.cache_tag}" / extension.name)
        if extension.name == "torch_mipgpu._cpu":
            extension.extra_objects = [path for level in VECTOR_LEVELS for path in self.compile_level(level)]
        super().build_extension(extension)

    def compile_level(self, level: str) -> list[str]:
        return self.compiler.compile(
            VECTOR_SOURCES,
            output_dir=os.path.join(self.build_temp, level),
            include_dirs=[str(ROOT / "csrc")],
            extra_postargs={"cxx": ["-O3", *CXX_FLAGS, f"-DMIPGPU_LEVEL={level}", *VECTOR_LEVELS[level]]},
        )


print("torch-mipgpu: building the CPU library alone", file=sys.stderr)
setup(
    ext_modules=[cpu_library(), *([presolve_module()] if PRESOLVE_SOURCES else [])],
    cmdclass={"build_ext": Build},
)
