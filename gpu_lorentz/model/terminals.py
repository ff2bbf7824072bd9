"""The terminals: the channel's boundaries, and what each imposes on the gas.

All that goes by terminal, in the kernel and in the results, has the order of `terminals_of`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from . import portable
from .config import ModelConfig, Wall, has_thermostat, wall_names
from .discs import disc_etas
from .geometry import Geometry
from .keys import as_tuple
from .thermostat import disc_temperatures


class Terminal(NamedTuple):
    """A wall, or all thermostatted discs together. A number that its kind does not have is 0."""

    name: str
    kind: str
    temperature: float  # of a thermostat, the mean over the discs that it acts on
    density: tuple[float, ...]  # by species, and so is μ/T = ln(density/T)
    mu_over_t: tuple[float, ...]
    temperatures: tuple[float, ...]  # none, its only one, or the lowest and the highest
    alpha: float = 0.0
    span: tuple[float, float] = (0.0, 0.0)  # where its bath acts: by default, on the whole wall
    width: float = 0.0

    @property
    def is_reservoir(self) -> bool:
        return self.kind == "reservoir"


@lru_cache(maxsize=256)
def _wall(
    name: str, wall: Wall, species: int, extent: tuple[float, float], width: float
) -> Terminal:
    temperature, density, mu_over_t = wall.temperature or 0.0, (0.0,) * species, (0.0,) * species
    if wall.density is not None:
        density = as_tuple(wall.density)
        mu_over_t = tuple(portable.log(value / temperature) for value in density)
    elif wall.mu_over_t is not None:
        mu_over_t = as_tuple(wall.mu_over_t)
        density = tuple(temperature * portable.exp(value) for value in mu_over_t)
    if wall.span:  # which may overshoot by its rounding
        extent = max(wall.span[0], extent[0]), min(wall.span[1], extent[1])
        width = extent[1] - extent[0]
    own = (temperature,) * bool(temperature)
    return Terminal(
        name, wall.kind, temperature, density, mu_over_t, own, wall.alpha or 0.0, extent, width
    )


def walls_of(config: ModelConfig) -> list[Terminal]:
    """The ends, and the side walls if there are any."""
    geometry, species = Geometry.of(config), len(config.gas.masses)
    widths = geometry.height, geometry.height, geometry.length, geometry.length
    return [
        _wall(name, getattr(config, name), species, geometry.extent_of(name), width)
        for name, width in zip(wall_names(config), widths, strict=False)
    ]


def _thermostat(config: ModelConfig) -> Terminal:
    acting = (every := disc_temperatures(config))[every > 0]
    extremes = tuple(sorted({float(acting.min()), float(acting.max())})) if acting.size else ()
    mean = math.fsum(acting) / acting.size if len(extremes) > 1 else sum(extremes, 0.0)
    nothing = (0.0,) * len(config.gas.masses)
    return Terminal("thermostat", "thermostat", mean, nothing, nothing, extremes)


def terminals_of(config: ModelConfig) -> list[Terminal]:
    return walls_of(config) + ([_thermostat(config)] if has_thermostat(config) else [])


def ends_of(config: ModelConfig) -> list[Terminal]:
    """The two terminals at x = 0 and at x = length."""
    return walls_of(config)[:2]


def baths_of(config: ModelConfig) -> list[Terminal]:
    """The terminals that exchange energy."""
    return [terminal for terminal in terminals_of(config) if terminal.temperature]


def reservoirs_of(config: ModelConfig) -> list[Terminal]:
    return [wall for wall in walls_of(config) if wall.is_reservoir]


class Affinity(NamedTuple):
    """What can drive a bath: its μ/T for a species, or with None its temperature."""

    bath: str
    species: int | None


def affinities_of(config: ModelConfig) -> list[Affinity]:
    """Those of every bath that the config names. Each bath has its temperature first."""
    species = range(len(config.gas.masses))
    return [
        Affinity(terminal.name, one)
        for terminal in terminals_of(config)
        if terminal.temperature or terminal.kind == "thermostat"
        for one in (None, *(species if terminal.is_reservoir else ()))
    ]


def mean_densities(reservoirs: list[Terminal]) -> tuple[float, ...]:
    """By species."""
    by_species = zip(*(reservoir.density for reservoir in reservoirs), strict=True)
    return tuple(math.fsum(own) / len(reservoirs) for own in by_species)


def emission_rates(config: ModelConfig) -> list[float]:
    """Particles that the reservoirs offer per unit time, by wall and then by species.

    This is an ideal gas's rate of effusion: width · density · √(T/2πm).
    """
    return [
        wall.width * density * math.sqrt(wall.temperature / (2 * math.pi * mass))
        for wall in walls_of(config)
        for density, mass in zip(wall.density, config.gas.masses, strict=True)
    ]


def bath_temperatures(config: ModelConfig) -> list[float]:
    return [one for terminal in terminals_of(config) for one in terminal.temperatures]


def temperatures(config: ModelConfig) -> list[float]:
    """Those of the baths and of the start."""
    return [*bath_temperatures(config), *filter(None, [config.gas.temperature])]


def has_empty_reservoir(config: ModelConfig) -> bool:
    return any(0 in reservoir.density for reservoir in reservoirs_of(config))


def names_a_bath(config: ModelConfig) -> bool:
    """Unlike `is_isolated`, this does not change in a sweep that switches a thermostat off."""
    return has_thermostat(config) or any(wall.temperature for wall in config.walls)


def is_isolated(config: ModelConfig) -> bool:
    return not baths_of(config)


def has_inner_baths(config: ModelConfig) -> bool:
    """Whether anything enters between the ends, so that a steady current can vary along x."""
    return any(terminal.temperature for terminal in terminals_of(config)[2:])


def has_mirror_in_x(config: ModelConfig) -> bool:
    """Whether discs and walls are their own mirror image in x, if the baths' values are equal."""
    geometry, (left, right, *sides) = Geometry.of(config), walls_of(config)
    discs = geometry.by_column(
        np.array([geometry.radii, disc_etas(config), disc_temperatures(config) > 0])
    )
    return (
        geometry.columns % 2 == 1
        and np.array_equal(discs, discs[:, ::-1])
        and (left.kind, left.alpha, left.span) == (right.kind, right.alpha, right.span)
        and all(math.isclose(sum(side.span), geometry.length, rel_tol=1e-4) for side in sides)
    )


def is_driven_ring(config: ModelConfig) -> bool:
    return bool(config.field.electric) and is_periodic(config)


def has_no_steady_state(config: ModelConfig) -> bool:
    return is_driven_ring(config) and is_isolated(config)


def is_periodic(config: ModelConfig) -> bool:
    return config.left.kind == "periodic"
