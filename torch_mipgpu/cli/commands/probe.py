"""Tighten a model's bounds by trying both values of each binary variable."""

from __future__ import annotations

import argparse
from pathlib import Path

from ...io import write
from ...search.probing import probe
from .. import common, outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_model_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, help="write the model with its new bounds (.mps or .lp)")
    common.add_time_limit_argument(parser)


def run(args: argparse.Namespace) -> None:
    outputs.check_model(args.output)
    problem = common.load_model(args)
    result, seconds = common.timed(problem, lambda: probe(problem, time_limit=args.time_limit))
    if args.output:
        write(problem.replace(lb=result.lb, ub=result.ub), args.output)
    facts = {
        **common.describe_model(problem),
        "status": common.status_name(result.status),
        "variables_probed": len(result.variables),
        "implications": len(result.implied_lb.values()) + len(result.implied_ub.values()),
        **common.describe_tightening(problem, result.lb, result.ub),
        "seconds": seconds,
    }
    common.report(args, facts)
