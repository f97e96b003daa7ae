"""Solution files: a variable's name and its value on each line."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path

from .atomic import replacing

# What SCIP, Gurobi and MIPLIB put around the values.
_REMARK = re.compile(r"#\s|#$|=obj=|solution status:|objective value:")
_HIGHS_COLUMNS = re.compile(r"# Columns -?\d+")


def read_solution(path: Path, names: Sequence[str]) -> list[float]:
    """The values in the order of `names`, as HiGHS, SCIP or Gurobi wrote them. Zeros may be left out."""
    try:
        lines = list(enumerate(map(str.strip, path.read_text(encoding="utf-8-sig").splitlines()), 1))
    except UnicodeDecodeError:
        raise ValueError(f"{path} is not a text file") from None
    if lines and lines[0][1] == "Model status":
        lines = _highs_columns(path, lines)
    if names and not any(line for _, line in lines):
        raise ValueError(f"{path} holds no solution")
    values = dict.fromkeys(names, 0.0)
    for number, line in lines:
        if line.startswith(("no solution available", "=infeas=")):
            raise ValueError(f"{path} holds no solution")
        if not line or _REMARK.match(line):
            continue
        name, *rest = line.split()
        if name not in values:
            raise ValueError(f"{path}, line {number}: the model has no variable {name!r}")
        try:
            values[name] = float(rest[0])
        except (IndexError, ValueError):
            values[name] = math.nan
        if not math.isfinite(values[name]):
            raise ValueError(f"{path}, line {number}: expected a name and a finite number, not {line!r}")
    return [values[name] for name in names]


def _highs_columns(path: Path, lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """The first section of columns, if it is the primal one."""
    for start, (_, line) in enumerate(lines, 1):
        if line.startswith("# Dual"):
            break
        if _HIGHS_COLUMNS.fullmatch(line):
            return lines[start - 1 : start + abs(int(line.split()[-1]))]
    raise ValueError(f"{path} holds no solution")


def write_solution(path: Path, names: Sequence[str], values: Sequence[float], objective: float) -> None:
    """In the format of MIPLIB."""
    lines = [
        f"{name} {value!r}\n" for name, value in zip(["=obj=", *names], [objective, *values], strict=True)
    ]
    with replacing(path) as file:
        file.write("".join(lines).encode())
