"""The law from which a replica's first state is drawn."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from . import limits, portable
from .areas import free_areas, slab_areas
from .barometric import equilibrium_energy
from .config import ModelConfig, wall_keys
from .discs import Discs, disc_etas
from .geometry import Geometry
from .keys import as_tuple
from .terminals import (
    baths_of,
    ends_of,
    is_driven_ring,
    is_isolated,
    is_periodic,
    mean_densities,
    reservoirs_of,
    temperatures,
)

# An open channel's starting density varies by at most exp(±30) over its length. The warm-up does
# the rest.
STEEPEST = 30.0

ByEnd = tuple[tuple[float, ...], tuple[float, ...]]  # and then by species


class Population(NamedTuple):
    """The mean number of particles of each species at the start, and their density profile.

    At a share s of the length, the density is proportional to ((1 - s) a + s b) exp(tilt s), where
    a and b are the weights at the two ends.
    """

    particles: tuple[float, ...]
    weight: ByEnd
    tilt: float


class Start(NamedTuple):
    """The kernel's record `Start`. kernels/core/state.h says what the fields mean."""

    particles: tuple[float, ...]
    weight: ByEnd
    tilt: float
    is_poisson: bool
    temperature: tuple[float, float]
    energy: float
    heat_capacity: float


def _end_temperatures(config: ModelConfig) -> tuple[float, float]:
    if config.gas.temperature:
        return config.gas.temperature, config.gas.temperature
    named = [end.temperature for end in ends_of(config) if end.temperature]
    if not named:
        others = [bath.temperature for bath in baths_of(config)]
        named = [math.fsum(others) / len(others)]
    return named[0], named[-1]


def barometric_tilt(config: ModelConfig) -> float:
    """The logarithm of the equilibrium density at the last end over that at the first."""
    if is_periodic(config):
        return 0.0
    return config.field.electric * Geometry.of(config).length / (sum(_end_temperatures(config)) / 2)


def _clipped(tilt: float) -> float:
    return min(max(tilt, -STEEPEST), STEEPEST)


def _open_profile(config: ModelConfig) -> tuple[ByEnd, float]:
    """The weights and the tilt of the `Population` that the reservoirs keep up."""
    if "reservoir" in (config.bottom.kind, config.top.kind):
        flat = mean_densities(reservoirs_of(config))
        return (flat, flat), 0.0
    (first, last), barometric = ends_of(config), _clipped(barometric_tilt(config))
    tilt = 0.0 if first.is_reservoir else barometric
    if not last.is_reservoir:
        return (first.density, first.density), barometric
    if any(first.density) and any(last.density):
        # The field bends the profile only as far as the baths' densities balance it: take the
        # median.
        balance = portable.log(math.fsum(last.density) / math.fsum(first.density))
        tilt = sorted((0.0, balance, barometric))[1]
    untilted = tuple(density * portable.exp(-tilt) for density in last.density)
    return (first.density if first.is_reservoir else untilted, untilted), tilt


def _checked(population: Population, keys: str) -> Population:
    if sum(population.particles) > limits.PARTICLES:
        raise InputError(
            f"{keys}: a replica would hold about {sum(population.particles):.3g} particles; "
            f"the limit is {limits.PARTICLES:,}"
        )
    return population


def _mean_numbers(config: ModelConfig, densities: Sequence[float]) -> tuple[float, ...]:
    area = Geometry.of(config).free_area
    return tuple(portable.rounded(area * density, 12) for density in densities)


@lru_cache(maxsize=256)
def _mean_densities(ends: ByEnd, tilt: float, graded: Geometry | None) -> list[float]:
    share = (np.arange(256)[:, np.newaxis] + 0.5) / 256
    weights = None
    if graded:
        weights = slab_areas(graded, graded.radii * math.sqrt(1 - graded.vacancies), len(share))
    densities = ((1 - share) * ends[0] + share * ends[1]) * np.exp(tilt * share)
    return np.average(densities, 0, weights).tolist()


def _from_reservoirs(config: ModelConfig) -> Population:
    profile, geometry = _open_profile(config), Geometry.of(config)
    means = _mean_densities(*profile, geometry if len(set(geometry.radius)) > 1 else None)
    return _checked(
        Population(_mean_numbers(config, means), *profile), wall_keys(config, "density")
    )


def population_of(config: ModelConfig) -> Population:
    gas = config.gas
    flat, tilt = (1.0,) * len(gas.masses), 0.0 if config.reservoirs else barometric_tilt(config)
    if gas.particles is not None:
        return _checked(Population(as_tuple(gas.particles), (flat, flat), tilt), "gas.particles")
    if gas.density is not None:
        means = _mean_numbers(config, as_tuple(gas.density))
        return _checked(Population(means, (flat, flat), tilt), "gas.density")
    return _from_reservoirs(config)


def expected_particles(config: ModelConfig) -> float:
    """The larger of the number at the start and the number that the reservoirs keep up."""
    populations = [population_of(config)]
    if config.reservoirs and not follows_reservoirs(config):
        populations.append(_from_reservoirs(config))
    return max(sum(population.particles) for population in populations)


def follows_reservoirs(config: ModelConfig) -> bool:
    return config.gas.particles is None and config.gas.density is None


def _imposed(
    config: ModelConfig, population: Population, discs: Discs, is_barometric: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The `energy` and `heat_capacity` of `Start`, for replicas with these discs.

    The energy is imposed only on an isolated channel with a fixed number of particles, and the heat
    capacity is needed only for a barometric start. Each is 0 otherwise.
    """
    number, temperature = sum(population.particles), _end_temperatures(config)[0]
    motion = number + discs.heat_capacity
    if not is_isolated(config) or config.gas.particles is None:
        return 0 * motion, 0 * motion
    if not (is_barometric and population.tilt and number and config.gas.start == "maxwell"):
        return motion * temperature, 0 * motion
    energy = equilibrium_energy(config, discs.radius, number, motion, temperature)
    return np.vectorize(portable.rounded)(energy, 9), motion


def start_of(config: ModelConfig, plan_version: int) -> Start:
    """The start that a run's replicas share. Where radii are drawn, `own_starts` overrides it."""
    population = population_of(config)
    if plan_version == 1:
        population = population._replace(tilt=_clipped(population.tilt))
    discs = Discs(Geometry.of(config).radii, disc_etas(config))
    energy, heat_capacity = map(float, _imposed(config, population, discs, plan_version > 1))
    is_poisson = config.gas.particles is None
    return Start(*population, is_poisson, _end_temperatures(config), energy, heat_capacity)


def own_starts(config: ModelConfig, discs: Discs) -> np.ndarray:
    """The fields of the kernel's `OwnStart`, by replica: what depends on its own discs."""
    geometry, population = Geometry.of(config), population_of(config)
    shares = free_areas(geometry, discs.radius) / geometry.free_area
    # Take the replicas in parts to bound the memory: a barometric start works out each disc's
    # overlap with many slabs.
    parts = math.ceil(len(shares) * geometry.rows / 256)
    pairs = zip(*(np.array_split(one, min(parts, len(shares))) for one in discs), strict=True)
    imposed = [_imposed(config, population, Discs(*pair), True) for pair in pairs]
    return np.column_stack([shares, *np.concatenate(imposed, axis=1)])


def starts_in_equilibrium(config: ModelConfig) -> bool:
    """Whether the start is the steady state itself, so that no warm-up is needed."""
    if config.gas.start == "unpinned":
        return False
    if len(set(temperatures(config))) > 1 or is_driven_ring(config):
        return False
    if not config.reservoirs:
        return True
    baths = [reservoir.density for reservoir in reservoirs_of(config)]
    pairs = (pair for other in baths[1:] for pair in zip(baths[0], other, strict=True))
    is_level = (
        all(math.isclose(*pair, rel_tol=1e-12) for pair in pairs) and not config.field.electric
    )
    return is_level and follows_reservoirs(config)
