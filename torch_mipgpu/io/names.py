"""Names that a file format can hold."""

from __future__ import annotations

import re
from unicodedata import normalize

_MAX_LENGTH = 250  # LP readers stop at 255, and a repeated name gains a suffix
_ILLEGAL = {
    ".mps": re.compile(r"[\s\x00-\x1f\ufeff]|^[*$]|^(?=(?i:['\"]?marker['\"]?|name|objsense)$)"),
    ".lp": re.compile(
        r"""[-+*/^:<>=\[\]\\\s\x00-\x1f\x7f\ufeff\u2212\u2013\u2014\u2264\u2265]
          | ^(?=[\d.,;])
          | ^(?=(?:(?:max|min)(?:imi[sz]e|imum)?|st\.?|s\.t\.?|subject|such|bounds?|free
                  |bin(?:ary|aries)?|gen(?:erals?|cons)?|integers?|semis?|sos|end|pwlobj
                  |lazy|user|inf(?:inity)?|nan)$)""",
        re.IGNORECASE | re.VERBOSE,
    ),
}


def legal_names(names: list[str], suffix: str, kind: str, notes: list[str]) -> list[str]:
    """Distinct legal names. One that is legal already stays, at its first use."""
    cleaned = [_ILLEGAL[suffix].sub("_", normalize("NFC", name)[:_MAX_LENGTH]) or "_" for name in names]
    owner: dict[str, int] = {}
    for index, name in enumerate(names):
        if cleaned[index] == name:
            owner.setdefault(name, index)
    for index in range(len(names)):
        while owner.setdefault(cleaned[index], index) != index:
            cleaned[index] += f"_{index}"
    if changed := [(old, new) for old, new in zip(names, cleaned, strict=True) if old != new]:
        notes.append(
            f"{len(changed)} {kind} name(s) are repeated or not allowed in this format and were "
            f"changed, such as {changed[0][0]!r} to {changed[0][1]!r}"
        )
    return cleaned
