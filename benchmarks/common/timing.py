"""Wall-clock timing that waits for the device."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import TypeVar

import torch

Result = TypeVar("Result")


def _synchronize(device: torch.device | None) -> None:
    if device is not None and device.type == "cuda":
        torch.cuda.synchronize(device)


def timed(call: Callable[[], Result], device: torch.device | None = None) -> tuple[Result, float]:
    """The result of one call and its seconds, including the work that it queued on `device`."""
    _synchronize(device)
    start = time.perf_counter()
    result = call()
    _synchronize(device)
    return result, time.perf_counter() - start


def best_of(
    repeats: int, call: Callable[[], Result], device: torch.device | None = None
) -> tuple[Result, float]:
    """The last result of `repeats` calls, and the seconds of the fastest."""
    best = math.inf
    for _ in range(repeats - 1):
        best = min(best, timed(call, device)[1])
    result, seconds = timed(call, device)
    return result, min(best, seconds)
