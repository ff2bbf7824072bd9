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
# About what a GPU does while a disk takes one byte. It sets what is saved, and enters no result.
_COLLISIONS_PER_BYTE = 16

# By run and source.
BlockSizes = tuple[tuple[int, ...], ...]


class State(NamedTuple):
    """Of the replicas that have been set up, which may be fewer than the block will have."""

    replicas: np.ndarray
    particles: np.ndarray  # of all replicas in turn, without gaps
    discs: np.ndarray
    tallies: np.ndarray
    # One for each particle, where the run keeps them.
    tracers: np.ndarray = np.zeros(0, layout.TRACER)
    pasts: np.ndarray = np.zeros(0, layout.PAST)


class Remains(NamedTuple):
    """Of a finished block whose replicas are not kept: their sums, by group."""

    tallies: np.ndarray
    group_size: int


@dataclass(frozen=True)
class Block:
    run: Run
    first: int  # within its source
    size: int
    state: State | None = None
    source: int = 0
    remains: Remains | None = None

    def with_state(self, state: State | None) -> Self:
        return type(self)(self.run, self.first, self.size, state, self.source)

    def with_remains(self, remains: Remains) -> Self:
        return type(self)(self.run, self.first, self.size, None, self.source, remains)

    def with_tallies(self, tallies: np.ndarray) -> Self:
        if self.remains:
            return self.with_remains(self.remains._replace(tallies=tallies))
        assert self.state
        return self.with_state(self.state._replace(tallies=tallies))

    @property
    def tallies(self) -> np.ndarray:
        content = self.remains or self.state
        assert content, "a block has no sums before it has begun"
        return content.tallies

    @property
    def key(self) -> tuple[int, int, int]:
        return self.run.index, self.source, self.first

    @property
    def steps_done(self) -> int:
        if self.remains:
            return self.steps
        return int(self.state.replicas["step"].sum()) if self.state else 0

    @property
    def steps(self) -> int:
        return self.size * (self.run.warmup_steps + self.run.steps)

    @property
    def foremost_step(self) -> int:
        """A step that has begun counts."""
        if not self.state:
            return self.steps_done // self.size
        replicas = self.state.replicas
        return int((replicas["step"] + (replicas["phase"] == layout.Phase.WITHIN_STEP)).max())

    @property
    def is_finished(self) -> bool:
        return self.steps_done == self.steps

    @property
    def is_level(self) -> bool:
        """Whether how far each replica has got is independent of what happened in it.

        Launches end with all at one step, but for those that an extension has added behind.
        """
        if not self.state:
            return True
        replicas = self.state.replicas
        is_paused = (replicas["phase"] == layout.Phase.WITHIN_STEP).any()
        return not is_paused and bool((np.diff(replicas["step"]) <= 0).all())


def whole_packs(slots: int, types: layout.Types) -> int:
    """The host takes a replica's slots in packs of up to 64 bytes of keys."""
    pack = 64 // types.key.itemsize
    return -(-slots // pack) * pack


def queue_length(capacity: int, types: layout.Types) -> int:
    """Room for a four-way tournament over `capacity` slots, and for a pack to overhang it."""
    return whole_packs(capacity * 4 // 3 + 16, types)


def tracer_bytes(run: Run) -> int:
    """What each particle takes beyond its own record."""
    tracing = run.tracing
    return tracing.is_on * layout.TRACER.itemsize + (tracing.probes > 0) * layout.PAST.itemsize


def replica_bytes(run: Run) -> int:
    """What one replica takes while it is advanced."""
    types = run.types
    capacity = whole_packs(run.capacity, types)
    return (
        layout.REPLICA.itemsize
        + capacity * (types.particle.itemsize + tracer_bytes(run))
        + run.config.channel.discs * types.disc.itemsize
        + queue_length(capacity, types) * types.key.itemsize
        + 8 * (table_length(run) + run.tallies.size)
    )


def largest_replica_bytes(plan: Plan) -> int:
    return max(map(replica_bytes, plan.runs))


def saved_bytes(run: Run) -> float:
    """What one replica takes in a checkpoint, with its state."""
    particles = run.particles * (run.types.particle.itemsize + tracer_bytes(run))
    discs = run.config.channel.discs * run.types.disc.itemsize
    return layout.REPLICA.itemsize + particles + discs + 8 * run.tallies.size


def keeps_finished_states(run: Run) -> bool:
    """Only a longer time needs them, and short replicas are sooner run again than saved."""
    if run.config.measure.per_replica:
        return True
    collisions = (run.warmup_steps + run.steps) * run.collisions_per_step
    return collisions > _COLLISIONS_PER_BYTE * saved_bytes(run)


def block_size_for(run: Run, share: float = math.inf) -> int:
    """At most `share`. Sums that are kept by group need a power of two."""
    size = max(int(min(_MOST_REPLICAS, _MOST_BYTES // replica_bytes(run), share)), 1)
    return size if run.config.measure.per_replica else 1 << (size.bit_length() - 1)


def block_sizes_for(plan: Plan, workers: int) -> BlockSizes:
    """Small enough that several workers get a few blocks each."""
    share = math.ceil(plan.replicas / (4 * workers)) if workers > 1 else math.inf
    return tuple((block_size_for(run, share),) * len(run.sources) for run in plan.runs)


def blocks_of(plan: Plan, block_sizes: BlockSizes) -> list[Block]:
    return [
        Block(run, first, min(size, source.replicas - first), source=number)
        for run, sizes in zip(plan.runs, block_sizes, strict=True)
        for number, (source, size) in enumerate(zip(run.sources, sizes, strict=True))
        for first in range(0, source.replicas, size)
    ]
