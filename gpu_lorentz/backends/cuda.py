"""The kernel on a GPU, through CuPy: one thread advances one replica."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..errors import BackendError
from ..native.source import Variant, source_of
from ..state.batch import Batch
from .base import Backend, Launch

# Contraction stays off, so that the GPU rounds exactly as the host does.
OPTIONS = ("--std=c++17", "--fmad=false")
ENTRY = "advance"

_WARP = 32
_LARGEST_BLOCK = 128  # the kernel's launch bound
_RESIDENT_THREADS = 512  # on one multiprocessor, at 128 registers each
_MEMORY_SHARE = 0.7
_LARGEST_BATCH_BYTES = 2**32  # the host holds a copy


def device_source(variant: Variant) -> str:
    return source_of("device.cu", variant)


def _import_cupy() -> Any:
    try:
        import cupy
    except ImportError:
        raise BackendError(
            "CuPy is not installed. Install gpu-lorentz with its extra for your driver: "
            "`pip install '.[cuda12]'` or `pip install '.[cuda13]'`."
        ) from None
    return cupy


def device_count() -> int:
    runtime = _import_cupy().cuda.runtime
    try:
        count, reason = runtime.getDeviceCount(), "none is visible"
    except runtime.CUDARuntimeError as error:
        count, reason = 0, str(error)
    if not count:
        raise BackendError(
            f"there is no usable GPU ({reason}). It takes an NVIDIA GPU and its driver; "
            "`nvidia-smi` shows whether they work."
        )
    return count


def _bytes_of(array: np.ndarray) -> np.ndarray:
    """CuPy has no arrays of records, and a kernel only sees the address."""
    return array.reshape(-1).view(np.uint8)


class CudaBackend(Backend):
    name = "cuda"

    def __init__(self, index: int = 0) -> None:
        if not 0 <= index < (count := device_count()):
            raise BackendError(f"devices: there is no GPU {index}; this process sees {count}.")
        self._cupy = _import_cupy()
        self._index = index
        self._kernels: dict[Variant, Any] = {}
        properties = self._cupy.cuda.runtime.getDeviceProperties(index)
        self._multiprocessors = properties["multiProcessorCount"]
        self.device = f"{properties['name'].decode()} (GPU {index})"
        self.replicas_to_fill = self._multiprocessors * _RESIDENT_THREADS

    def _current(self) -> Any:
        """The current device belongs to the calling thread, so every use selects it anew."""
        return self._cupy.cuda.Device(self._index)

    def prepare(self, variant: Variant) -> None:
        if variant in self._kernels:
            return
        try:
            with self._current():
                module = self._cupy.RawModule(code=device_source(variant), options=OPTIONS)
                self._kernels[variant] = module.get_function(ENTRY)
        except Exception as error:  # CuPy has no common base for its errors
            raise BackendError(
                f"the kernel does not compile for {self.device}. The extras `cuda12` and `cuda13` "
                f"bring NVRTC; GPUs older than sm_75 need `cuda12`.\n{error}"
            ) from error

    def batch_size(self, replica_bytes: int) -> int:
        with self._current():
            self._cupy.get_default_memory_pool().free_all_blocks()
            free, _ = self._cupy.cuda.runtime.memGetInfo()
        return max(int(min(_MEMORY_SHARE * free, _LARGEST_BATCH_BYTES)) // replica_bytes, 1)

    def _block_size(self, replicas: int) -> int:
        """Small blocks spread a small ensemble over all multiprocessors."""
        warps = replicas // (_WARP * self._multiprocessors)
        return min(_WARP * max(warps, 1), _LARGEST_BLOCK)

    @contextmanager
    def hold(self, batch: Batch) -> Iterator[Launch]:
        kernel, block = self._kernels[batch.variant], self._block_size(batch.size)
        grid = math.ceil(batch.size / block)
        host = {name: _bytes_of(getattr(batch, name)) for name in batch.ARRAYS}
        resident: dict[str, Any] = {}

        def launch(budget: int) -> None:
            resident["points"].set(host["points"])
            sizes = map(np.int64, (*batch.sizes, budget))
            kernel((grid,), (block,), (*resident.values(), *sizes))
            resident["replicas"].get(out=host["replicas"])

        with self._current():
            try:
                for name, data in host.items():
                    resident[name] = self._cupy.asarray(data)
                yield launch
                for name in ("particles", "discs", "tallies", "logs"):
                    resident[name].get(out=host[name])
            finally:
                resident.clear()
                self._cupy.get_default_memory_pool().free_all_blocks()
