"""The checks on a command's output paths, made before its work starts."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path

from ..io.atomic import check_writable
from ..io.writer import model_format


def check(inputs: Iterable[Path | None], outputs: Mapping[str, Path | None]) -> None:
    """Each output, by its flag, must be writable, and be neither an input nor another output."""
    given = [(flag, path) for flag, path in outputs.items() if path]
    for _, path in given:
        check_writable(path)
    check_distinct(filter(None, inputs), given)


def check_model(path: Path | None) -> None:
    """A model may take the place of the one that it came from."""
    if path:
        check_writable(path)
        model_format(path)


def check_distinct(inputs: Iterable[Path], outputs: Iterable[tuple[str, Path]]) -> None:
    taken = {_identity(path): f"the input {path}" for path in inputs}
    for flag, path in outputs:
        identity = _identity(path)
        # A terminal or /dev/null holds nothing that could be lost.
        if identity in taken and not path.is_char_device():
            raise ValueError(f"{flag} {path} would overwrite {taken[identity]}")
        taken[identity] = f"{flag} {path}"


def _identity(path: Path) -> Hashable:
    """The same for every spelling of a path, and for every link to its file."""
    real = os.path.realpath(path)
    for spelling in (path, real):  # only the second gets past a missing folder in missing/../file
        try:
            status = os.stat(spelling)
        except OSError:
            continue
        return status.st_dev, status.st_ino
    return real
