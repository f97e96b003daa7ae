"""The models to measure: files from folders, or generated ones."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import torch_mipgpu as mg
from torch_mipgpu import generate

_EXTENSIONS = (".mps", ".lp", ".mps.gz", ".lp.gz")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--instances",
        type=Path,
        nargs="+",
        metavar="FOLDER",
        help="folders of MPS or LP files, or single files (default: generated models)",
    )
    parser.add_argument("--min-nnz", type=int, default=0, help="skip models with fewer nonzeros")
    parser.add_argument("--max-nnz", type=int, default=sys.maxsize, help="skip models with more nonzeros")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the sizes of generated models")


def load(options: argparse.Namespace) -> Iterator[mg.Problem]:
    """Yield the chosen models one at a time, in float64 on the CPU."""
    problems = _read(options.instances) if options.instances else _generated(options.scale, options.seed)
    return (problem for problem in problems if options.min_nnz <= problem.nnz <= options.max_nnz)


def _model_files(source: Path) -> list[Path]:
    if source.is_file():
        return [source]
    paths = sorted(path for path in source.glob("*") if path.name.lower().endswith(_EXTENSIONS))
    if not paths:
        raise SystemExit(f"no MPS or LP files in {source}")
    return paths


def _read(sources: Sequence[Path]) -> Iterator[mg.Problem]:
    for path in [path for source in sources for path in _model_files(source)]:
        try:
            problem = mg.read(path)
        except ValueError as error:
            print(f"skipped {path.name}: {error}", file=sys.stderr)
            continue
        yield problem.replace(name=Path(path.name.removesuffix(".gz")).stem)


def _generated(scale: float, seed: int) -> Iterator[mg.Problem]:
    def scaled(size: int, least: int = 4) -> int:
        return max(least, round(size * scale))

    yield generate.set_cover(scaled(3000), scaled(3000), seed=seed)
    yield generate.combinatorial_auction(scaled(500), scaled(3000), seed=seed)
    yield generate.independent_set(scaled(3000, least=13), affinity=12, seed=seed)
    yield generate.facility_location(scaled(200), scaled(100), seed=seed)
    yield generate.relu_network([scaled(100), scaled(200), scaled(200), 10], 0.05, seed=seed)
