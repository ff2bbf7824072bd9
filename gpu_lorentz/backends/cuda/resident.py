"""A batch in a GPU's memory, and its launches. Call all of this in the device's own thread."""

import math
from collections.abc import Sequence
from contextlib import suppress
from time import perf_counter
from typing import Any

import numpy as np

from ...state.batch import Batch
from .shapes import Gpu, Grid
from .tuner import Tuner

# Shapes are timed once launches take this long, so that the cost of starting one does not count.
LONG_ENOUGH_SECONDS = 0.1
# A launch of that length is cut into this many trials, each of which times one shape. Even a slow
# shape then ends long before the display's watchdog stops it.
_TRIALS_IN_A_LAUNCH = 4
# A trial counts only if this share of the replicas had work from its start to its end.
_LEAST_BUSY = 0.9
_RESERVED_BYTES = 1024  # of shared memory, which CUDA adds to each block


def _bytes_of(array: np.ndarray) -> np.ndarray:
    """An array as flat bytes: CuPy has no record arrays, and a kernel needs only an address."""
    return array.reshape(-1).view(np.uint8)


class ResidentBatch:
    def __init__(self, cupy: Any, kernel: Any, batch: Batch, gpu: Gpu) -> None:
        self._cupy, self._kernel, self._batch, self._gpu = cupy, kernel, batch, gpu
        self._host = {name: _bytes_of(getattr(batch, name)) for name in batch.ARRAYS}
        self._arrays: dict[str, Any] = {}
        self._last_seconds = 0.0

    def upload(self) -> None:
        for name, data in self._host.items():
            # `asarray` would copy through pinned host memory, and never release it.
            self._arrays[name] = self._cupy.empty(data.shape, data.dtype)
            if name != "queues":  # every launch builds the queues anew
                self._arrays[name].set(data)

    def _fetch(self, *names: str) -> None:
        for name in names:
            self._arrays[name].get(out=self._host[name])

    def _run(self, grid: Grid, budget: int) -> float:
        """Runs the kernel once, fetches the replicas' records, and returns the kernel's seconds."""
        kernel = self._kernel
        kernel.max_dynamic_shared_size_bytes = self._gpu.shared_bytes
        # What shared memory does not take is left to the L1 cache.
        share = (grid.shared_bytes + _RESERVED_BYTES) / (self._gpu.shared_bytes + _RESERVED_BYTES)
        kernel.preferred_shared_memory_carveout = math.ceil(100 * share)
        numbers = (*map(np.int64, self._batch.sizes), *map(np.int32, grid.arguments))
        arguments = (*self._arrays.values(), *numbers, np.int64(budget))
        start = perf_counter()
        kernel((grid.blocks,), (grid.threads,), arguments, shared_mem=grid.shared_bytes)
        self._fetch("points")  # a small copy, which waits for the kernel
        seconds = perf_counter() - start
        self._fetch("replicas")
        return seconds

    def _is_busy(self) -> bool:
        return self._batch.busy_share() >= _LEAST_BUSY

    def _run_trials(self, budget: int, grids: Sequence[Grid], tuner: Tuner) -> float:
        seconds, share = 0.0, math.ceil(budget / _TRIALS_IN_A_LAUNCH)
        while budget > 0 and (trial := tuner.next_trial) is not None and self._is_busy():
            before = self._batch.events_done()
            seconds += (taken := self._run(grids[trial], share))
            budget -= share
            if self._is_busy():
                tuner.report((self._batch.events_done() - before) / taken)
        return seconds + (self._run(grids[tuner.best], budget) if budget > 0 else 0.0)

    def launch(self, budget: int, grids: Sequence[Grid], tuner: Tuner) -> None:
        self._arrays["points"].set(self._host["points"])
        if self._last_seconds >= LONG_ENOUGH_SECONDS:
            self._last_seconds = self._run_trials(budget, grids, tuner)
        else:
            self._last_seconds = self._run(grids[tuner.best], budget)

    def download(self) -> None:
        self._fetch("particles", "discs", "tallies", "logs", "tracers")

    def release(self) -> None:
        self._arrays.clear()
        # After one error CUDA fails every call, and it is the first error that should be reported.
        with suppress(RuntimeError):
            self._cupy.get_default_memory_pool().free_all_blocks()
