"""The kernel on a GPU, through CuPy."""

import copy
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from ...errors import BackendError, InputError, ResourceError
from ...native.layout import LARGEST_BLOCK
from ...native.source import Variant, source_of
from ...state.batch import Batch
from ..activity import compiling
from ..base import Backend, GpuCheck, Launch, Room, UntrustedGpuError
from .candidates import candidates
from .devices import device_count, driver_of, import_cupy
from .first_contact import Card, FirstContact
from .resident import ResidentBatch
from .shapes import PLAIN, Demand, Gpu, Grid, Shape, grid_for, why_unfit
from .trials import TunedLaunch
from .tuner import Tuner

# Contraction stays off, so that the GPU rounds exactly as the host does.
OPTIONS = ("--std=c++17", "--fmad=false")
ENTRY = "advance"
SHAPE_VARIABLE = "GPU_LORENTZ_SHAPE"

_MEMORY_SHARE = 0.7
LARGEST_BATCH_BYTES = 2**32  # limited because the host holds a copy of the batch
# A batch holds at most this many times the replicas that fill the GPU. With more, each would get
# few events in a launch, and the host's work between launches would grow.
_FILLINGS = 4
_LEAST_BUDGET = 128
_USUAL_SHARED_BYTES = 48 * 1024

T = TypeVar("T")


def device_source(variant: Variant, team: str | None = None) -> str:
    if team:
        return f"#define LORENTZ_TEAM {team}\n{source_of('team.cu', variant)}"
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
        self._kernels: dict[tuple[Variant, str | None], Any] = {}
        self._is_checked = True
        self.checks: list[GpuCheck] = []
        self._tuners: dict[str, Tuner] = {}
        self._thread = ThreadPoolExecutor(1, f"gpu-{index}")
        self._selection: Any = None
        self.device = f"GPU {index}"
        properties = self._on_device(lambda: self._cupy.cuda.runtime.getDeviceProperties(index))
        self.gpu = Gpu(
            properties["name"].decode(),
            properties["multiProcessorCount"],
            properties.get("sharedMemPerBlockOptin") or _USUAL_SHARED_BYTES,
            10 * properties["major"] + properties["minor"],
        )
        self.driver = self._on_device(lambda: driver_of(self._cupy))
        serial = repr((properties.get("uuid"), properties.get("pciBusID")))
        self._card = Card(self.gpu.name, f"{self.gpu.name}, GPU {index}", serial, self.driver)
        pin = f", pinned to {self.pinned}" if self.pinned else ""
        self.device = f"{self.gpu.name} (GPU {index}{pin})"
        self.replicas_to_fill = self.gpu.multiprocessors * LARGEST_BLOCK

    def with_shape(self, shape: Shape | None, multiprocessors: int | None = None) -> Self:
        """A backend on the same GPU that uses shapes unchecked, so as to test or time them.

        It keeps to `shape` and to so many `multiprocessors`, where those are given.
        """
        other = copy.copy(self)
        other.pinned, other._is_checked = shape, False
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

    def _compile(self, variant: Variant, team: str | None) -> Any:
        try:
            module = self._cupy.RawModule(code=device_source(variant, team), options=OPTIONS)
            return module.get_function(ENTRY)
        except Exception as error:  # CuPy has no common base for its errors
            # A team's kernel comes when a job is under way, and has passed its check before.
            raise (ResourceError if team and self._is_checked else BackendError)(
                f"the kernel does not compile or load for {self.device}. The extras `cuda12` and "
                f"`cuda13` bring NVRTC; GPUs older than sm_75 need `cuda12`.\n{error}"
            ) from error

    def _kernel(self, variant: Variant, team: str | None) -> Any:
        if (variant, team) not in self._kernels:
            with compiling(f"the kernel {variant} for the GPU"):
                self._kernels[variant, team] = self._on_device(lambda: self._compile(variant, team))
        return self._kernels[variant, team]

    def prepare(self, variant: Variant) -> None:
        if variant.tangents:
            raise BackendError("Lyapunov exponents are measured on the CPU only.")
        self._kernel(variant, None)

    def _free_bytes(self) -> int:
        self._cupy.get_default_memory_pool().free_all_blocks()
        return self._cupy.cuda.runtime.memGetInfo()[0]

    def room(self) -> Room:
        size = min(_MEMORY_SHARE * self._on_device(self._free_bytes), LARGEST_BATCH_BYTES)
        return Room(size, _FILLINGS * self.replicas_to_fill)

    def least_budget(self, batch: Batch) -> int:
        # Each launch builds the queues anew, which takes about as long as that many events.
        return max(_LEAST_BUDGET, batch.capacity // 16)

    def _pinned_grid(self, shape: Shape, demand: Demand) -> Grid:
        if grid := grid_for(shape, demand, self.gpu):
            return grid
        raise InputError(
            f"{SHAPE_VARIABLE}: {why_unfit(shape, demand, self.gpu)} Then run this again, or "
            "`gpu-lorentz resume` the store if there is one."
        )

    def _code(self, variant: Variant) -> str:
        return f"{OPTIONS} {device_source(variant)} {device_source(variant, 'Block')}"

    def _tuner(self, variant: Variant, demand: Demand, grids: list[Grid]) -> Tuner:
        """A batch's tuner. Batches share one if they have the same shapes and similar sizes.

        Sizes are similar if they round up to the same power of two.
        """
        numbers = demand.replicas, demand.usual_slots, demand.discs
        sizes = [max(number - 1, 0).bit_length() for number in numbers]
        shapes = [str(grid.shape) for grid in grids]
        job = f"{self.gpu} {sizes} {shapes} {self._code(variant)}"
        if job not in self._tuners:
            self._tuners[job] = Tuner(job, shapes)
        return self._tuners[job]

    def _judge_of_shapes(self, batch: Batch) -> Callable[[Shape], bool]:
        """A function that tells whether a shape may work on the batch. The plain one must."""
        if not self._is_checked:
            return lambda _: True
        code = self._code(batch.variant)
        contact = FirstContact(batch, lambda shape: self.with_shape(shape, 1), self._card, code)

        def is_sound(shape: Shape) -> bool:
            if (check := contact.check(shape)) not in self.checks:
                self.checks.append(check)
            return not check.fault

        if not is_sound(PLAIN):
            meaning = "That is the plainest shape, so this GPU cannot be trusted: use backend cpu."
            error = UntrustedGpuError(contact.check(PLAIN).report(meaning))
            error.check = contact.check(PLAIN)
            raise error
        return is_sound

    @contextmanager
    def hold(self, batch: Batch) -> Iterator[Launch]:
        demand = Demand.of(batch)
        pinned = self.pinned and self._pinned_grid(self.pinned, demand)
        is_sound = self._judge_of_shapes(batch)
        grids = [pinned] if pinned and is_sound(pinned.shape) else candidates(demand, self.gpu)
        resident = ResidentBatch(self._cupy, batch, self.gpu)

        def run(grid: Grid, budget: int) -> float:
            kernel = self._kernel(batch.variant, grid.shape.team)
            return self._on_device(lambda: resident.run(kernel, grid, budget))

        tuner = self._tuner(batch.variant, demand, grids)
        launch = TunedLaunch(batch, grids, tuner, run, lambda grid: is_sound(grid.shape))
        # The first launch is timed to size the next, so it should not have to check or compile.
        self._kernel(batch.variant, launch.best_grid().shape.team)
        try:
            self._on_device(resident.upload)
            yield launch
            self._on_device(resident.download)
        finally:
            self._on_device(resident.release)
