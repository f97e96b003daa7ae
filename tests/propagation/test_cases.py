"""Small models whose answers can be worked out by hand, the known numerical traps among them."""

import math

import pytest
import torch

import torch_mipgpu as mg
from torch_mipgpu import Status

from ..interrupts import assert_interruptible

INF = math.inf


@pytest.fixture(params=[None, 17], ids=["alone", "batched"])
def run(request, device, dtype):
    """Propagates a model alone or as a batch of copies, and gives (lb, ub, status) as lists."""

    def call(options=None, **model):
        problem = mg.Problem(**model).to(device, dtype)
        lb = problem.lb.repeat(request.param, 1) if request.param else None
        result = mg.propagate(problem, lb=lb, **(options or {}))
        if request.param:
            assert all((field == field[0]).all() for field in result)
            result = [field[0] for field in result]
        return result[0].tolist(), result[1].tolist(), int(result[2])

    return call


def csr(crow, col, values, cols):
    parts = (
        torch.tensor(crow),
        torch.tensor(col, dtype=torch.int64),
        torch.tensor(values, dtype=torch.float64),
    )
    return torch.sparse_csr_tensor(*parts, size=(len(crow) - 1, cols))


def test_exact_data_gives_exact_bounds(run):
    assert run(A=[[2, 4, -1]], lhs=3, rhs=10, lb=[1, 0, 0], ub=[9, 9, 2]) == ([1, 0, 0], [6, 2.5, 2], 0)
    assert run(A=[[1, 1]], lhs=1, rhs=1, lb=[0, 1], ub=1) == ([0, 1], [0, 1], 0)


def test_one_infinite_term_is_bounded_and_two_are_not(run):
    assert run(A=[[1, 1]], rhs=4, lb=[-INF, 1]) == ([-INF, 1], [3, INF], 0)
    assert run(A=[[1, 1, 1]], rhs=4, lb=[-INF, -INF, 1]) == ([-INF, -INF, 1], [INF] * 3, 0)


def test_a_row_wakes_when_it_loses_an_infinite_term(run):
    lb, ub, _ = run(A=[[1, 1], [1, 0]], lhs=[-INF, 1], rhs=[4, INF], lb=-INF)
    assert (lb, ub) == ([1, -INF], [INF, 3])


def test_1e20_is_infinite(run):
    assert run(A=[[1, 1]], lhs=-1e20, rhs=1e30, lb=-1e20, ub=1e25) == ([-INF] * 2, [INF] * 2, 0)
    assert run(A=[[1e-10]], rhs=1e15)[1] == [INF]


def test_integers_are_rounded(run):
    assert run(A=[[2, 2]], rhs=7, integrality=[1, 0])[1] == [3, 3.5]
    assert run(A=[[2]], lhs=1, rhs=1, integrality=[1])[2] == Status.INFEASIBLE


def test_fractional_integer_bounds_are_rounded_first(run):
    assert run(A=[[1, 1]], rhs=5, lb=[0.5, 0], ub=[2.5, 9], integrality=[1, 0]) == ([1, 0], [2, 4], 0)
    assert run(A=[[1]], lb=1 + 2e-7, ub=2 - 2e-7, integrality=[1]) == ([1], [2], 0)
    assert run(A=[[1]], lb=0.2, ub=0.8, integrality=[1])[2] == Status.INFEASIBLE


def test_the_integer_margin_grows_with_magnitude(run, dtype):
    # The stored 0.1 is a little above one tenth, by more than any fixed margin at this size.
    value = 1e12 if dtype == torch.float64 else 1e5
    assert run(A=[[0.1]], rhs=value / 10, integrality=[1])[1] == [value]


def test_a_huge_term_does_not_cancel_the_rest(run, dtype):
    huge = 1e17 if dtype == torch.float64 else 1e9
    _, ub, status = run(A=[[1, 1, 1]], rhs=1, lb=[-huge, -3, -3], ub=[huge, 0, 0])
    assert 7 <= ub[0] < 1000 and status == Status.OPTIMAL
    fixed = [huge, -1, -huge]
    assert run(A=[[1, 1, 1]], lhs=-1, rhs=-1, lb=fixed, ub=fixed)[2] == Status.OPTIMAL


def test_overflow_loses_nothing(run, dtype):
    big = torch.finfo(dtype).max / 2
    lb, ub, status = run(A=[[big, -big]], lhs=0, rhs=0, lb=1e10, ub=2e10)
    assert status == Status.OPTIMAL and (lb, ub) == ([1e10] * 2, [2e10] * 2)


def test_decimal_data_is_not_infeasible(run):
    for scale in (1, 1e4, 1e12):
        fixed = [scale] * 3
        assert run(A=[[0.1, 0.2, -0.3]], lhs=0, rhs=0, lb=fixed, ub=fixed)[2] == Status.OPTIMAL


def test_feasibility_tolerance(run):
    model = dict(A=[[1, 1]], rhs=1 - 1e-4, lb=0.5, ub=1)
    assert run(**model)[2] == Status.INFEASIBLE
    assert run({"feasibility_tol": 1e-3}, **model) == ([0.5] * 2, [0.5] * 2, Status.OPTIMAL)


def test_min_improvement(run):
    assert run({"min_improvement": 0.1}, A=[[1, 0], [0, 1]], rhs=[9.5, 5], ub=10)[1] == [10, 5]


def test_stored_zeros_meet_infinite_bounds(run):
    A = csr([0, 3], [0, 1, 2], [0.0, 1.0, -0.0], 3)
    assert run(A=A, rhs=2, lb=[-INF, 0, -INF]) == ([-INF, 0, -INF], [INF, 2, INF], 0)


def test_unsorted_and_repeated_columns_are_summed(run):
    A = csr([0, 5], [2, 0, 1, 0, 1], [1.0, 3.0, 5.0, -1.0, -5.0], 3)
    assert run(A=A, rhs=8)[1] == [4, INF, 8]


def test_empty_rows_and_columns(run):
    A = csr([0, 0, 1, 1], [1], [1.0], 3)
    assert run(A=A, lhs=[-1, 0, 0], rhs=[1, 2, 0]) == ([0] * 3, [INF, 2, INF], 0)
    assert run(A=A, lhs=[1, 0, 0], rhs=2)[2] == Status.INFEASIBLE


def test_no_rows_or_no_columns(run):
    assert run(A=torch.zeros(0, 2), lb=0.5, ub=3, integrality=[1, 0]) == ([1, 0.5], [3, 3], 0)
    assert run(A=torch.zeros(2, 0), rhs=1) == ([], [], Status.OPTIMAL)
    assert run(A=torch.zeros(2, 0), rhs=-1)[2] == Status.INFEASIBLE


@pytest.mark.parametrize(
    "model",
    [dict(lb=2, ub=1), dict(lb=INF), dict(lb=-INF, ub=-1e20), dict(lhs=2, rhs=1, lb=-INF), dict(lhs=INF)],
)
def test_crossed_input_is_a_status(run, model):
    assert run(A=[[1, 1]], **model)[2] == Status.INFEASIBLE


def test_bounds_that_cross_by_a_rounding_error_are_not_infeasible(run):
    lb, ub, status = run(A=[[1]], lb=0.3 + 1e-7, ub=0.3)
    assert status == Status.OPTIMAL and lb <= ub


def test_zero_has_no_sign(run):
    lb, ub, _ = run(A=[[1, 1], [1, -1]], lhs=[1, -INF], rhs=[1, INF], lb=[-1, 1], ub=1)
    assert str((lb[0], ub[0])) == "(0.0, 0.0)"


def endless(device):
    """x <= y - 1 and y <= x - 1 lower both upper bounds for ever."""
    return mg.Problem(A=[[1, -1], [-1, 1]], rhs=-1, lb=-INF, ub=0).to(device)


def test_round_limit(device):
    result = mg.propagate(endless(device), max_rounds=7)
    assert (result.status, result.rounds) == (Status.ITERATION_LIMIT, 7) and (result.ub < -6).all()
    result = mg.propagate(endless(device), max_rounds=0)
    assert (result.status, result.rounds, result.ub.tolist()) == (Status.ITERATION_LIMIT, 0, [0, 0])


@pytest.mark.parametrize("members", [1, 40])
def test_time_limit(device, members):
    lb = torch.full((members, 2), -INF, device=device)
    result = mg.propagate(endless(device), lb, max_rounds=2**40, min_improvement=0, time_limit=0.02)
    assert (result.status == Status.TIME_LIMIT).all()


@pytest.mark.parametrize("members", [1, 40])
def test_ctrl_c(device, members):
    lb = torch.full((members, 2), -INF, device=device)
    assert_interruptible(lambda: mg.propagate(endless(device), lb, max_rounds=2**40, min_improvement=0))
    assert 0.1 + 0.2 == 0.30000000000000004, "the rounding mode was not restored"


def test_members_keep_their_own_status_and_rounds(device):
    problem = mg.Problem(A=[[1, -1], [-1, 1]], lb=-INF, ub=0).to(device)
    rhs = [[1, 1], [-1, -1], [-1, 5], [-INF, 0], [1, 1]]
    result = mg.propagate(problem, rhs=rhs, max_rounds=10)
    assert result.status.tolist() == [0, 1, 0, 2, 0]
    assert result.rounds.tolist() == [1, 10, 2, 0, 1]
    assert result.ub[2].tolist() == [-1, 0]
