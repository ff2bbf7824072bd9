"""The currents' fluctuations, for the equilibrium methods."""

import cmath
import math

from numba import njit

from ...native.layout import CYCLES_PER_SEGMENT, LAGS_PER_OCTAVE
from .channel import Channel, measured_steps, place_of, velocity_of
from .flight import is_pinned, kinetic_energy
from .lattice import centre_of, discs_of


@njit
def _correlate(channel: Channel, particles: float, energy: float) -> None:
    point, tallies, now = channel.point, channel.tallies, measured_steps(channel)
    at = point.at.history + 2 * (now % point.lags)
    tallies[at], tallies[at + 1] = particles, energy
    for lag in range(min(point.lags, now + 1)):
        then, at = (
            point.at.history + 2 * ((now - lag) % point.lags),
            point.at.correlations + 4 * lag,
        )
        tallies[at] += particles * tallies[then]
        tallies[at + 1] += (particles * tallies[then + 1] + energy * tallies[then]) / 2
        tallies[at + 2] += energy * tallies[then + 1]
        tallies[at + 3] += 1


@njit
def _follow_moments(channel: Channel, particles: float, energy: float) -> None:
    """Adds up products of the Helfand moments' changes over 1 to 4 times 2^octave steps."""
    point, tallies, now = channel.point, channel.tallies, measured_steps(channel)
    tallies[point.at.moments] += particles
    tallies[point.at.moments + 1] += energy
    particles, energy = tallies[point.at.moments], tallies[point.at.moments + 1]
    # A pinned particle counts as standing at the centre of its orbit.
    for particle in channel.particles[: channel.replica["count"]]:
        mass, velocity = point.mass[particle.species], velocity_of(particle)
        if is_pinned(point, channel.radii, mass, place_of(particle), velocity):
            to_centre = mass * velocity.imag / point.magnetic
            particles += to_centre
            energy += to_centre * kinetic_energy(mass, velocity)

    for octave in range(point.octaves):
        looks, rest = divmod(now, 2**octave)
        if rest:
            break
        past = point.at.past_moments + 2 * LAGS_PER_OCTAVE * octave
        for lag in range(1, min(LAGS_PER_OCTAVE, looks) + 1):
            then = past + 2 * ((looks - lag) % LAGS_PER_OCTAVE)
            moved, carried = particles - tallies[then], energy - tallies[then + 1]
            at = point.at.displacements + 4 * (LAGS_PER_OCTAVE * octave + lag - 1)
            for part, value in enumerate((moved**2, moved * carried, carried**2, 1.0)):
                tallies[at + part] += value
        at = past + 2 * (looks % LAGS_PER_OCTAVE)
        tallies[at], tallies[at + 1] = particles, energy


@njit
def _wave_transport(channel: Channel, index: int) -> tuple[complex, complex]:
    """One Fourier component of what the step carried, from the densities' change."""
    point, tallies = channel.point, channel.tallies
    wave_number = 2 * math.pi * point.mode[index] / point.length
    number = energy = 0j
    for particle in channel.particles[: channel.replica["count"]]:
        phase = cmath.rect(1.0, wave_number * particle.x)
        number += phase
        energy += phase * kinetic_energy(point.mass[particle.species], velocity_of(particle))
    for disc in range(discs_of(point)):
        rotational = channel.discs[disc].eta * channel.discs[disc].spin ** 2 / 2
        energy += cmath.rect(rotational, wave_number * centre_of(point, disc).real)
    at = point.at.last_modes + 4 * index
    old_number = complex(tallies[at], tallies[at + 2])
    old_energy = complex(tallies[at + 1], tallies[at + 3])
    for part, value in enumerate((number.real, energy.real, number.imag, energy.imag)):
        tallies[at + part] = value
    return (number - old_number) / wave_number, (energy - old_energy) / wave_number


@njit
def _filter(channel: Channel, row: int, steps: int, particles: complex, energy: complex) -> None:
    """Adds a step to one frequency's Hann-windowed Fourier sums; books their power at the end."""
    tallies, at = channel.tallies, channel.point.at.filters + 8 * row
    position = (measured_steps(channel) - 1) % steps
    window = math.sin(math.pi * position / steps) ** 2
    weight = cmath.rect(window, 2 * math.pi * CYCLES_PER_SEGMENT * position / steps)
    for part, value in enumerate((particles.real, energy.real, particles.imag, energy.imag)):
        tallies[at + part] += weight.real * value
        tallies[at + 4 + part] += weight.imag * value
    if position == steps - 1:
        power = channel.point.at.spectra + 4 * row
        for pair in range(at, at + 8, 2):
            tallies[power] += tallies[pair] ** 2
            tallies[power + 1] += tallies[pair] * tallies[pair + 1]
            tallies[power + 2] += tallies[pair + 1] ** 2
            tallies[pair] = tallies[pair + 1] = 0.0
        tallies[power + 3] += 1


@njit
def follow_currents(channel: Channel, particles: float, energy: float) -> None:
    """Takes what the step has carried along x."""
    point, steps = channel.point, measured_steps(channel)
    if point.lags > 0:
        _correlate(channel, particles, energy)
    if point.octaves > 0:
        _follow_moments(channel, particles, energy)
    for index in range(point.modes):
        wave = (
            _wave_transport(channel, index) if point.mode[index] else (particles + 0j, energy + 0j)
        )
        for row in range(point.frequencies if steps > 0 else 0):
            _filter(channel, index * point.frequencies + row, point.segment_steps[row], *wave)
