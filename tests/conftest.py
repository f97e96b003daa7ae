from pathlib import Path

import pytest
import torch

import torch_mipgpu as mg

INSTANCES = Path(__file__).resolve().parents[2] / "shared" / "instances"


@pytest.fixture(scope="session")
def instances():
    if not INSTANCES.is_dir():
        pytest.skip("the public instances are not in ../shared/instances")
    return INSTANCES


@pytest.fixture(params=["cpu"])
def device(request):
    """Runs a test on each back end, and gives the device on which its tensors belong."""
    return torch.device(request.param)


@pytest.fixture(params=mg.vector_levels())
def vector_level(request):
    before = mg.vector_level()
    mg.set_vector_level(request.param)
    yield request.param
    mg.set_vector_level(before)


@pytest.fixture(params=[torch.float64, torch.float32], ids=["float64", "float32"])
def dtype(request):
    return request.param


@pytest.fixture
def set_threads():
    before = torch.get_num_threads()
    yield torch.set_num_threads
    torch.set_num_threads(before)
