"""Propagation in exact fractions, straight from the definition, and random models to run it on."""

import math
from fractions import Fraction

import numpy as np

import torch_mipgpu as mg

INF = math.inf


def exact(values):
    return [Fraction(v) if abs(v) < 1e20 else math.copysign(INF, v) for v in values.tolist()]


def exact_propagation(problem, lb, ub, rounds=30):
    """(lb, ub, outcome), where the outcome is 'fixed point', 'infeasible' or 'unfinished'."""
    lb, ub, integer = exact(lb), exact(ub), problem.integrality.tolist()
    halves = []
    for row, low, high in zip(
        problem.to_scipy().toarray(), exact(problem.lhs), exact(problem.rhs), strict=True
    ):
        terms = [(j, Fraction(float(a))) for j, a in enumerate(row) if a]
        halves += [(terms, high), ([(j, -a) for j, a in terms], -low)]

    def round_integers():
        for j in np.flatnonzero(integer):
            lb[j] = lb[j] if lb[j] in (INF, -INF) else Fraction(math.ceil(lb[j]))
            ub[j] = ub[j] if ub[j] in (INF, -INF) else Fraction(math.floor(ub[j]))

    round_integers()
    for _ in range(rounds):
        before = lb + ub
        for terms, side in halves:
            if any(low > high for low, high in zip(lb, ub, strict=True)) or (not terms and side < 0):
                return lb, ub, "infeasible"
            for j, a in terms:
                rest = [b * (lb[k] if b > 0 else ub[k]) for k, b in terms if k != j]
                if side == INF or -INF in rest:
                    continue
                limit = (side - sum(rest)) / a
                if a > 0:
                    ub[j] = min(ub[j], limit)
                else:
                    lb[j] = max(lb[j], limit)
            round_integers()
        if lb + ub == before:
            crossed = any(low > high for low, high in zip(lb, ub, strict=True))
            return lb, ub, "infeasible" if crossed else "fixed point"
    return lb, ub, "unfinished"


def rounded_outwards(value, direction, dtype):
    near = dtype(float(value))
    wrong_side = (Fraction(float(near)) - value) * direction < 0
    return np.nextafter(near, dtype(direction * INF)) if wrong_side else near


def hostile_model(rng, dtype, members):
    """(problem, lbs, ubs, x): x lies in every member's box, and on the sides as closely as dtype allows."""
    m, n = rng.integers(1, 6), rng.choice([2, 3, 5, 11, 19])
    spread = rng.choice([0, 3, 8])

    def numbers(*shape):
        return (rng.normal(size=shape) * 10.0 ** rng.integers(-spread, spread + 1, shape)).astype(dtype)

    A = numbers(m, n) * (rng.random((m, n)) < 0.7)
    integer = rng.random(n) < 0.4
    x = numbers(n)
    x[integer] = x[integer].round()
    activity = [
        sum(Fraction(float(a)) * Fraction(float(v)) for a, v in zip(row, x, strict=True)) for row in A
    ]
    kind = rng.integers(3, size=m)
    lhs = np.where(kind == 0, -INF, [rounded_outwards(v, -1, dtype) for v in activity])
    rhs = np.where(kind == 1, INF, [rounded_outwards(v, 1, dtype) for v in activity])

    def widths():
        sizes = [0, 1, 1e17, INF]
        return abs(numbers(members, n)).clip(1e-9, 9) * rng.choice(
            sizes, (members, n), p=[0.6, 0.3, 0.04, 0.06]
        )

    problem = mg.Problem(A=A, lhs=lhs, rhs=rhs, lb=-INF, integrality=integer)
    return problem, (x - widths()).astype(dtype), (x + widths()).astype(dtype), x


def small_integer_model(rng, members):
    """(problem, lbs, ubs) with small whole numbers. Many members are infeasible."""
    m, n = rng.integers(1, 7), rng.choice([3, 6, 13, 20])
    A = rng.integers(-4, 5, (m, n)) * (rng.random((m, n)) < rng.choice([0.3, 0.8]))
    x = rng.integers(-2, 3, n)
    lhs = A @ x - rng.choice([0, 2, INF], m)
    rhs = A @ x + rng.choice([0, 2, INF], m)
    centre = x + (rng.random((members, n)) < 0.1)
    lbs = centre - rng.choice([0, 1, 3, INF], (members, n), p=[0.6, 0.2, 0.15, 0.05])
    ubs = centre + rng.choice([0, 1, 3, INF], (members, n), p=[0.6, 0.2, 0.15, 0.05])
    problem = mg.Problem(A=A, lhs=lhs, rhs=rhs, lb=x - 2, ub=x + 2, integrality=rng.random(n) < 0.7)
    return problem, lbs, ubs
