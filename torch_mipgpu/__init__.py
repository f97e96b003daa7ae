"""The inner kernels of a MIP solver as batched PyTorch ops."""

from . import generate
from ._native import set_vector_level, vector_level, vector_levels
from .interop import from_highs, from_milp, to_highs, to_milp
from .io import ModelFileError, ModelFileWarning, read, write
from .minibatch import ProblemBatch, collate
from .problem import Problem
from .progress_curves import Progress, ProgressCurve, progress
from .progress_scores import ProgressMeasure, ProgressScores, weakest_bounds
from .propagation import PropagationResult, propagate
from .status import Status

__version__ = "0.1.0"

__all__ = [
    "ModelFileError",
    "ModelFileWarning",
    "Problem",
    "ProblemBatch",
    "Progress",
    "ProgressCurve",
    "ProgressMeasure",
    "ProgressScores",
    "PropagationResult",
    "Status",
    "collate",
    "from_highs",
    "from_milp",
    "generate",
    "progress",
    "propagate",
    "read",
    "set_vector_level",
    "to_highs",
    "to_milp",
    "vector_level",
    "vector_levels",
    "weakest_bounds",
    "write",
]
