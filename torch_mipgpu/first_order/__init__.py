"""PDHG: the public solver, and its back ends for strong branching and OBBT."""

from .solver import pdhg

__all__ = ["pdhg"]
