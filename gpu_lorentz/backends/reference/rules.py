"""What discs and walls do to a particle."""

import math
from typing import Any

from numba import njit

from .randomness import normal_pair


@njit
def departure_speed(point: Any, mass: float, velocity: complex, normal_speed: float) -> float:
    """The normal speed at which a particle leaves a surface, at an angle of at least 2⁻²⁰.

    At a zero angle, a field that presses it on the surface would keep it hopping for ever.
    """
    least = 2.0**-20 * math.sqrt(abs(velocity) ** 2 + abs(point.electric / mass))
    return max(abs(normal_speed), least)


@njit
def collide(
    point: Any, mass: float, normal: complex, velocity: complex, inertia: float, spin: float
) -> tuple[complex, float]:
    """The velocity and spin after a rough collision, which reverses normal velocity and slip."""
    eta = inertia / mass
    local = velocity / normal  # normal and tangential parts
    slip = local.imag - spin
    outward = departure_speed(point, mass, velocity, local.real)
    tangential = local.imag - 2 * eta / (1 + eta) * slip
    return complex(outward, tangential) * normal, spin + 2 / (1 + eta) * slip


@njit
def effusion_velocity(wall: Any, side: int, mass: float, random: tuple[float, ...]) -> complex:
    normal = (1 - 2 * side) * math.sqrt(-2 * math.log(random[0]))
    tangential = normal_pair(random[1], random[2]).real
    return math.sqrt(wall.temperature / mass) * complex(normal, tangential)


@njit
def passes(wall: Any, velocity: complex, uniform: float) -> bool:
    """Whether a particle gets through a reservoir's wall, either way."""
    if wall.alpha == 0 or velocity.real == 0:
        return True
    return uniform > math.exp(-wall.alpha / abs(velocity.real))
