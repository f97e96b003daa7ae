"""Runs the compiler commands whose output is out of date, for what setuptools cannot compile."""

from __future__ import annotations

import os
import shlex
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class BuildError(RuntimeError):
    pass


def log_of(output: Path) -> Path:
    """Holds the command that made `output` on its first line, and then what the command printed."""
    return output.with_name(output.name + ".log")


def make(output: Path, command: Sequence[str], inputs: Iterable[Path] | None) -> None:
    """`inputs` is None if they are not known yet. Relative paths start at the repository's root."""
    line, log = shlex.join(command) + "\n", log_of(output)
    if inputs is not None and output.exists() and log.exists() and log.read_text().startswith(line):
        built = output.stat().st_mtime_ns
        if all(path.exists() and path.stat().st_mtime_ns <= built for path in inputs):
            return
    output.parent.mkdir(parents=True, exist_ok=True)
    log.unlink(missing_ok=True)
    # A sanitizer's runtime may be preloaded for the code under test.
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    run = subprocess.run([*command, "-o", output], cwd=ROOT, env=environment, capture_output=True, text=True)
    if run.returncode:
        raise BuildError(f"{output.name} could not be built:\n{run.stdout}{run.stderr}")
    log.write_text(line + run.stdout + run.stderr)


def compile_all(commands: Mapping[str, Sequence[str]], folder: Path) -> list[Path]:
    """Compiles each source with its command, and returns the objects."""

    def compile_one(source: str) -> Path:
        output, rules = folder / f"{source}.o", folder / f"{source}.d"
        inputs = None
        if rules.exists():
            names = shlex.split(rules.read_text().replace("\\\n", " ").partition(": ")[2])
            inputs = [ROOT / name for name in names] or None
        make(output, [*commands[source], "-MMD", "-MF", str(rules), "-c", source], inputs)
        return output

    with ThreadPoolExecutor(int(os.environ.get("MAX_JOBS", os.cpu_count() or 1))) as pool:
        return list(pool.map(compile_one, commands))


def files(*patterns: str) -> list[str]:
    return sorted(str(path.relative_to(ROOT)) for pattern in patterns for path in ROOT.glob(pattern))
