"""Reading MPS.

HiGHS skips lines that it cannot place, often without a word: unknown rows, repeated entries,
`OBJSENSE MAXIMIZE`, a column called NAME. So each line is checked here, and HiGHS gets the model
restated in the one dialect that it always reads rightly: free format, numbered names, the
sections in their usual order.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import highspy

from ..interop import INFINITE
from . import highs_files
from .errors import ModelFileError, quoted, unsupported
from .mps_sections import Record, Section, split_sections

_OBJECTIVE = "obj"
_UNUSED_ROW = "n"  # prefix for N rows other than the objective, which HiGHS leaves out
_SENSE = re.compile(r"(MAX|MIN)(IMI[SZ]E|IMUM)?", re.IGNORECASE)
_INFINITY = "1e30"
# The (lower, upper) bound that each type sets: None is untouched, and _GIVEN the line's value.
_GIVEN = "given"
_BOUND_TYPES = {
    "LO": (_GIVEN, None),
    "LI": (_GIVEN, None),
    "UP": (None, _GIVEN),
    "UI": (None, _GIVEN),
    "FX": (_GIVEN, _GIVEN),
    "MI": ("-" + _INFINITY, None),
    "PL": (None, _INFINITY),
    "FR": ("-" + _INFINITY, _INFINITY),
    "BV": ("0", "1"),
}
_SEMI_BOUND_TYPES = {"SC": "semi-continuous variables", "SI": "semi-integer variables"}


class _Bound(NamedTuple):
    value: str
    set_name: str
    explicit: bool


def read_mps(text: str, notes: list[str]) -> highspy.HighsModel:
    sections = split_sections(text)
    try:
        restated = _Restatement(sections, fixed=False)
    except ModelFileError as as_free:
        try:
            restated = _Restatement(sections, fixed=True)
        except ModelFileError as as_fixed:
            # The layout that got further is the file's own.
            raise max(as_free, as_fixed, key=lambda error: error.line or 0) from None
    notes += restated.notes
    model = highs_files.parse("".join(restated.lines), ".mps", notes)
    model.lp_.row_names_ = restated.row_names
    model.lp_.col_names_ = list(restated.columns)
    model.lp_.model_name_ = restated.name
    return model


class _Restatement:
    """The checked lines of one file, and the names that their numbered ones stand for."""

    def __init__(self, sections: list[Section], fixed: bool) -> None:
        self.sections = sections
        self.fixed = fixed
        self.lines = ["NAME\n"]
        self.notes: list[str] = []
        self.rows: dict[str, str] = {}
        self.columns: dict[str, str] = {}
        self.row_names: list[str] = []
        self.name = self._model_name()
        self._restate_sense()
        self._restate_rows()
        self._restate_columns()
        self._restate_sides()
        self._restate_bounds()
        self.lines.append("ENDATA\n")

    def _records(self, *keywords: str) -> Iterator[Record]:
        return chain.from_iterable(
            section.records(self.fixed) for section in self.sections if section.keyword in keywords
        )

    def _model_name(self) -> str:
        for line, fields in self._records("NAME"):
            if not _is_name_line(fields):
                raise ModelFileError(f"unknown section {quoted(' '.join(fields))}", line)
        # Some writers put OBJSENSE first.
        lines = (fields for _, fields in self._records("NAME", "OBJSENSE") if _is_name_line(fields))
        return " ".join(next(lines, [])[1:])

    def _single_value(self, keyword: str) -> tuple[int, str] | None:
        records = [record for record in self._records(keyword) if not _is_name_line(record[1])]
        if len(records) > 1:
            line, fields = records[1]
            raise ModelFileError(f"unexpected {quoted(' '.join(fields))} after {keyword}", line)
        return (records[0][0], " ".join(records[0][1])) if records else None

    def _restate_sense(self) -> None:
        if given := self._single_value("OBJSENSE"):
            line, word = given
            if not (sense := _SENSE.fullmatch(word)):
                raise ModelFileError(f"OBJSENSE must be MAX or MIN, not {quoted(word)}", line)
            self.lines.append(f"OBJSENSE\n {sense[1].upper()}\n")
        elif "*SENSE:Maximize" in self.sections[0].body:  # PuLP's habit
            self.notes.append(
                "a comment says to maximise, but with no OBJSENSE section the model is minimised"
            )

    def _restate_rows(self) -> None:
        self.lines.append(f"ROWS\n N {_OBJECTIVE}\n")
        chosen = self._single_value("OBJNAME")
        objective = chosen[1] if chosen else None
        for line, fields in self._records("ROWS", "LAZYCONS"):
            if len(fields) != 2:
                if fields[0].upper() == "N" and len(fields) == 6:  # priority, weight, tolerances
                    raise unsupported("multiple objectives", line)
                fields = _without_comment(fields, line, (2,), "a row type and a name")
            kind, name = fields[0].upper(), fields[1]
            if kind not in ("L", "G", "E", "N"):
                raise ModelFileError(f"unknown row type {quoted(fields[0])}", line)
            if name in self.rows:
                raise ModelFileError(f"row {name!r} is defined twice", line)
            if kind == "N":
                objective = objective or name
                row = self.rows[name] = _OBJECTIVE if name == objective else f"{_UNUSED_ROW}{line}"
                if row != _OBJECTIVE:
                    self.lines.append(f" N {row}\n")
            else:
                row = self.rows[name] = f"r{len(self.row_names)}"
                self.row_names.append(name)
                self.lines.append(f" {kind} {row}\n")
        if chosen and self.rows.get(chosen[1]) != _OBJECTIVE:
            raise ModelFileError(f"OBJNAME {chosen[1]!r} is not an N row", chosen[0])

    def _restate_columns(self) -> None:
        rows, emit = self.rows, self.lines.append
        emit("COLUMNS\n")
        numbers: dict[str, str] = {}
        filled: set[str] = set()
        name: str | None = None
        column, integer = "", False
        for line, fields in self._records("COLUMNS"):
            # The short way for most lines of a large file: one more entry, with a value seen before.
            if len(fields) == 3:
                owner, row_name, token = fields
                row = rows.get(row_name)
                if owner == name and row and row not in filled and token in numbers:
                    filled.add(row)
                    emit(f" {column} {row} {numbers[token]}\n")
                    continue
            if len(fields) != 5 or fields[1] not in rows or fields[3] not in rows:
                if len(fields) > 2 and fields[-2] not in rows and _is_marker(fields[-2]):
                    integer, name = self._restate_marker(fields, line, integer), None
                    continue
                fields = _without_comment(fields, line, (3, 5), "a column, a row and a value")
            if fields[0] != name:
                name = fields[0]
                if name in self.columns:
                    raise ModelFileError(f"the lines of column {name!r} are not together", line)
                column = self.columns[name] = f"c{len(self.columns)}"
                filled.clear()
                emit(f" {column} {_OBJECTIVE} 0\n")  # declares it, even if only unused rows hold it
            for at in (1,) if len(fields) == 3 else (1, 3):
                row_name, token = fields[at], fields[at + 1]
                row = rows.get(row_name)
                if row is None:
                    raise ModelFileError(f"row {quoted(row_name)} is not defined in ROWS", line)
                if row in filled:
                    raise ModelFileError(f"column {name!r} has two entries in {row_name!r}", line)
                filled.add(row)
                value = numbers.get(token)
                if value is None:
                    value = numbers[token] = _number(token, line, finite=True)
                emit(f" {column} {row} {value}\n")

    def _restate_marker(self, fields: list[str], line: int, integer: bool) -> bool:
        """Return whether the columns that follow are integer."""
        kind = fields[-1].strip("'\"").upper()
        if kind != ("INTEND" if integer else "INTORG"):
            if kind.startswith("SOS"):
                raise unsupported("SOS constraints", line)
            raise ModelFileError(f"unexpected marker {quoted(kind)}", line)
        self.lines.append(f" m 'MARKER' '{kind}'\n")
        return not integer

    def _restate_sides(self) -> None:
        sides, ranges = self._row_values("RHS"), self._row_values("RANGES")
        for row, (line, _) in ranges.items():
            if row == _OBJECTIVE:
                raise ModelFileError("the objective cannot have a range", line)
            if row in sides and abs(float(sides[row][1])) >= INFINITE:
                raise ModelFileError("a row with an infinite side cannot have a range", line)
        for keyword, values in (("RHS", sides), ("RANGES", ranges)):
            self.lines.append(f"{keyword}\n")
            self.lines += [f" set {row} {value}\n" for row, (_, value) in values.items()]

    def _row_values(self, keyword: str) -> dict[str, tuple[int, str]]:
        values: dict[str, tuple[int, str]] = {}
        source: dict[str, str] = {}  # the set that gave each row its value
        set_names: set[str] = set()
        for line, fields in self._records(keyword):
            # A row's name may begin with $ too.
            if not (2 <= len(fields) <= 5 and fields[-2] in self.rows):
                fields = _without_comment(fields, line, (2, 3, 4, 5), "a row and a value")
            set_name = fields.pop(0) if len(fields) % 2 else ""  # it may be left out
            set_names.add(set_name)
            for name, token in zip(fields[::2], fields[1::2], strict=True):
                if (row := self.rows.get(name)) is None:
                    raise ModelFileError(
                        f"row {quoted(name)} is not defined in ROWS, or a value is missing", line
                    )
                value = _number(token, line, finite=row == _OBJECTIVE)
                if row[0] == _UNUSED_ROW or source.setdefault(row, set_name) != set_name:
                    continue
                if row in values and float(values[row][1]) != float(value):
                    raise ModelFileError(f"row {name!r} has two {keyword} values", line)
                values[row] = line, value
        self._note_merged_sets(keyword, set_names)
        return values

    def _restate_bounds(self) -> None:
        lower: dict[str, _Bound] = {}
        upper: dict[str, _Bound] = {}
        integers: set[str] = set()
        set_names: set[str] = set()
        for line, fields in self._records("BOUNDS"):
            kind, set_name, name, given = self._bound_fields(fields, line)
            set_names.add(set_name)
            pairs = zip((lower, upper), _BOUND_TYPES[kind], strict=True)
            changes = [(bounds, given or value) for bounds, value in pairs if value]
            if any(name in bounds and bounds[name].set_name != set_name for bounds, _ in changes):
                continue
            if kind in ("LI", "UI", "BV"):
                integers.add(name)
            for bounds, value in changes:
                # A value may refine what FR, MI, PL or BV implied, but nothing replaces a value.
                old = bounds.get(name)
                if old and old.explicit and float(old.value) != float(value):
                    side = "lower" if bounds is lower else "upper"
                    raise ModelFileError(f"column {name!r} has two {side} bounds", line)
                bounds[name] = _Bound(value, set_name, explicit=bool(given))
        self._note_merged_sets("BOUNDS", set_names)

        negative = (name for name, bound in upper.items() if float(bound.value) < 0)
        if crossed := [name for name in negative if name not in lower]:
            self.notes.append(
                f"column {crossed[0]!r} has a negative upper bound and keeps the default lower "
                "bound 0, which is infeasible; add an MI bound if -inf is meant"
            )
        self.lines.append("BOUNDS\n")
        for bounds, kinds in ((lower, ("LO", "LI")), (upper, ("UP", "UI"))):
            self.lines += [
                f" {kinds[name in integers]} set {self.columns[name]} {bound.value}\n"
                for name, bound in bounds.items()
            ]

    def _bound_fields(self, fields: list[str], line: int) -> tuple[str, str, str, str]:
        """The type, set, column and value. The set may be empty, and so may an implied value."""
        kind = fields[0].upper()
        if kind in _SEMI_BOUND_TYPES:
            raise unsupported(_SEMI_BOUND_TYPES[kind], line)
        if len(fields) == 1:
            raise _cut_line(fields, line)
        if kind not in _BOUND_TYPES:
            raise ModelFileError(f"unknown bound type {quoted(fields[0])}", line)
        takes_value = _GIVEN in _BOUND_TYPES[kind]
        if len(fields) > 4:
            fields = _without_comment(fields, line, (3, 4), "a bound type, a column and a value")
        set_name, rest = "", fields[1:]
        if len(rest) == 3 or (len(rest) == 2 and not takes_value and rest[1] in self.columns):
            set_name = rest.pop(0)
        if takes_value and (len(rest) == 1 or (rest[0] not in self.columns and len(fields) == 3)):
            raise ModelFileError(f"the {kind} bound needs a known column and a value", line)
        if rest[0] not in self.columns:
            name = rest[-1] if len(fields) == 3 else rest[0]
            raise ModelFileError(f"column {quoted(name)} is not defined in COLUMNS", line)
        value = _number(rest[1], line, finite=False) if len(rest) == 2 else ""
        return kind, set_name, rest[0], value if takes_value else ""

    def _note_merged_sets(self, keyword: str, set_names: set[str]) -> None:
        if len(set_names) > 1:
            self.notes.append(
                f"{keyword} holds {len(set_names)} named sets, which were merged with the first "
                "value winning; some solvers use only the first"
            )


def _is_name_line(fields: list[str]) -> bool:
    return fields[0].upper() == "NAME"


def _is_marker(field: str) -> bool:
    return field.strip("'\"").upper() == "MARKER"


def _cut_line(fields: list[str], line: int) -> ModelFileError:
    return ModelFileError(f"unknown section or cut line {quoted(fields[0])}", line)


def _without_comment(fields: list[str], line: int, lengths: tuple[int, ...], expected: str) -> list[str]:
    """Cut a trailing `$` comment, and insist on one of the given numbers of fields."""
    if len(fields) == 1:
        raise _cut_line(fields, line)
    for length in lengths:
        if len(fields) == length or (len(fields) > length and fields[length][0] == "$"):
            return fields[:length]
    raise ModelFileError(f"expected {expected}, found {quoted(' '.join(fields))}", line)


def _number(token: str, line: int, finite: bool) -> str:
    """The token as HiGHS should see it. Fortran's 1D3 is a number; Python's 1_000 is not."""
    plain = token.lower().replace("d", "e")
    try:
        value = float(plain) if plain.isascii() and "_" not in plain else math.nan
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise ModelFileError(f"{quoted(token)} is not a number", line)
    if finite and math.isinf(value):
        raise ModelFileError(f"the coefficient {quoted(token)} is infinite", line)
    if not finite and abs(value) >= INFINITE:
        return _INFINITY if value > 0 else "-" + _INFINITY
    return plain
