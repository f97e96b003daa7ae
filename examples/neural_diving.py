"""Neural diving: a graph network learns from its own best dives to solve independent set."""

import argparse

import torch
from common import BipartiteNetwork

import torch_mipgpu as mg


def sampled_dives(problem: mg.Problem, logits: torch.Tensor, count: int) -> mg.DiveResult:
    noise = torch.rand(count, problem.num_cols).logit(eps=1e-6)
    return mg.dive(problem, (logits.detach() + noise).double().sigmoid())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="finish in seconds")
    nodes, count, epochs = (40, 8, 4) if parser.parse_args().small else (300, 60, 15)
    torch.manual_seed(0)
    problems = [mg.generate.independent_set(nodes, seed=seed) for seed in range(2 * count)]
    samples = [(problem, mg.bipartite_graph(problem)) for problem in problems]
    train, test = samples[:count], samples[count:]

    network = BipartiteNetwork([graph for _, graph in train])
    optimiser = torch.optim.Adam(network.parameters(), lr=2e-3)
    for problem, graph in train * epochs:
        logits = network(graph)
        dives = sampled_dives(problem, logits, 64)
        target = dives.x[dives.objective.topk(8).indices].mean(0).float()
        loss = torch.nn.functional.binary_cross_entropy_with_logits(logits, target)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()

    print(f"size of the best of 64 dives, on {len(test)} new graphs")
    for name, rule in (("network", network), ("random scores", lambda _: torch.zeros(nodes))):
        best = [float(sampled_dives(problem, rule(graph), 64).objective.max()) for problem, graph in test]
        print(f"  {name:16} {sum(best) / len(best):.1f}")


if __name__ == "__main__":
    main()
