"""The layout of an MPS file: its sections, and the fields of their lines."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter

from .errors import ModelFileError, unsupported

_UNSUPPORTED = {
    "QUADOBJ": "quadratic objectives",
    "QMATRIX": "quadratic objectives",
    "QSECTION": "quadratic terms",
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic (quadratic) constraints",
    "SOS": "SOS constraints",
    "SETS": "SOS constraints",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "USERCUTS": "user cuts",
}
# A row or column may be named like a section, so a header is known by its number of words.
_HEADER = re.compile(
    r"""\n(?![ ]{4})(?=[ \t]*[a-z]{3,10}\s)(?:  # the look-aheads dismiss most lines quickly
        [ \t]*(ROWS|LAZYCONS|COLUMNS|RHS|RANGES|BOUNDS|ENDATA|QUADOBJ|QMATRIX
               |SOS|SETS|INDICATORS|GENCONS|PWLOBJ|USERCUTS)()
      | [ \t]*(OBJSENSE?|OBJNAME|QSECTION|QCMATRIX)((?:[ \t]+\S+)?)
      | (CSECTION)([ \t].*)
    )[ \t]*(?=\n)""",
    re.IGNORECASE | re.VERBOSE,
)
_COMMENT = re.compile(r"^(?:\*|[ \t]+\*(?!\S)).*", re.MULTILINE)
_INDENTED_START = re.compile(r"\s*\n( +)\S")
_FIXED_FIELDS = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) *")
_FIXED_WIDTH = 72  # punched cards were numbered from here on
_BLOCK_LENGTH = 1 << 16

Record = tuple[int, list[str]]


@dataclass(frozen=True)
class Section:
    keyword: str
    line: int
    body: str  # begins with the rest of the header's line

    def records(self, fixed: bool) -> Iterator[Record]:
        """The number and the fields of each line that is not blank or a comment."""
        split = _fixed_fields if fixed else str.split
        lines = chain.from_iterable(_line_blocks(self.body))
        return filter(itemgetter(1), enumerate(map(split, lines), self.line))


def split_sections(text: str) -> list[Section]:
    """The sections before ENDATA, in order. The first is NAME: whatever precedes all others."""
    text = "\n" + text
    if indented := _INDENTED_START.match(text):  # pasted from a document
        text = text.replace("\n" + indented[1], "\n")
    sections: list[Section] = []
    keyword, line, start = "NAME", 0, 0
    for header in _HEADER.finditer(text):
        last = header.lastindex or 0
        sections.append(Section(keyword, line, text[start : header.start()]))
        line += sections[-1].body.count("\n") + 1
        keyword, start = header[last - 1].upper(), header.start(last)
        keyword = "OBJSENSE" if keyword == "OBJSENS" else keyword
    sections.append(Section(keyword, line, text[start:]))

    # Some writers put the quadratic part after ENDATA, so look there as well.
    for section in sections:
        if section.keyword in _UNSUPPORTED and re.search(r"\n[ \t]*[^*\s]|^ +\S+ ", section.body):
            raise unsupported(_UNSUPPORTED[section.keyword], section.line)
    keywords = [section.keyword for section in sections]
    if "ENDATA" not in keywords:
        raise ModelFileError("no ENDATA line: the file is truncated", text.count("\n") - 1)
    end = keywords.index("ENDATA")
    if end + 1 < len(sections):
        extra = sections[end + 1]
        raise ModelFileError(f"a {extra.keyword} section follows ENDATA", extra.line)
    for required in ("ROWS", "COLUMNS"):
        if required not in keywords:
            raise ModelFileError(f"the {required} section is missing or its header is misspelt")
    return sections[:end]


def _line_blocks(text: str) -> Iterator[list[str]]:
    """The lines with comments blanked, in blocks that stay in the cache."""
    start = 0
    while start <= len(text):
        end = text.find("\n", start + _BLOCK_LENGTH)
        block = text[start : end if end >= 0 else None]
        start += len(block) + 1
        yield (_COMMENT.sub("", block) if "*" in block else block).split("\n")


def _fixed_fields(line: str) -> list[str]:
    """Split by position, which lets names hold spaces. A line off the grid splits at blanks."""
    match = _FIXED_FIELDS.fullmatch(line[:_FIXED_WIDTH].ljust(_FIXED_WIDTH))
    if match is None or line[_FIXED_WIDTH - 1 : _FIXED_WIDTH].strip():
        return line.split()
    return [field for field in map(str.strip, match.groups()) if field]
