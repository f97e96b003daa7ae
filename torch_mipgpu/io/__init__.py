"""Reading and writing MPS and LP files."""

from .errors import ModelFileError, ModelFileWarning
from .reader import read
from .writer import write

__all__ = ["ModelFileError", "ModelFileWarning", "read", "write"]
