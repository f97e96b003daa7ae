"""Runs the CUDA tests and benchmarks on a machine with a GPU, and writes one file to send to us."""

from __future__ import annotations

import argparse
import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from . import toolkit
from .incremental import ROOT

Step = tuple[str, list[str]]


def device_benchmarks() -> list[str]:
    """The modules that take --device."""
    scripts = [path for path in sorted(ROOT.glob("benchmarks/*.py")) if "__main__" in path.read_text()]
    modules = [f"benchmarks.{path.stem}" for path in scripts]
    return [name for name in modules if "--device" in run([sys.executable, "-m", name, "--help"], 120)[1]]


def steps() -> list[Step]:
    python = [sys.executable, "-m"]
    return [
        ("Package", [*python, "torch_mipgpu", "info"]),
        ("GPU", ["nvidia-smi", "--query-gpu=name,compute_cap,memory.total,driver_version", "--format=csv"]),
        ("Compiler", [toolkit.nvcc() or "nvcc", "--version"]),
        ("Tests", [*python, "pytest", "-m", "cuda", "-q", "--tb=short"]),
        *((name, [*python, name, "--device", "cuda"]) for name in device_benchmarks()),
    ]


def run(command: Sequence[str], seconds: float) -> tuple[str, str]:
    """The outcome in a few words, and all that was printed."""
    try:
        done = subprocess.run(
            command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=seconds
        )
    except subprocess.TimeoutExpired as late:
        return f"stopped after {seconds:g} s", (late.output or b"").decode(errors="replace")
    except OSError as error:
        return "could not start", str(error)
    outcome = f"failed with status {done.returncode}" if done.returncode else "ok"
    return outcome, done.stdout.decode(errors="replace")


def write_report(path: Path, work: Sequence[Step], seconds: float) -> bool:
    """Goes on after a failure, and keeps what it has if it is interrupted. Says whether all went well."""
    outcomes = []
    with path.open("w") as report:
        report.write("# torch-mipgpu GPU report, format 1\n")
        for title, command in work:
            print(f"{title} ...", end=" ", flush=True)
            outcome, output = run(command, seconds)
            print(outcome)
            outcomes.append(outcome)
            text = f"\n## {title}: {outcome}\n\n```\n$ {shlex.join(command)}\n{output.rstrip()}\n```\n"
            for folder, short in ((ROOT, "."), (Path.home(), "~")):
                text = re.sub(rf"{re.escape(str(folder))}(?=/)", short, text)
            report.write(text)
            report.flush()
    return set(outcomes) == {"ok"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("gpu-report.md"))
    parser.add_argument("--time-limit", type=float, default=1800, help="seconds for each step")
    options = parser.parse_args()

    from torch_mipgpu._native import cuda_unusable_because

    if reason := cuda_unusable_because():
        sys.exit(f"there is nothing to report on: {reason}")
    passed = write_report(options.output, steps(), options.time_limit)
    print(f"Wrote {options.output}. Please send it to us, whatever it says.")
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
