"""Predict-then-optimise: edge costs for shortest paths, learned with the SPO+ loss through a batched LP."""

import argparse
import itertools

import torch
from torch import Tensor

import torch_mipgpu as mg

FEATURES = 5


def grid_paths(side: int) -> mg.Problem:
    """One unit of flow from one corner of a grid to the other, moving right or down."""
    nodes = torch.arange(side * side).view(side, side)
    edges = [pair for line in (*nodes, *nodes.T) for pair in itertools.pairwise(line.tolist())]
    A, supply = torch.zeros(side * side, len(edges), dtype=torch.float64), torch.zeros(side * side)
    for k, (tail, head) in enumerate(edges):
        A[tail, k], A[head, k] = 1, -1
    supply[0], supply[-1] = 1, -1
    return mg.Problem(A=A, lhs=supply, rhs=supply, ub=1)


def draw(count: int, mixing: Tensor) -> tuple[Tensor, Tensor]:
    """Features, and costs that a linear model cannot fit."""
    features = torch.randn(count, FEATURES, dtype=torch.float64)
    costs = ((features @ mixing / FEATURES**0.5 + 3) / 3.5) ** 6 + 0.01
    return features, costs * (0.75 + torch.rand_like(costs) / 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="finish in seconds")
    side, count, steps = (3, 64, 5) if parser.parse_args().small else (5, 1000, 200)
    torch.manual_seed(0)
    problem = grid_paths(side)
    mixing = torch.randint(2, (FEATURES, problem.num_cols), dtype=torch.float64)
    (features, costs), (new_features, new_costs) = draw(count, mixing), draw(count, mixing)
    best = mg.solve(problem, c=costs)

    def with_intercept(x: Tensor) -> Tensor:
        return torch.nn.functional.pad(x, (0, 1), value=1.0)

    least_squares = torch.linalg.lstsq(with_intercept(features), costs).solution
    weights = least_squares.clone().requires_grad_()
    optimiser = torch.optim.Adam([weights], lr=0.02)
    for _ in range(steps):
        batch = torch.randint(count, (256,))
        shifted = 2 * with_intercept(features[batch]) @ weights - costs[batch]
        # SPO+. The gradient flows through the LP's optimal value.
        loss = (shifted * best.x[batch]).sum(1) - mg.solve(problem, c=shifted).objective
        optimiser.zero_grad()
        loss.mean().backward()
        optimiser.step()

    optimum = mg.solve(problem, c=new_costs).objective.sum()
    print(f"extra cost of the predicted path, on {count} new samples")
    for name, model in (("SPO+", weights.detach()), ("least squares", least_squares)):
        paths = mg.solve(problem, c=with_intercept(new_features) @ model).x
        print(f"  {name:16} {float((paths * new_costs).sum() / optimum - 1):.1%}")


if __name__ == "__main__":
    main()
