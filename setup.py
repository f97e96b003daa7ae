"""Builds the native libraries. The package's metadata is in pyproject.toml."""

from __future__ import annotations

import os
import platform
import sys
from pathlib import Path

import pybind11
from setuptools import Extension, setup
from torch.utils.cpp_extension import BuildExtension, CppExtension, include_paths

sys.path.insert(0, str(Path(__file__).parent))  # pip does not put it there
from tools import toolkit
from tools.flags import (
    CORE_SOURCES,
    CUDA_SOURCES,
    SANITIZERS,
    SHARED_SOURCES,
    STABLE_ABI,
    WARNINGS,
    WERROR,
    objects_folder,
)
from tools.incremental import ROOT, compile_all, files

# From lowest to highest, which is also the link order. The linker keeps the first copy of an inline
# function that several levels share, so no level ever calls code that was compiled for a higher one.
VECTOR_LEVELS: dict[str, list[str]] = {"portable": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    VECTOR_LEVELS["avx2"] = ["-mavx2", "-mfma"]
    VECTOR_LEVELS["avx512"] = [*VECTOR_LEVELS["avx2"], "-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw"]

# No warnings about torch's own headers.
TORCH_FLAGS = [STABLE_ABI, *(f"-isystem{path}" for path in include_paths())]
CXX_FLAGS = [
    "-g0",
    "-fno-wrapv",
    "-fvisibility=hidden",
    "-fno-math-errno",
    "-frounding-math",  # bounds are valid because they are computed rounding down
    *WARNINGS,
    *(["-O1", *SANITIZERS] if SANITIZERS else []),
]
NVCC_FLAGS = [
    "-O3",
    "-std=c++20",
    "-Icsrc",
    "--expt-relaxed-constexpr",
    "--extended-lambda",
    "-Xcompiler=-fPIC,-fvisibility=hidden,-frounding-math",
    "-Xptxas=-v",  # for tools/spills.py
    *(["-Werror=all-warnings"] if WERROR else []),
]

VECTOR_SOURCES = files("csrc/cpu/**/*.simd.cpp")
PRESOLVE_SOURCES = files("csrc/presolve/**/*.cpp")
READER_SOURCES = files("csrc/io/**/*.cpp")
KERNEL_SOURCES = [source for source in CUDA_SOURCES if source.endswith(".cu")]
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


def cuda_library() -> Extension:
    """Not a CUDAExtension, which needs a CUDA torch even to compile."""
    return CppExtension(
        "torch_mipgpu._cuda",
        [source for source in CUDA_SOURCES if source not in KERNEL_SOURCES],
        depends=HEADERS,
        include_dirs=[str(ROOT / "csrc")],
        extra_compile_args={"cxx": ["-O2", *CXX_FLAGS, *TORCH_FLAGS, "-DUSE_CUDA", *toolkit.include_flags()]},
        # libtorch brings libtorch_cuda with it, where there is one.
        extra_link_args=["-Wl,--no-as-needed", "-ltorch", *toolkit.link_flags()],
        py_limited_api=True,
    )


def pybind_module(name: str, sources: list[str]) -> Extension:
    return Extension(
        f"torch_mipgpu.{name}",
        sources,
        depends=HEADERS,
        include_dirs=[str(ROOT / "csrc")],
        extra_compile_args={"cxx": ["-O2", "-std=c++17", *CXX_FLAGS, f"-isystem{pybind11.get_include()}"]},
        language="c++",
    )


class Build(BuildExtension):
    """Also compiles the vector kernels, once for each level, and the CUDA kernels."""

    def run(self) -> None:
        # One left by an earlier build would be loaded, and might no longer match the ops.
        if not any(extension.name == "torch_mipgpu._cuda" for extension in self.extensions):
            for stale in Path(ROOT if self.inplace else self.build_lib).glob("torch_mipgpu/_cuda.*so"):
                stale.unlink()
        super().run()

    def build_extension(self, extension: Extension) -> None:
        # An editable install would compile in a temporary folder, and the next build start over.
        self.build_temp = str(objects_folder(extension.name))
        if extension.name == "torch_mipgpu._cpu":
            extension.extra_objects = [path for level in VECTOR_LEVELS for path in self.compile_level(level)]
        if extension.name == "torch_mipgpu._cuda":
            extension.extra_objects = self.compile_kernels()
            extension.depends = HEADERS + extension.extra_objects
        super().build_extension(extension)

    def compile_level(self, level: str) -> list[str]:
        return self.compiler.compile(
            VECTOR_SOURCES,
            output_dir=os.path.join(self.build_temp, level),
            include_dirs=[str(ROOT / "csrc")],
            extra_postargs={"cxx": ["-O3", *CXX_FLAGS, f"-DMIPGPU_LEVEL={level}", *VECTOR_LEVELS[level]]},
        )

    def compile_kernels(self) -> list[str]:
        command = [str(toolkit.nvcc()), *NVCC_FLAGS, *toolkit.architecture_flags(), *toolkit.include_flags()]
        return list(map(str, compile_all(dict.fromkeys(KERNEL_SOURCES, command), Path(self.build_temp))))


def extensions() -> list[Extension]:
    always = [
        cpu_library(),
        pybind_module("_presolve", [*PRESOLVE_SOURCES, *CORE_SOURCES, "csrc/ops/interrupt.cpp"]),
        pybind_module("_reader", READER_SOURCES),
    ]
    wanted = os.environ.get("MIPGPU_CUDA", "")
    if wanted not in ("", "0", "1"):
        sys.exit(f"torch-mipgpu: MIPGPU_CUDA must be 0 or 1, not {wanted!r}")
    obstacle = "MIPGPU_CUDA is 0" if wanted == "0" else toolkit.cannot_build_because()
    if obstacle is None:
        return [*always, cuda_library()]
    if wanted == "1":
        sys.exit(f"torch-mipgpu: MIPGPU_CUDA is 1, but {obstacle}")
    print(f"torch-mipgpu: building without CUDA, because {obstacle}", file=sys.stderr)
    return always


setup(ext_modules=extensions(), cmdclass={"build_ext": Build})
