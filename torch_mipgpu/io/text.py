"""From the bytes of a file to plain text: encoding and line ends."""

from __future__ import annotations

import codecs
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from .errors import ModelFileError
from .parsing import native
from .unpacking import CHUNK_BYTES, MAX_BYTES, unpacked_chunks

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LEGACY_ENCODING = "cp1252"
_SEPARATOR = re.compile(rb"[\s+-]")
_UNICODE_SPACE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")


def load_utf8(path: Path, notes: list[str], max_bytes: float = MAX_BYTES) -> bytes:
    """The content of the file in UTF-8, with every line ended by a line feed."""
    if path.is_dir():
        raise ModelFileError("this is a directory, not a model file")
    with path.open("rb") as file:
        data = _gathered(_narrowed(unpacked_chunks(file, max_bytes)))
    if not data.isascii():
        # Editors and web pages leave stray marks and no-break spaces.
        text = _UNICODE_SPACE.sub(" ", _decode(data, notes).replace("\ufeff", ""))
        data = unicodedata.normalize("NFC", text).encode()  # one name, however its accents were typed
    data = data.rstrip(b"\x1a")  # DOS ends a file with Ctrl-Z
    if not data or data.isspace():
        raise ModelFileError("the file is empty")
    return data if data.endswith(b"\n") else data + b"\n"


def load_text(path: Path, notes: list[str]) -> str:
    """The content of the file, with every line ended by a line feed."""
    return load_utf8(path, notes).decode()


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _narrowed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The chunks, with UTF-16 and UTF-32 turned into UTF-8."""
    head = next(chunks, b"")
    if head.startswith(b"PK\x03\x04") or head[257:263] in (b"ustar\0", b"ustar "):
        raise ModelFileError("this is a zip or tar archive: unpack the model from it first")
    chunks = chain([head], chunks)
    if (encoding := _wide_encoding(head)) is None:
        yield from chunks
        return
    try:
        yield from map(str.encode, codecs.iterdecode(chunks, encoding))
    except UnicodeDecodeError as error:
        raise ModelFileError(
            f"the {encoding.upper()} text is truncated or damaged ({error.reason})"
        ) from None


def _gathered(chunks: Iterable[bytes]) -> bytes:
    """Join the chunks and unify their line ends. Stop at the first that cannot be part of a model."""
    gathered = io.BytesIO()
    after_return = False
    for raw in chunks:
        chunk = raw.removeprefix(b"\n") if after_return else raw
        after_return = raw.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        before, nul, _ = chunk.partition(b"\0")
        gathered.write(before)
        if nul:
            reason = "found binary data (a NUL byte): the file is damaged or is not MPS or LP text"
        elif len(chunk) >= CHUNK_BYTES // 4 and not _SEPARATOR.search(chunk):  # UTF-32 shrinks fourfold
            reason = f"a word is too long: a name or number may have {native.MAX_TOKEN_BYTES} bytes"
        else:
            continue
        raise ModelFileError(reason, gathered.getvalue().count(b"\n") + 1)
    return gathered.getvalue()


def _decode(data: bytes, notes: list[str]) -> str:
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        pass
    if re.search(rb"(?m)^[^*\\\n][^\\\n]*[\x80-\xff]", data):  # outside comments
        notes.append("the file is not UTF-8, so its names were read as Windows-1252")
    # The five bytes that the code page lacks must stay distinct, or two names could merge.
    text = data.decode(_LEGACY_ENCODING, errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
