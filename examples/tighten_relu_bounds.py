"""Verifying a ReLU network: OBBT tightens each layer's bounds, so fewer neurons need a binary."""

import argparse
import itertools

import torch

import torch_mipgpu as mg


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="finish in seconds")
    width = 12 if parser.parse_args().small else 100
    torch.manual_seed(0)
    sizes = [width // 2, width, width, width, width, 10]
    weights = [
        torch.randn(after, before) * (2 / before) ** 0.5 for before, after in itertools.pairwise(sizes)
    ]
    centre = torch.rand(sizes[0])
    model = mg.generate.relu_model(
        weights, [torch.zeros(size) for size in sizes[1:]], centre - 0.02, centre + 0.02
    )

    problem = model.problem
    for layer in model.preactivations[1:]:
        tightened = mg.obbt(problem, variables=layer)
        # Propagation carries a neuron's fixed sign to its binary, which helps the next layer.
        lb, ub, *_ = mg.propagate(problem, tightened.lb, tightened.ub)
        problem = problem.replace(lb=lb, ub=ub)

    hidden = torch.cat(model.preactivations[:-1])
    print(f"unstable neurons of {len(hidden)}, and the mean width of the outputs' bounds")
    for name, bounds in (("OBBT", problem), ("intervals", model.problem)):
        unstable = int(((bounds.lb < 0) & (bounds.ub > 0))[hidden].sum())
        print(f"  {name:16} {unstable:4} {float((bounds.ub - bounds.lb)[model.outputs].mean()):8.2f}")


if __name__ == "__main__":
    main()
