"""Python started in a clone finds the sources before the installed package, and they may not be built."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path


def built_package(own: Path) -> Path:
    """`own` if its native library is there, and else the first copy on sys.path that has one."""
    copies = (Path(folder) / own.name for folder in sys.path)
    found = next((copy for copy in (own, *copies) if any(copy.glob("_cpu.*so"))), own)
    if found != own:
        warnings.warn(f"{own} is not built, so the installed copy in {found} is used", stacklevel=2)
    return found


_package = sys.modules[__name__.rpartition(".")[0]]
_package.__path__ = [str(built_package(Path(__file__).parent))]
