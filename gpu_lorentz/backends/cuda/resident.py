"""A batch in a GPU's memory, and its launches. Call all of this in the device's own thread."""

import math
from contextlib import suppress
from time import perf_counter
from typing import Any

import numpy as np

from ...state.batch import Batch
from .shapes import RESERVED_BYTES, Gpu, Grid


def _bytes_of(array: np.ndarray) -> np.ndarray:
    """An array as flat bytes: CuPy has no record arrays, and a kernel needs only an address."""
    return array.reshape(-1).view(np.uint8)


class ResidentBatch:
    def __init__(self, cupy: Any, batch: Batch, gpu: Gpu) -> None:
        self._cupy, self._batch, self._gpu = cupy, batch, gpu
        self._host = {name: _bytes_of(getattr(batch, name)) for name in batch.ARRAYS}
        self._arrays: dict[str, Any] = {}

    def upload(self) -> None:
        for name, data in self._host.items():
            # `asarray` would copy through pinned host memory, and never release it.
            self._arrays[name] = self._cupy.empty(data.shape, data.dtype)
            if name != "queues":  # every launch builds the queues anew
                self._arrays[name].set(data)

    def _fetch(self, *names: str) -> None:
        for name in names:
            self._arrays[name].get(out=self._host[name])

    def run(self, kernel: Any, grid: Grid, budget: int) -> float:
        """Runs the kernel once, fetches the replicas' records, and returns the kernel's seconds."""
        self._arrays["points"].set(self._host["points"])
        kernel.max_dynamic_shared_size_bytes = self._gpu.shared_bytes
        # What shared memory does not take is left to the L1 cache.
        taken = grid.resident * (grid.shared_bytes + RESERVED_BYTES)
        share = taken / (self._gpu.shared_bytes + RESERVED_BYTES)
        kernel.preferred_shared_memory_carveout = math.ceil(100 * share)
        numbers = (*map(np.int64, self._batch.sizes), *map(np.int32, grid.arguments))
        arguments = (*self._arrays.values(), *numbers, np.int64(budget))
        start = perf_counter()
        kernel((grid.blocks,), (grid.threads,), arguments, shared_mem=grid.shared_bytes)
        self._fetch("points")  # a small copy, which waits for the kernel
        seconds = perf_counter() - start
        self._fetch("replicas")
        return seconds

    def download(self) -> None:
        self._fetch("particles", "discs", "tallies", "logs", "tracers")

    def release(self) -> None:
        self._arrays.clear()
        # After one error CUDA fails every call, and it is the first error that should be reported.
        with suppress(RuntimeError):
            self._cupy.get_default_memory_pool().free_all_blocks()
