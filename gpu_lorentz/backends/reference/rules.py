"""What discs and walls do to a particle."""

import math
from typing import Any

from numba import njit

from .lattice import inward_normal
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
def from_parts(side: int, across: float, along: float) -> complex:
    """The velocity with these parts away from a wall and along it."""
    return across * inward_normal(side) + along * (1j if side < 2 else 1 + 0j)


@njit
def effusion_velocity(wall: Any, side: int, mass: float, random: tuple[float, ...]) -> complex:
    normal = math.sqrt(-2 * math.log(random[0]))
    tangential = normal_pair(random[1], random[2]).real
    return math.sqrt(wall.temperature / mass) * from_parts(side, normal, tangential)


@njit
def passes(wall: Any, normal_speed: float, uniform: float) -> bool:
    """Whether a particle gets through a reservoir's wall, either way."""
    if wall.alpha == 0 or normal_speed == 0:
        return True
    return uniform > math.exp(-wall.alpha / abs(normal_speed))
