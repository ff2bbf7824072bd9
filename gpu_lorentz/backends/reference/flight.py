"""Free flight, and the first thing that it meets."""

import cmath
import math
from typing import Any

import numpy as np
from numba import njit

from ...native.layout import LARGEST_PINNED_RADIUS
from .lattice import (
    across_wall,
    centre,
    columns_near,
    disc_at,
    gap_to_wall,
    radius_of,
    rows_near,
    walls_of,
)

NOTHING, DISC = -1, 4  # between them are the numbers of the walls

_TANGENT = 2.0**-40  # a line that cuts a disc by less than this misses it
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@njit
def acceleration(point: Any, mass: float, velocity: complex) -> complex:
    return (point.electric - 1j * point.magnetic * velocity) / mass


@njit
def fly(point: Any, mass: float, velocity: complex, time: float) -> tuple[complex, complex]:
    """The displacement and velocity after `time`. The acceleration turns, but keeps its size."""
    turn = -1j * point.magnetic / mass * time
    if abs(turn) > 0.1:
        second = (cmath.exp(turn) - 1 - turn) / turn**2
    else:
        second = 1 + 0j
        for order in range(12 if turn else 2, 2, -1):
            second = 1 + second * turn / order
        second /= 2
    push = acceleration(point, mass, velocity) * time
    return (velocity + second * push) * time, velocity + (1 + turn * second) * push


@njit
def kinetic_energy(mass: float, velocity: complex) -> float:
    return mass * (velocity.real**2 + velocity.imag**2) / 2


@njit
def energy_carried(point: Any, mass: float, velocity: complex, time: float) -> complex:
    """The integral of energy times velocity, by quadrature over at most a radian at a time."""
    if point.electric == 0:
        return kinetic_energy(mass, velocity) * fly(point, mass, velocity, time)[0]
    pieces = 1 + int(abs(point.magnetic / mass * time))
    total = 0j
    for piece in range(pieces):
        for node in range(len(_NODES)):
            then = fly(point, mass, velocity, (piece + (_NODES[node] + 1) / 2) * time / pieces)[1]
            total += _WEIGHTS[node] * kinetic_energy(mass, then) * then
    return total * time / (2 * pieces)


@njit
def path_length(point: Any, mass: float, velocity: complex, time: float) -> float:
    """The length of a flight's path, by quadrature of the speed.

    The pieces are so short that the speed's kink at a standstill hardly shows.
    """
    if point.electric == 0:
        return abs(velocity) * time
    pieces = 32 * (1 + int(abs(point.magnetic / mass * time)))
    total = 0.0
    for piece in range(pieces):
        for node in range(len(_NODES)):
            then = fly(point, mass, velocity, (piece + (_NODES[node] + 1) / 2) * time / pieces)[1]
            total += _WEIGHTS[node] * abs(then)
    return total * time / (2 * pieces)


@njit
def is_pinned(
    point: Any, radii: np.ndarray, mass: float, place: complex, velocity: complex
) -> bool:
    """Whether the orbit is a circle that touches no disc and no wall."""
    if point.magnetic == 0 or point.electric != 0:
        return False
    radius = abs(mass * velocity / point.magnetic)
    if radius >= LARGEST_PINNED_RADIUS * point.spacing:
        return False
    middle = place - 1j * mass * velocity / point.magnetic
    for side in walls_of(point):
        if gap_to_wall(point, side, middle) <= radius:
            return False
    for column in range(*columns_near(point, middle, radius + 1)):
        for row in range(*rows_near(point, middle, radius + 1, column)):
            size = radius_of(point, radii, disc_at(point, column, row))
            if abs(abs(middle - centre(point, column, row)) - radius) < size:
                return False
    return True


@njit
def _straight_contact(
    point: Any, radii: np.ndarray, place: complex, velocity: complex, limit: float
) -> tuple[float, int]:
    time, goal = limit, NOTHING
    for side in walls_of(point):
        approach = -across_wall(side, velocity)
        to_wall = max(gap_to_wall(point, side, place) / approach, 0) if approach > 0 else math.inf
        if to_wall < time:
            time, goal = to_wall, side
    speed, searched = abs(velocity), 0.0
    while searched < speed * time:
        middle = place + (searched + 0.5) * velocity / speed
        for column in range(*columns_near(point, middle, 1.5)):
            for row in range(*rows_near(point, middle, 1.5, column)):
                # The disc's centre, in a frame in which the particle moves along the real axis.
                seen = (centre(point, column, row) - place) * velocity.conjugate() / speed
                square = radius_of(point, radii, disc_at(point, column, row)) ** 2
                if seen.real > 0 and seen.imag**2 < (1 - _TANGENT) * square:
                    to_disc = max(seen.real - math.sqrt(square - seen.imag**2), 0) / speed
                    if to_disc < time:
                        time, goal = to_disc, DISC
        searched += 1
    return time, goal


@njit
def _safe_time(gap: float, rate: float, pull: float, tolerance: float) -> float:
    """A lower bound on the time in which a gap closes, or zero at a contact.

    The gap now changes at `rate`, and `pull` bounds the size of the acceleration.
    """
    if gap < tolerance and rate <= 0:
        return 0.0
    gap = max(gap, tolerance)
    root = math.sqrt(rate**2 + 2 * pull * gap)
    if rate < 0:
        return 2 * gap / (root - rate)
    return (root + rate) / pull if pull > 0 else math.inf


@njit
def _curved_contact(
    point: Any, radii: np.ndarray, mass: float, start: complex, velocity: complex, limit: float
) -> tuple[float, int]:
    pull, time = abs(acceleration(point, mass, velocity)), 0.0
    tolerance = 1e-15 * (8 + abs(start))
    while time < limit:
        shift, now = fly(point, mass, velocity, time)
        place = start + shift
        safe = _safe_time(1.0, -abs(now), pull, tolerance)  # keeps farther discs out of reach
        for side in walls_of(point):
            gap = gap_to_wall(point, side, place)
            safe = min(safe, _safe_time(gap, across_wall(side, now), pull, tolerance))
            if safe == 0:
                return time, side
        for column in range(*columns_near(point, place, 2.0)):
            for row in range(*rows_near(point, place, 2.0, column)):
                radius = radius_of(point, radii, disc_at(point, column, row))
                if radius > 0:
                    apart = place - centre(point, column, row)
                    rate = (now * apart.conjugate()).real / abs(apart)
                    safe = min(safe, _safe_time(abs(apart) - radius, rate, pull, tolerance))
        if safe == 0:
            return time, DISC
        time += max(safe, time * 2.0**-52)
    return limit, NOTHING


@njit
def next_contact(
    point: Any, radii: np.ndarray, mass: float, place: complex, velocity: complex, limit: float
) -> tuple[float, int]:
    """The time to the first contact and what is hit, or `limit` and NOTHING."""
    if point.electric == 0 and point.magnetic == 0:
        return _straight_contact(point, radii, place, velocity, limit)
    is_at_rest = velocity == 0 and point.electric == 0
    if is_at_rest or is_pinned(point, radii, mass, place, velocity):
        return limit, NOTHING
    return _curved_contact(point, radii, mass, place, velocity, limit)
