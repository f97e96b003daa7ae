"""What reading and writing raise and warn."""

from __future__ import annotations


class ModelFileError(ValueError):
    """A file is not a linear model that can be read. `path` and `line` say where, if known."""

    def __init__(self, reason: str, line: int | None = None, path: str | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.line = line
        self.path = path

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.path, f"line {self.line}" if self.line else None]))
        return f"{place}: {self.reason}" if place else self.reason


class ModelFileWarning(UserWarning):
    """A file was read or written, but the model may not be exactly the one that was meant."""


def unsupported(feature: str, line: int | None = None) -> ModelFileError:
    return ModelFileError(f"{feature} are not supported, only linear mixed-integer models", line)


def quoted(text: str) -> str:
    """A piece of a file, cut to fit a message."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
