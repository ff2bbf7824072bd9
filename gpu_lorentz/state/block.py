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


def merge_frames(run: Run, tallies: np.ndarray, frame_steps: int) -> None:
    """Adapts tallies with frames of `frame_steps` to the longer frames of an extended run."""
    factor = run.frame_steps // frame_steps
    if factor > 1:
        frames = run.tallies.measured_frames(tallies)
        merged = np.add.reduceat(frames, np.arange(0, run.frames, factor), axis=1)
        frames[:] = 0
        frames[:, : merged.shape[1]] = merged
