"""Rough time scales. They set defaults, windows and cost estimates, but enter no estimator."""

import math
from typing import NamedTuple

from .config import ModelConfig
from .discs import eta_range, usual_range
from .geometry import Geometry
from .patterns import longest_stretch
from .start import expected_particles
from .terminals import ends_of, is_periodic, reservoirs_of, temperatures


class Caps(NamedTuple):
    """Bounds on the factors that slow relaxation, so that a default warm-up stays affordable."""

    magnetic_slowing: float = 30
    discs_per_particle: float = 100
    fewest_particles: float = 1
    collisions_to_exchange: float = 1000
    free_times_to_leak: float = 1e5


AFFORDABLE = Caps()
NO_CAPS = Caps(math.inf, math.inf, 0, math.inf, math.inf)


def hottest(config: ModelConfig) -> float:
    """The highest temperature, with what the electric field adds over a flight."""
    return max(temperatures(config)) + abs(config.field.electric)


def free_path(geometry: Geometry) -> float:
    """The mean free path, capped in a general geometry at the channel's longer side.

    Among few discs or none, it is the channel's size that sets the pace.
    """
    longest = max(geometry.length, geometry.height) if geometry.is_general else math.inf
    return min(geometry.mean_free_path, longest)


def mean_free_time(config: ModelConfig, temperature: float, mass: float) -> float:
    mean_speed = math.sqrt(math.pi * temperature / (2 * mass))
    return free_path(Geometry.of(config)) / mean_speed


def shortest_free_time(config: ModelConfig) -> float:
    return mean_free_time(config, hottest(config), min(config.gas.masses))


def longest_free_time(config: ModelConfig) -> float:
    return mean_free_time(config, min(temperatures(config)), max(config.gas.masses))


def _turning(config: ModelConfig) -> float:
    """The angle through which the magnetic field turns a heavy particle in a mean free time."""
    return config.field.magnetic / max(config.gas.masses) * longest_free_time(config)


def trapping(geometry: Geometry) -> float:
    """How many times longer a particle stays between three discs than at the default spacing.

    It stays for Machta and Zwanzig's πr/(3 gap) flights, which is 3.4 at the default spacing. The
    result is at least 1.
    """
    radius = geometry.largest_radius
    return max(math.pi * radius / (3 * (geometry.spacing - 2 * radius)) / 3.4, 1)


def memory_time(config: ModelConfig) -> float:
    """The correlation time of a current: a free flight, or more where a particle is held up.

    Narrow gaps trap it for many flights, and in a strong magnetic field it skips round one disc.
    """
    return longest_free_time(config) * max(trapping(Geometry.of(config)), _turning(config) ** 2)


def pattern_time(config: ModelConfig, *, only_along: bool) -> float:
    """The time that it takes for a pattern of unlike discs to conduct as it will for good.

    Until diffusion has evened out over the pattern, its parts conduct in parallel, and not in
    series. `only_along` is for the transport along x; otherwise that along y counts too.
    """
    return 5 * ((longest_stretch(config, only_along) / math.pi) ** 2 / diffusion(config))


def settling_time(config: ModelConfig, *, only_along: bool) -> float:
    """The shortest lag at which a slope may give a coefficient, however flat the data look."""
    return max(12 * memory_time(config), pattern_time(config, only_along=only_along))


def collision_rate(config: ModelConfig) -> float:
    """Disc collisions per unit time, summed over a replica's particles."""
    named, masses = temperatures(config), config.gas.masses
    rates = [1 / mean_free_time(config, sum(named) / len(named), mass) for mass in masses]
    return expected_particles(config) * sum(rates) / len(rates)


def diffusion(config: ModelConfig, caps: Caps = AFFORDABLE) -> float:
    """A rough diffusion coefficient, from Machta and Zwanzig's random walk between traps.

    It takes the speed of the slower particles, and the largest discs, which make the tightest
    traps.
    """
    spacing, mass = config.channel.spacing, max(config.gas.masses)
    radius = Geometry.of(config).largest_radius
    speed = 0.75 * math.sqrt(min(temperatures(config)) / mass)
    trap = math.sqrt(3) * spacing**2 - 2 * math.pi * radius**2
    walk = spacing**2 * (spacing - 2 * radius) / (math.pi * trap)
    return speed * walk / min(1 + _turning(config) ** 2, caps.magnetic_slowing)


def _discs_per_particle(config: ModelConfig, caps: Caps) -> float:
    particles = max(expected_particles(config), caps.fewest_particles) or 1
    return min(config.channel.discs / particles, caps.discs_per_particle)


def _rarity_of_hits(geometry: Geometry) -> float:
    """How much less often the smallest disc is hit than if each `free_path` ended on any site."""
    radii = usual_range(*geometry.drawn_radius) if geometry.drawn_radius else geometry.radius
    smallness = max(geometry.mean_radius / min(radius for radius in radii if radius), 1)
    return smallness * geometry.mean_free_path / free_path(geometry)


def _exchange_time(config: ModelConfig, caps: Caps, discs_per_particle: float) -> float:
    """The time for the discs to take the gas's temperature."""
    if not (etas := eta_range(config)):
        return 0.0
    ratios = [eta / mass for eta in etas for mass in config.gas.masses]
    collisions = max((1 + ratio) ** 2 / (4 * ratio) for ratio in ratios)
    collisions = min(collisions * _rarity_of_hits(Geometry.of(config)), caps.collisions_to_exchange)
    return collisions * (1 + discs_per_particle) * longest_free_time(config)


def _leak_time(config: ModelConfig, caps: Caps) -> float:
    """The time for the particles to get through partly reflecting walls; 0 without such walls."""
    reservoirs = reservoirs_of(config)
    if not reservoirs or not all(one.alpha for one in reservoirs):
        return 0.0
    geometry = Geometry.of(config)
    alpha = sum(one.alpha for one in reservoirs)
    longest = caps.free_times_to_leak * longest_free_time(config)
    return min(2 * geometry.free_area / (geometry.height * alpha), longest)


def relaxation_time(config: ModelConfig, caps: Caps) -> float:
    """The decay time of the slowest diffusive mode, which the discs' heat capacity lengthens."""
    half_wave = Geometry.of(config).length
    if is_periodic(config):
        half_wave /= 2
    elif len({end.kind for end in ends_of(config)}) > 1:
        half_wave *= 2
    if Geometry.of(config).is_general:
        half_wave = max(half_wave, Geometry.of(config).height / 2)
    spreading = (half_wave / math.pi) ** 2 / diffusion(config, caps) + _leak_time(config, caps)
    discs = _discs_per_particle(config, caps)
    return spreading * (1 + discs / 2) + _exchange_time(config, caps, discs)
