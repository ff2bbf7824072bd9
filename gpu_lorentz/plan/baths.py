"""What the walls impose, and the start that follows from it."""

import math
from dataclasses import dataclass

import numpy as np

from ..config import limits
from ..config.schema import Config, Wall, as_tuple
from ..errors import InputError
from . import portable
from .geometry import Geometry, disc_etas

# A start steeper than exp(±30) over the channel is as good as one that is.
_STEEPEST = 30.0


def densities(wall: Wall, species: int) -> tuple[float, ...]:
    """Zeros unless the wall is a reservoir."""
    if wall.mu_over_t is not None and wall.temperature:
        return tuple(wall.temperature * portable.exp(value) for value in as_tuple(wall.mu_over_t))
    return (0.0,) * species if wall.density is None else as_tuple(wall.density)


def mu_over_t(wall: Wall, species: int) -> tuple[float, ...]:
    """Zeros unless the wall is a reservoir."""
    if wall.density is not None and wall.temperature:
        return tuple(portable.log(value / wall.temperature) for value in as_tuple(wall.density))
    return (0.0,) * species if wall.mu_over_t is None else as_tuple(wall.mu_over_t)


def emission_rates(config: Config) -> list[float]:
    """Particles offered per unit time, by wall and then by species."""
    height, masses = Geometry.of(config).height, config.gas.masses
    return [
        height * density * math.sqrt((wall.temperature or 0) / (2 * math.pi * mass))
        for wall in config.walls
        for density, mass in zip(densities(wall, len(masses)), masses, strict=True)
    ]


def temperatures(config: Config) -> list[float]:
    """Every temperature that the config names."""
    named = (config.left.temperature, config.right.temperature, config.gas.temperature)
    return [temperature for temperature in named if temperature]


def is_isolated(config: Config) -> bool:
    return not any(wall.temperature for wall in config.walls)


def is_periodic(config: Config) -> bool:
    return config.left.kind == "periodic"


@dataclass(frozen=True)
class Start:
    """At a share s of the length, the density is ((1 - s) left + s right) exp(tilt s)."""

    particles: tuple[float, ...]
    is_poisson: bool
    left_weight: tuple[float, ...]
    right_weight: tuple[float, ...]
    tilt: float
    left_temperature: float
    right_temperature: float
    energy: float  # imposed exactly, unless 0


def _end_temperatures(config: Config) -> tuple[float, float]:
    if config.gas.temperature:
        return config.gas.temperature, config.gas.temperature
    named = temperatures(config)
    return named[0], named[-1]


def _open_profile(config: Config, barometric: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The weights and tilt of the density that the reservoirs keep up."""
    left, right = (np.array(densities(wall, len(config.gas.masses))) for wall in config.walls)
    if config.right.kind != "reservoir":
        return left, left, barometric
    if config.left.kind != "reservoir":
        left = right * portable.exp(-barometric)
        return left, left, barometric
    tilt = 0.0
    if left.any() and right.any():
        # The field bends the profile only as far as the baths balance it.
        balance = portable.log(math.fsum(right) / math.fsum(left))
        tilt = sorted((0.0, balance, barometric))[1]
    return left, right * portable.exp(-tilt), tilt


def start_of(config: Config) -> Start:
    geometry = Geometry.of(config)
    ends = _end_temperatures(config)
    tilt = config.field.electric * geometry.length / (sum(ends) / 2)
    tilt = 0.0 if is_periodic(config) else min(max(tilt, -_STEEPEST), _STEEPEST)

    if config.gas.particles is None:
        left, right, tilt = _open_profile(config, tilt)
        share = (np.arange(256)[:, np.newaxis] + 0.5) / 256
        profile = ((1 - share) * left + share * right) * np.exp(tilt * share)
        particles = tuple(portable.rounded(n, 12) for n in geometry.free_area * profile.mean(0))
    else:
        left = right = np.ones(len(config.gas.masses))
        particles = as_tuple(config.gas.particles)
        if any(wall.kind == "reservoir" for wall in config.walls):
            tilt = 0.0
    if sum(particles) > limits.PARTICLES:
        keys = "gas.particles" if config.gas.particles else "left.density, right.density"
        raise InputError(
            f"{keys}: a replica would hold about {sum(particles):.3g} particles; "
            f"the limit is {limits.PARTICLES:,}"
        )

    heat_capacity = sum(particles) + np.count_nonzero(disc_etas(config)) / 2
    energy = float(heat_capacity * ends[0]) if is_isolated(config) else 0.0
    is_poisson = config.gas.particles is None
    return Start(particles, is_poisson, tuple(left), tuple(right), tilt, *ends, energy)


def expected_particles(config: Config) -> float:
    """The larger of the number at the start and the number that the reservoirs keep up."""
    counts = [sum(start_of(config).particles)]
    if config.gas.particles is not None and any(wall.kind == "reservoir" for wall in config.walls):
        following = config.gas.model_copy(update={"particles": None})
        counts.append(sum(start_of(config.model_copy(update={"gas": following})).particles))
    return max(counts)
