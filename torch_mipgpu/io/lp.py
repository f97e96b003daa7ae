"""Reading the CPLEX LP format. HiGHS's parser is strict; this closes the gaps that remain."""

from __future__ import annotations

import re
from typing import NamedTuple

import highspy
import numpy as np

from . import highs_files
from .errors import ModelFileError, quoted, unsupported
from .text import line_at

_COMMENT = re.compile(r"\\.*")
_HEADER = re.compile(
    r"""\n[ \t]*(?:
        (?P<unsupported>general[ \t]+constraints?|gen[ \t]*cons|pwlobj|user[ \t]+cuts)
      | (?P<lazy>lazy[ \t]+constraints)
      | (?P<bounds>bounds?)
      | (?P<binary>bin(?:ary|aries)?)
      | (?P<integer>gen(?:erals?)?|integers?)
      | (?P<semi>semi(?:s|-continuous)?)
      | (?P<sos>sos)
      | (?P<end>end)
    )(?=\s)(?![ \t]*[-+:<>=])""",
    re.IGNORECASE | re.VERBOSE,
)
_ROWS_HEADER = re.compile(r"(?im)^[ \t]*(?:subject\s+to|such\s+that|st\.?|s\.t\.?)(?=\s)")
# A row's comparison takes its right side with it, so a number matched alone is on the left.
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LEFT_CONSTANT = re.compile(rf"[<>=][<>=\s+-]*(?:{_NUMBER})?|[-+:\s]({_NUMBER})(?=\s*[-+<>=])", re.ASCII)
_WORD = re.compile(r"[^-+*:<>=\s]+")
_LEADING_NUMBER = re.compile(r"^[\d.]+(?:[eE]\d*)?")
# What is left of a damaged number, or of a typeset sign, once HiGHS has taken it for a name.
_FALSE_NAME = re.compile(r"(?i)nan$|,\d|[\u2212\u2013\u2014]|.*[\u2264\u2265]")

# Gurobi and others write names like x[1,2], where HiGHS sees a quadratic term. Their ASCII
# characters hide in a private-use block of Unicode while it reads.
_SUBSCRIPT = re.compile(r"\[(?<=[^-+*:<>=\s]\[)[^\s\[\]^*]*\]")
_HIDE = {code: 0xF0000 + code for code in range(128)}
_REVEAL = {hidden: code for code, hidden in _HIDE.items()}


class _Section(NamedTuple):
    kind: str
    start: int
    body_start: int
    end: int


def read_lp(text: str, notes: list[str]) -> highspy.HighsModel:
    text = _SUBSCRIPT.sub(lambda match: match[0].translate(_HIDE), _COMMENT.sub("", text))
    sections = _sections(text)
    try:
        model = highs_files.parse(_without_idle_headers(text, sections), ".lp", notes)
    except ModelFileError as error:
        if not re.search(r"(?i)(?:^|\s)end\s", text):
            raise ModelFileError("no End line: the file is truncated", text.count("\n")) from None
        raise ModelFileError(error.reason.translate(_REVEAL), error.line) from None

    lp = model.lp_
    names = list(lp.col_names_)
    _refuse_false_names(text, names)
    rows_end = next((section.start for section in sections if section.kind != "lazy"), len(text))
    _refuse_left_constants(text, rows_end)
    _note_stray_columns(text[:rows_end], names, notes)
    _clip_binaries(text, sections, lp, notes)
    lp.col_names_ = [name.translate(_REVEAL) for name in names]
    lp.row_names_ = [
        "" if name == f"HiGHS_R{index}" else name.translate(_REVEAL)
        for index, name in enumerate(lp.row_names_)
    ]
    lp.model_name_ = ""
    return model


def _sections(text: str) -> list[_Section]:
    """The sections that follow the rows."""
    headers = list(_HEADER.finditer(text))
    ends = [header.start() for header in headers[1:]] + [len(text)]
    return [
        _Section(header.lastgroup or "", header.start() + 1, header.end(), end)
        for header, end in zip(headers, ends, strict=False)
    ]


def _without_idle_headers(text: str, sections: list[_Section]) -> str:
    """Blank the headers that HiGHS refuses though they change nothing. Lazy rows are rows."""
    for kind, start, body_start, end in sections:
        if kind == "unsupported":
            header = quoted(text[start:body_start])
            raise unsupported(f"sections like {header}", line_at(text, start))
        if kind == "lazy" or (kind == "sos" and not text[body_start:end].strip()):
            text = text[:start] + " " * (body_start - start) + text[body_start:]
    return text


def _refuse_false_names(text: str, names: list[str]) -> None:
    for name in filter(_FALSE_NAME.match, names):
        found = re.search(rf"(?<![A-Za-z_]){re.escape(name)}(?!\w)", text)
        raise ModelFileError(
            f"{quoted(name)} is neither a number nor a name; "
            "use a decimal point and the ASCII signs -, <= and >=",
            line_at(text, found.start()) if found else None,
        )


def _refuse_left_constants(text: str, rows_end: int) -> None:
    """HiGHS reads `x + 2 >= 7` as `x >= 7`, and logs only its first few warnings."""
    header = _ROWS_HEADER.search(text)
    for match in _LEFT_CONSTANT.finditer(text, header.end() if header else rows_end, rows_end):
        if match[1] and float(match[1]):
            raise ModelFileError(
                f"the constant {match[1]} is on the left of a row: move it to the right",
                line_at(text, match.start(1)),
            )


def _note_stray_columns(above: str, names: list[str], notes: list[str]) -> None:
    """A misspelt name or header below the rows makes a new variable. That is legal, so warn."""
    # Columns are numbered as they first appear, so if any is stray, the last one is.
    if not names or f" {names[-1]} " in above:
        return
    used = set(_WORD.findall(above))
    used |= {_LEADING_NUMBER.sub("", word) for word in used}  # as in 3x
    if stray := [name for name in names if name not in used]:
        notes.append(
            f"{len(stray)} variable(s), such as {stray[0].translate(_REVEAL)!r}, appear in "
            "neither the objective nor a row; check for a misspelt name or section"
        )


def _clip_binaries(text: str, sections: list[_Section], lp: highspy.HighsLp, notes: list[str]) -> None:
    """HiGHS lets a wider bound turn a binary into a general integer."""
    binaries = {
        name
        for section in sections
        if section.kind == "binary"
        for name in text[section.body_start : section.end].split()
    }
    names, lb, ub = lp.col_names_, np.array(lp.col_lower_), np.array(lp.col_upper_)
    wide = np.array([name in binaries for name in names], dtype=bool) & ((lb < 0) | (ub > 1))
    if wide.any():
        lp.col_lower_ = np.where(wide, np.maximum(lb, 0), lb)
        lp.col_upper_ = np.where(wide, np.minimum(ub, 1), ub)
        name = names[wide.argmax()].translate(_REVEAL)
        notes.append(f"the bounds of {wide.sum()} binaries, such as {name!r}, were cut to [0, 1]")
