"""The kernel on a GPU, through CuPy: one thread advances one replica."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from ..errors import BackendError, ResourceError
from ..native.source import Variant, source_of
from ..state.batch import Batch
from .base import Backend, Launch, Room

# Contraction stays off, so that the GPU rounds exactly as the host does.
OPTIONS = ("--std=c++17", "--fmad=false")
ENTRY = "advance"

_WARP = 32
_LARGEST_BLOCK = 128  # the kernel's launch bound
_RESIDENT_THREADS = 512  # on one multiprocessor, at 128 registers each
_MEMORY_SHARE = 0.7
LARGEST_BATCH_BYTES = 2**32  # the host holds a copy

_REINSTALL = "Uninstall every cupy package, and install the extra `cuda12` or `cuda13` again."

T = TypeVar("T")


class BrokenCupyError(BackendError):
    """Unlike a machine that has no GPU or no CuPy, this is a fault to mend."""


def device_source(variant: Variant) -> str:
    return source_of("device.cu", variant)


def _import_cupy() -> Any:
    try:
        import cupy
    except Exception as error:  # a missing driver library or a wrong NumPy fails in many ways
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise BackendError(
                "CuPy is not installed. Install gpu-lorentz with its extra for your driver: "
                "`pip install '.[cuda12]'` or `pip install '.[cuda13]'`."
            ) from None
        raise BrokenCupyError(f"CuPy is there, but does not load. {_REINSTALL}\n{error}") from error
    if not hasattr(cupy, "cuda"):
        raise BrokenCupyError(f"CuPy is there, but incomplete. {_REINSTALL}")
    return cupy


def device_count() -> int:
    runtime = _import_cupy().cuda.runtime
    try:
        count, reason = runtime.getDeviceCount(), "none is visible"
    except RuntimeError as error:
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
        self._thread = ThreadPoolExecutor(1, f"gpu-{index}")
        self._selection: Any = None
        self.device = f"GPU {index}"
        properties = self._on_device(lambda: self._cupy.cuda.runtime.getDeviceProperties(index))
        self._multiprocessors = properties["multiProcessorCount"]
        self.device = f"{properties['name'].decode()} (GPU {index})"
        self.replicas_to_fill = self._multiprocessors * _RESIDENT_THREADS

    def _on_device(self, work: Callable[[], T]) -> T:
        """All calls of CUDA are made in one thread, which selects our device and no other.

        Leaving `with Device(n)` would select GPU 0 and so take memory there, and selecting a
        device in the caller's thread would move the user's own arrays.
        """

        def selected_work() -> T:
            if self._selection is None:
                selection = self._cupy.cuda.Device(self._index)
                selection.__enter__()  # and never left
                self._selection = selection
            return work()

        try:
            return self._thread.submit(selected_work).result()
        except RuntimeError as error:  # the base of CUDA's errors
            raise ResourceError(f"{self.device} failed: {error}") from error

    def _compile(self, variant: Variant) -> Any:
        try:
            module = self._cupy.RawModule(code=device_source(variant), options=OPTIONS)
            return module.get_function(ENTRY)
        except Exception as error:  # CuPy has no common base for its errors
            raise BackendError(
                f"the kernel does not compile or load for {self.device}. The extras `cuda12` and "
                f"`cuda13` bring NVRTC; GPUs older than sm_75 need `cuda12`.\n{error}"
            ) from error

    def prepare(self, variant: Variant) -> None:
        if variant not in self._kernels:
            self._kernels[variant] = self._on_device(lambda: self._compile(variant))

    def _free_bytes(self) -> int:
        self._cupy.get_default_memory_pool().free_all_blocks()
        return self._cupy.cuda.runtime.memGetInfo()[0]

    def room(self) -> Room:
        return Room(min(_MEMORY_SHARE * self._on_device(self._free_bytes), LARGEST_BATCH_BYTES))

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

        def upload() -> None:
            for name, data in host.items():
                # `asarray` would go through pinned memory, and keep it.
                resident[name] = self._cupy.empty(data.shape, data.dtype)
                resident[name].set(data)

        def launch(budget: int) -> None:
            resident["points"].set(host["points"])
            sizes = map(np.int64, (*batch.sizes, budget))
            kernel((grid,), (block,), (*resident.values(), *sizes))
            resident["replicas"].get(out=host["replicas"])

        def download() -> None:
            for name in ("particles", "discs", "tallies", "logs"):
                resident[name].get(out=host[name])

        def release() -> None:
            resident.clear()
            # After one error CUDA fails every call, and the first error is the one to tell.
            with suppress(RuntimeError):
                self._cupy.get_default_memory_pool().free_all_blocks()

        try:
            self._on_device(upload)
            yield lambda budget: self._on_device(lambda: launch(budget))
            self._on_device(download)
        finally:
            self._on_device(release)
