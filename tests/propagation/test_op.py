"""The ops as citizens of torch: shapes, dtypes, strides, transforms, and bad input."""

import math

import pytest
import torch

import torch_mipgpu as mg

propagate = torch.ops.mipgpu.propagate
NAMES = ("A", "lhs", "rhs", "lb", "ub", "integrality")


def model(
    device="cpu", dtype=torch.float64, index=torch.int64, crow=(0, 2, 4), col=(0, 1, 1, 2), values=None
):
    """x + 2y <= 5, y - z >= 1, with y integer. The fixed point is [0, 3] x [1, 2] x [0, 1]."""

    def floats(data):
        return torch.tensor(data, dtype=dtype, device=device)

    indices = (torch.tensor(data, dtype=index, device=device) for data in (crow, col))
    A = torch.sparse_csr_tensor(
        *indices, floats(values or [1, 2, 1, -1]), size=(2, 3), check_invariants=False
    )
    vectors = map(floats, ([-math.inf, 1], [5, math.inf], [0, 0, 0], [9, 9, 9]))
    return dict(zip(NAMES, (A, *vectors, torch.tensor([False, True, False], device=device)), strict=True))


def dense_arguments(arguments):
    A, *vectors = arguments.values()
    # torch.compile cannot take views of a sparse tensor.
    return (A.crow_indices().detach(), A.col_indices().detach(), A.values().detach(), *vectors)


def upper_bounds(*shape, device="cpu"):
    generator = torch.Generator().manual_seed(0)
    return torch.randint(0, 5, (*shape, 3), generator=generator).to(device, torch.float64)


@pytest.mark.parametrize("index", [torch.int32, torch.int64])
def test_dtypes(device, dtype, index):
    lb, ub, status, rounds = propagate(*model(device, dtype, index).values())
    assert (lb.tolist(), ub.tolist(), status.item()) == ([0, 1, 0], [3, 2, 1], 0)
    assert (lb.dtype, ub.dtype, status.dtype, rounds.dtype) == (dtype, dtype, torch.int32, torch.int32)
    assert status.shape == rounds.shape == () and lb.device == status.device == model(device)["lb"].device


def test_integrality_is_optional_or_zeros_and_ones(device):
    arguments = model(device)
    flags = arguments.pop("integrality")
    assert propagate(**arguments)[1].tolist() == [3, 2.5, 1.5]
    for dtype in (
        torch.uint8,
        torch.int16,
        torch.int32,
        torch.int64,
        torch.half,
        torch.bfloat16,
        torch.float64,
    ):
        assert propagate(**arguments, integrality=flags.to(dtype))[1].tolist() == [3, 2, 1]


@pytest.mark.parametrize("members", [0, 1, 2, 13])
def test_broadcasting(device, members):
    arguments = model(device)
    ub = upper_bounds(members, device=device)
    batch = propagate(**{**arguments, "ub": ub, "lhs": arguments["lhs"][None]})
    assert batch[0].shape == (members, 3) and batch[2].shape == (members,)
    for b in range(members):
        alone = propagate(**{**arguments, "ub": ub[b]})
        assert alone[2] == batch[2][b]
        assert alone[2] != 0 or (torch.equal(alone[0], batch[0][b]) and torch.equal(alone[1], batch[1][b]))


def test_strided_inputs_are_read_and_not_modified(device):
    arguments = {**model(device), "ub": upper_bounds(6, device=device)}
    expected = propagate(**arguments)
    spaced = [
        torch.stack([tensor, tensor * 0], -1).to(tensor.dtype)[..., 0]
        for tensor in dense_arguments(arguments)
    ]
    for ub in (spaced[6], arguments["ub"].T.contiguous().T, arguments["ub"].repeat(1, 2)[:, 3:]):
        inputs = [*spaced[:5], spaced[5].expand(6, 3), ub, spaced[7]]
        before = [tensor.clone() for tensor in inputs]
        torch.testing.assert_close(torch.ops.mipgpu.propagate_csr(*inputs), expected)
        torch.testing.assert_close(inputs, before)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(crow=(0, 5, 4)), "monotone"),
        (dict(crow=(0, -7, 4)), "monotone"),
        (dict(crow=(1, 2, 4)), "start at 0"),
        (dict(crow=(0, 2, 2**40)), "end at the number of values"),
        (dict(crow=(0, 4)), "crow_indices"),
        (dict(col=(0, 1, 1, 3)), "out of range"),
        (dict(col=(-1, 1, 1, 2)), "out of range"),
        (dict(col=(0, 2**32 + 1, 1, 2)), "out of range"),
        (dict(col=(0, 1, 1)), "col_indices"),
        (dict(values=[1, math.nan, 1, 1]), "NaN"),
        (dict(values=[1, 1, 1, -math.inf]), "infinite coefficient"),
    ],
)
def test_malformed_matrices(device, change, message):
    arguments = model(device, **change)
    with pytest.raises(ValueError, match=message):
        propagate(**arguments)
    with pytest.raises(ValueError, match=message):
        mg.Problem(**arguments)


@pytest.mark.parametrize("name", ["lhs", "rhs", "lb", "ub"])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda v: v[1:], "shape"),
        (lambda v: v[0], "shape"),
        (lambda v: v.expand(2, 2, -1), "shape"),
        (lambda v: v.float(), "dtype"),
        (lambda v: v.to("meta"), "device"),
        (lambda v: v.to_sparse(), "layout"),
        (lambda v: v * math.nan, "NaN"),
        (lambda v: torch.cat([v.expand(10, -1), v[None] * math.nan]), "NaN"),
    ],
)
def test_bad_vectors(device, name, spoil, message):
    arguments = model(device)
    with pytest.raises(ValueError, match=f"{name} .*{message}"):
        propagate(**{**arguments, name: spoil(arguments[name])})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: dict(A=a["A"].to_dense()), "sparse_csr"),
        (lambda a: dict(A=a["A"].to_sparse_coo()), "sparse_csr"),
        (lambda a: dict(A=a["A"].to_dense().expand(2, 2, 3).to_sparse_csr()), "one matrix"),
        (lambda a: dict(A=a["A"].to(torch.float16)), "float32 or float64"),
        (
            lambda a: dict(lb=a["lb"].expand(2, 3), ub=a["ub"].expand(3, 3)),
            "ub has batch size 3, but lb has 2",
        ),
        (lambda a: dict(integrality=a["integrality"][1:]), "integrality"),
        (lambda a: dict(integrality=a["integrality"].expand(2, 3)), "integrality"),
        (lambda a: dict(integrality=a["integrality"] * 2), "integrality"),
        (lambda a: dict(max_rounds=-1), "max_rounds"),
        (lambda a: dict(feasibility_tol=math.nan), "feasibility_tol"),
        (lambda a: dict(min_improvement=-1.0), "min_improvement"),
        (lambda a: dict(time_limit=-1.0), "time_limit"),
    ],
)
def test_bad_arguments(device, change, message):
    arguments = model(device)
    with pytest.raises(ValueError, match=message):
        propagate(**{**arguments, **change(arguments)})


def test_a_foreign_plan_is_refused(device):
    with pytest.raises(ValueError, match="plan"):
        torch.ops.mipgpu.propagate_csr(*dense_arguments(model(device)), [torch.zeros(3, device=device)])


def test_a_batch_too_large_for_memory():
    arguments = model()
    with pytest.raises(MemoryError, match="smaller batch"):
        propagate(**{**arguments, "lb": arguments["lb"].expand(2**50, 3)})


@pytest.mark.parametrize("shape", [(), (5,)])
def test_opcheck(shape):
    arguments = dense_arguments({**model(), "ub": upper_bounds(*shape).requires_grad_()})
    results = torch.library.opcheck(torch.ops.mipgpu.propagate_csr.default, arguments, {"max_rounds": 5})
    assert set(results.values()) == {"SUCCESS"}


def test_compile():
    arguments = {**model(), "ub": upper_bounds(5)}
    expected = propagate(**arguments)
    whole = torch.compile(lambda *a: torch.ops.mipgpu.propagate_csr(*a), fullgraph=True, dynamic=True)
    torch.testing.assert_close(whole(*dense_arguments(arguments)), expected)
    sparse = torch.compile(lambda *a: propagate(*a)[1] + 1, backend="aot_eager")
    torch.testing.assert_close(sparse(*arguments.values()), expected[1] + 1)
    problem = mg.Problem(**model())
    high_level = torch.compile(lambda ub: mg.propagate(problem, ub=ub).ub + 1, backend="aot_eager")
    torch.testing.assert_close(high_level(arguments["ub"]), expected[1] + 1)


def test_vmap(device):
    arguments = model(device)
    ub = upper_bounds(4, 5, device=device)
    expected = tuple(r.unflatten(0, (4, 5)) for r in propagate(**{**arguments, "ub": ub.flatten(0, 1)}))

    def call(ub):
        return propagate(*{**arguments, "ub": ub}.values(), max_rounds=9)

    torch.testing.assert_close(torch.vmap(call)(ub), expected)
    torch.testing.assert_close(torch.vmap(torch.vmap(call), in_dims=1)(ub.transpose(0, 1)), expected)
    problem = mg.Problem(**arguments)
    torch.testing.assert_close(tuple(torch.vmap(lambda ub: mg.propagate(problem, ub=ub))(ub)), expected)


def test_vmap_over_the_matrix_is_refused():
    crow, col, values, *vectors = dense_arguments(model())
    with pytest.raises(ValueError, match="vmap over values"):
        torch.vmap(lambda v: torch.ops.mipgpu.propagate_csr(crow, col, v, *vectors))(values.expand(2, 4))


def test_inference_mode(device):
    with torch.inference_mode():
        assert propagate(**model(device))[1].tolist() == [3, 2, 1]
        problem = mg.Problem(**model(device))
        assert mg.propagate(problem).ub.tolist() == [3, 2, 1]
        problem.A.values()[0] = 3
        assert mg.propagate(problem).ub.tolist() == [1, 2, 1]


def test_results_carry_no_gradient(device):
    arguments = model(device)
    for name in ("A", "rhs", "ub"):
        arguments[name].requires_grad_()
    assert not any(result.requires_grad for result in propagate(**arguments))
    assert not any(result.requires_grad for result in mg.propagate(mg.Problem(**arguments)))
