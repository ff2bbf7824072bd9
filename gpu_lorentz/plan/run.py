"""A run: one ensemble of independent replicas, its resolved config, and all that follows."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..config.keys import Settings
from ..config.schema import Config, flat_settings
from ..model import scales
from ..model.discs import Discs, drawn_discs, eta_range
from ..model.geometry import Geometry
from ..model.start import expected_particles
from ..model.terminals import emission_rates, is_isolated
from ..native import layout
from ..native.source import Variant
from ..version import PLAN_VERSION
from .resolve import HIDDEN_FRAMES, whole_steps
from .tallies import Binning, Tallies, shared_tallies
from .tangents import TangentSpace
from .tracing import Tracing

Method = Literal["gradient", "green-kubo", "helfand"]

_SHORTEST_SEGMENT = 4 * layout.CYCLES_PER_SEGMENT
# The octaves of lags at which Helfand moments are kept, which reach 2^19 steps. Their number does
# not depend on the run's time, so that an extension can fill the later ones.
_OCTAVES = 18
# Without per-replica values, replicas pool their sums in at most this many groups. A large run has
# over half as many, so its errors are good to 3%.
_MOST_GROUPS = 1024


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
class Run:
    """One ensemble of a job. Its measured time is cut into steps, which are grouped into frames."""

    config: Config
    index: int  # its place in the plan; also its random stream, unless the run is merged
    method: Method | None = None
    # Once a run is extended, its frames and spectra follow from the time that it began with.
    first_time: float | None = None
    framing: Framing | None = None
    plan_version: int = PLAN_VERSION
    merged: tuple[Source, ...] = ()  # the sources that `merge` has pooled into it, if any

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry.of(self.config)

    @cached_property
    def settings(self) -> Settings:
        return flat_settings(self.config)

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
        """The discs of these replicas of one source. Both drives of `gradient` get the same."""
        seed, stream, _ = self.sources[source]
        return drawn_discs(
            self.config, seed, stream - stream % 2 * (self.method == "gradient"), replicas
        )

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

    @property
    def group_size(self) -> int:
        """How many consecutive replicas add up their sums in one row: a power of two.

        It is 1 for the equilibrium methods, which fit each replica's curve to its own energy and
        number of particles.
        """
        if self.config.measure.per_replica or self.method in ("helfand", "green-kubo"):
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
        return self.config.measure.slabs or self.geometry.columns

    @property
    def map_cells(self) -> tuple[int, int]:
        return self.config.measure.map or (0, 0)

    @property
    def step(self) -> float:
        assert self.config.run.step, "a run needs a resolved config"
        return self.config.run.step

    @cached_property
    def steps(self) -> int:
        return whole_steps(self.config.run.time, self.step)

    @cached_property
    def warmup_steps(self) -> int:
        return whole_steps(self.config.run.warmup or 0, self.step)

    @property
    def warmup_step(self) -> float:
        return (self.config.run.warmup or 0) / max(self.warmup_steps, 1)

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
        return self.method in ("helfand", "green-kubo") and self.config.gas.density is not None

    @property
    def holds_energy(self) -> bool:
        """Whether the kernel corrects an isolated replica's energy for drift from rounding."""
        return self.config.run.precision == "single" and is_isolated(self.config)

    @cached_property
    def tracing(self) -> Tracing:
        return Tracing.of(self.config)

    @cached_property
    def tangent_space(self) -> TangentSpace:
        return TangentSpace.of(self.config)

    @cached_property
    def variant(self) -> Variant:
        field = self.config.field
        flight = "lattice" if self.geometry.is_critical else "straight"
        is_curved = bool(field.electric or field.magnetic)
        is_mixture = self.config.gas.masses != (1.0,)
        return Variant(
            "curved" if is_curved else flight,
            is_mixture,
            self.config.run.precision,
            self.geometry.is_general,
            self.tracing.is_on,
            self.tangent_space.vectors > 0,
        )

    @property
    def types(self) -> layout.Types:
        return layout.TYPES[self.config.run.precision]

    @property
    def lags(self) -> int:
        """How many lags, one step apart, reach the end of the user's Helfand window; else 0."""
        window = self.config.onsager.window
        return whole_steps(window[1], self.step) if self.method == "helfand" and window else 0

    @property
    def octaves(self) -> int:
        return _OCTAVES if self.method == "helfand" and self.plan_version > 1 else 0

    @property
    def modes(self) -> tuple[int, ...]:
        return self.config.onsager.modes if self.method == "green-kubo" else ()

    @cached_property
    def segment_steps(self) -> np.ndarray:
        """The steps in a segment of the spectra, for each frequency from the lowest up.

        There are two frequencies to an octave.
        """
        steps = np.rint(_SHORTEST_SEGMENT * 2 ** (np.arange(layout.MAX_FREQUENCIES) / 2))
        return steps[steps < self.first_steps if self.modes else []][::-1].astype(int)

    @property
    def frequencies(self) -> np.ndarray:
        return 2 * math.pi * layout.CYCLES_PER_SEGMENT / (self.segment_steps * self.step)

    @cached_property
    def histograms(self) -> dict[str, Binning]:
        measure = self.config.measure
        if not (measure.distributions or measure.entropy_window):
            return {}
        least_eta, _ = eta_range(self.config) or (1, 1)
        energy, bins = measure.max_energy or 0.0, measure.bins
        speed = math.sqrt(2 * energy / min(self.config.gas.masses))
        spin = math.sqrt(2 * energy / least_eta)
        number, entropy = measure.max_number or 0, measure.max_entropy or 0.0
        binnings = {
            "vx": Binning(-speed, speed, bins, self.species),
            "speed": Binning(0, speed, bins, self.species),
            "spin": Binning(-spin, spin, bins),
            "energy": Binning(0, energy, bins, self.slabs),
            "number": Binning(-0.5, number + 0.5, number + 1),
            "entropy": Binning(-entropy, entropy, bins),
            "free_path": Binning(0, measure.max_free_path or 0.0, bins, self.species),
            "residence_time": Binning(0, measure.max_residence_time or 0.0, bins, self.species),
        }
        chosen = {*measure.distributions, "entropy" if measure.entropy_window else ""}
        return {name: binning for name, binning in binnings.items() if name in chosen}

    @cached_property
    def tallies(self) -> Tallies:
        return shared_tallies(
            species=self.species,
            columns=self.geometry.columns,
            slabs=self.slabs,
            frames=self.frames,
            map_cells=self.map_cells,
            keeps_edges=self.keeps_edges,
            histograms=tuple((n, b.rows, b.bins) for n, b in self.histograms.items()),
            lags=self.lags,
            octaves=self.octaves,
            keeps_powers=self.is_bulk_ring,
            holds_energy=self.holds_energy,
            has_own_start=self.geometry.has_random_radii,
            modes=len(self.modes),
            frequencies=len(self.segment_steps),
            tracing=self.tracing,
            tangent_space=self.tangent_space,
        )

    @cached_property
    def particles(self) -> float:
        """The expected number of particles in a replica."""
        return expected_particles(self.config)

    def _slots(self, deviations: float, spare: int) -> int:
        """Slots for the particles present during a step, new arrivals included.

        Where their number varies, the margin is `deviations` standard deviations plus `spare`.
        """
        expected = self.particles
        if not self.config.reservoirs and self.config.gas.particles is not None:
            return max(round(expected), 1)
        expected += sum(emission_rates(self.config)) * self.step
        return math.ceil(expected + deviations * math.sqrt(expected) + spare)

    @cached_property
    def capacity(self) -> int:
        """The number of particle slots that is enough for nearly every replica."""
        return self._slots(6, 4)

    @cached_property
    def usual_slots(self) -> int:
        """The number of particle slots that is enough for a replica in most steps."""
        return self._slots(2, 0)

    @cached_property
    def collisions_per_step(self) -> float:
        """A rough estimate of the disc collisions in one step of one replica."""
        return scales.collision_rate(self.config) * self.step

    @property
    def collisions(self) -> float:
        """The same for all steps of all replicas, the warm-up included."""
        return self.replicas * (self.warmup_steps + self.steps) * self.collisions_per_step
