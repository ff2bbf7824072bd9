"""One ensemble: a resolved config, and the record that tells a backend about it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..config.keys import Settings
from ..config.schema import CRITICAL_SPACING, Config, flat_settings
from ..native import layout
from ..native.source import Variant
from ..version import PLAN_VERSION
from . import baths, scales
from .geometry import Geometry, disc_etas
from .resolve import HIDDEN_FRAMES, whole_steps
from .start import expected_particles, start_of
from .tallies import Binning, Tallies, shared_tallies

Method = Literal["gradient", "green-kubo", "helfand"]

_SHORTEST_SEGMENT = 4 * layout.CYCLES_PER_SEGMENT
# Of the Helfand moments' lags, which so reach 2^19 steps. The number does not depend on the run's
# time, so that an extension fills the later ones.
_OCTAVES = 18
NO_HORIZON = 2**62
# Without per-replica values, errors come from over half as many groups: they are good to 3%.
_MOST_GROUPS = 1024


class Framing(NamedTuple):
    """The frames of a run that has been extended."""

    steps: int  # in each
    merged: int  # how many of the first frames make one of these


class Source(NamedTuple):
    """Replicas that share a seed and a random stream, in which they are numbered from 0."""

    seed: int
    stream: int
    replicas: int


@dataclass(frozen=True)
class Run:
    config: Config
    index: int  # in its plan; also the random stream, unless the run is merged
    method: Method | None = None
    # Once a run is extended, its frames and spectra follow from the time that it began with.
    first_time: float | None = None
    framing: Framing | None = None
    plan_version: int = PLAN_VERSION
    merged: tuple[Source, ...] = ()  # what `merge` has put it together from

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
        """Of its replicas, in their order. An extension adds to the last."""
        *earlier, last = self.merged or [Source(self.config.run.seed, self.index, 0)]
        rest = self.replicas - sum(source.replicas for source in earlier)
        return (*earlier, last._replace(replicas=rest))

    def locate(self, replica: int) -> tuple[int, int]:
        """The number of a replica's source, and its own number in that."""
        for number, source in enumerate(self.sources):
            if replica < source.replicas:
                return number, replica
            replica -= source.replicas
        raise IndexError(replica)

    @property
    def group_size(self) -> int:
        """How many consecutive replicas add up their sums in one row: a power of two.

        The equilibrium methods fit each replica's curve to its own energy and number.
        """
        if self.config.measure.per_replica or self.method in ("helfand", "green-kubo"):
            return 1
        return 1 << ((self.replicas - 1) // _MOST_GROUPS).bit_length()

    @property
    def group_counts(self) -> np.ndarray | None:
        """The replicas in each row of the sums; None if that is always one."""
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
    def first_steps(self) -> int:
        return whole_steps(self.first_time or self.config.run.time, self.step)

    @property
    def frames(self) -> int:
        """How many frames the tallies have room for."""
        return self.config.measure.frames or HIDDEN_FRAMES

    @cached_property
    def frame_steps(self) -> int:
        """Grows by whole factors as a run is extended, so that old frames merge into new ones."""
        steps = self.framing.steps if self.framing else math.ceil(self.first_steps / self.frames)
        while steps * self.frames < self.steps:
            steps *= 2
        return steps

    @property
    def frames_used(self) -> int:
        return -(-self.steps // self.frame_steps)

    @property
    def keeps_edges(self) -> bool:
        return bool(self.config.measure.frames) and self.plan_version > 1

    @property
    def is_bulk_ring(self) -> bool:
        """Whether each replica draws its own energy and number, to give the bulk's transport."""
        return self.method in ("helfand", "green-kubo") and self.config.gas.density is not None

    @property
    def holds_energy(self) -> bool:
        """Whether the kernel takes back what rounding does to it."""
        return self.config.run.precision == "single" and baths.is_isolated(self.config)

    @cached_property
    def variant(self) -> Variant:
        field = self.config.field
        flight = "lattice" if self.config.channel.spacing == CRITICAL_SPACING else "straight"
        is_curved = bool(field.electric or field.magnetic)
        is_mixture = self.config.gas.masses != (1.0,)
        return Variant("curved" if is_curved else flight, is_mixture, self.config.run.precision)

    @property
    def types(self) -> layout.Types:
        return layout.TYPES[self.config.run.precision]

    @property
    def lags(self) -> int:
        """Of every step up to the end of the window, where the user has set one."""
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
        """For each frequency of the spectra, from the lowest, two to an octave."""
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
        etas = disc_etas(self.config)
        energy, bins = measure.max_energy or 0.0, measure.bins
        speed = math.sqrt(2 * energy / min(self.config.gas.masses))
        spin = math.sqrt(2 * energy / (etas[etas > 0].min() if etas.any() else 1))
        number, entropy = measure.max_number or 0, measure.max_entropy or 0.0
        binnings = {
            "vx": Binning(-speed, speed, bins, self.species),
            "speed": Binning(0, speed, bins, self.species),
            "spin": Binning(-spin, spin, bins),
            "energy": Binning(0, energy, bins, self.slabs),
            "number": Binning(-0.5, number + 0.5, number + 1),
            "entropy": Binning(-entropy, entropy, bins),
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
            keeps_edges=self.keeps_edges,
            histograms=tuple((n, b.rows, b.bins) for n, b in self.histograms.items()),
            lags=self.lags,
            octaves=self.octaves,
            keeps_powers=self.is_bulk_ring,
            holds_energy=self.holds_energy,
            modes=len(self.modes),
            frequencies=len(self.segment_steps),
        )

    @cached_property
    def particles(self) -> float:
        """In a replica, on average."""
        return expected_particles(self.config)

    def _slots(self, deviations: float, spare: int) -> int:
        """For the particles that are there in a step, if so many more than expected come."""
        expected = self.particles
        if not self.config.reservoirs and self.config.gas.particles is not None:
            return max(round(expected), 1)
        expected += sum(baths.emission_rates(self.config)) * self.step
        return math.ceil(expected + deviations * math.sqrt(expected) + spare)

    @cached_property
    def capacity(self) -> int:
        """Particle slots that nearly every replica makes do with."""
        return self._slots(6, 4)

    @cached_property
    def usual_slots(self) -> int:
        """Those that a replica makes do with in most steps."""
        return self._slots(2, 0)

    @cached_property
    def collisions_per_step(self) -> float:
        """Of one replica, roughly."""
        return scales.collision_rate(self.config) * self.step

    @cached_property
    def point(self) -> np.ndarray:
        """The kernel's `Point`."""
        point = np.zeros((), layout.POINT)
        _fill(point, self._physics() | self._schedule() | self._measures())
        for record, wall in zip(point["walls"], self.config.walls, strict=True):
            values = {
                "kind": layout.WallKind[wall.kind.upper()],
                "temperature": wall.temperature or 0,
                "alpha": wall.alpha or 0,
                "mu_over_t": baths.mu_over_t(wall, self.species),
            }
            _fill(record, values)
        return point

    def _physics(self) -> dict:
        config = self.config
        offered = np.cumsum(baths.emission_rates(config))
        start = vars(start_of(config, self.plan_version)) | {"keeps_powers": self.is_bulk_ring}
        return {
            "columns": self.geometry.columns,
            "spacing": self.geometry.spacing,
            "pitch": self.geometry.pitch,
            "per_spacing": 1 / self.geometry.spacing,
            "per_pitch": 1 / self.geometry.pitch,
            "electric": config.field.electric,
            "magnetic": config.field.magnetic,
            "species": self.species,
            "mass": config.gas.masses,
            "emission_rate": offered[-1],
            "source_share": offered / (offered[-1] or 1),
            "start": start | {"kind": layout.StartKind[config.gas.start.upper()]},
        }

    def _schedule(self) -> dict:
        usual = self.collisions_per_step
        return {
            "seed": self.sources[0].seed,
            "stream": self.sources[0].stream,
            "warmup_steps": self.warmup_steps,
            "warmup_step": (self.config.run.warmup or 0) / max(self.warmup_steps, 1),
            "steps": self.steps,
            "step": self.step,
            "horizon": NO_HORIZON,
            "holds_energy": self.holds_energy,
            # Far wider than Poisson's spread, since the number of particles floats too.
            "step_allowance": math.ceil(usual + 15 * math.sqrt(usual)),
            "frame_steps": self.frame_steps,
            "window_steps": whole_steps(self.config.measure.entropy_window or 0, self.step),
        }

    def _measures(self) -> dict:
        tallies = self.tallies
        offsets = tallies.offsets | tallies.frame_offsets
        offsets |= {"frame_size": tallies.frame_size, "edge_size": tallies.edge_size}
        histograms = {
            name: {
                "offset": offsets.pop(name),
                "bins": b.bins,
                "low": b.low,
                "per_width": 1 / b.width,
            }
            for name, b in self.histograms.items()
        }
        return histograms | {
            "slabs": self.slabs,
            "at": offsets,
            "lags": self.lags,
            "octaves": self.octaves,
            "modes": len(self.modes),
            "mode": self.modes,
            "frequencies": len(self.segment_steps),
            "segment_steps": self.segment_steps,
        }


def _fill(record: np.ndarray, values: dict) -> None:
    for name, value in values.items():
        if isinstance(value, dict):
            _fill(record[name], value)
        elif isinstance(value, tuple | np.ndarray):
            record[name][: len(value)] = value
        else:
            record[name] = value
