"""Strong-branching labels, and the files that hold them."""

from __future__ import annotations

import pickle
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor

from . import _storage, methods
from ._limits import Deadline
from .branching import strong_branch
from .graph import Graph, bipartite_graph
from .io.atomic import replacing
from .problem import Problem, check_problem
from .status import Status

_FORMAT = 1


class Labels(NamedTuple):
    """Strong branching at the root of one model, and the graph to predict it from. All on the CPU."""

    graph: Graph
    root_objective: Tensor
    candidates: Tensor
    down: Tensor
    up: Tensor
    down_status: Tensor
    up_status: Tensor
    score: Tensor
    source: str = ""
    """Identifies the model and the options that these came from."""


def label(problem: Problem, *, method: str = "auto", time_limit: float | None = None) -> Labels:
    """Solves the relaxation and strong-branches on every fractional variable.

    Raises ValueError if the relaxation has no optimum, or none is found in time.
    """
    check_problem(problem)
    problem._require_unbatched()
    deadline = Deadline(time_limit)
    root = methods.solve(problem, method, tol=1e-8, time_limit=deadline.remaining())
    if int(root.status) != Status.OPTIMAL:
        raise ValueError(f"the relaxation was not solved: its status is {Status(int(root.status)).name}")
    result = strong_branch(problem, root=root, method=method, time_limit=deadline.remaining())
    graph = bipartite_graph(problem, root).to("cpu")
    fields = {name: getattr(result, name).cpu() for name in Labels._fields[2:-1]}
    return Labels(graph, root.objective.detach().cpu(), **fields)


def save_labels(labels: Labels, path: str | Path) -> None:
    """Writes the whole file or none of it."""
    state: dict[str, Any] = {**labels._asdict(), "graph": labels.graph._asdict()}
    with replacing(Path(path)) as file:
        torch.save(_storage.stamped(_FORMAT, state), file)


def load_labels(path: str | Path) -> Labels:
    try:
        fields = _storage.unstamped("label file", _FORMAT, torch.load(path, weights_only=True))
        return Labels(**{**fields, "graph": Graph(**fields["graph"])})
    except (RuntimeError, EOFError, LookupError, TypeError, pickle.UnpicklingError) as error:
        raise ValueError(f"{path} is damaged, or is not a label file") from error
