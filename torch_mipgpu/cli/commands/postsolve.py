"""Turn a solution of a presolved model into one of the original."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ...io.atomic import replacing
from ...io.names import legal_names
from ...io.solutions import read_solution, write_solution
from ...presolving import PresolveResult
from .. import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", type=Path, metavar="RECORD", help="the file from `mipgpu presolve`")
    parser.add_argument(
        "solution",
        type=Path,
        metavar="SOLUTION",
        help="lines of name and value, as HiGHS, SCIP and Gurobi write them, or a point or batch as .npy",
    )
    parser.add_argument("-o", "--output", type=Path, required=True, help="a text file, or .npy")
    common.add_json_argument(parser)


def _names(names: Sequence[str] | None, count: int) -> list[str]:
    """As they are in an MPS file."""
    return legal_names(list(names or (f"c{j}" for j in range(count))), ".mps", "column", [])


def _read_points(path: Path, result: PresolveResult) -> Tensor:
    count = result.problem.num_cols
    if path.suffix != ".npy":
        return torch.tensor(read_solution(path, _names(result.problem.col_names, count)), dtype=torch.float64)
    with path.open("rb") as file:
        try:
            points = np.lib.format.read_array(file, allow_pickle=False).astype(np.float64)
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path} is not an array of numbers: {error}") from None
    if points.ndim not in (1, 2) or points.shape[-1] != count:
        raise ValueError(f"{path} must have shape [{count}] or [B, {count}], not {list(points.shape)}")
    return torch.from_numpy(points)


def run(args: argparse.Namespace) -> None:
    result = PresolveResult.load(args.record)
    reduced = _read_points(args.solution, result)
    x = result.postsolve(reduced)
    objective: Any = (reduced @ result.problem.c.double() + result.offset).tolist()
    if args.output.suffix == ".npy":
        with replacing(args.output) as file:
            np.save(file, x.numpy())
    elif x.dim() == 2:
        raise ValueError(f"--output {args.output} must end in .npy, since {args.solution} holds a batch")
    else:
        write_solution(args.output, _names(result.original_col_names, len(x)), x.tolist(), objective)
    common.report(args, {"columns": x.shape[-1], "objective": objective})
