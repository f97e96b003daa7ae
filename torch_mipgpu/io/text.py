"""From the bytes of a file to plain text: compression, encoding and line ends."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable
from pathlib import Path

from .errors import ModelFileError

_COMPRESSIONS: list[tuple[bytes, str, Callable[[bytes], bytes]]] = [
    (b"\x1f\x8b", "gzip", gzip.decompress),
    (b"BZh", "bzip2", bz2.decompress),
    (b"\xfd7zXZ", "xz", lzma.decompress),
]
# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LEGACY_ENCODING = "cp1252"


def load_text(path: Path, notes: list[str]) -> str:
    """The content of the file, with every line ended by a line feed."""
    if path.is_dir():
        raise ModelFileError("this is a directory, not a model file")
    data = _decompress(path.read_bytes())
    if data.startswith(b"PK\x03\x04") or data[257:263] in (b"ustar\0", b"ustar "):
        raise ModelFileError("this is a zip or tar archive: unpack the model from it first")
    text = _decode(data, notes)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Editors and web pages leave stray marks and no-break spaces; DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
    text = unicodedata.normalize("NFC", text)  # one name, however its accents were typed
    if not text or text.isspace():
        raise ModelFileError("the file is empty")
    if "\0" in text:
        raise ModelFileError(
            "found binary data (a NUL byte): the file is damaged or is not MPS or LP text",
            line_at(text, text.index("\0")),
        )
    return text if text.endswith("\n") else text + "\n"


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _decompress(data: bytes) -> bytes:
    for magic, name, decompress in _COMPRESSIONS:
        if data.startswith(magic):
            try:
                # Twice happens: a browser or server compresses a file that already was.
                return _decompress(decompress(data))
            except (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError) as error:
                raise ModelFileError(f"the {name} data is truncated or damaged ({error})") from None
    return data


def _decode(data: bytes, notes: list[str]) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            raise ModelFileError(
                f"the {encoding.upper()} text is truncated or damaged ({error.reason})"
            ) from None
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
