import copy
import math
import pickle

import numpy as np
import pytest
import scipy.sparse
import torch

import torch_mipgpu as mg

DENSE = np.array([[1.0, 2.0, 0.0], [0.0, 0.0, 4.0]])


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        lambda a: a.astype(int),
        lambda a: np.asfortranarray(a.astype(">f8")),
        scipy.sparse.csc_matrix,
        scipy.sparse.coo_array,
        torch.tensor,
        lambda a: torch.tensor(a).to_sparse(),
        lambda a: torch.tensor(a).to_sparse_csc(),
        lambda a: torch.tensor(a).to_sparse_csr(),
    ],
)
def test_takes_any_kind_of_matrix(convert):
    problem = mg.Problem(A=convert(DENSE))
    assert problem.A.layout == torch.sparse_csr and problem.dtype == torch.float64
    np.testing.assert_array_equal(problem.A.to_dense(), DENSE)
    np.testing.assert_array_equal(problem.to_scipy().toarray(), DENSE)


def test_defaults_and_scalars():
    problem = mg.Problem(A=DENSE, rhs=0.1, integrality=True)
    assert (problem.c.tolist(), problem.lb.tolist(), problem.ub.tolist()) == (
        [0] * 3,
        [0] * 3,
        [math.inf] * 3,
    )
    assert (problem.lhs.tolist(), problem.rhs.tolist()) == ([-math.inf] * 2, [0.1] * 2)
    assert "2 rows, 3 columns (3 integer), 3 nonzeros" in repr(problem)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (dict(A=[1, 2]), "A must be a matrix"),
        (dict(A="model.mps"), "A must be a tensor"),
        (dict(A=DENSE * 1j), "A must be real"),
        (dict(c=[1, 2]), "c must have shape"),
        (dict(c=[1, 2, math.inf]), "c contains an infinite"),
        (dict(lb=[0, math.nan, 0]), "lb contains NaN"),
        (dict(lb=np.zeros((2, 3)), rhs=np.zeros((3, 2))), "batch sizes differ"),
        (dict(ub=torch.zeros(3, device="meta")), "ub is on meta"),
        (dict(integrality=[0, 2, 1]), "semi-continuous"),
        (dict(offset=math.nan), "offset"),
        (dict(col_names=["x"]), "col_names"),
    ],
)
def test_bad_fields(fields, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mg.Problem(**{"A": DENSE, **fields})


def test_to_keeps_everything_else():
    problem = mg.Problem(A=DENSE, rhs=3, integrality=[0, 1, 0], offset=2, maximize=True, row_names=["a", "b"])
    single = problem.to("cpu", torch.float32)
    assert problem.to("cpu") is problem and problem.to(torch.float32).dtype == torch.float32
    assert (single.A.dtype, single.rhs.dtype, single.integrality.dtype) == (torch.float32,) * 2 + (
        torch.bool,
    )
    assert (single.offset, single.maximize, single.row_names) == (2, True, ("a", "b"))


def through_numpy(problem):
    problem.A.values().numpy()[0] = 8


def by_assignment(problem):
    problem.A = DENSE * [8, 1, 1]


@pytest.mark.parametrize(
    "edit",
    [
        lambda p: p.A.values()[:1].mul_(8),
        lambda p: p.A.values().data[:1].mul_(8),
        lambda p: p.ub[:1].fill_(1),
        lambda p: p.rhs[:1].fill_(1),
        through_numpy,
        by_assignment,
    ],
)
def test_answers_follow_in_place_edits(edit):
    problem = mg.Problem(A=DENSE, rhs=8)
    assert mg.propagate(problem).ub[0] == 8
    edit(problem)
    assert mg.propagate(problem).ub[0] == 1


def test_edits_through_a_view_taken_earlier(device):
    problem = mg.Problem(A=DENSE, rhs=8).to(device)
    values, columns = problem.A.values(), problem.A.col_indices()
    sibling = problem.replace(rhs=16)
    assert mg.propagate(problem).ub.tolist() == [8, 4, 2]
    values[2] = 1
    assert mg.propagate(problem).ub.tolist() == [8, 4, 8]
    columns[:2] = columns[:2].flip(0)
    assert mg.propagate(sibling).ub.tolist() == [8, 16, 16]
    columns[0] = 99
    for _ in range(2):
        with pytest.raises(ValueError, match="out of range"):
            mg.propagate(problem)


def test_the_callers_matrix_is_copied():
    A = torch.tensor(DENSE).to_sparse_csr()
    problem = mg.Problem(A=A, rhs=8)
    A.values().zero_()
    assert mg.propagate(problem).ub.tolist() == [8, 4, 2]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_copies_are_independent(duplicate):
    problem = mg.Problem(A=DENSE, rhs=8)
    mg.propagate(problem)
    other = duplicate(problem)
    other.A.values().mul_(2)
    assert (mg.propagate(problem).ub.tolist(), mg.propagate(other).ub.tolist()) == ([8, 4, 2], [4, 2, 1])


def test_a_path_is_not_a_problem():
    with pytest.raises(TypeError, match=r"mg\.read"):
        mg.propagate("model.mps")
