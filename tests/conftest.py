from pathlib import Path

import pytest
import torch

import torch_mipgpu as mg

from .emulator import emulated_cuda, unavailable_because

CUDA_BACK_ENDS = ["emulated", pytest.param("cuda", marks=pytest.mark.cuda)]
INSTANCES = Path(__file__).resolve().parents[2] / "shared" / "instances"


@pytest.fixture(scope="session")
def instances():
    if not INSTANCES.is_dir():
        pytest.skip("the public instances are not in ../shared/instances")
    return INSTANCES


def pytest_runtest_setup(item):
    if item.get_closest_marker("cuda") and not torch.cuda.is_available():
        pytest.skip("there is no GPU")


@pytest.fixture
def emulator():
    """Runs a test under the CUDA emulator, and gives its counters."""
    if reason := unavailable_because():
        pytest.skip(reason)
    with emulated_cuda() as counters:
        yield counters


def _device_of(request):
    if request.param == "emulated":
        request.getfixturevalue("emulator")
    return torch.device("cuda", 0) if request.param == "cuda" else torch.device("cpu")


@pytest.fixture(params=["cpu", *CUDA_BACK_ENDS])
def device(request):
    """Runs a test on each back end, and gives the device on which its tensors belong."""
    return _device_of(request)


@pytest.fixture(params=CUDA_BACK_ENDS)
def cuda_device(request):
    """The same, for what only the CUDA code does."""
    return _device_of(request)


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
