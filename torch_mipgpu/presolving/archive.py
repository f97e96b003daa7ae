"""The file of a presolve result: NumPy's .npz, with a JSON header as one more array of bytes."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .. import _storage
from ..io.atomic import replacing

_FORMAT = 1
_KIND = "presolve result"


def write(path: Path, header: dict[str, Any], tensors: dict[str, Tensor]) -> None:
    text = json.dumps(_storage.stamped(_FORMAT, header))
    arrays: dict[str, Any] = {name: tensor.numpy(force=True) for name, tensor in tensors.items()}
    with replacing(path) as file:
        np.savez_compressed(file, header=np.frombuffer(text.encode(), dtype=np.uint8), **arrays)


def read(path: Path) -> tuple[dict[str, Any], dict[str, Tensor]]:
    data = path.read_bytes()
    with blaming(path):
        members = zipfile.ZipFile(io.BytesIO(data))
        stamped = json.loads(_array(members, "header.npy").tobytes())
    try:
        header = _storage.unstamped(_KIND, _FORMAT, stamped)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    with blaming(path):
        return header, {
            name.removesuffix(".npy"): torch.from_numpy(_array(members, name)) for name in members.namelist()
        }


def _array(members: zipfile.ZipFile, name: str) -> Any:
    # Reading a member whole checks its CRC before NumPy parses any of it.
    return np.lib.format.read_array(io.BytesIO(members.read(name)), allow_pickle=False)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Turns whatever the parsers raise on bad contents into one clear error."""
    try:
        yield
    except (
        *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
        *(AttributeError, LookupError, TypeError, ValueError),
    ) as error:
        reason = f"missing: {error.args[0]}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is damaged, or is not a {_KIND} ({reason})") from None
