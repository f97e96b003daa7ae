"""The layout of an MPS file as the parser sees it: its sections, and the fields of their lines."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from .parsing import call, native

Record = tuple[int, list[str]]


@dataclass(frozen=True)
class Section:
    keyword: str
    line: int
    body: str  # begins with the rest of the header's line
    indented: bool = True  # whether its lines of data begin with a blank

    def records(self, fixed: bool) -> Iterator[Record]:
        """The number and the fields of each line that is not blank or a comment."""
        return iter(call(native.records, self.keyword, self.line, self.body, self.indented, fixed))


def split_sections(text: str) -> list[Section]:
    """The sections before ENDATA, in order. The first is NAME: whatever precedes all others."""
    return [Section(*section) for section in call(native.sections, text.encode())]
