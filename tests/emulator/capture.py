"""torch.cuda.graph for one op on the emulator."""

import contextlib

import torch
from torch.utils._pytree import tree_map_only

from .library import device_memory, library, run_host_code
from .routing import KEY, _check_written, _to_device


@contextlib.contextmanager
def captured(op, *arguments, **options):
    """Records the call without running it. Gives the arguments as the graph reads them, which may be
    edited in place, and a function that replays the graph and returns copies of the results."""
    native, keys = library(), torch.DispatchKeySet(getattr(torch.DispatchKey, KEY))

    def record():
        native.emulator_begin_capture()
        try:
            return op.redispatch(keys, *inputs, **options)
        finally:
            nonlocal graph
            graph = native.emulator_end_capture()

    def replay():
        run_host_code(lambda: native.emulator_replay(graph))
        _check_written(op.name(), results)
        return tree_map_only(torch.Tensor, torch.clone, results)

    with device_memory():
        graph, inputs = None, tree_map_only(torch.Tensor, _to_device, arguments)
        try:
            results = run_host_code(record)
            yield inputs, replay
        finally:
            native.emulator_destroy_graph(graph)
