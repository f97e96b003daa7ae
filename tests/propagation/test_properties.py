"""Seeded random models against exact arithmetic."""

import collections

import numpy as np
import pytest
import torch

import torch_mipgpu as mg

from .exact import exact_propagation, hostile_model, small_integer_model

NUMPY_TYPES = {torch.float32: np.float32, torch.float64: np.float64}


def batched_and_alone(problem, lbs, ubs, **options):
    """Each member's result from one batched call, then the first member's from a call of its own."""
    batch = mg.propagate(problem, lbs, ubs, **options)
    members = [(b, [field[b].cpu() for field in batch]) for b in range(len(lbs))]
    return [*members, (0, [field.cpu() for field in mg.propagate(problem, lbs[0], ubs[0], **options)])]


def check_no_point_is_lost(device, dtype, models, members=5, **options):
    rng = np.random.default_rng(1)
    tightened = 0
    for _ in range(models):
        problem, lbs, ubs, x = hostile_model(rng, NUMPY_TYPES[dtype], members)
        for b, (lb, ub, status, _) in batched_and_alone(problem.to(device), lbs, ubs, **options):
            assert status != mg.Status.INFEASIBLE
            assert (lbs[b] <= lb.numpy()).all() and (lb.numpy() <= x).all()
            assert (ubs[b] >= ub.numpy()).all() and (ub.numpy() >= x).all()
            tightened += (ub.numpy() < ubs[b]).any()
    assert tightened > 2 * models


def check_fixed_points(device, dtype, models, members=5, **options):
    rng = np.random.default_rng(2)
    outcomes = collections.Counter()
    for _ in range(models):
        problem, lbs, ubs = small_integer_model(rng, members)
        for b, (lb, ub, status, _) in batched_and_alone(
            problem.to(device, dtype), lbs, ubs, max_rounds=500, **options
        ):
            low, high, outcome = exact_propagation(problem, lbs[b], ubs[b])
            outcomes[outcome] += 1
            if outcome == "infeasible":
                assert status == mg.Status.INFEASIBLE
            elif outcome == "fixed point":
                assert status == mg.Status.OPTIMAL
                np.testing.assert_allclose(lb, np.array(low, float), rtol=1e-4, atol=1e-4)
                np.testing.assert_allclose(ub, np.array(high, float), rtol=1e-4, atol=1e-4)
    assert min(outcomes["infeasible"], outcomes["fixed point"]) > models / 2


@pytest.mark.parametrize("tolerance", [1e-6, 0.0])
def test_no_feasible_point_is_lost(device, dtype, tolerance):
    check_no_point_is_lost(device, dtype, 150, feasibility_tol=tolerance, min_improvement=0.0, max_rounds=20)


def test_reaches_the_exact_fixed_point(device, dtype):
    check_fixed_points(device, dtype, 60)


def test_every_vector_level(vector_level, dtype):
    check_no_point_is_lost("cpu", dtype, 100, feasibility_tol=0.0, min_improvement=0.0)
    check_fixed_points("cpu", dtype, 30)


def test_the_parallel_order(dtype):
    check_no_point_is_lost("cpu", dtype, 100, feasibility_tol=0.0, order="parallel")
    check_fixed_points("cpu", dtype, 30, order="parallel")


@pytest.mark.parametrize(("order", "rounds"), [("sequential", 2), ("parallel", 10)])
def test_a_cascade_takes_one_round_per_row_in_the_parallel_order(order, rounds):
    A = np.eye(9, 10, 1) - np.eye(9, 10)
    result = mg.propagate(mg.Problem(A=A, rhs=0, ub=[1] + [5] * 9), order=order)
    assert (result.ub == 1).all() and result.rounds == rounds


def test_bounds_contain_those_of_exact_propagation(device, dtype):
    rng = np.random.default_rng(3)
    for _ in range(40):
        problem, lbs, ubs, _ = hostile_model(rng, NUMPY_TYPES[dtype], 4)
        for b, (lb, ub, *_) in batched_and_alone(problem.to(device), lbs, ubs, max_rounds=3):
            low, high, _ = exact_propagation(problem, lbs[b], ubs[b], rounds=3)
            assert all(ours <= theirs for ours, theirs in zip(lb.tolist(), low, strict=True))
            assert all(ours >= theirs for ours, theirs in zip(ub.tolist(), high, strict=True))


def test_batched_sides_match_separate_calls(device):
    rng = np.random.default_rng(4)
    for _ in range(20):
        problem = small_integer_model(rng, 1)[0].to(device)
        shifts = rng.choice([-1, 0, 3, np.inf], (2, 11, problem.num_rows))
        lhs, rhs = problem.lhs.cpu().numpy() - shifts[0], problem.rhs.cpu().numpy() + shifts[1]
        batch = mg.propagate(problem, lhs=lhs, rhs=rhs)
        for b in range(11):
            alone = mg.propagate(problem, lhs=lhs[b], rhs=rhs[b])
            assert alone.status == batch.status[b]
            if alone.status == mg.Status.OPTIMAL:
                torch.testing.assert_close((alone.lb, alone.ub), (batch.lb[b], batch.ub[b]))


def test_the_bounds_at_preparation_do_not_affect_results(vector_level):
    rng = np.random.default_rng(5)
    for _ in range(60):
        problem, lbs, ubs = small_integer_model(rng, 9)
        other = problem.replace(A=problem.to_scipy(), lb=lbs[3], ub=ubs[3])
        for members in (0, 3, slice(None)):
            results = (
                mg.propagate(mg.prepare_propagation(p), lbs[members], ubs[members]) for p in (problem, other)
            )
            torch.testing.assert_close(*map(tuple, results), rtol=0, atol=0)


@pytest.mark.parametrize("members", [1, 37])
def test_the_thread_count_does_not_affect_results(set_threads, members):
    problem = mg.generate.facility_location(200, 100, seed=1)
    closed = torch.rand(members, problem.num_cols, generator=torch.Generator().manual_seed(0)) < 0.4
    results = []
    for threads in (1, 2, 5):
        set_threads(threads)
        results.append(tuple(mg.propagate(problem, ub=torch.where(closed, 0.0, problem.ub))))
    assert (results[0][1][~closed] == 0).any()
    for other in results[1:]:
        torch.testing.assert_close(results[0], other, rtol=0, atol=0)


@pytest.mark.parametrize("name", ["afiro", "bore3d", "e226", "forplan", "perold", "scorpion", "stair"])
def test_keeps_the_optimum_of_a_public_lp(instances, device, dtype, name):
    problem = mg.read(instances / "netlib" / f"{name}.mps.gz")
    solver = mg.to_highs(problem)
    solver.run()
    x = torch.tensor(solver.getSolution().col_value, dtype=torch.float64)
    lb, ub, status, _ = (field.cpu() for field in mg.propagate(problem.to(device, dtype)))
    assert status != mg.Status.INFEASIBLE
    # Rounding the data to float32 moves the optimum itself.
    allowed = 1e-6 if dtype == torch.float64 else 1e-2
    assert (torch.maximum(lb - x, x - ub) <= allowed * (1 + x.abs())).all()
