"""Rough time scales. They set defaults and cost estimates, and never enter a result."""

import math

from ..config.schema import Config
from .baths import expected_particles, is_periodic, mu_over_t, temperatures
from .geometry import Geometry, disc_etas


def hottest(config: Config) -> float:
    """The highest temperature, with what the electric field adds over a flight."""
    return max(temperatures(config)) + abs(config.field.electric)


def mean_free_time(config: Config, temperature: float, mass: float) -> float:
    mean_speed = math.sqrt(math.pi * temperature / (2 * mass))
    return Geometry.of(config).mean_free_path / mean_speed


def shortest_free_time(config: Config) -> float:
    return mean_free_time(config, hottest(config), min(config.gas.masses))


def longest_free_time(config: Config) -> float:
    return mean_free_time(config, min(temperatures(config)), max(config.gas.masses))


def collision_rate(config: Config) -> float:
    """Of a whole replica."""
    named, masses = temperatures(config), config.gas.masses
    rates = [1 / mean_free_time(config, sum(named) / len(named), mass) for mass in masses]
    return expected_particles(config) * sum(rates) / len(rates)


def diffusion(config: Config) -> float:
    """Machta and Zwanzig's random walk between traps, at the speed of the slower particles."""
    spacing, mass = config.channel.spacing, max(config.gas.masses)
    speed = 0.75 * math.sqrt(min(temperatures(config)) / mass)
    walk = spacing**2 * (spacing - 2) / (math.pi * (math.sqrt(3) * spacing**2 - 2 * math.pi))
    turning = config.field.magnetic / mass * longest_free_time(config)
    return speed * walk / min(1 + turning**2, 30)


def _discs_per_particle(config: Config) -> float:
    return min(config.channel.discs / max(expected_particles(config), 1), 100)


def _exchange_time(config: Config) -> float:
    """For the discs to take the gas's temperature."""
    etas = disc_etas(config)
    if not etas.any():
        return 0.0
    ratios = [
        float(eta) / mass
        for eta in (etas[etas > 0].min(), etas.max())
        for mass in config.gas.masses
    ]
    collisions = min(max((1 + ratio) ** 2 / (4 * ratio) for ratio in ratios), 1000)
    return collisions * (1 + _discs_per_particle(config)) * longest_free_time(config)


def _leak_time(config: Config) -> float:
    """For the particles to get through partly reflecting walls."""
    reservoirs = [wall for wall in config.walls if wall.kind == "reservoir"]
    if not reservoirs or any(wall.alpha is None for wall in reservoirs):
        return 0.0
    geometry = Geometry.of(config)
    alpha = sum(wall.alpha or 0 for wall in reservoirs)
    return min(2 * geometry.free_area / (geometry.height * alpha), 1e5 * longest_free_time(config))


def relaxation_time(config: Config) -> float:
    """Of the slowest mode, which the discs' heat capacity slows further."""
    half_wave = Geometry.of(config).length
    if is_periodic(config):
        half_wave /= 2
    elif config.left.kind != config.right.kind:
        half_wave *= 2
    spreading = (half_wave / math.pi) ** 2 / diffusion(config) + _leak_time(config)
    return spreading * (1 + _discs_per_particle(config) / 2) + _exchange_time(config)


def entropy_range(config: Config, window: float) -> float:
    """Bounds the entropy that the baths gain in a window, all but rarely."""
    particles, length = expected_particles(config), Geometry.of(config).length
    named, species = temperatures(config), len(config.gas.masses)
    left, right = (mu_over_t(wall, species) for wall in config.walls)
    both = config.left.kind == config.right.kind == "reservoir"
    chemical = max(abs(a - b) for a, b in zip(left, right, strict=True)) if both else 0.0
    chemical += abs(config.field.electric) * length / min(named)
    force_squared = chemical**2 + 6 * math.log(max(named) / min(named)) ** 2
    mean = 2 * window * particles * diffusion(config) * force_squared / length**2
    # What the channel itself holds comes and goes within any window.
    per_particle = 1 + (1 + max(map(abs, left + right))) ** 2
    stored = 2 * particles * per_particle + config.channel.discs
    return mean + 6 * math.sqrt(2 * mean + stored)
