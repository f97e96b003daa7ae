"""MPS text as a highspy model."""

from __future__ import annotations

import highspy

from .parsing import parse_for_highs


def read_mps(text: str, notes: list[str]) -> highspy.HighsModel:
    return parse_for_highs(text, notes, "mps")
