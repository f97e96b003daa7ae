"""Builds the native libraries. The package's metadata is in pyproject.toml."""

from __future__ import annotations

import os
import platform
import sys
from pathlib import Path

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
CXX_FLAGS = [
    "-O3",
    "-g0",
    "-fno-wrapv",
    "-fvisibility=hidden",
    "-fno-math-errno",
    "-frounding-math",  # bounds are valid because they are computed rounding down
    "-Wall",
    "-Wextra",
    *(["-Werror"] if os.environ.get("MIPGPU_WERROR") == "1" else []),
]


def files(*patterns: str) -> list[str]:
    return sorted(str(path.relative_to(ROOT)) for pattern in patterns for path in ROOT.glob(pattern))


VECTOR_SOURCES = files("csrc/cpu/**/*.simd.cpp")
SHARED_SOURCES = files("csrc/core/**/*.cpp", "csrc/ops/*.cpp")
HEADERS = files("csrc/**/*.h", "csrc/**/*.cuh")


def cpu_library() -> Extension:
    sources = SHARED_SOURCES + files("csrc/cpu/**/*.cpp", "csrc/ops/cpu/*.cpp")
    return CppExtension(
        "torch_mipgpu._cpu",
        [source for source in sources if source not in VECTOR_SOURCES],
        depends=HEADERS + VECTOR_SOURCES,
        include_dirs=[str(ROOT / "csrc")],
        extra_compile_args={"cxx": [*CXX_FLAGS, *TORCH_FLAGS]},
        py_limited_api=True,
    )


class Build(BuildExtension):
    """Also compiles the vector kernels, once for each level."""

    def finalize_options(self) -> None:
        super().finalize_options()
        # An editable install would compile in a temporary folder, and the next build start over.
        self.build_temp = str(ROOT / "build" / f"objects-{sys.implementation.cache_tag}")

    def build_extension(self, extension: Extension) -> None:
        if extension.name == "torch_mipgpu._cpu":
            extension.extra_objects = [path for level in VECTOR_LEVELS for path in self.compile_level(level)]
        super().build_extension(extension)

    def compile_level(self, level: str) -> list[str]:
        return self.compiler.compile(
            VECTOR_SOURCES,
            output_dir=os.path.join(self.build_temp, level),
            include_dirs=[str(ROOT / "csrc")],
            extra_postargs={"cxx": [*CXX_FLAGS, f"-DMIPGPU_LEVEL={level}", *VECTOR_LEVELS[level]]},
        )


print("torch-mipgpu: building the CPU library alone", file=sys.stderr)
setup(ext_modules=[cpu_library()], cmdclass={"build_ext": Build})
