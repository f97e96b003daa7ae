"""How the time and the working memory of propagation grow with the matrix and the batch.

The models are set covers with 20 nonzeros a row and ten rows a column, in float64. Each member
fixes all but one column of five random rows to zero, which forces the remaining ones.

Every case runs in a fresh process, after a tiny call that loads the code and starts the threads.
The first call includes building the Problem, with its private copy of the matrix, and all
per-matrix preparation.

Working memory is the peak during a call, less what was in use before it and less its outputs:
resident pages on the CPU (Linux only), torch's allocations on CUDA. What the first call prepares
and keeps counts towards its own figure, not that of later calls. Temporaries freed before the
outputs exist can hide behind large outputs, so read the peak of the preparation at B = 1.
"""

from __future__ import annotations

import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import torch

import torch_mipgpu as mg
from benchmarks.common.memory import PeakMemory
from benchmarks.common.options import make_parser, positive_int
from benchmarks.common.report import Column, Table, describe_machine, write_json
from benchmarks.common.timing import best_of, timed
from torch_mipgpu import generate

ROW_LENGTH = 20
FORCED_ROWS = 5
COLUMNS = (
    Column("nnz", "nonzeros", "{:,}"),
    Column("rows", "rows", "{:,}"),
    Column("cols", "columns", "{:,}"),
    Column("batch", "B"),
    Column("first_ms", "first call (ms)", "{:.1f}"),
    Column("later_ms", "later calls (ms)", "{:.2f}"),
    Column("matrix_mb", "matrix (MB)", "{:.1f}"),
    Column("output_mb", "outputs (MB)", "{:.1f}"),
    Column("first_working_mb", "working, first (MB)", "{:.1f}"),
    Column("later_working_mb", "working, later (MB)", "{:.1f}"),
)


def make_inputs(nnz: int, batch: int, seed: int, device: torch.device) -> dict[str, torch.Tensor]:
    """Bare tensors, so that nothing a Problem prepares exists before the first call."""
    rows = max(1, nnz // ROW_LENGTH)
    cols = max(2 * ROW_LENGTH, rows // 10)
    problem = generate.set_cover(rows, cols, ROW_LENGTH / cols, seed=seed)
    A = problem.to_scipy()
    lb, ub = problem.lb.repeat(batch, 1), problem.ub.repeat(batch, 1)
    chosen = np.random.default_rng(seed).integers(rows, size=(batch, FORCED_ROWS))
    for (member, _), row in np.ndenumerate(chosen):
        ub[member, A.indices[A.indptr[row] + 1 : A.indptr[row + 1]].tolist()] = 0
    shared = {name: getattr(problem, name) for name in ("A", "c", "lhs", "rhs", "integrality")}
    return {name: tensor.to(device) for name, tensor in {**shared, "lb": lb, "ub": ub}.items()}


def first_call(inputs: dict[str, Any]) -> tuple[mg.Problem, Any]:
    shared = {name: tensor for name, tensor in inputs.items() if name not in ("lb", "ub")}
    problem = mg.Problem(**shared)
    return problem, mg.propagate(problem, lb=inputs["lb"], ub=inputs["ub"])


def measure_case(nnz: int, batch: int, seed: int, repeats: int, device: torch.device) -> dict[str, Any]:
    first_call(make_inputs(min(nnz, 100_000), min(batch, 16), seed, device))
    inputs = make_inputs(nnz, batch, seed, device)

    memory = PeakMemory(device)
    (problem, result), first_seconds = timed(lambda: first_call(inputs), device)
    first_peak = memory.growth()
    output_bytes = sum(t.nbytes for t in (result.lb, result.ub, result.status, result.rounds))
    tightened = int((result.lb != inputs["lb"]).count_nonzero())
    del result

    memory = PeakMemory(device)
    _, later_seconds = best_of(
        repeats, lambda: mg.propagate(problem, lb=inputs["lb"], ub=inputs["ub"]), device
    )
    later_peak = memory.growth()

    def working_mb(peak: int | None) -> float | None:
        return None if peak is None else max(0, peak - output_bytes) / 1e6

    A = inputs["A"]
    return {
        "nnz": problem.nnz,
        "rows": problem.num_rows,
        "cols": problem.num_cols,
        "batch": batch,
        "tightened": tightened,
        "first_ms": 1e3 * first_seconds,
        "later_ms": 1e3 * later_seconds,
        "matrix_mb": sum(t.nbytes for t in (A.crow_indices(), A.col_indices(), A.values())) / 1e6,
        "output_mb": output_bytes / 1e6,
        "first_working_mb": working_mb(first_peak),
        "later_working_mb": working_mb(later_peak),
    }


def main(argv: Sequence[str] | None = None) -> None:
    parser = make_parser(__doc__, repeats=3)
    parser.add_argument(
        "--nnz", type=positive_int, nargs="+", default=[10**6, 10**7], help="default: 1M and 10M"
    )
    parser.add_argument(
        "--batch", type=positive_int, nargs="+", default=[1, 100, 1000], help="default: 1 100 1000"
    )
    options = parser.parse_args(argv)

    machine = describe_machine(options.device)
    print(machine)
    table = Table("Time and working memory", COLUMNS)
    for nnz in options.nnz:
        for batch in options.batch:
            case = (nnz, batch, options.seed, options.repeats, options.device)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                table.add(process.submit(measure_case, *case).result())
    write_json(options.json, machine=machine, options=vars(options), scaling=table.finish())


if __name__ == "__main__":
    main()
