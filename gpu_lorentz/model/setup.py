"""One ensemble of independent replicas, as a measurement sees it: its channel and its schedule."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..model import scales
from ..model.discs import Discs, drawn_discs
from ..model.geometry import Geometry
from ..model.mean_state import MeanState
from ..model.start import expected_particles
from ..version import PLAN_VERSION
from .config import ResolvedModel

# Without per-replica values, replicas pool their sums in at most this many groups. A large run has
# over half as many, so its errors are good to 3%.
_MOST_GROUPS = 1024


# Frames kept when the user asks for none: enough to compare two halves, also after an extension.
HIDDEN_FRAMES = 4


def whole_steps(time: float, step: float) -> int:
    """The fewest steps that cover `time`, rounding errors aside."""
    return math.ceil(time / step * (1 - 1e-14))


class MethodTraits(Protocol):
    """What a measurement may know of the job's method."""

    @property
    def name(self) -> str: ...

    @property
    def drives(self) -> tuple[str, ...]:
        """The runs at each point, where there are several."""

    @property
    def dims(self) -> Collection[str]:
        """Those that its own results take."""

    @property
    def is_ring(self) -> bool:
        """Whether it runs a ring in equilibrium, in place of the config's channel."""

    def state_of(self, run: "Setup") -> MeanState:
        """The state around which it has derived this run."""


class Framing(NamedTuple):
    """The frames of a run that has been extended. A frame is one interval of the time series."""

    steps: int  # the steps in each frame
    merged: int  # how many of the frames that the run began with make one of these


class Source(NamedTuple):
    """Replicas that share a seed and a random stream, in which they are numbered from 0.

    A run has one source, unless a merge has pooled it from several jobs.
    """

    seed: int
    stream: int
    replicas: int


@dataclass(frozen=True)
class Setup:
    """One ensemble of a job. Its measured time is cut into steps, which are grouped into frames."""

    config: ResolvedModel
    index: int  # its place in the plan; also its random stream, unless the run is merged
    method: MethodTraits
    # Once a run is extended, its frames and spectra follow from the time that it began with.
    first_time: float | None = None
    framing: Framing | None = None
    plan_version: int = PLAN_VERSION
    merged: tuple[Source, ...] = ()  # the sources that `merge` has pooled into it, if any

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.of(self.config)

    @cached_property
    def mean_state(self) -> MeanState:
        return self.method.state_of(self)

    @property
    def replicas(self) -> int:
        return self.config.run.replicas

    @cached_property
    def sources(self) -> tuple[Source, ...]:
        """The sources of the run's replicas, in their order. An extension adds to the last."""
        *earlier, last = self.merged or [Source(self.config.run.seed, self.index, 0)]
        rest = self.replicas - sum(source.replicas for source in earlier)
        return (*earlier, last._replace(replicas=rest))

    def locate(self, replica: int) -> tuple[int, int]:
        """The index of a replica's source, and the replica's number within that source."""
        for number, source in enumerate(self.sources):
            if replica < source.replicas:
                return number, replica
            replica -= source.replicas
        raise IndexError(replica)

    def discs_of(self, source: int, replicas: range) -> Discs:
        """The discs of these replicas of one source. All drives of `gradient` get the same."""
        seed, stream, _ = self.sources[source]
        first_drive = stream - stream % (len(self.method.drives) or 1)
        return drawn_discs(self.config, seed, first_drive, replicas)

    def discs_in(self, replicas: range) -> Discs:
        """The discs of these replicas, which are numbered across all sources, as in the results."""
        parts, first = [], 0
        for number, source in enumerate(self.sources):
            ends = (
                min(max(end - first, 0), source.replicas) for end in (replicas.start, replicas.stop)
            )
            parts.append(self.discs_of(number, range(*ends)))
            first += source.replicas
        return Discs(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def group_size(self) -> int:
        """How many consecutive replicas add up their sums in one row: a power of two.

        It is 1 for the equilibrium methods, which fit each replica's curve to its own energy and
        number of particles.
        """
        if self.config.measure.per_replica or self.method.is_ring:
            return 1
        return 1 << ((self.replicas - 1) // _MOST_GROUPS).bit_length()

    @property
    def group_counts(self) -> np.ndarray | None:
        """The number of replicas in each row of the sums, or None if that is always one."""
        if (size := self.group_size) == 1:
            return None
        left = [np.arange(source.replicas, 0, -size) for source in self.sources]
        return np.minimum(np.concatenate(left), size)

    @property
    def species(self) -> int:
        return len(self.config.gas.masses)

    @property
    def slabs(self) -> int:
        return self.config.measure.slabs

    @property
    def step(self) -> float:
        return self.config.run.step

    @cached_property
    def steps(self) -> int:
        return whole_steps(self.config.run.time, self.step)

    @cached_property
    def warmup_steps(self) -> int:
        return whole_steps(self.config.run.warmup, self.step)

    @property
    def warmup_step(self) -> float:
        return self.config.run.warmup / max(self.warmup_steps, 1)

    @property
    def first_steps(self) -> int:
        return whole_steps(self.first_time or self.config.run.time, self.step)

    @property
    def frames(self) -> int:
        """How many frames the tallies have room for."""
        return self.config.measure.frames or HIDDEN_FRAMES

    @cached_property
    def frame_steps(self) -> int:
        """The number of steps in a frame.

        It grows by whole factors as a run is extended, so that old frames merge into new ones.
        """
        steps = self.framing.steps if self.framing else math.ceil(self.first_steps / self.frames)
        while steps * self.frames < self.steps:
            steps *= 2
        return steps

    @property
    def frames_used(self) -> int:
        return -(-self.steps // self.frame_steps)

    @property
    def keeps_edges(self) -> bool:
        """Whether the snapshots at the frames' boundaries are kept, for the trapezoid rule."""
        return bool(self.config.measure.frames) and self.plan_version > 1

    @property
    def is_bulk_ring(self) -> bool:
        """Whether each replica draws its own energy and number, to give the bulk's transport."""
        return self.method.is_ring and self.config.gas.density is not None

    @cached_property
    def particles(self) -> float:
        """The expected number of particles in a replica."""
        return expected_particles(self.config)

    @cached_property
    def collisions_per_step(self) -> float:
        """A rough estimate of the disc collisions in one step of one replica."""
        return scales.collision_rate(self.config) * self.step

    @property
    def collisions(self) -> float:
        """The same for all steps of all replicas, the warm-up included."""
        return self.replicas * (self.warmup_steps + self.steps) * self.collisions_per_step
