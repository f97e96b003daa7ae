"""Learning to branch: a small graph network imitates strong branching on set cover."""

import argparse

import torch
from common import BipartiteNetwork

import torch_mipgpu as mg


def labelled(seeds: range, size: int) -> list[mg.Labels]:
    """`mipgpu label` writes the same for a folder of files, and mg.load_labels reads them."""
    models = (mg.generate.set_cover(size, 2 * size, density=0.1, seed=seed) for seed in seeds)
    return [labels for labels in map(mg.label, models) if len(labels.candidates) > 1]


def quality(labels: mg.Labels) -> torch.Tensor:
    """Each candidate's score as a share of the best one."""
    score = labels.score.clamp(max=1e9)
    return (score / score.max()).float()


def most_fractional(labels: mg.Labels) -> torch.Tensor:
    fraction = labels.graph.variable_features[:, labels.graph.variable_feature_names.index("fraction")]
    return -(fraction[labels.candidates] - 0.5).abs()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small", action="store_true", help="finish in seconds")
    size, count, epochs = (60, 12, 2) if parser.parse_args().small else (150, 400, 8)
    torch.manual_seed(0)
    train, test = labelled(range(count), size), labelled(range(count, count + count // 2), size)

    network = BipartiteNetwork([labels.graph for labels in train])
    optimiser = torch.optim.Adam(network.parameters(), lr=2e-3)
    for labels in train * epochs:
        target = (5 * quality(labels)).softmax(0)
        loss = torch.nn.functional.cross_entropy(network(labels.graph)[labels.candidates], target)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()

    print(f"score of the chosen variable over the best score, on {len(test)} new models")
    for name, rule in (
        ("network", lambda s: network(s.graph)[s.candidates]),
        ("most fractional", most_fractional),
    ):
        print(f"  {name:16} {sum(float(quality(s)[rule(s).argmax()]) for s in test) / len(test):.3f}")


if __name__ == "__main__":
    main()
