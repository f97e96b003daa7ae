"""Writing a file so that a crash leaves the old one or the new one, never a part."""

from __future__ import annotations

import errno
import io
import os
import shutil
import stat
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

_READER_WAIT_SECONDS = 5.0


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once the block has ended without an error.

    A stream stays what it is, and is then sent the bytes.
    """
    try:
        check_writable(path)
        with _sending(path) if is_stream(path) else _swapping(path) as file:
            yield file
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


def is_stream(path: Path) -> bool:
    """Whether it is a pipe, a device, or an open descriptor such as /dev/stdout."""
    return path.exists() and (not (path.is_file() or path.is_dir()) or _descriptor(path) is not None)


def check_writable(path: Path) -> None:
    """Raises the OSError that writing would. It opens nothing, as that would end a pipe for its reader."""

    def refusal(code: int, reason: str) -> OSError:
        return OSError(code, reason, str(path))

    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        mode = stat.S_IFREG
    if stat.S_ISDIR(mode):
        raise refusal(errno.EISDIR, "The output is a folder, not a file")
    if not is_stream(path):
        folder = path.resolve().parent
        if not folder.is_dir():
            raise refusal(errno.ENOENT, "The output's folder does not exist")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise refusal(errno.EACCES, "The output's folder is not writable")
    elif _descriptor(path) is None:
        if stat.S_ISSOCK(mode):
            raise refusal(errno.ENXIO, "The output is a socket, not a file")
        if not os.access(path, os.W_OK):
            raise refusal(errno.EACCES, "The output is not writable")


@contextmanager
def _swapping(path: Path) -> Iterator[BinaryIO]:
    target = path.resolve()  # write through a symbolic link
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with scratch.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _sending(path: Path) -> Iterator[BinaryIO]:
    # Writers may seek, and one that fails must send nothing.
    buffer = io.BytesIO()
    yield buffer
    with open(_open_stream(path), "wb") as stream:
        stream.write(buffer.getvalue())


def _open_stream(path: Path) -> int:
    if (number := _descriptor(path)) is not None:
        # Sharing the descriptor's position keeps what was printed to it before, and what will be.
        for printed in filter(None, (sys.stdout, sys.stderr)):
            printed.flush()
        return os.dup(number)
    give_up = time.monotonic() + _READER_WAIT_SECONDS
    while True:
        try:
            # A blocking open would wait for ever on a pipe that nobody reads.
            number = os.open(path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
        except OSError as error:
            if error.errno != errno.ENXIO or not path.is_fifo():
                raise
            if time.monotonic() > give_up:
                raise OSError(errno.ENXIO, "The pipe has no reader") from None
            time.sleep(0.01)
        else:
            os.set_blocking(number, True)
            return number


def _descriptor(path: Path) -> int | None:
    """The descriptor of this process that an existing path names, through any links."""
    descriptors = Path("/dev/fd").resolve()
    while path.parent.resolve() != descriptors:
        if not path.is_symlink():
            return None
        path = path.parent / path.readlink()
    return int(path.name) if path.name.isdecimal() else None
