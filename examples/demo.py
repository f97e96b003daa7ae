"""Propagates 256 partial assignments of a facility location model in one call."""

import time

import torch

import torch_mipgpu as mg


def main() -> None:
    problem = mg.generate.facility_location(customers=50, sites=30, seed=0)
    print(problem)

    # Member b closes each site with probability b / 256.
    chance = torch.linspace(0, 1, 257)[:-1, None]
    draws = torch.rand(256, problem.num_cols, generator=torch.Generator().manual_seed(0))
    ub = torch.where(problem.integrality & (draws < chance), 0.0, problem.ub)

    A, lhs, rhs = problem.A, problem.lhs, problem.rhs
    start = time.perf_counter()
    new_lb, new_ub, status, _ = torch.ops.mipgpu.propagate(A, lhs, rhs, problem.lb, ub, problem.integrality)
    seconds = time.perf_counter() - start

    feasible = status == mg.Status.OPTIMAL
    implied = (new_lb == new_ub).sum(1) - (problem.lb == ub).sum(1)
    print(f"propagated {len(ub)} partial assignments in {1000 * seconds:.1f} ms")
    print(f"{int((status == mg.Status.INFEASIBLE).sum())} are infeasible")
    print(f"the others fix {implied[feasible].double().mean():.0f} more variables on average")


if __name__ == "__main__":
    main()
