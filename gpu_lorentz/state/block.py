"""A block: consecutive replicas of one run. It is the unit that is saved and sent to workers."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..native import layout
from ..plan.plan import Plan
from ..plan.run import Run
from .radii import table_length

_MOST_REPLICAS = 4096
_MOST_BYTES = 2**25
# About how many collisions a GPU does while a disk writes one byte. It decides what is saved, and
# enters no result.
_COLLISIONS_PER_BYTE = 16

# The block size by run, and then by source: the replicas of a run that share a seed and stream.
BlockSizes = tuple[tuple[int, ...], ...]


class State(NamedTuple):
    """The full state of a block's replicas, from which they can be advanced further.

    It holds those that have been set up, which may be fewer than the block will have.
    """

    replicas: np.ndarray
    particles: np.ndarray  # the particles of each replica in turn, without gaps
    discs: np.ndarray
    tallies: np.ndarray
    # One for each particle, where the run keeps them.
    tracers: np.ndarray = np.zeros(0, layout.TRACER)
    pasts: np.ndarray = np.zeros(0, layout.PAST)


class GroupSums(NamedTuple):
    """What is kept of a finished block whose states are dropped: the sums of each replica group."""

    tallies: np.ndarray
    group_size: int


@dataclass(frozen=True)
class Block:
    run: Run
    first: int  # the number of its first replica, within its source
    size: int
    state: State | None = None
    source: int = 0
    group_sums: GroupSums | None = None

    def with_state(self, state: State | None) -> Self:
        return type(self)(self.run, self.first, self.size, state, self.source)

    def with_group_sums(self, group_sums: GroupSums) -> Self:
        return type(self)(self.run, self.first, self.size, None, self.source, group_sums)

    def with_tallies(self, tallies: np.ndarray) -> Self:
        if self.group_sums:
            return self.with_group_sums(self.group_sums._replace(tallies=tallies))
        assert self.state
        return self.with_state(self.state._replace(tallies=tallies))

    @property
    def tallies(self) -> np.ndarray:
        content = self.group_sums or self.state
        assert content, "a block has no sums before it has begun"
        return content.tallies

    @property
    def key(self) -> tuple[int, int, int]:
        return self.run.index, self.source, self.first

    @property
    def steps_done(self) -> int:
        if self.group_sums:
            return self.steps
        return int(self.state.replicas["step"].sum()) if self.state else 0

    @property
    def steps(self) -> int:
        return self.size * (self.run.warmup_steps + self.run.steps)

    @property
    def foremost_step(self) -> int:
        """The step that the block's foremost replica has reached, counting one under way."""
        if not self.state:
            return self.steps_done // self.size
        replicas = self.state.replicas
        return int((replicas["step"] + (replicas["phase"] == layout.Phase.WITHIN_STEP)).max())

    @property
    def is_finished(self) -> bool:
        return self.steps_done == self.steps

    @property
    def is_level(self) -> bool:
        """Whether each replica's progress is independent of what happened in it.

        Only then are the sums so far unbiased. A round of launches ends with all replicas at one
        step, except that those which an extension has added may lag behind.
        """
        if not self.state:
            return True
        replicas = self.state.replicas
        is_paused = (replicas["phase"] == layout.Phase.WITHIN_STEP).any()
        return not is_paused and bool((np.diff(replicas["step"]) <= 0).all())


def whole_packs(slots: int, types: layout.Types) -> int:
    """Rounds `slots` up to whole SIMD packs: the host loads up to 64 bytes of keys at once."""
    pack = 64 // types.key.itemsize
    return -(-slots // pack) * pack


def queue_length(capacity: int, types: layout.Types) -> int:
    """The keys in one replica's event queue: a four-way tournament, and a SIMD pack's overhang."""
    return whole_packs(capacity * 4 // 3 + 16, types)


def record_bytes(run: Run) -> int:
    """The bytes that each particle needs beyond its own record."""
    return sum(kind.itemsize for kind in run.records.values())


def replica_bytes(run: Run) -> int:
    """The bytes of memory that one replica takes while it is advanced."""
    types = run.types
    capacity = whole_packs(run.capacity, types)
    return (
        layout.REPLICA.itemsize
        + capacity * (types.particle.itemsize + record_bytes(run))
        + run.config.channel.discs * types.disc.itemsize
        + queue_length(capacity, types) * types.key.itemsize
        + 8 * (table_length(run) + run.tallies.size)
    )


def largest_replica_bytes(plan: Plan) -> int:
    return max(map(replica_bytes, plan.runs))


def saved_bytes(run: Run) -> float:
    """The bytes that one replica takes in a checkpoint, with its state."""
    particles = run.particles * (run.types.particle.itemsize + record_bytes(run))
    discs = run.config.channel.discs * run.types.disc.itemsize
    return layout.REPLICA.itemsize + particles + discs + 8 * run.tallies.size


def keeps_finished_states(run: Run) -> bool:
    """Whether finished replicas keep their full state, and not only the sums of their groups.

    Per-replica values always keep it. Otherwise it serves only to extend the run's time, and short
    replicas are quicker to run again than to save.
    """
    if run.config.measure.per_replica:
        return True
    collisions = (run.warmup_steps + run.steps) * run.collisions_per_step
    return collisions > _COLLISIONS_PER_BYTE * saved_bytes(run)


def block_size_for(run: Run, share: float = math.inf) -> int:
    """The replicas in a block: at most `share`, and a power of two if sums are kept by group."""
    size = max(int(min(_MOST_REPLICAS, _MOST_BYTES // replica_bytes(run), share)), 1)
    return size if run.config.measure.per_replica else 1 << (size.bit_length() - 1)


def block_sizes_for(plan: Plan, workers: int) -> BlockSizes:
    """The block size for each run and source, small enough that every worker gets a few blocks."""
    share = math.ceil(plan.replicas / (4 * workers)) if workers > 1 else math.inf
    return tuple((block_size_for(run, share),) * len(run.sources) for run in plan.runs)


def blocks_of(plan: Plan, block_sizes: BlockSizes) -> list[Block]:
    return [
        Block(run, first, min(size, source.replicas - first), source=number)
        for run, sizes in zip(plan.runs, block_sizes, strict=True)
        for number, (source, size) in enumerate(zip(run.sources, sizes, strict=True))
        for first in range(0, source.replicas, size)
    ]
