"""Every function, called from several threads at once and many times over."""

import ctypes
import gc
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

import torch_mipgpu as mg

SCORES = torch.rand(5, 12, generator=torch.Generator().manual_seed(0))
CALLS = {
    "propagate": lambda p: mg.propagate(p, lb=SCORES > 0.9).ub,
    "minibatch": lambda p: mg.propagate(mg.collate([p, p])).ub,
    "probe": lambda p: mg.probe(p).implied_ub.col_indices(),
    "dive": lambda p: mg.dive(p, SCORES).x,
    "weakest_bounds": lambda p: mg.weakest_bounds(p, ub=torch.inf).ub,
    "pdhg": lambda p: mg.pdhg(p, c=SCORES).x,
    "simplex": lambda p: mg.simplex(p, c=SCORES).x,
    "strong_branch": lambda p: mg.strong_branch(p).down,
    "obbt": lambda p: mg.obbt(p, cutoff=3).lb,
    "presolve": lambda p: mg.presolve(p).problem.ub,
}


def model():
    return mg.generate.independent_set(12, affinity=3)


def test_threads_share_a_problem():
    expected = {name: call(model()) for name, call in CALLS.items()}
    for _ in range(3):
        problem = model()
        with ThreadPoolExecutor(6) as pool:
            futures = [(name, pool.submit(call, problem)) for name, call in CALLS.items() for _ in range(6)]
        for name, future in futures:
            assert torch.equal(future.result(), expected[name]), name


class MallocInfo(ctypes.Structure):
    _fields_ = [(f"field{k}", ctypes.c_size_t) for k in range(10)]


def memory_in_use():
    """(bytes that the C allocator has handed out, blocks that Python's has)."""
    mallinfo2 = getattr(ctypes.CDLL(None), "mallinfo2", None)
    if mallinfo2 is None:
        pytest.skip("needs glibc 2.33 to count allocated bytes")
    mallinfo2.restype = MallocInfo
    gc.collect()
    info = mallinfo2()
    mapped, in_arenas = info.field4, info.field7
    return mapped + in_arenas, sys.getallocatedblocks()


@pytest.mark.parametrize("name", [*CALLS, "refused"])
def test_calls_leak_nothing(name, set_threads):
    def refused(problem):
        try:
            mg.propagate(problem, lb=SCORES * torch.nan)
        except ValueError:
            return

    set_threads(1)
    problem, call = model(), CALLS.get(name, refused)
    count = 10_000 if name == "propagate" else 1000

    def after(calls):
        for _ in range(calls):
            call(problem)
        return memory_in_use()

    (bytes_before, blocks_before), (bytes_after, blocks_after) = after(200), after(count)
    # The smallest leak is one 32-byte block a call.
    assert bytes_after - bytes_before < 24 * count and blocks_after - blocks_before < count / 2
