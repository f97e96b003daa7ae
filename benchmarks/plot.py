"""Draws ratios from benchmarks' --json files, one dot per model and one line per comparison.

    python -m benchmarks.plot out.png "one model=propagation.json:single:vs_sequential" ...

Each comparison is LABEL=FILE:TABLE:COLUMN. It needs matplotlib.
"""

from __future__ import annotations

import argparse
import json
import statistics
from pathlib import Path

from matplotlib.figure import Figure


def read_ratios(source: str) -> list[float]:
    file, table, column = source.rsplit(":", 2)
    rows = json.loads(Path(file).read_text(encoding="utf-8"))[table]["rows"]
    return [row[column] for row in rows if row.get(column)]


def draw(comparisons: dict[str, list[float]]) -> Figure:
    figure = Figure(figsize=(9, 0.9 + 0.38 * len(comparisons)), layout="constrained")
    axes = figure.subplots()
    for line, ratios in enumerate(comparisons.values()):
        axes.plot(ratios, [line] * len(ratios), "o", color="tab:blue", alpha=0.35)
        axes.plot(
            statistics.geometric_mean(ratios), line, "|", color="black", markersize=18, markeredgewidth=2
        )
    axes.axvline(1, color="grey", linewidth=1)
    axes.set(xscale="log", ylim=(len(comparisons) - 0.5, -0.5))
    axes.set_xlabel("times faster than the peer (dots: models; bar: geometric mean)")
    axes.set_yticks(range(len(comparisons)), list(comparisons))
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.grid(axis="x", alpha=0.3)
    return figure


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("picture", type=Path)
    parser.add_argument("comparisons", nargs="+", metavar="LABEL=FILE:TABLE:COLUMN")
    args = parser.parse_args(argv)
    sources = dict(comparison.split("=", 1) for comparison in args.comparisons)
    draw({label: read_ratios(source) for label, source in sources.items()}).savefig(args.picture, dpi=100)


if __name__ == "__main__":
    main()
