"""Limits on work that spans several native calls."""

from __future__ import annotations

import operator
import time

import torch


class Deadline:
    def __init__(self, time_limit: float | None) -> None:
        if time_limit is not None and not time_limit >= 0:
            raise ValueError(f"time_limit must be at least 0, not {time_limit}")
        self._limit = time_limit
        self._start = self._now()

    def _now(self) -> float:
        # A compiled graph cannot read the clock, so there each call gets the whole limit.
        return 0.0 if self._limit is None or torch.compiler.is_compiling() else time.perf_counter()

    def remaining(self) -> float | None:
        """The `time_limit` to pass on."""
        return None if self._limit is None else max(0.0, self._limit - (self._now() - self._start))

    def passed(self) -> bool:
        return self.remaining() == 0


def as_count(name: str, value: int, least: int = 0) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return min(count, 2**62)
