"""Make a model smaller by two-row and two-column presolve."""

from __future__ import annotations

import argparse
import dataclasses
from pathlib import Path

from ...io import write
from ...io.names import legal_names
from ...io.writer import MODEL_ENDING, model_format
from ...presolving import METHODS, PresolveLimits, PresolveResult, presolve
from .. import common, outputs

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


def _record_path(args: argparse.Namespace) -> Path | None:
    # Nothing belongs beside an output such as /dev/stdout.
    beside = args.output and MODEL_ENDING.search(args.output.name)
    return args.record or (Path(f"{args.output}.postsolve") if beside else None)


def _write(result: PresolveResult, output: Path | None, record: Path | None) -> None:
    problem = result.problem
    if output:
        if problem.col_names is None:
            problem = problem.replace(col_names=[f"c{j}" for j in result.columns.tolist()])
        # The record takes the column names of the file, which a solver's solution will use.
        names = legal_names(list(problem.col_names or ()), model_format(output)[0], "column", [])
        result = dataclasses.replace(result, problem=problem.replace(col_names=names))
    # The record goes first: the output may replace the original, and is of no use without it.
    if record:
        result.save(record)
    if output:
        write(problem, output)


def run(args: argparse.Namespace) -> None:
    limits = _limits(args.limit)
    methods = args.methods and [name for name in args.methods.split(",") if name != "none"]
    record = _record_path(args)
    outputs.check_model(args.output)
    outputs.check([args.file], {"--record": record})
    outputs.check([], {"--output": args.output, "--record": record})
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
    _write(result, args.output, record)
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
