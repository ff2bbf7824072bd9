"""A block: consecutive replicas of one run. It is the unit that is saved and sent to workers."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..native import layout
from ..plan.plan import Plan
from ..plan.run import Run

_MOST_REPLICAS = 4096
_MOST_BYTES = 2**25


class State(NamedTuple):
    """Of the replicas that have been set up, which may be fewer than the block will have."""

    replicas: np.ndarray
    particles: np.ndarray  # of all replicas in turn, without gaps
    discs: np.ndarray
    tallies: np.ndarray


@dataclass(frozen=True)
class Block:
    run: Run
    first: int
    size: int
    state: State | None = None

    def with_state(self, state: State | None) -> Self:
        return type(self)(self.run, self.first, self.size, state)

    @property
    def steps_done(self) -> int:
        return int(self.state.replicas["step"].sum()) if self.state else 0

    @property
    def steps(self) -> int:
        return self.size * (self.run.warmup_steps + self.run.steps)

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


def queue_length(capacity: int) -> int:
    """Room for the tournament tree over `capacity` slots, with up to 8 keys to a node."""
    return 8 * (capacity * 7 // 24 + 32)


def replica_bytes(run: Run) -> int:
    """What one replica takes while it is advanced."""
    return (
        layout.REPLICA.itemsize
        + run.capacity * layout.PARTICLE.itemsize
        + run.config.channel.discs * layout.DISC.itemsize
        + 8 * (queue_length(run.capacity) + run.tallies.size)
    )


def largest_replica_bytes(plan: Plan) -> int:
    return max(map(replica_bytes, plan.runs))


def block_size_for(plan: Plan, workers: int) -> int:
    """Small enough that several workers get a few blocks each."""
    share = math.ceil(plan.replicas / (4 * workers)) if workers > 1 else _MOST_REPLICAS
    return max(min(_MOST_REPLICAS, _MOST_BYTES // largest_replica_bytes(plan), share), 1)


def blocks_of(plan: Plan, block_size: int) -> list[Block]:
    return [
        Block(run, first, min(block_size, run.replicas - first))
        for run in plan.runs
        for first in range(0, run.replicas, block_size)
    ]


def reframed(run: Run, rows: np.ndarray, frame_steps: int) -> np.ndarray:
    """Tallies that were kept in frames of `frame_steps`, laid out for the run as it is now."""
    tallies, factor = run.tallies, run.frame_steps // frame_steps
    if factor == 1 and rows.shape[1] == tallies.size:
        return rows
    start = tallies.offsets["edges"]
    count = (rows.shape[1] - start) // (tallies.edge_size + tallies.frame_size)
    middle = start + count * tallies.edge_size
    edges = rows[:, start:middle].reshape(len(rows), count, tallies.edge_size)
    frames = rows[:, middle:].reshape(len(rows), count, tallies.frame_size)
    merged = np.add.reduceat(frames, [0, *range(1, count, factor)], axis=1)

    new = np.zeros((len(rows), tallies.size))
    new[:, :start] = rows[:, :start]
    for name, kept in (("edges", edges[:, ::factor]), ("frames", merged)):
        tallies.view(new, name)[:, : kept.shape[1]] = kept[:, : 1 + run.frames]
    return new
