"""Make a model smaller by two-row and two-column presolve."""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path

from ...io import write
from ...io.names import legal_names
from ...presolving import METHODS, PresolveLimits, PresolveResult, presolve
from .. import common

_LIMITS = [field.name for field in dataclasses.fields(PresolveLimits)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, help="write the reduced model (.mps or .lp)")
    parser.add_argument(
        "--record", type=Path, help="write what `mipgpu postsolve` needs (default: OUTPUT.postsolve)"
    )
    parser.add_argument(
        "--methods",
        metavar="NAME,...",
        help=f"some of {', '.join(METHODS)}, or none for the clean-up alone (default: all)",
    )
    parser.add_argument("--keep-all-feasible", action="store_true", help="keep every feasible point")
    parser.add_argument("--max-rounds", type=int, default=20, help="default: 20")
    parser.add_argument(
        "--limit",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"set a working limit: {', '.join(_LIMITS)}",
    )
    common.add_time_limit_argument(parser)


def _limits(settings: list[str]) -> PresolveLimits:
    values = {}
    for setting in settings:
        name, _, value = setting.partition("=")
        if name not in _LIMITS:
            raise ValueError(f"--limit {setting}: the limits are {', '.join(_LIMITS)}")
        try:
            values[name] = float(value)
        except ValueError:
            raise ValueError(f"--limit {setting}: expected {name}=NUMBER") from None
    return PresolveLimits(**values)


def _write_model(result: PresolveResult, path: Path) -> PresolveResult:
    """Returns the result with the column names of the file, which a solver's solution will use."""
    problem = result.problem
    if problem.col_names is None:
        problem = problem.replace(col_names=[f"c{j}" for j in result.columns.tolist()])
    write(problem, path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    names = legal_names(list(problem.col_names or ()), suffix, "column", [])
    return dataclasses.replace(result, problem=problem.replace(col_names=names))


def run(args: argparse.Namespace) -> None:
    limits = _limits(args.limit)
    methods = args.methods and [name for name in args.methods.split(",") if name != "none"]
    record = args.record or (args.output and Path(f"{args.output}.postsolve"))
    if args.record and args.record.resolve() in (args.file.resolve(), args.output and args.output.resolve()):
        raise ValueError(f"--record {args.record} would overwrite a model")
    problem = common.load_model(args)
    result, seconds = common.timed(
        problem,
        lambda: presolve(
            problem,
            methods,
            keep_all_feasible=args.keep_all_feasible,
            max_rounds=args.max_rounds,
            time_limit=args.time_limit,
            limits=limits,
        ),
    )
    if args.output:
        result = _write_model(result, args.output)
    if record:
        result.save(record)
    facts = {
        **common.describe_model(problem),
        "status": common.status_name(result.status),
        "rounds": result.rounds,
        **{f"reduced_{key}": size for key, size in common.describe_model(result.problem).items()},
        "offset": result.offset,
    }
    if args.json:
        facts["stats"] = {name: stats._asdict() for name, stats in result.stats.items()}
    else:
        facts |= {f"by_{name}": stats.reductions for name, stats in result.stats.items()}
    common.report(args, {**facts, **({"record": str(record)} if record else {}), "seconds": seconds})
