"""Launch shapes: how a launch lays its replicas out on a GPU. Every shape gives the same bits.

In some, one thread advances one replica, and each multiprocessor gets one block of threads. If
there are more replicas than threads, a thread takes several in turn. In the others a team, which is
a whole block, advances one replica. kernels/device.cu and kernels/team.cu read these layouts.
"""

import math
import re
from typing import NamedTuple, Self

from ...errors import InputError
from ...native import layout
from ...state.batch import Batch

WARP = 32
LANES = (1, 2, 4, 8, 16, 32)
MOST_WARPS = layout.LARGEST_BLOCK // WARP
TEAM_WARPS = (1, 4, 8, 16)
# The choices of what to keep in shared memory, from most to least. "top" is the first two levels of
# the event queue, and "state" the particles and discs.
SHARED = (("queue", "spins"), ("top", "spins"), ("queue",), ("top",), ("spins",), ())
TEAM_SHARED = (("queue", "state"), ("queue",), ())
RESERVED_BYTES = 1024  # of shared memory, which CUDA adds to each block

_TOP_NODES = 4 + 16
# Teams need the barriers within a warp that came with this compute capability.
_TEAM_CAPABILITY = 70


class Shape(NamedTuple):
    """A launch shape, written as `32x5+queue+spins` or, for a team, as `team128+queue`."""

    lanes: int  # replicas in a warp; 0 for a team
    warps: int  # the most warps on a multiprocessor, or those of a team
    shared: tuple[str, ...] = ()

    def __str__(self) -> str:
        size = f"{self.lanes}x{self.warps}" if self.lanes else f"team{WARP * self.warps}"
        return "+".join((size, *self.shared))

    @classmethod
    def of_team(cls, warps: int, shared: tuple[str, ...] = TEAM_SHARED[0]) -> Self:
        return cls(0, warps, shared)

    @classmethod
    def parse(cls, text: str, origin: str) -> Self:
        size, *parts = text.strip().lower().split("+")
        known = [cls.of_team(warps, shared) for warps in TEAM_WARPS for shared in TEAM_SHARED]
        if numbers := re.fullmatch(r"([0-9]{1,2})x([0-9]{1,2})", size):
            lanes, warps = map(int, numbers.groups())
            if lanes in LANES and 1 <= warps <= MOST_WARPS:
                known, size = [cls(lanes, warps, shared) for shared in SHARED], f"{lanes}x{warps}"
        for shape in known:
            if str(shape).split("+")[0] == size and sorted(shape.shared) == sorted(parts):
                return shape
        raise InputError(
            f"{origin}: {text[:60]!r} is not a launch shape. One like 32x5+queue+spins has 1, 2, "
            f"4, 8, 16 or 32 replicas in a warp, 1 to {MOST_WARPS} warps, and may add +queue or "
            "+top, and +spins. One like team32+queue+state has 32, 128, 256 or 512 threads to a "
            "replica, and may add +queue or +queue+state. `gpu-lorentz bench` lists some."
        )

    @property
    def team(self) -> str | None:
        """The team of kernels/team/ that it needs a kernel for, if any."""
        return None if self.lanes else "Warp" if self.warps == 1 else "Block"

    @property
    def kind(self) -> Self:
        """The shape that stands for all that run the same code as this one."""
        return self._replace(warps=MOST_WARPS) if self.lanes else self


# The shape that needs least of a GPU, and that the others are checked against.
PLAIN = Shape(WARP, MOST_WARPS)


class Gpu(NamedTuple):
    name: str
    multiprocessors: int
    shared_bytes: int  # the shared memory that one block of threads may have
    capability: int = 80  # as in sm_80

    @property
    def allows_teams(self) -> bool:
        return self.capability >= _TEAM_CAPABILITY


class Demand(NamedTuple):
    """What a batch asks of a GPU."""

    replicas: int
    usual_slots: int  # enough for most replicas
    capacity: int
    queue_length: int
    discs: int
    number_bytes: int  # the size of one key, one spin, and each other number of a record
    suits_teams: bool  # which keep no tracers and no event log

    @classmethod
    def of(cls, batch: Batch) -> Self:
        return cls(
            batch.size,
            max(block.run.usual_slots for block in batch.blocks),
            batch.capacity,
            batch.queues.shape[1],
            batch.discs.shape[1],
            batch.types.key.itemsize,
            not (batch.variant.tracers or batch.logs.size),
        )


class Grid(NamedTuple):
    """A shape as it turns out for one batch on one GPU."""

    shape: Shape
    blocks: int
    resident: int  # blocks on a multiprocessor at a time
    rounds: int  # how many times the multiprocessors are filled
    shared_bytes: int  # of a block
    arguments: tuple[int, ...]  # the kernel's own, between the batch's and the budget

    @property
    def threads(self) -> int:
        return self.shape.warps * WARP


def _grid_of_threads(shape: Shape, demand: Demand, gpu: Gpu) -> Grid | None:
    # Any further nodes of the queue stay in global memory.
    usual_nodes = 4 + 4 * (max(demand.usual_slots - 2, 0) // 3)
    nodes = usual_nodes if "queue" in shape.shared else 0
    nodes = min(usual_nodes, _TOP_NODES) if "top" in shape.shared else nodes
    spins = demand.discs if "spins" in shape.shared else 0
    # With an odd number of 16-byte words for each replica, neighbouring threads start in different
    # banks of shared memory.
    words = math.ceil((layout.CHANNEL_BYTES + (nodes + spins) * demand.number_bytes) / 16)
    near_bytes = 16 * (words | 1)
    most = min(shape.warps, gpu.shared_bytes // (shape.lanes * near_bytes))
    if most == 0:
        return None
    all_warps = math.ceil(demand.replicas / shape.lanes)
    blocks = min(gpu.multiprocessors, all_warps)
    rounds = math.ceil(all_warps / (blocks * most))
    # A round takes about as long with few warps as with many, so all rounds get equally many.
    warps = math.ceil(all_warps / (blocks * rounds))
    shared_bytes, arguments = warps * shape.lanes * near_bytes, (near_bytes, nodes, spins)
    fitted = shape._replace(warps=warps)
    return Grid(fitted, blocks, 1, rounds, shared_bytes, (shape.lanes, *arguments))


def _grid_of_teams(shape: Shape, demand: Demand, gpu: Gpu) -> Grid | None:
    threads = WARP * shape.warps
    keys = 2 * threads * math.ceil(demand.capacity / (2 * threads))  # a thread scans two at a time
    near_keys, holds_state = keys * ("queue" in shape.shared), "state" in shape.shared
    numbers = near_keys + holds_state * (8 * demand.capacity + 2 * demand.discs)
    shared_bytes = layout.SCRATCH_BYTES + threads * layout.SCRATCH_BYTES_PER_THREAD
    shared_bytes += layout.REPLICA.itemsize + numbers * demand.number_bytes
    if shared_bytes > gpu.shared_bytes or keys > (near_keys or demand.queue_length):
        return None
    on_each = math.ceil(demand.replicas / gpu.multiprocessors)
    room = (gpu.shared_bytes + RESERVED_BYTES) // (shared_bytes + RESERVED_BYTES)
    by_registers = layout.MOST_WARP_TEAMS if shape.warps == 1 else MOST_WARPS // shape.warps
    resident = min(on_each, room, by_registers)
    rounds = math.ceil(on_each / resident)
    return Grid(shape, demand.replicas, resident, rounds, shared_bytes, (near_keys, holds_state))


def grid_for(shape: Shape, demand: Demand, gpu: Gpu) -> Grid | None:
    """Fits a shape to a batch, with as many warps as fit and are needed. None if it cannot."""
    if shape.lanes:
        return _grid_of_threads(shape, demand, gpu)
    return _grid_of_teams(shape, demand, gpu) if demand.suits_teams and gpu.allows_teams else None


def why_unfit(shape: Shape, demand: Demand, gpu: Gpu) -> str:
    """Why a shape has no grid, and which to take instead."""
    alike = (shape._replace(shared=kind) for kind in (TEAM_SHARED if shape.team else SHARED))
    other = next((one for one in alike if grid_for(one, demand, gpu)), PLAIN)
    if shape.team and not gpu.allows_teams:
        reason = f"is a team, which needs sm_70 or later, and {gpu.name} is sm_{gpu.capability}"
    elif shape.team and not demand.suits_teams:
        reason = "is a team, which cannot follow this job's tracers or log its events"
    elif shape.team and not shape.shared:
        reason = "is for longer channels"
    else:
        reason = f"does not fit in the shared memory of {gpu.name}, with {demand.discs:,} discs"
    return f"{shape} {reason}. Take {other}, or pin no shape."
