"""Two gloo ranks on loopback."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import torch

import torch_mipgpu as mg


def torchrun(*arguments):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    launcher = [
        "-m",
        "torch.distributed.run",
        "--nproc-per-node=2",
        "--master-addr=127.0.0.1",
        f"--master-port={port}",
    ]
    done = subprocess.run(
        [sys.executable, *launcher, "-m", *map(str, arguments)],
        cwd=Path(__file__).parents[1],
        env={**os.environ, "GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_sharded_calls_match_whole_ones():
    output = torchrun("tests.distributed_worker")
    assert "rank 0 agrees" in output and "rank 1 agrees" in output


@pytest.mark.parametrize("files", [1, 3])
def test_label_shards_the_files(tmp_path, files):
    for seed in range(files):
        mg.write(mg.generate.independent_set(30, affinity=8, seed=seed), tmp_path / f"{seed}.mps")
    output = torchrun("torch_mipgpu", "label", tmp_path, "-o", tmp_path / "out", "--json")
    assert json.loads(output.splitlines()[-1]) == dict(models=files, labelled=files, already_done=0, failed=0)
    for seed in range(files):
        stored, alone = (
            mg.load_labels(tmp_path / "out" / f"{seed}.mps.pt"),
            mg.label(mg.read(tmp_path / f"{seed}.mps")),
        )
        torch.testing.assert_close(
            (stored.graph[:4], stored[1:-1]), (alone.graph[:4], alone[1:-1]), rtol=0, atol=0
        )


def test_shard_needs_a_process_group():
    with pytest.raises(RuntimeError, match="init_process_group"):
        mg.distributed.shard(mg.propagate, mg.Problem(A=[[1]]), lb=[[0]])
