"""The temperatures, densities and particle fluxes that the walls impose."""

import math

from ..config.schema import Config, Wall, as_tuple
from . import portable
from .geometry import Geometry


def densities(wall: Wall, species: int) -> tuple[float, ...]:
    """A reservoir's density of each species, given or as T exp(μ/T). Zeros for any other wall."""
    if wall.mu_over_t is not None and wall.temperature:
        return tuple(wall.temperature * portable.exp(value) for value in as_tuple(wall.mu_over_t))
    return (0.0,) * species if wall.density is None else as_tuple(wall.density)


def mu_over_t(wall: Wall, species: int) -> tuple[float, ...]:
    """A reservoir's μ/T of each species, given or as ln(density/T). Zeros for any other wall."""
    if wall.density is not None and wall.temperature:
        return tuple(portable.log(value / wall.temperature) for value in as_tuple(wall.density))
    return (0.0,) * species if wall.mu_over_t is None else as_tuple(wall.mu_over_t)


def emission_rates(config: Config) -> list[float]:
    """Particles that the reservoirs offer per unit time, by wall and then by species.

    This is an ideal gas's rate of effusion: height · density · √(T/2πm).
    """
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


def has_empty_reservoir(config: Config) -> bool:
    return any(0 in densities(wall, len(config.gas.masses)) for wall in config.reservoirs)


def is_isolated(config: Config) -> bool:
    return not any(wall.temperature for wall in config.walls)


def has_no_steady_state(config: Config) -> bool:
    return bool(config.field.electric) and is_periodic(config)


def is_periodic(config: Config) -> bool:
    return config.left.kind == "periodic"
