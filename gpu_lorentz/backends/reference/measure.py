"""What is measured between steps. It ends with the moments of kernels/measure/hooks.h."""

import cmath
import math

from numba import njit

from ...native.layout import CYCLES_PER_SEGMENT, LAGS_PER_OCTAVE
from .channel import (
    Channel,
    cell_of,
    count_in,
    edge_start,
    frame_start,
    measured_steps,
    place_of,
    slab_of,
    velocity_of,
)
from .flight import is_pinned, kinetic_energy
from .formulas import measure_formulas
from .lattice import centre_of, discs_of, is_free
from .tangents import measure_growth, orthonormalise
from .tracers import follow_spreading, follow_visitors, start_tracer

_OVERLAP_TOLERANCE = 1e-7


@njit
def is_possible(channel: Channel) -> bool:
    point = channel.point
    for particle in channel.particles[: channel.replica["count"]]:
        place = place_of(particle)
        if not abs(place.real / point.length - 0.5) < 0.5 + _OVERLAP_TOLERANCE:
            return False
        is_finite = abs(velocity_of(particle)) < math.inf
        if not (is_finite and is_free(point, channel.radii, place, _OVERLAP_TOLERANCE)):
            return False
    return True


@njit
def _add_snapshot(channel: Channel, frame: int) -> None:
    """Adds the profiles to the frame, or the edge, that begins at this place in the tallies."""
    point, tallies = channel.point, channel.tallies
    for particle in channel.particles[: channel.replica["count"]]:
        mass, velocity = point.mass[particle.species], velocity_of(particle)
        at = frame + point.at.gas + 2 * (particle.species * point.slabs + slab_of(point, particle))
        tallies[at] += 1
        tallies[at + 1] += kinetic_energy(mass, velocity)
        tallies[frame + point.at.pinned] += is_pinned(
            point, channel.radii, mass, place_of(particle), velocity
        )
    for index in range(discs_of(point)):
        disc = channel.discs[index]
        tallies[frame + point.at.discs + index // point.rows] += disc.eta * disc.spin**2 / 2


@njit
def _note_edge(channel: Channel) -> None:
    """Stores a separate snapshot of the profiles, if a frame begins or ends at this step."""
    at = edge_start(channel)
    if at >= 0:
        channel.tallies[at : at + channel.point.at.edge_size] = 0.0
        _add_snapshot(channel, at)


@njit
def _fill_histograms(channel: Channel) -> None:
    point = channel.point
    for particle in channel.particles[: channel.replica["count"]]:
        velocity = velocity_of(particle)
        energy = kinetic_energy(point.mass[particle.species], velocity)
        count_in(channel, point.vx, particle.species, velocity.real)
        count_in(channel, point.speed, particle.species, abs(velocity))
        count_in(channel, point.energy, slab_of(point, particle), energy)
    for disc in channel.discs[: discs_of(point)]:
        if disc.eta > 0:
            count_in(channel, point.spin, 0, disc.spin)
    count_in(channel, point.number, 0, float(channel.replica["count"]))


@njit
def _fill_map(channel: Channel) -> None:
    point = channel.point
    for particle in channel.particles[: channel.replica["count"]]:
        cell = cell_of(point, particle)
        energy = kinetic_energy(point.mass[particle.species], velocity_of(particle))
        for part, amount in enumerate((1.0, energy, particle.vx, particle.vy)):
            channel.tallies[point.at.map + 4 * cell + part] += amount


@njit
def _close_entropy_window(channel: Channel) -> None:
    point, entropy = channel.point, channel.replica.entropy
    count_in(channel, point.entropy, 0, entropy)
    channel.tallies[point.at.entropy_moments] += entropy
    channel.tallies[point.at.entropy_moments + 1] += entropy**2
    channel.replica.entropy = 0.0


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
def _measure(channel: Channel) -> None:
    point, tallies, steps = channel.point, channel.tallies, measured_steps(channel)
    frame = frame_start(channel, steps)
    tallies[frame + point.at.samples] += 1
    _add_snapshot(channel, frame)
    _fill_histograms(channel)
    particles = energy = 0.0
    for species in range(point.species):
        particles += tallies[point.at.flow + 4 * species]
        energy += tallies[point.at.flow + 4 * species + 2]
    for part in range(4 * point.species):
        tallies[frame + point.at.transport + part] += tallies[point.at.flow + part]
        tallies[point.at.flow + part] = 0.0
    if steps < 0:
        return

    if point.map_cells[0] > 0:
        _fill_map(channel)
    if point.window_steps > 0 and (steps + 1) % point.window_steps == 0:
        _close_entropy_window(channel)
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


@njit
def on_step_end(channel: Channel) -> None:
    _measure(channel)
    follow_visitors(channel)
    measure_growth(channel)


@njit
def between_steps(channel: Channel) -> None:
    _note_edge(channel)
    measure_formulas(channel)
    follow_spreading(channel)


@njit
def on_start(channel: Channel) -> None:
    for slot in range(channel.replica["count"]):
        start_tracer(channel, slot, -1)
    orthonormalise(channel, False)
    between_steps(channel)
