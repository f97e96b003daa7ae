"""Probing, beside one sequential propagation per probe and SCIP's probing mode.

torch-mipgpu  One `mg.probe` call over every binary, implications included.
sequential    Algorithm 1 from the propagated root, once per probe, on one thread.
SCIP          Only its calls of `propagateProbing`, as in the propagation benchmark.

The peers run a sample of the probes, and their statuses are compared with ours. Times are per probe.
"""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np
import torch

import torch_mipgpu as mg
from benchmarks.common import instances, options, report
from benchmarks.common.report import Column, Table
from benchmarks.common.timing import best_of
from benchmarks.peers import scip
from benchmarks.peers.sequential_propagation import SequentialPropagator

COLUMNS = [
    Column("model", "model"),
    Column("probes", "probes", "{:,}"),
    Column("implications", "implications", "{:,}"),
    Column("fixed", "fixed"),
    Column("ours", "ours (µs)", "{:.2f}"),
    Column("vs_sequential", "vs sequential", "{:.1f}x"),
    Column("vs_scip", "vs SCIP", "{:.1f}x"),
    Column("agree", "agree"),
]


def measure(problem: mg.Problem, args: argparse.Namespace, with_scip: bool) -> dict[str, Any] | None:
    root, on_device = mg.propagate(problem), problem.to(args.device)
    result, seconds = best_of(args.repeats, lambda: mg.probe(on_device), args.device)
    probes = result.probe_status.numel()
    if not probes or root.status == mg.Status.INFEASIBLE:
        return None
    ours = seconds / probes

    sample = np.random.default_rng(args.seed).permutation(probes)[: args.sample]
    lb, ub = (np.tile(bound.numpy(), (len(sample), 1)) for bound in (root.lb, root.ub))
    fixed = (np.arange(len(sample)), result.variables.cpu().numpy()[sample // 2])
    lb[fixed] = ub[fixed] = sample % 2
    sequential = SequentialPropagator(problem, max_rounds=100)
    theirs, seconds = best_of(args.repeats, lambda: sequential(lb, ub))
    infeasible = result.probe_status.flatten().cpu().numpy()[sample] == mg.Status.INFEASIBLE
    row = {
        "model": problem.name,
        "probes": probes,
        "implications": len(result.implied_lb.values()) + len(result.implied_ub.values()),
        "fixed": int((torch.eq(result.lb, result.ub).cpu() & (root.lb < root.ub)).sum()),
        "ours": 1e6 * ours,
        "vs_sequential": seconds / len(sample) / ours,
        "agree": f"{(infeasible == (theirs.status == mg.Status.INFEASIBLE)).sum()}/{len(sample)}",
    }
    if with_scip:
        from benchmarks.peers.scip_propagation import ScipPropagator

        if outcome := ScipPropagator(problem, max_rounds=100).propagate_batch(lb, ub):
            row["vs_scip"] = outcome[1] / len(sample) / ours
    return row


def main(argv: list[str] | None = None) -> None:
    parser = options.make_parser(__doc__, repeats=3)
    instances.add_options(parser)
    parser.add_argument("--sample", type=options.positive_int, default=64, help="probes that the peers run")
    parser.add_argument("--no-scip", action="store_true", help="leave SCIP out")
    args = parser.parse_args(argv)
    peer = None if args.no_scip else scip.version()
    print(machine := report.describe_machine(args.device, *filter(None, [peer])))
    table = Table("Probing", COLUMNS)
    for problem in instances.load(args):
        if row := measure(problem, args, peer is not None):
            table.add(row)
    report.write_json(args.json, machine=machine, probing=table.finish("vs_sequential", "vs_scip"))


if __name__ == "__main__":
    main()
