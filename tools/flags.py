"""What the package's build and the emulator's agree on."""

import os
import sys
from pathlib import Path

from .incremental import ROOT, files

SANITIZERS = (
    ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-g1"]
    if os.environ.get("MIPGPU_SANITIZE") == "1"
    else []
)
# Instrumentation makes g++ warn of things that cannot happen.
WERROR = os.environ.get("MIPGPU_WERROR") == "1" and not SANITIZERS
WARNINGS = ["-Wall", "-Wextra", *(["-Werror"] if WERROR else [])]
VARIANT = sys.implementation.cache_tag + ("-sanitized" if SANITIZERS else "")
STABLE_ABI = "-DTORCH_TARGET_VERSION=0x020a000000000000"  # of torch 2.10

CORE_SOURCES = files("csrc/core/**/*.cpp")
SHARED_SOURCES = CORE_SOURCES + files("csrc/ops/*.cpp")
CUDA_SOURCES = SHARED_SOURCES + files("csrc/cuda/**/*.cpp", "csrc/cuda/**/*.cu", "csrc/ops/cuda/*.cpp")


def objects_folder(name: str) -> Path:
    """Libraries share sources but not flags, so each has a folder."""
    return ROOT / "build" / f"objects-{VARIANT}" / name
