"""Two-row and two-column presolve, and the way back to the original model."""

from .limits import PresolveLimits
from .reduce import METHODS, presolve
from .result import PresolveResult, PresolveStats

__all__ = ["METHODS", "PresolveLimits", "PresolveResult", "PresolveStats", "presolve"]
