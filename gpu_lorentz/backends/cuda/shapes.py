"""Launch shapes: how a launch lays its replicas out on a GPU. Every shape gives the same bits.

One thread advances one replica, and each multiprocessor gets one block of threads. If there are
more replicas than threads, a thread takes several in turn. kernels/device.cu reads this layout.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple, Self

from ...errors import InputError
from ...native.layout import CHANNEL_BYTES, LARGEST_BLOCK
from ...state.batch import Batch

WARP = 32
LANES = (1, 2, 4, 8, 16, 32)
MOST_WARPS = LARGEST_BLOCK // WARP
# The choices of what to keep in shared memory, from most to least. "top" is the first two levels of
# the event queue.
SHARED = (("queue", "spins"), ("top", "spins"), ("queue",), ("top",), ("spins",), ())
_TOP_NODES = 4 + 16


class Shape(NamedTuple):
    """A launch shape, written as lanes x warps + what is in shared memory: `32x5+queue+spins`."""

    lanes: int  # replicas in a warp
    warps: int  # the most warps on a multiprocessor
    shared: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "+".join((f"{self.lanes}x{self.warps}", *self.shared))

    @classmethod
    def parse(cls, text: str, origin: str) -> Self:
        size, *parts = text.strip().lower().split("+")
        numbers = re.fullmatch(r"([0-9]{1,2})x([0-9]{1,2})", size)
        shared = next((kind for kind in SHARED if sorted(kind) == sorted(parts)), None)
        lanes, warps = map(int, numbers.groups()) if numbers else (0, 0)
        if shared is None or lanes not in LANES or not 1 <= warps <= MOST_WARPS:
            raise InputError(
                f"{origin}: {text[:60]!r} is no launch shape, such as 32x5+queue+spins. That has "
                f"1, 2, 4, 8, 16 or 32 replicas in a warp, 1 to {MOST_WARPS} warps, and may add "
                "+queue or +top, and +spins. `gpu-lorentz bench` lists some."
            )
        return cls(lanes, warps, shared)


class Gpu(NamedTuple):
    name: str
    multiprocessors: int
    shared_bytes: int  # the shared memory that one block of threads may have


class Demand(NamedTuple):
    """What a batch asks of a GPU."""

    replicas: int
    queue_nodes: int  # enough for most replicas; any further nodes stay in global memory
    discs: int
    number_bytes: int  # the size of one key, and of one spin

    @classmethod
    def of(cls, batch: Batch) -> Self:
        slots = max(block.run.usual_slots for block in batch.blocks)
        nodes = 4 + 4 * (max(slots - 2, 0) // 3)
        return cls(batch.size, nodes, batch.discs.shape[1], batch.types.key.itemsize)


class Grid(NamedTuple):
    """A shape as it turns out for one batch on one GPU."""

    shape: Shape
    blocks: int
    rounds: int  # replicas that a thread takes in turn
    near_bytes: int  # shared memory for each replica
    near_nodes: int
    near_spins: int

    @property
    def threads(self) -> int:
        return self.shape.warps * WARP

    @property
    def shared_bytes(self) -> int:
        return self.shape.warps * self.shape.lanes * self.near_bytes

    @property
    def arguments(self) -> tuple[int, ...]:
        """The kernel's arguments from `lanes` to `near_spins`."""
        return self.shape.lanes, self.near_bytes, self.near_nodes, self.near_spins


def grid_for(shape: Shape, demand: Demand, gpu: Gpu) -> Grid | None:
    """Fits a shape to a batch, with as many warps as fit and are needed. None if no warp fits."""
    nodes = demand.queue_nodes if "queue" in shape.shared else 0
    nodes = min(demand.queue_nodes, _TOP_NODES) if "top" in shape.shared else nodes
    spins = demand.discs if "spins" in shape.shared else 0
    # With an odd number of 16-byte words for each replica, neighbouring threads start in different
    # banks of shared memory.
    near_bytes = 16 * (math.ceil((CHANNEL_BYTES + (nodes + spins) * demand.number_bytes) / 16) | 1)
    most = min(shape.warps, gpu.shared_bytes // (shape.lanes * near_bytes))
    if most == 0:
        return None
    all_warps = math.ceil(demand.replicas / shape.lanes)
    blocks = min(gpu.multiprocessors, all_warps)
    rounds = math.ceil(all_warps / (blocks * most))
    # A round takes about as long with few warps as with many, so all rounds get equally many.
    warps = math.ceil(all_warps / (blocks * rounds))
    return Grid(shape._replace(warps=warps), blocks, rounds, near_bytes, nodes, spins)


def _spread_out(demand: Demand, gpu: Gpu) -> Iterator[Grid]:
    """Shapes that hold all replicas at once, with as much in shared memory as then fits."""
    for lanes in LANES:
        grids = (grid_for(Shape(lanes, MOST_WARPS, kind), demand, gpu) for kind in SHARED)
        if grid := next((grid for grid in grids if grid and grid.rounds == 1), None):
            yield grid
            if grid.shape.warps == 1:
                return


def _in_rounds(demand: Demand, gpu: Gpu) -> Iterator[Grid]:
    """Shapes with full warps. Fewer warps at a time leave each more shared memory or cache."""
    queue, top = SHARED[:2]
    caps = [(MOST_WARPS, queue), (MOST_WARPS, top), (4, top), (MOST_WARPS, ("top",))]
    for warps, kind in caps + [(warps, ()) for warps in (MOST_WARPS, 8, 4, 2)]:
        if grid := grid_for(Shape(WARP, warps, kind), demand, gpu):
            yield grid


def candidates(demand: Demand, gpu: Gpu) -> list[Grid]:
    """The shapes that are worth timing. The first is the best guess, used until they are timed."""
    spread = list(_spread_out(demand, gpu))
    # Sparse shapes give a warp or two to each of a multiprocessor's four schedulers.
    sparse = [grid for grid in spread if grid.shape.warps <= 8]
    if demand.replicas <= WARP * gpu.multiprocessors:
        plain = (grid_for(grid.shape._replace(shared=()), demand, gpu) for grid in sparse[:1])
        grids = [*sparse, *spread, *filter(None, plain)]
    else:
        full = list(_in_rounds(demand, gpu))
        busy = [grid for grid in full if grid.shape.warps >= 4]
        grids = [*sparse, *busy, *spread, *full]
    return list(dict.fromkeys(grids))
