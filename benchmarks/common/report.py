"""Results as a Markdown table and as JSON, with the machine that gave them."""

from __future__ import annotations

import json
import os
import platform
import statistics
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import torch


class Column(NamedTuple):
    key: str
    title: str
    template: str = "{}"


def geomean(values: Iterable[float | None]) -> float | None:
    """The geometric mean of the values that are present."""
    present = [value for value in values if value is not None]
    return statistics.geometric_mean(present) if present else None


def describe_machine(device: torch.device, *peers: str) -> str:
    hardware = f"{_cpu_name()}, {os.cpu_count()} logical cores"
    if device.type == "cuda":
        hardware += f", {torch.cuda.get_device_name(device)} (CUDA {torch.version.cuda})"
    try:
        version = metadata.version("torch-mipgpu")
    except metadata.PackageNotFoundError:
        version = "(not installed)"
    software = [
        f"{platform.system()} {platform.machine()}",
        f"Python {platform.python_version()}",
        f"torch {torch.__version__} with {torch.get_num_threads()} threads",
        f"torch-mipgpu {version} on {device}",
        *peers,
    ]
    return f"{hardware}; {', '.join(software)}"


def _cpu_name() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or "unknown CPU"


class Table:
    """A Markdown table that prints each row as it arrives, since a run can be long."""

    def __init__(self, title: str, columns: Sequence[Column]) -> None:
        self.rows: list[Mapping[str, Any]] = []
        self._columns = columns
        print(f"\n### {title}\n")
        self._print(column.title for column in columns)
        self._print(["---"] + ["---:"] * (len(columns) - 1))

    def add(self, row: Mapping[str, Any]) -> None:
        self.rows.append(row)
        self._print_row(row)

    def finish(self, *averaged: str) -> dict[str, Any]:
        """Print the geometric means of the columns `averaged`, and return the table's data."""
        means = {key: geomean(row.get(key) for row in self.rows) for key in averaged}
        if means:
            self._print_row({self._columns[0].key: "**geometric mean**", **means})
        return {"rows": self.rows, "geomean": means}

    def _print_row(self, row: Mapping[str, Any]) -> None:
        self._print(
            "" if row.get(column.key) is None else column.template.format(row[column.key])
            for column in self._columns
        )

    @staticmethod
    def _print(cells: Iterable[str]) -> None:
        print(f"| {' | '.join(cells)} |", flush=True)


def write_json(path: Path | None, **results: Any) -> None:
    if path is not None:
        path.write_text(json.dumps(results, indent=2, default=str) + "\n", encoding="utf-8")
