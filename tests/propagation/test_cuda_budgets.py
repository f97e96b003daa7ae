"""What a CUDA propagation may cost, by the emulator's counters."""

import math

import numpy as np
import pytest
import scipy.sparse
import torch

import torch_mipgpu as mg
from tools.flags import SANITIZERS

from .test_cases import endless
from .test_cuda import LOOPS, cascade, rows_of_lengths

INF = math.inf
SMALL_COPY = 512  # bytes: room for a report, and for none of the matrices here

counts_loads = pytest.mark.skipif(bool(SANITIZERS), reason="loads are not counted then")


def plain(problem):
    """The arguments of propagate_csr."""
    return (*problem._matrix.parts(), problem.lhs, problem.rhs, problem.lb, problem.ub, problem.integrality)


def budget(loop, rounds):
    """(syncs, launches) with a plan that is trusted."""
    syncs = {"auto": 1, "host": 1 + rounds}.get(loop, 0)
    return syncs, 3 + (2 * rounds if loop in ("host", "graph") else 1)


def assert_spent(counters, syncs, launches):
    assert (counters.syncs, counters.copies, counters.launches) == (syncs, syncs, launches)
    assert counters.copied_bytes <= SMALL_COPY * syncs


@pytest.mark.parametrize("loop", ["auto", *LOOPS])
@pytest.mark.parametrize("rows", [9, 300])
def test_a_prepared_problem(emulator, loop, rows):
    problem = cascade(rows)
    mg.propagate(problem, max_rounds=0)
    emulator.reset()
    assert mg.propagate(problem, loop=loop, max_rounds=1000).rounds == rows + 1
    assert_spent(emulator, *budget(loop, rows + 1))


@pytest.mark.parametrize("loop", ["auto", *LOOPS])
@pytest.mark.parametrize("lengths", [[3], [3] * 2000 + [40] * 20 + [900]], ids=["small", "large"])
@pytest.mark.parametrize("given_plan", [False, True])
def test_plain_tensors_cost_one_more_launch_and_no_more_syncs(emulator, loop, lengths, given_plan):
    *arguments, flags = plain(rows_of_lengths(lengths, 1000))
    plan = torch.ops.mipgpu._prepare_propagation(*arguments[:3], *arguments[5:]) if given_plan else None
    emulator.reset()
    assert torch.ops.mipgpu.propagate_csr(*arguments, flags.float(), plan, loop=loop)[3] == 2
    syncs, launches = budget(loop, 2)
    assert_spent(emulator, syncs, launches + 1)


@pytest.mark.parametrize("rows", [2, 500])
def test_preparing_waits_once(emulator, rows):
    for problem in (cascade(rows), mg.collate([cascade(2)] * rows)):
        emulator.reset()
        mg.propagate(problem, max_rounds=0, loop="cooperative")
        assert_spent(emulator, 1, 2 + budget("cooperative", 0)[1])


def test_an_error_needs_no_second_sync(emulator):
    crow, col, values, *vectors = plain(cascade(500))
    with pytest.raises(ValueError, match="NaN in row 499, column 500"):
        torch.ops.mipgpu.propagate_csr(crow, col, values.where(col < 500, math.nan), *vectors)
    assert_spent(emulator, 1, 5)


def test_only_an_improvement_and_what_it_wakes_cost_atomics(emulator):
    problem = cascade(50)
    mg.propagate(problem)
    emulator.reset()
    assert mg.propagate(problem).rounds == 51
    # Each row is binned. An improvement asks for and lists its column, and then the column's rows.
    assert emulator.atomics == 50 + 50 * 3 + 99 * 2


@counts_loads
@pytest.mark.parametrize("repeats", [1, 2, 500])
def test_planning_an_unsorted_row_is_linear(emulator, repeats):
    def loads(length):
        col = torch.randperm(length, generator=torch.Generator().manual_seed(0)) // repeats
        ones = torch.ones(length)
        emulator.reset()
        torch.ops.mipgpu._prepare_propagation(torch.tensor([0, length]), col, ones, ones, ones)
        return emulator.loads + emulator.atomics

    assert loads(8000) < min(4.5 * loads(2000), 60 * 8000)


def loads_in_the_third_round(counters, problem, **arguments):
    totals = []
    for rounds in (0, 2, 3):  # the first call prepares
        counters.reset()
        result = mg.propagate(problem, max_rounds=rounds, **arguments)
        totals.append(counters.loads)
    return totals[2] - totals[1], result


@counts_loads
@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("members", [1, 3, 33])
@pytest.mark.parametrize("collated", [False, True], ids=["one", "collated"])
def test_a_late_round_pays_only_for_what_moves(emulator, loop, members, collated):
    """Two bounds move for ever, beside rows that are done after the first round."""

    def late_loads(size):
        problem = mg.collate([rows_of_lengths([3] * size + [40, 300], size), endless("cpu")])
        lb = problem.joined.lb.repeat(members, 1)
        loads, result = loads_in_the_third_round(
            emulator, problem if collated else problem.joined, lb=lb, loop=loop
        )
        assert (result.ub[:, -2:] == -3).all() and (result.ub[:, :-2] < 3).any()
        return loads

    # What is the same for one member as for many: the blocks' look at the agenda, and idle lanes.
    budget = 150 + 100 * members if members < 16 else 64 * 120
    assert 0 < late_loads(400) <= budget and late_loads(2000) <= budget


@counts_loads
@pytest.mark.parametrize("members", [4, 64])
def test_finished_and_infeasible_members_cost_no_row_work(emulator, members):
    """Member 0 goes on for ever. A late round pays for its terms, and for no other member's."""
    rhs = np.full((members, 10), INF)
    rhs[0, :2], rhs[1::2, :2], rhs[1::2, 5] = -1, -1, -1e6

    def late_loads(length, rhs):
        parts = (endless("cpu"), rows_of_lengths([length] * 8, 200))
        A = scipy.sparse.block_diag([part.to_scipy() for part in parts]).tolil()
        A[2:, 0] = -1  # which keeps waking the long rows
        problem = mg.Problem(A=A.tocsr(), lb=[-INF] * 2 + [0] * 200, ub=[0] * 2 + [1] * 200)
        loads, result = loads_in_the_third_round(emulator, problem, rhs=rhs)
        assert result.status.tolist()[:4] == [1, 2, 0, 2][: len(rhs)]
        return loads

    def loads_for_terms(rhs):
        return late_loads(200, rhs) - late_loads(100, rhs)

    assert 0 < loads_for_terms(rhs) < 1.5 * loads_for_terms(rhs[:1])
