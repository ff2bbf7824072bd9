"""The kernel on a GPU, through CuPy: one thread advances one replica."""

import copy
import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from ...errors import BackendError, InputError, ResourceError
from ...native.layout import LARGEST_BLOCK
from ...native.source import Variant, source_of
from ...state.batch import Batch
from ..base import Backend, Launch, Room
from .devices import device_count, import_cupy
from .resident import ResidentBatch
from .shapes import Demand, Gpu, Grid, Shape, candidates, grid_for
from .tuner import Tuner

# Contraction stays off, so that the GPU rounds exactly as the host does.
OPTIONS = ("--std=c++17", "--fmad=false")
ENTRY = "advance"
SHAPE_VARIABLE = "GPU_LORENTZ_SHAPE"

_MEMORY_SHARE = 0.7
LARGEST_BATCH_BYTES = 2**32  # limited because the host holds a copy of the batch
_USUAL_SHARED_BYTES = 48 * 1024

T = TypeVar("T")


def device_source(variant: Variant) -> str:
    return source_of("device.cu", variant)


class CudaBackend(Backend):
    name = "cuda"

    def __init__(self, index: int = 0) -> None:
        if not 0 <= index < (count := device_count()):
            raise BackendError(f"devices: there is no GPU {index}; this process sees {count}.")
        pinned = os.environ.get(SHAPE_VARIABLE)
        self.pinned = Shape.parse(pinned, SHAPE_VARIABLE) if pinned else None
        self._cupy = import_cupy()
        self._index = index
        self._kernels: dict[Variant, Any] = {}
        self._tuners: dict[str, Tuner] = {}
        self._thread = ThreadPoolExecutor(1, f"gpu-{index}")
        self._selection: Any = None
        self.device = f"GPU {index}"
        properties = self._on_device(lambda: self._cupy.cuda.runtime.getDeviceProperties(index))
        self.gpu = Gpu(
            properties["name"].decode(),
            properties["multiProcessorCount"],
            properties.get("sharedMemPerBlockOptin") or _USUAL_SHARED_BYTES,
        )
        pin = f", pinned to {self.pinned}" if self.pinned else ""
        self.device = f"{self.gpu.name} (GPU {index}{pin})"
        self.replicas_to_fill = self.gpu.multiprocessors * LARGEST_BLOCK

    def with_shape(self, shape: Shape, multiprocessors: int | None = None) -> Self:
        """A backend on the same GPU that always uses `shape`, on `multiprocessors` if given."""
        other = copy.copy(self)
        other.pinned = shape
        other.gpu = self.gpu._replace(multiprocessors=multiprocessors or self.gpu.multiprocessors)
        return other

    def _on_device(self, work: Callable[[], T]) -> T:
        """Runs `work` in the one thread that makes our CUDA calls, and selects only our device.

        Leaving `with Device(n)` would select GPU 0 and so take memory there, and selecting a device
        in the caller's thread would move the user's own arrays.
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
        if variant.tangents:
            raise BackendError("Lyapunov exponents are followed on the host only.")
        if variant not in self._kernels:
            self._kernels[variant] = self._on_device(lambda: self._compile(variant))

    def _free_bytes(self) -> int:
        self._cupy.get_default_memory_pool().free_all_blocks()
        return self._cupy.cuda.runtime.memGetInfo()[0]

    def room(self) -> Room:
        return Room(min(_MEMORY_SHARE * self._on_device(self._free_bytes), LARGEST_BATCH_BYTES))

    def _grids(self, demand: Demand) -> list[Grid]:
        if not self.pinned:
            return candidates(demand, self.gpu)
        if grid := grid_for(self.pinned, demand, self.gpu):
            return [grid]
        raise InputError(
            f"{SHAPE_VARIABLE}: not one warp of {self.pinned} fits in the shared memory of "
            f"{self.device}, with {demand.discs:,} discs. Take fewer replicas to a warp, or leave "
            "out +queue or +spins."
        )

    def _tuner(self, variant: Variant, demand: Demand, grids: list[Grid]) -> Tuner:
        """A batch's tuner. Batches share one if they have the same shapes and similar sizes.

        Sizes are similar if they round up to the same power of two.
        """
        sizes = [math.ceil(math.log2(size)) for size in demand]
        shapes = [str(grid.shape) for grid in grids]
        job = f"{self.gpu} {sizes} {shapes} {OPTIONS} {device_source(variant)}"
        if job not in self._tuners:
            self._tuners[job] = Tuner(job, shapes)
        return self._tuners[job]

    @contextmanager
    def hold(self, batch: Batch) -> Iterator[Launch]:
        demand = Demand.of(batch)
        grids = self._grids(demand)
        tuner = self._tuner(batch.variant, demand, grids)
        resident = ResidentBatch(self._cupy, self._kernels[batch.variant], batch, self.gpu)
        try:
            self._on_device(resident.upload)
            yield lambda budget: self._on_device(lambda: resident.launch(budget, grids, tuner))
            self._on_device(resident.download)
        finally:
            self._on_device(resident.release)
