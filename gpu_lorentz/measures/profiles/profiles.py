"""The measurement of the profiles and currents. kernels/measure/snapshot.h keeps the sums."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...estimation.evidence import Evidence
from ...estimation.labelled import Labelled, along, named_places
from ...estimation.observable import Observable
from ...estimation.tallies import Span, Sum
from ...model.config import ENDS, SIDES, ModelConfig
from ...model.geometry import Geometry
from ...model.keys import Name
from ...model.setup import MethodTraits, Setup
from ...model.terminals import ends_of, has_empty_reservoir, terminals_of
from ...native.layout import LARGEST_PINNED_RADIUS
from ..measurement import Along, Dataset, Figure, Measurement, Warnings
from . import checks
from .observables import PROFILES, measured_time

_TIME = Observable("measured_time", (), "measured time per replica", "time", measured_time)
_COLLISIONS = Observable(
    "collisions",
    (),
    "disc collisions of all replicas in the measured time",
    "1",
    lambda sums, run: sums("collisions"),
)


def _frame_times(run: Setup) -> np.ndarray:
    edges = np.minimum(np.arange(run.frames_used + 1) * run.frame_steps, run.steps) * run.step
    return (edges[1:] + edges[:-1]) / 2


@lru_cache(maxsize=64)
def _places(geometry: Geometry, slabs: int) -> dict[str, Labelled]:
    return {
        "x": along("x", geometry.slab_x(slabs), "position x", "length"),
        "disc_x": along("disc_x", geometry.column_x, "position x of the column", "length"),
        "side": named_places("side", "end of the channel", *ENDS),
        "wall_x": Labelled(("side",), np.array([0, geometry.length]), "wall position", "length"),
    }


def _baths(run: Setup) -> dict[str, Labelled]:
    ends = ends_of(run.config)
    temperature = np.array([end.temperature or np.nan for end in ends])
    density = np.array([sum(end.density) if end.is_reservoir else np.nan for end in ends])
    return {
        "bath_temperature": Labelled(("side",), temperature, "temperature of the bath", "energy"),
        "bath_density": Labelled(("side",), density, "density of the reservoir", "1/length^2"),
    }


class Profiles(Measurement):
    labels = {
        "particle_current": Name("particle current", "J_ρ"),
        "energy_current": Name("energy current", "J_u"),
        "particle_current_y": Name("transverse particle current", "J_ρy"),
        "energy_current_y": Name("transverse energy current", "J_uy"),
        "entropy_production_steady": Name("entropy production", "σ"),
        "entropy_production": Name("the baths' entropy gain", "σ_baths"),
        "pinned_share": Name("pinned share"),
        "particles": Name("particles", "N"),
        "collision_rate": Name("collision rate"),
        "temperature": Name("temperature", "T"),
        "disc_temperature": Name("disc temperature"),
        "density": Name("density", "ρ"),
        "mu_over_t": Name("", "μ/T"),
        "x": Name("position", "x"),
        "disc_x": Name("position", "x"),
        "time": Name("time", "t"),
    }
    dims = {
        "x": Along.CURVE,
        "disc_x": Along.CURVE,
        "time": Along.CURVE,
        "species": Along.ENTRIES,
        "side": Along.ENTRIES,
    }

    def is_on(self, config: ModelConfig) -> bool:
        return True

    def sums(self, run: Setup) -> dict[str, Sum]:
        """A pair is the particles and the energy."""
        species, terminals = run.species, len(terminals_of(run.config))
        return {
            "flow": Sum((species, 4), Span.SCRATCH),
            "entropy_moments": Sum((2,)),  # `Entropy` fills it, but every checkpoint has it
            **dict.fromkeys(("samples", "collisions", "pinned"), Sum((), Span.SNAPSHOTS)),
            "gas": Sum((species, run.slabs, 2), Span.SNAPSHOTS),
            "discs": Sum((run.geometry.columns,), Span.SNAPSHOTS),
            "transport": Sum((species, 2, 2), Span.FRAME),  # the last axis is x or y
            "baths": Sum((terminals, species, 2), Span.FRAME),
        }

    def warnings(self, run: Setup) -> Warnings:
        if has_empty_reservoir(config := run.config):
            yield "A reservoir of density 0 makes the entropy production infinite."
        crowding = LARGEST_PINNED_RADIUS * run.geometry.mean_radius
        if config.field.magnetic and config.channel.spacing > crowding:
            yield (
                f"pinned_share leaves out free orbits of a radius above {LARGEST_PINNED_RADIUS} "
                "spacings, which discs so far apart can have."
            )

    def result_size(self, run: Setup) -> int:
        frame = (run.species + (run.species > 1)) * (3 * run.slabs + 5) + run.geometry.columns + 6
        return frame * (1 + (run.config.measure.frames or 0))

    def coordinates(self, run: Setup) -> dict[str, Labelled]:
        found = _places(run.geometry, run.slabs) | _baths(run)
        if run.species > 1:
            found["species"] = Labelled(("species",), np.arange(run.species), "species")
            found["mass"] = Labelled(("species",), np.array(run.config.gas.masses), "mass", "mass")
        if run.config.measure.frames:
            found["time"] = along("time", _frame_times(run), "time since the warm-up", "time")
        return found

    def observables_of(self, run: Setup) -> Sequence[Observable]:
        return PROFILES.observables

    def read(self, evidence: Evidence) -> Warnings:
        run, averages = evidence.run, evidence.found.averages
        evidence.observe([_COLLISIONS, _TIME])
        for name in ("collisions", "collisions_sem"):  # a total, not a mean
            mean = averages[name]
            averages[name] = mean._replace(values=np.rint(mean.values * run.replicas))
        yield from (check(run, evidence.ensemble) for check in (checks.gaps, checks.few_replicas))
        yield from (checks.drift(evidence), checks.coarse_series(evidence))

    def vanishing(self, values: Callable[[str], list[Any]], method: MethodTraits) -> Iterable[str]:
        def differs(name: str) -> bool:
            ours, theirs = (values(f"{side}.{name}") for side in ENDS)  # one for all, or each run's
            return any(
                ours[n % len(ours)] != theirs[n % len(theirs)] for n in range(len(ours + theirs))
            )

        kinds, is_pulled = (
            {kind for side in ENDS for kind in values(f"{side}.kind")},
            any(values("field.electric")),
        )
        has_two_baths = kinds <= {"reservoir", "thermal"}
        is_pushed = is_pulled or any(map(differs, ("temperature", "density", "mu_over_t")))
        moves_particles = (kinds == {"reservoir"} and is_pushed) or (
            "periodic" in kinds and is_pulled
        )
        moves_energy = moves_particles or (has_two_baths and differs("temperature"))
        # Without a magnetic field or a pattern of discs, the channel is its own mirror image in y.
        has_pattern = any(
            isinstance(one, list) for one in values("channel.eta") + values("channel.radius")
        )
        deflects = moves_energy and (any(values("field.magnetic")) or has_pattern)
        has_side_bath = any(any(values(f"{side}.temperature")) for side in SIDES)
        has_spans = any(any(values(f"{end}.span")) for end in ENDS)
        if has_side_bath or any(values("thermostat.temperature")):
            is_open = any("reservoir" in values(f"{wall}.kind") for wall in (*ENDS, *SIDES))
            moves_particles = is_open or ("periodic" in kinds and is_pulled)
            has_two_baths = moves_energy = True
            deflects = any(values("field.magnetic")) or has_pattern or has_side_bath
        deflects = deflects or (has_spans and moves_energy)
        can_differ_from_zero = {
            "particle_current": moves_particles,
            "energy_current": moves_energy,
            "particle_current_y": deflects,
            "energy_current_y": deflects,
            "entropy_production_steady": has_two_baths and moves_energy,
            "pinned_share": values("gas.start") != ["unpinned"],
        }
        return {name for name, can in can_differ_from_zero.items() if not can}

    def swept(self, dataset: Dataset) -> Iterable[str]:
        currents = ("particle_current", "energy_current", "particle_current_y", "energy_current_y")
        return (*currents, "pinned_share", "particles") * ("onsager" not in dataset)

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        for name in ("temperature", "density", "mu_over_t"):
            yield from profile_figures(name)
        for name in ("temperature", "density", "particles", "particle_current", "energy_current"):
            yield relaxation_figure(name)


def profile_figures(name: str, dim: str = "x") -> Iterator[Figure]:
    yield Figure(name, name, dim, "profiles.profile", name)
    yield Figure(f"species_{name}", f"species_{name}", "species", "profiles.by_species", name)


def relaxation_figure(name: str) -> Figure:
    return Figure(f"{name}_relaxation", f"{name}_series", "time", "profiles.relaxation", name)
