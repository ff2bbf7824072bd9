"""Rough time scales. They set defaults, windows and cost estimates, but enter no estimator."""

import math
from typing import NamedTuple

from .config import ENDS, ModelConfig
from .discs import eta_range, usual_range
from .geometry import Geometry
from .patterns import longest_stretch
from .start import expected_particles
from .terminals import Terminal, baths_of, ends_of, is_periodic, reservoirs_of, temperatures
from .thermostat import thermostatted_share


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


def _leak_time(config: ModelConfig) -> float:
    """The time for the particles to get through partly reflecting walls; 0 without such walls."""
    reservoirs = reservoirs_of(config)
    if not reservoirs or not all(one.alpha for one in reservoirs):
        return 0.0
    openness = sum(one.width * one.alpha for one in reservoirs)
    return 2 * Geometry.of(config).free_area / openness


def _is_local(config: ModelConfig, bath: Terminal) -> bool:
    """Whether a bath acts on a part of its wall, or of the discs."""
    if bath.kind == "thermostat":
        return thermostatted_share(config) < config.thermostat.coupling
    return getattr(config, bath.name).span is not None


def _access_time(config: ModelConfig, baths: list[Terminal], caps: Caps) -> float:
    """The time for all the gas to meet these baths, if each is a span or the thermostat; else 0.

    A particle has to diffuse to a narrow opening, and then to hit it.
    """
    geometry, free_time, rate = Geometry.of(config), longest_free_time(config), 0.0
    for bath in baths:
        if bath.kind == "thermostat":  # a spin holds half as much heat as a particle
            rate += thermostatted_share(config) / (2 * free_time)
        elif _is_local(config, bath):
            finding = math.log1p(geometry.height / bath.width) / (math.pi * diffusion(config, caps))
            hitting = math.pi * free_time / (free_path(geometry) * bath.width)
            rate += 1 / (geometry.free_area * (finding + hitting))
        else:
            return 0.0
    return 1 / rate if rate else 0.0


def _half_wave(config: ModelConfig) -> float:
    """Half the wavelength of the slowest diffusive mode."""
    geometry = Geometry.of(config)
    along = geometry.length / (2 if is_periodic(config) else 1)
    are_unlike = len({end.kind for end in ends_of(config)}) > 1
    if are_unlike or any(
        _is_local(config, bath) for bath in baths_of(config) if bath.name not in ENDS
    ):
        along *= 2
    if not geometry.has_side_walls:
        return max(along, geometry.height / 2 * geometry.is_general)
    return max(along, geometry.height * (1 if config.bottom.kind == config.top.kind else 2))


def relaxation_time(config: ModelConfig, caps: Caps) -> float:
    """The decay time of the slowest diffusive mode, which the discs' heat capacity lengthens."""
    access = max(_access_time(config, own(config), caps) for own in (reservoirs_of, baths_of))
    leaving = min(_leak_time(config) + access, caps.free_times_to_leak * longest_free_time(config))
    spreading = (_half_wave(config) / math.pi) ** 2 / diffusion(config, caps) + leaving
    discs = _discs_per_particle(config, caps)
    return spreading * (1 + discs / 2) + _exchange_time(config, caps, discs)
