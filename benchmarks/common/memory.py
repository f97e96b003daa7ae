"""Peak memory of a call: resident pages on the CPU (Linux only), torch's allocations on CUDA."""

from __future__ import annotations

import ctypes
import gc
from pathlib import Path

import torch


class PeakMemory:
    """Watches how far memory use rises above its level at construction."""

    def __init__(self, device: torch.device) -> None:
        self._device = device
        gc.collect()
        if device.type == "cuda":
            torch.cuda.reset_peak_memory_stats(device)
            self._baseline: int | None = torch.cuda.memory_allocated(device)
        else:
            self._baseline = _reset_resident_peak()

    def growth(self) -> int | None:
        """Bytes at the peak so far, or None where the system cannot tell."""
        if self._baseline is None:
            return None
        if self._device.type == "cuda":
            return torch.cuda.max_memory_allocated(self._device) - self._baseline
        return _status_bytes("VmHWM") - self._baseline


def _reset_resident_peak() -> int | None:
    try:
        # Freed pages that the allocator still holds would hide new allocations.
        if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
            trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        return _status_bytes("VmHWM")
    except (OSError, KeyError):
        return None


def _status_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(dict(line.split(":", 1) for line in lines)[field].split()[0])
