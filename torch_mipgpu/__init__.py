"""The inner kernels of a MIP solver as batched PyTorch ops."""

from . import _locate  # noqa: F401

# isort: split
from . import distributed, generate
from ._native import set_vector_level, vector_level, vector_levels
from .branching import BranchingResult, strong_branch
from .first_order import pdhg
from .graph import Graph, bipartite_graph
from .interop import from_highs, from_milp, to_highs, to_milp
from .io import ModelFileError, ModelFileWarning, read, write
from .labels import Labels, label, load_labels, save_labels
from .lp import LpResult
from .methods import solve
from .minibatch import ProblemBatch, collate
from .presolving import PresolveLimits, PresolveResult, PresolveStats, presolve
from .problem import Problem
from .progress_curves import Progress, ProgressCurve, progress
from .progress_scores import ProgressMeasure, ProgressScores, weakest_bounds
from .propagation import PropagationResult, prepare_propagation, propagate
from .revised_simplex import SimplexResult, simplex
from .search.diving import DiveResult, dive
from .search.probing import ProbeResult, probe
from .search.scores import relaxation_scores
from .simplex_basis import BasisStatus
from .status import Status
from .tightening import ObbtResult, obbt

__version__ = "0.1.0"

__all__ = [
    "BasisStatus",
    "BranchingResult",
    "DiveResult",
    "Graph",
    "Labels",
    "LpResult",
    "ModelFileError",
    "ModelFileWarning",
    "ObbtResult",
    "PresolveLimits",
    "PresolveResult",
    "PresolveStats",
    "ProbeResult",
    "Problem",
    "ProblemBatch",
    "Progress",
    "ProgressCurve",
    "ProgressMeasure",
    "ProgressScores",
    "PropagationResult",
    "SimplexResult",
    "Status",
    "bipartite_graph",
    "collate",
    "distributed",
    "dive",
    "from_highs",
    "from_milp",
    "generate",
    "label",
    "load_labels",
    "obbt",
    "pdhg",
    "prepare_propagation",
    "presolve",
    "probe",
    "progress",
    "propagate",
    "read",
    "relaxation_scores",
    "save_labels",
    "set_vector_level",
    "simplex",
    "solve",
    "strong_branch",
    "to_highs",
    "to_milp",
    "vector_level",
    "vector_levels",
    "weakest_bounds",
    "write",
]
