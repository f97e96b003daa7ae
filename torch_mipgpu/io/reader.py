"""`read`: tell the format of a file by its content, and make a `Problem` of it."""

from __future__ import annotations

import os
import re
import warnings
from pathlib import Path

import highspy
import torch

from ..interop import from_highs
from ..problem import Problem
from .errors import ModelFileError, ModelFileWarning, quoted
from .lp import read_lp
from .mps import read_mps
from .text import line_at, load_text

_FIRST_STATEMENT = re.compile(r"^[^\S\n]*([^*\\\s].*)", re.MULTILINE)
_MPS_START = re.compile(r"(NAME|ROWS|OBJSENSE?|OBJNAME)(\s|$)", re.IGNORECASE)
_LP_START = re.compile(r"((max|min)(imi[sz]e|imum)?|subject\s+to|such\s+that|st|s\.t)\b", re.IGNORECASE)


def read(
    path: str | os.PathLike[str],
    *,
    dtype: torch.dtype = torch.float64,
    device: torch.device | str | None = None,
) -> Problem:
    """Read an MPS (fixed or free) or LP file, compressed or not, whatever its name.

    Raises `FileNotFoundError` for a missing file, and `ModelFileError` for one that is damaged or
    holds more than a linear mixed-integer model. A doubtful reading gives a `ModelFileWarning`.
    """
    path = Path(path)
    notes: list[str] = []
    try:
        problem = _to_problem(_parse(load_text(path, notes), notes))
    except ModelFileError as error:
        error.path = str(path)
        raise
    for note in notes:
        warnings.warn(f"{path}: {note}", ModelFileWarning, stacklevel=2)
    return problem.to(device, dtype)


def _parse(text: str, notes: list[str]) -> highspy.HighsModel:
    first = _FIRST_STATEMENT.search(text)
    if first is None:
        raise ModelFileError("the file is empty but for comments")
    if _MPS_START.match(first[1]):
        return read_mps(text, notes)
    if _LP_START.match(first[1]):
        return read_lp(text, notes)
    raise ModelFileError(
        f"not an MPS or LP file: expected NAME, ROWS, Minimize or Maximize, found {quoted(first[1])}",
        line_at(text, first.start()),
    )


def _to_problem(model: highspy.HighsModel) -> Problem:
    try:
        return from_highs(model)
    except ValueError as error:
        raise ModelFileError(str(error)) from None
