"""A replica's first state."""

import cmath
import math
from typing import Any

from numba import njit

from ...native.layout import Purpose, StartKind
from .channel import Channel, add_particle, place_of, put, velocity_of
from .flight import kinetic_energy
from .lattice import centre, length_of, nearest_disc, wrapped
from .randomness import normal_pair, uniforms


@njit
def _temperature(point: Any, place: complex) -> float:
    share = place.real / length_of(point)
    return (1 - share) * point.start.left_temperature + share * point.start.right_temperature


@njit
def _share_of_length(uniform: float, tilt: float) -> float:
    """Distributed as exp(tilt · share)."""
    if abs(tilt) < 1e-6:
        return uniform
    depth = math.log1p(uniform * math.expm1(-abs(tilt))) / -abs(tilt)
    return depth if tilt < 0 else 1 - depth


@njit
def _add_maxwellian(channel: Channel, species: int, draws: int) -> int:
    """Returns the number of draws made so far."""
    point, replica = channel.point, channel.replica
    left, right = point.start.left_weight[species], point.start.right_weight[species]
    while True:
        along, across, keep, _ = uniforms(point, replica, Purpose.FOR_PARTICLES.value, draws)
        draws += 1
        share = _share_of_length(along, point.start.tilt)
        place = complex(share * length_of(point), across * 2 * point.spacing)
        is_free = abs(place - nearest_disc(point, place)[1]) > 1
        if is_free and keep * max(left, right) < (1 - share) * left + share * right:
            break
    first, second, _, _ = uniforms(point, replica, Purpose.FOR_PARTICLES.value, draws)
    thermal_speed = math.sqrt(_temperature(point, place) / point.mass[species])
    add_particle(channel, species, place, thermal_speed * normal_pair(first, second))
    return draws + 1


@njit
def _add_unpinned(channel: Channel, species: int, draws: int) -> int:
    point = channel.point
    which, where, aim, _ = uniforms(point, channel.replica, Purpose.FOR_PARTICLES.value, draws)
    disc = int(which * 2 * point.columns)
    middle, normal = centre(point, disc // 2, disc % 2), cmath.rect(1.0, 2 * math.pi * where)
    speed = math.sqrt(2 * _temperature(point, middle) / point.mass[species])
    velocity = normal * cmath.rect(speed, math.asin(2 * aim - 1))
    add_particle(channel, species, wrapped(point, middle + normal), velocity)
    return draws + 1


@njit
def _spin_up(channel: Channel) -> None:
    point = channel.point
    for index in range(2 * point.columns):
        disc = channel.discs[index]
        if disc.eta > 0:
            first, second, _, _ = uniforms(point, channel.replica, Purpose.FOR_DISCS.value, index)
            temperature = _temperature(point, centre(point, index // 2, index % 2))
            disc.spin = math.sqrt(temperature / disc.eta) * normal_pair(first, second).real


@njit
def _energy_for_motion(channel: Channel) -> float:
    """The imposed energy, less the electric potential energy where that is part of it."""
    point, energy = channel.point, channel.point.start.energy
    if point.start.heat_capacity > 0:
        lowest_x = length_of(point) if point.electric > 0 else 0.0
        for particle in channel.particles[: channel.replica["count"]]:
            energy -= point.electric * (lowest_x - particle.x)
    return energy


@njit
def _log_chance_to_keep(channel: Channel) -> float:
    """The microcanonical weight of the particles' places over the barometric one, at most 1."""
    start = channel.point.start
    motion, power = _energy_for_motion(channel) / start.left_temperature, start.heat_capacity - 1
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
    """Returns whether they fit, and the numbers of draws made so far."""
    point, replica = channel.point, channel.replica
    replica["count"] = replica.serials = 0
    for species in range(point.species):
        count = round(point.start.particles[species])
        if point.start.is_poisson:
            count, waited = -1, 0.0
            while waited <= point.start.particles[species]:
                waited += _wait(channel, count_draws)
                count, count_draws = count + 1, count_draws + 1
        if replica["count"] + count > len(channel.particles):
            return False, add_draws, count_draws
        for _ in range(count):
            if point.start.kind == StartKind.UNPINNED:
                add_draws = _add_unpinned(channel, species, add_draws)
            else:
                add_draws = _add_maxwellian(channel, species, add_draws)
    return True, add_draws, count_draws


@njit
def _note_powers(channel: Channel) -> None:
    point = channel.point
    for particle in channel.particles[: channel.replica["count"]]:
        energy = kinetic_energy(point.mass[particle.species], velocity_of(particle))
        for index in range(3):
            power = (energy / point.start.left_temperature) ** (index + 0.5)
            channel.tallies[point.at.start_powers + index] += power


@njit
def start_replica(channel: Channel) -> bool:
    """Returns False if the particles do not fit."""
    point, replica = channel.point, channel.replica
    add_draws = count_draws = 0
    is_kept = False
    while not is_kept:
        fits, add_draws, count_draws = _add_particles(channel, add_draws, count_draws)
        if not fits:
            return False
        is_kept = True
        if point.start.heat_capacity > 0:
            is_kept = -_wait(channel, count_draws) < _log_chance_to_keep(channel)
            count_draws += 1
    if point.start.kind == StartKind.MAXWELL:
        _spin_up(channel)
    if point.start.energy > 0 and (replica["count"] or point.start.kind == StartKind.MAXWELL):
        _impose_energy(channel)
    if point.start.keeps_powers:
        _note_powers(channel)
    replica.next_emission = math.inf
    if point.emission_rate > 0:
        replica.next_emission = _wait(channel, count_draws) / point.emission_rate
    return True
