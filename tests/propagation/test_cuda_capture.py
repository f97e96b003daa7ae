"""The op on plain tensors, recorded whole in the emulator's stand-in for torch.cuda.graph."""

import math

import pytest
import torch

from torch_mipgpu import Status

from ..emulator import captured, emulated_cuda, unavailable_because
from .test_cuda import SYNC_FREE_LOOPS
from .test_cuda_checks import COL, LB, UB, VALUES, assert_same_outcome, prepare, untidy_model

pytestmark = pytest.mark.skipif(bool(unavailable_because()), reason=str(unavailable_because()))
propagate_csr = torch.ops.mipgpu.propagate_csr.default


@pytest.mark.parametrize("loop", ["auto", *SYNC_FREE_LOOPS])
@pytest.mark.parametrize("members", [2, 17])
def test_a_replay_reads_the_new_bounds_and_the_new_matrix(loop, members):
    first = untidy_model(0, members)
    other_bounds, other_values, other_columns, malformed = ([t.clone() for t in first] for _ in range(4))
    other_bounds[UB][::3] = 0
    other_values[VALUES] *= 2
    other_columns[COL].copy_(279 - first[COL])
    malformed[COL][5], malformed[VALUES][9] = 2**30, math.nan
    calls = [first, other_bounds, malformed, other_values, other_columns, first]
    expected = [None if call is malformed else propagate_csr(*call, order="parallel") for call in calls]
    assert all(not torch.equal(expected[k][1], expected[0][1]) for k in (1, 3, 4))

    with emulated_cuda() as counters, captured(propagate_csr, *first, loop=loop) as (inputs, replay):
        assert counters.launches == 0
        for call, outcome in zip(calls, expected, strict=True):
            for target, source in zip(inputs, call, strict=True):
                target.copy_(source)
            result = replay()
            if outcome is None:
                assert (result[2] == Status.NUMERICAL_ERROR).all() and torch.equal(result[0], first[LB])
            else:
                assert_same_outcome(result, outcome)
        assert (counters.syncs, counters.copies, counters.launches) == (0, 0, 5 * len(calls))


@pytest.mark.usefixtures("emulator")
def test_a_replay_checks_the_plan_and_the_flags_again():
    *arguments, flags = untidy_model(1, 2)
    plan = prepare(*arguments[:3], arguments[LB], arguments[UB])
    with captured(propagate_csr, *arguments, flags.int(), plan) as (inputs, replay):
        for edited in (inputs[VALUES], inputs[-2]):
            assert replay()[2][0] == Status.OPTIMAL
            edited[0] += 1
            assert (replay()[2] == Status.NUMERICAL_ERROR).all()
            edited[0] -= 1


@pytest.mark.usefixtures("emulator")
def test_the_host_cannot_drive_a_captured_loop():
    with (
        pytest.raises(ValueError, match="being captured"),
        captured(propagate_csr, *untidy_model(0, 1), loop="host"),
    ):
        pass
