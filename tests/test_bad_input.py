"""Inputs that could give a wrong answer or a crash if they were taken at their word."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import torch

import torch_mipgpu as mg

DENSE = np.array([[1.0, 2, 0, 0], [0, 3, 0, 0], [0, 0, 0, 4], [5, 0, 6, 7]])
LAYOUTS = {
    "coo": torch.Tensor.to_sparse_coo,
    "csc": torch.Tensor.to_sparse_csc,
    "bsr": lambda A: A.to_sparse_bsr((2, 2)),
    "bsc": lambda A: A.to_sparse_bsc((2, 1)),
}


def index_arrays(A):
    if scipy.sparse.issparse(A):
        return [A.row, A.col] if A.format == "coo" else [A.indptr, A.indices]
    if A.layout == torch.sparse_coo:
        return list(A._indices().numpy())
    by_row = A.layout == torch.sparse_bsr
    parts = (A.crow_indices(), A.col_indices()) if by_row else (A.ccol_indices(), A.row_indices())
    return [part.numpy() for part in parts]


MAKERS = {
    **{f"torch {name}": lambda to=to: to(torch.tensor(DENSE)) for name, to in LAYOUTS.items()},
    **{
        f"scipy {name}": lambda name=name: scipy.sparse.coo_array(DENSE).asformat(name)
        for name in ("coo", "csr", "csc")
    },
    "scipy bsr": lambda: scipy.sparse.bsr_array(DENSE, blocksize=(2, 2)),
}


@pytest.mark.parametrize("kind", MAKERS)
def test_every_layout_is_read_and_every_wild_index_refused(kind):
    np.testing.assert_array_equal(mg.Problem(A=MAKERS[kind]()).to_scipy().toarray(), DENSE)
    for array in range(2):
        for place in range(len(index_arrays(MAKERS[kind]())[array])):
            for wild in (10**8, -(10**8)):
                A = MAKERS[kind]()
                index_arrays(A)[array][place] = wild
                with pytest.raises(ValueError, match=r"A's|index"):
                    mg.Problem(A=A)


def test_other_malformed_matrices():
    lists, diagonals = scipy.sparse.lil_array(DENSE), scipy.sparse.dia_array(DENSE)
    lists.data[0] += [1.0] * 1000
    diagonals.offsets = diagonals.offsets[:1]
    unsorted = torch.sparse_coo_tensor(
        [[1, 0], [0, 0]], [1.0, 2], (2, 2), is_coalesced=True, check_invariants=False
    )
    for A, message in ((lists, "equally long"), (diagonals, "offset"), (unsorted, "coalesced")):
        with pytest.raises(ValueError, match=message):
            mg.Problem(A=A)


@pytest.mark.parametrize("kind", ["scipy csc", "scipy csr", "scipy coo"])
def test_a_scipy_constraint_is_checked_too(kind):
    constraint = scipy.optimize.LinearConstraint(MAKERS[kind](), ub=1)
    index_arrays(constraint.A)[1][0] = 10**8
    with pytest.raises(ValueError, match="out of range"):
        mg.from_milp(np.ones(4), constraints=[constraint, constraint])


@pytest.mark.parametrize("layout", [torch.Tensor.clone, torch.Tensor.to_sparse, torch.Tensor.half])
def test_a_trainable_matrix_is_followed_through_its_steps(layout):
    A = layout(torch.ones(1, 1, dtype=torch.float64)).requires_grad_()
    problem = mg.Problem(A=A, c=[-1], rhs=[8])
    for value in (1, 2, 4):
        assert mg.propagate(problem).ub.item() == 8 / value and problem.A.values().item() == value
        objective = mg.simplex(problem).objective
        (slope,) = torch.autograd.grad(objective, A)
        assert (objective.item(), slope.to_dense().item()) == (-8 / value, 8 / value**2)
        (A.data._values() if A.is_sparse else A.data).mul_(2)


def test_a_compiled_function_follows_a_trainable_dense_matrix():
    A = torch.ones(1, 1, dtype=torch.float64, requires_grad=True)
    problem = mg.Problem(A=A, rhs=[8])
    call = torch.compile(lambda: mg.propagate(problem).ub, backend="eager")
    assert call().item() == 8
    A.data.mul_(2)
    assert call().item() == 4


@pytest.mark.parametrize("method", ["simplex", "pdhg"])
@pytest.mark.parametrize("at", [2**24, 2**24 + 2, 2**25 + 4, -(2**24) - 4])
def test_a_float32_child_keeps_its_first_integer(method, at):
    """The root is `at`. The true optima of the children are one away from it."""
    rising = mg.Problem(A=torch.ones(1, 1), c=[1], lhs=[at], lb=-(2**27), ub=2**27, integrality=[1])
    assert at - 8 <= mg.strong_branch(rising, candidates=[0], method=method).up_bound.item() <= at + 1
    capped = rising.replace(c=[-1], lhs=-np.inf, ub=at)
    assert -at - 8 <= mg.strong_branch(capped, candidates=[0], method=method).down_bound.item() <= 1 - at


@pytest.mark.parametrize("solve", [mg.simplex, mg.pdhg])
def test_a_root_outside_the_node_is_refused(solve):
    problem = mg.generate.independent_set(nodes=30, seed=0)
    root = solve(problem)
    for node in (dict(ub=root.x.floor()), dict(lb=root.x.ceil())):
        with pytest.raises(ValueError, match="root is not the relaxation of this node"):
            mg.strong_branch(problem, root=root, **node)
    assert len(mg.strong_branch(problem, root=root, ub=root.x.ceil()).candidates)


@pytest.mark.parametrize(
    "call",
    [
        mg.propagate,
        mg.probe,
        mg.weakest_bounds,
        mg.ProgressMeasure,
        mg.progress,
        mg.presolve,
        lambda p, **o: mg.dive(p, p.c, **o),
    ],
)
def test_a_count_must_be_an_integer(call):
    with pytest.raises(TypeError, match="max_rounds must be an integer, not float"):
        call(mg.generate.set_cover(5, 8, seed=0), max_rounds=1e3)
