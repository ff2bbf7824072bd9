"""Tangent vectors, which follow every flight and contact, and their growth.

Velocities and spins are held in units of their thermal values.
"""

import cmath
import math

import numpy as np
from numba import njit

from ...native.layout import GROWTH_BINS, TANGENT_BLOCK, Status
from .channel import Channel, measured_steps, octave_bin, velocity_of
from .flight import acceleration
from .lattice import radius_of

_MOST_STRETCH = 1e4


@njit
def _vector(channel: Channel, number: int) -> np.ndarray:
    size = channel.point.tangent_rows * TANGENT_BLOCK
    first = channel.point.at.tangents + number // TANGENT_BLOCK * size
    return channel.tallies[first + number % TANGENT_BLOCK : first + size : TANGENT_BLOCK]


@njit
def _growth_at(channel: Channel) -> int:
    age = octave_bin(float(measured_steps(channel)), 2, GROWTH_BINS)
    return channel.point.at.growth + age * (channel.point.exponents + 1)


@njit
def orthonormalise(channel: Channel, books_growth: bool) -> None:
    for number in range(channel.point.exponents):
        vector = _vector(channel, number)
        for earlier in range(number + 1):
            other, overlap = _vector(channel, earlier), 0.0
            for row in range(len(vector)):
                overlap += vector[row] * other[row]
            if earlier < number:
                for row in range(len(vector)):
                    vector[row] -= overlap * other[row]
        if not 0 < overlap < math.inf:
            channel.replica.status = Status.COLLAPSED.value
            return
        for row in range(len(vector)):
            vector[row] /= math.sqrt(overlap)
        if books_growth and measured_steps(channel) >= 0:
            channel.tallies[_growth_at(channel) + number] += math.log(overlap) / 2


@njit
def measure_growth(channel: Channel) -> None:
    """Makes the tangent vectors orthonormal and books their growth. Call at the end of a step."""
    orthonormalise(channel, True)
    if channel.point.exponents and measured_steps(channel) >= 0:
        channel.tallies[_growth_at(channel) + channel.point.exponents] += 1


@njit
def _thermal_speed(channel: Channel, inertia: float) -> float:
    return math.sqrt(channel.point.start.temperature[0] / inertia)


@njit
def _read(rows: np.ndarray, unit: float) -> tuple[complex, complex]:
    return complex(rows[0], rows[1]), unit * complex(rows[2], rows[3])


@njit
def _write(rows: np.ndarray, unit: float, place: complex, velocity: complex) -> None:
    rows[0], rows[1] = place.real, place.imag
    rows[2], rows[3] = velocity.real / unit, velocity.imag / unit


@njit
def follow_flight(channel: Channel, slot: int, duration: float) -> None:
    if not channel.point.exponents:
        return
    mass = channel.point.mass[channel.particles[slot].species]
    unit, half = _thermal_speed(channel, mass), channel.point.magnetic / mass * duration / 2
    turn, chord = cmath.rect(1.0, -half), duration * (math.sin(half) / half if half else 1.0)
    for number in range(channel.point.exponents):
        rows = _vector(channel, number)[4 * slot :]
        place, velocity = _read(rows, unit)
        _write(rows, unit, place + chord * turn * velocity, turn * turn * velocity)


@njit
def follow_contact(
    channel: Channel, slot: int, before: complex, normal: complex, disc: int
) -> None:
    """Maps the tangent vectors across a contact that has just happened. A mirror has `disc` -1."""
    point, particle = channel.point, channel.particles[slot]
    if not point.exponents:
        return
    mass, after = point.mass[particle.species], velocity_of(particle)
    eta = channel.discs[disc].eta if disc >= 0 else 0.0
    curvature = 1 / radius_of(point, channel.radii, disc) if disc >= 0 else 0.0
    unit, spin_row, largest = (
        _thermal_speed(channel, mass),
        4 * channel.replica["count"] + disc,
        0.0,
    )
    for number in range(point.exponents):
        vector = _vector(channel, number)
        place, velocity = _read(vector[4 * slot :], unit)
        spin = vector[spin_row] * _thermal_speed(channel, eta) if eta else 0.0

        # The neighbouring path touches later, and where the normal has turned by an angle.
        delay = (place / normal).real / (after / normal).real
        place += delay * before
        angle = curvature * (place / normal).imag
        local = (
            velocity + delay * acceleration(point, mass, before) - 1j * angle * before
        ) / normal
        slip = local.imag - spin
        local = complex(-local.real, local.imag - 2 * eta / (mass + eta) * slip)
        velocity = local * normal + 1j * angle * after - delay * acceleration(point, mass, after)
        place -= delay * after

        _write(vector[4 * slot :], unit, place, velocity)
        if eta:
            vector[spin_row] += 2 * mass / (mass + eta) * slip / _thermal_speed(channel, eta)
        largest = max(largest, abs(place), abs(velocity) / unit)
    if largest > _MOST_STRETCH:
        orthonormalise(channel, True)
