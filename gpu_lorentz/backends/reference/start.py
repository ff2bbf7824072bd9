"""A replica's first state."""

import cmath
import math
from typing import Any, NamedTuple

from numba import njit

from ...native.layout import MAX_SPECIES, Purpose, StartKind
from .channel import Channel, add_particle, place_of, put, velocity_of
from .flight import kinetic_energy
from .lattice import centre_of, discs_of, is_free, radius_of, wrapped
from .randomness import normal_pair, uniforms


class _OwnStart(NamedTuple):
    area_share: float
    energy: float
    heat_capacity: float


@njit
def _own_start(channel: Channel) -> _OwnStart:
    start, at = channel.point.start, channel.point.at.own_start
    if start.is_own:
        return _OwnStart(channel.tallies[at], channel.tallies[at + 1], channel.tallies[at + 2])
    return _OwnStart(1.0, start.energy, start.heat_capacity)


@njit
def _temperature(point: Any, place: complex) -> float:
    share = place.real / point.length
    return (1 - share) * point.start.temperature[0] + share * point.start.temperature[1]


@njit
def _share_of_length(uniform: float, tilt: float) -> float:
    """Turns a uniform number into a share of the length, with a density ∝ exp(tilt · share)."""
    if abs(tilt) < 1e-6:
        return uniform
    depth = math.log1p(uniform * math.expm1(-abs(tilt))) / -abs(tilt)
    return depth if tilt < 0 else 1 - depth


@njit
def _add_maxwellian(channel: Channel, species: int, draws: int) -> int:
    """Adds a Maxwellian particle in the free area. Returns the number of draws made so far."""
    point, replica = channel.point, channel.replica
    at_ends = point.start.weight[species::MAX_SPECIES]
    while True:
        along, across, keep, _ = uniforms(point, replica, Purpose.FOR_PARTICLES.value, draws)
        draws += 1
        share = _share_of_length(along, point.start.tilt)
        place = complex(share * point.length, across * point.height - point.side_margin[0])
        is_kept = keep * at_ends.max() < (1 - share) * at_ends[0] + share * at_ends[1]
        if is_kept and is_free(point, channel.radii, place, 0.0):
            break
    first, second, _, _ = uniforms(point, replica, Purpose.FOR_PARTICLES.value, draws)
    thermal_speed = math.sqrt(_temperature(point, place) / point.mass[species])
    add_particle(channel, species, place, thermal_speed * normal_pair(first, second))
    return draws + 1


@njit
def _add_unpinned(channel: Channel, species: int, largest_radius: float, draws: int) -> int:
    point = channel.point
    while True:  # a disc is chosen in proportion to its rim
        which, where, aim, keep = uniforms(
            point, channel.replica, Purpose.FOR_PARTICLES.value, draws
        )
        draws += 1
        disc = int(which * discs_of(point))
        radius = radius_of(point, channel.radii, disc)
        if keep * largest_radius <= radius:
            break
    middle, normal = centre_of(point, disc), cmath.rect(1.0, 2 * math.pi * where)
    speed = math.sqrt(2 * _temperature(point, middle) / point.mass[species])
    velocity = normal * cmath.rect(speed, math.asin(2 * aim - 1))
    add_particle(channel, species, wrapped(point, middle + radius * normal), velocity)
    return draws


@njit
def _spin_up(channel: Channel) -> None:
    point = channel.point
    for index in range(discs_of(point)):
        disc = channel.discs[index]
        if disc.eta > 0:
            first, second, _, _ = uniforms(point, channel.replica, Purpose.FOR_DISCS.value, index)
            temperature = _temperature(point, centre_of(point, index))
            disc.spin = math.sqrt(temperature / disc.eta) * normal_pair(first, second).real


@njit
def _energy_for_motion(channel: Channel) -> float:
    """The imposed energy, less the electric potential energy where that is part of it."""
    point, energy = channel.point, _own_start(channel).energy
    if _own_start(channel).heat_capacity > 0:
        lowest_x = point.length if point.electric > 0 else 0.0
        for particle in channel.particles[: channel.replica["count"]]:
            energy -= point.electric * (lowest_x - particle.x)
    return energy


@njit
def _log_chance_to_keep(channel: Channel) -> float:
    """The logarithm of the probability of accepting the particles' places.

    That is their microcanonical weight over their barometric one, scaled to a maximum of 1.
    """
    motion = _energy_for_motion(channel) / channel.point.start.temperature[0]
    power = _own_start(channel).heat_capacity - 1
    if motion <= 0:
        return -math.inf
    return power - motion + (power * math.log(motion / power) if power else 0.0)


@njit
def _impose_energy(channel: Channel) -> None:
    point, energy = channel.point, 0.0
    particles, discs = channel.particles[: channel.replica["count"]], channel.discs
    for particle in particles:
        energy += kinetic_energy(point.mass[particle.species], velocity_of(particle))
    for disc in discs:
        energy += disc.eta * disc.spin**2 / 2
    scale = math.sqrt(_energy_for_motion(channel) / energy)
    for particle in particles:
        put(particle, place_of(particle), scale * velocity_of(particle))
    for disc in discs:
        disc.spin *= scale


@njit
def _wait(channel: Channel, draw: int) -> float:
    return -math.log(uniforms(channel.point, channel.replica, Purpose.FOR_COUNT.value, draw)[0])


@njit
def _add_particles(channel: Channel, add_draws: int, count_draws: int) -> tuple[bool, int, int]:
    """Draws all particles anew. Returns whether they fit, and the two updated counts of draws."""
    point, replica = channel.point, channel.replica
    replica["count"] = replica.serials = 0
    largest_radius = max([radius_of(point, channel.radii, n) for n in range(discs_of(point))])
    for species in range(point.species):
        count = round(point.start.particles[species])
        if point.start.is_poisson:
            count, waited = -1, 0.0
            while waited <= point.start.particles[species] * _own_start(channel).area_share:
                waited += _wait(channel, count_draws)
                count, count_draws = count + 1, count_draws + 1
        if replica["count"] + count > len(channel.particles):
            return False, add_draws, count_draws
        for _ in range(count):
            if point.start.kind == StartKind.UNPINNED:
                add_draws = _add_unpinned(channel, species, largest_radius, add_draws)
            else:
                add_draws = _add_maxwellian(channel, species, add_draws)
    return True, add_draws, count_draws


@njit
def _note_powers(channel: Channel) -> None:
    point = channel.point
    for particle in channel.particles[: channel.replica["count"]]:
        energy = kinetic_energy(point.mass[particle.species], velocity_of(particle))
        for index in range(3):
            power = (energy / point.start.temperature[0]) ** (index + 0.5)
            channel.tallies[point.at.start_powers + index] += power


@njit
def start_replica(channel: Channel) -> bool:
    """Draws a replica's initial state. Returns False if the particles do not fit."""
    point, replica = channel.point, channel.replica
    add_draws = count_draws = 0
    is_kept = False
    while not is_kept:
        fits, add_draws, count_draws = _add_particles(channel, add_draws, count_draws)
        if not fits:
            return False
        is_kept = True
        if _own_start(channel).heat_capacity > 0:
            is_kept = -_wait(channel, count_draws) < _log_chance_to_keep(channel)
            count_draws += 1
    if point.start.kind == StartKind.MAXWELL:
        _spin_up(channel)
    if _own_start(channel).energy > 0 and (
        replica["count"] or point.start.kind == StartKind.MAXWELL
    ):
        _impose_energy(channel)
    if point.keeps_powers:
        _note_powers(channel)
    replica.next_emission = math.inf
    if point.emission_rate > 0:
        replica.next_emission = _wait(channel, count_draws) / point.emission_rate
    return True
