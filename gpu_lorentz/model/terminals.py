"""The terminals: the channel's boundaries, and what each imposes on the gas.

All that goes by terminal, in the kernel and in the results, has the order of `terminals_of`.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from . import portable
from .config import SIDES, ModelConfig, Wall
from .geometry import Geometry
from .keys import as_tuple


class Terminal(NamedTuple):
    """A number that its kind does not have is 0."""

    name: str
    kind: str
    temperature: float
    alpha: float
    density: tuple[float, ...]  # by species, and so is μ/T = ln(density/T)
    mu_over_t: tuple[float, ...]

    @property
    def is_reservoir(self) -> bool:
        return self.kind == "reservoir"


@lru_cache(maxsize=256)
def _terminal(name: str, wall: Wall, species: int) -> Terminal:
    temperature, density, mu_over_t = wall.temperature or 0.0, (0.0,) * species, (0.0,) * species
    if wall.density is not None:
        density = as_tuple(wall.density)
        mu_over_t = tuple(portable.log(value / temperature) for value in density)
    elif wall.mu_over_t is not None:
        mu_over_t = as_tuple(wall.mu_over_t)
        density = tuple(temperature * portable.exp(value) for value in mu_over_t)
    return Terminal(name, wall.kind, temperature, wall.alpha or 0.0, density, mu_over_t)


def terminals_of(config: ModelConfig) -> list[Terminal]:
    return [_terminal(side, getattr(config, side), len(config.gas.masses)) for side in SIDES]


def ends_of(config: ModelConfig) -> list[Terminal]:
    """The two terminals at x = 0 and at x = length."""
    return terminals_of(config)[:2]


def reservoirs_of(config: ModelConfig) -> list[Terminal]:
    return [terminal for terminal in terminals_of(config) if terminal.is_reservoir]


def emission_rates(config: ModelConfig) -> list[float]:
    """Particles that the reservoirs offer per unit time, by terminal and then by species.

    This is an ideal gas's rate of effusion: height · density · √(T/2πm).
    """
    height = Geometry.of(config).height
    return [
        height * density * math.sqrt(terminal.temperature / (2 * math.pi * mass))
        for terminal in terminals_of(config)
        for density, mass in zip(terminal.density, config.gas.masses, strict=True)
    ]


def temperatures(config: ModelConfig) -> list[float]:
    """Every temperature that the config names."""
    named = [*(terminal.temperature for terminal in terminals_of(config)), config.gas.temperature]
    return [temperature for temperature in named if temperature]


def has_empty_reservoir(config: ModelConfig) -> bool:
    return any(0 in reservoir.density for reservoir in reservoirs_of(config))


def is_isolated(config: ModelConfig) -> bool:
    return not any(terminal.temperature for terminal in terminals_of(config))


def has_no_steady_state(config: ModelConfig) -> bool:
    return bool(config.field.electric) and is_periodic(config)


def is_periodic(config: ModelConfig) -> bool:
    return ends_of(config)[0].kind == "periodic"
