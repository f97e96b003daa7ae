"""The helpers that build and check the CUDA code, and the loading of its library."""

import os
import sys

import pytest
import torch

from tools import gpu_report, incremental, spills, toolkit
from torch_mipgpu import _native

PTXAS = """
ptxas info    : Function properties for lean
    0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads
ptxas info    : Function properties for greedy
    8 bytes stack frame, 4 bytes spill stores, 12 bytes spill loads
"""


def test_spills_are_found():
    assert spills.spilled_bytes(PTXAS) == [("lean", 0), ("greedy", 16)]


def test_architectures(monkeypatch):
    monkeypatch.setenv("TORCH_CUDA_ARCH_LIST", "8.6;9.0+PTX")
    codes = [flag.partition(",code=")[2] for flag in toolkit.architecture_flags()]
    assert codes == ["sm_86", "sm_90", "compute_90"]
    monkeypatch.setenv("TORCH_CUDA_ARCH_LIST", "fastest")
    with pytest.raises(ValueError, match="TORCH_CUDA_ARCH_LIST"):
        toolkit.architecture_flags()


def test_only_what_is_out_of_date_is_made(tmp_path):
    source, output = tmp_path / "source", tmp_path / "output"
    command = [sys.executable, "-c", "import sys; open(sys.argv[-1], 'a').write('x')"]
    source.touch()
    for arguments, runs in (([], 1), ([], 1), (["flag"], 2)):
        incremental.make(output, command + arguments, [source])
        assert len(output.read_text()) == runs
    os.utime(output, (0, 0))
    incremental.make(output, [*command, "flag"], [source])
    assert len(output.read_text()) == 3
    with pytest.raises(incremental.BuildError, match="the cause"):
        incremental.make(output, [sys.executable, "-c", "exit('the cause')"], [source])


def test_the_report_goes_on_after_a_failure(tmp_path):
    scripts = {"bad": "exit('broken')", "good": "print(6 * 7)"}
    work = [("absent", ["no-such-program"]), *((k, [sys.executable, "-c", v]) for k, v in scripts.items())]
    assert not gpu_report.write_report(tmp_path / "report", work, 60)
    text = (tmp_path / "report").read_text()
    assert all(part in text for part in ("absent: could not start", "bad: failed", "good: ok", "\n42\n"))


def test_a_failure_to_load_gives_its_cause(monkeypatch, tmp_path):
    monkeypatch.setattr(torch.version, "cuda", None)
    assert "has no CUDA support" in _native._load_cuda()
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setattr(_native, "_path_of", lambda _: None)
    assert "built without CUDA" in _native._load_cuda()
    (tmp_path / "damaged.so").write_text("no library")
    monkeypatch.setattr(_native, "_path_of", lambda _: str(tmp_path / "damaged.so"))
    monkeypatch.setattr(_native, "_load_nvidia_wheels", lambda: None)
    assert "damaged.so: file too short" in _native._load_cuda()
