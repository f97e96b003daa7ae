"""MPS and LP files, read and written through highspy."""

from .errors import ModelFileError, ModelFileWarning
from .reader import read
from .writer import write

__all__ = ["ModelFileError", "ModelFileWarning", "read", "write"]
