"""What is measured between steps. It ends with the moments of kernels/measure/hooks.h."""

import math
from typing import Any

import numpy as np
from numba import njit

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
from .correlations import follow_currents
from .flight import is_pinned, kinetic_energy
from .formulas import measure_formulas
from .lattice import centre_of, discs_of, gap_to_wall, is_free, walls_of
from .tangents import measure_growth, orthonormalise
from .tracers import follow_spreading, follow_visitors, start_tracer

_OVERLAP_TOLERANCE = 1e-7


@njit
def is_possible(channel: Channel) -> bool:
    point = channel.point
    for particle in channel.particles[: channel.replica["count"]]:
        place = place_of(particle)
        for side in walls_of(point):
            if not gap_to_wall(point, side, place) > -_OVERLAP_TOLERANCE * point.length:
                return False
        is_finite = abs(place) + abs(velocity_of(particle)) < math.inf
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
    follow_currents(channel, particles, energy)


@njit
def _slab_of_disc(channel: Channel, index: int) -> int:
    """A centre on an edge counts to the right."""
    point = channel.point
    return int(centre_of(point, index).real / point.length * point.slabs + 1e-9)


@njit
def _carried(point: Any, slab: int, x: float, number: float, energy: float) -> np.ndarray:
    """What has been carried from a slab's left edge to x: through that edge, and over the depth."""
    depth, force = x - slab * (point.length / point.slabs), number * point.electric
    over_depth = energy * depth - force * depth**2 / 2
    return np.array([number, number * depth, energy - force * depth, over_depth])


@njit
def _follow_contents(channel: Channel) -> None:
    """Adds the step's change of what has been carried into each slab."""
    point = channel.point
    now = np.zeros((point.species, point.slabs, 4))
    for particle in channel.particles[: channel.replica["count"]]:
        slab = slab_of(point, particle)
        energy = kinetic_energy(point.mass[particle.species], velocity_of(particle))
        now[particle.species, slab] += _carried(point, slab, particle.x, 1.0, energy)
    for index, disc in enumerate(channel.discs[: discs_of(point)]):
        slab, energy = _slab_of_disc(channel, index), disc.eta * disc.spin**2 / 2
        now[0, slab] += _carried(point, slab, centre_of(point, index).real, 0.0, energy)
    changes = frame_start(channel, measured_steps(channel) - 1) + point.at.content_changes
    for index, value in enumerate(now.ravel()):
        channel.tallies[changes + index] += value - channel.tallies[point.at.contents + index]
        channel.tallies[point.at.contents + index] = value


@njit
def _add_slab_products(channel: Channel) -> None:
    point = channel.point
    totals = np.zeros((3, point.slabs))
    for particle in channel.particles[: channel.replica["count"]]:
        slab = slab_of(point, particle)
        totals[0, slab] += 1
        totals[1, slab] += kinetic_energy(point.mass[particle.species], velocity_of(particle))
    for index, disc in enumerate(channel.discs[: discs_of(point)]):
        totals[2, _slab_of_disc(channel, index)] += disc.eta * disc.spin**2 / 2
    for matrix, (first, second) in enumerate(((0, 0), (1, 1), (2, 2), (0, 1))):
        for row in range(point.slabs):
            at = point.at.slab_products + (matrix * point.slabs + row) * point.padded_slabs
            for column in range(point.slabs):
                channel.tallies[at + column] += totals[first, row] * totals[second, column]


@njit
def _follow_inflows(channel: Channel, terminal: int) -> None:
    """Adds up powers of a terminal's inflow over the last 6 and 8 times 2^octave steps."""
    point, tallies = channel.point, channel.tallies
    at = point.at.inflows + 2 * terminal * point.species
    by_species = tallies[at : at + 2 * point.species]
    number, energy = by_species[::2].sum(), by_species[1::2].sum()
    for octave in range(point.window_octaves):
        looks, rest = divmod(measured_steps(channel), 2 * 2**octave)
        if rest:
            break
        row = terminal * point.window_octaves + octave
        past = point.at.past_inflows + 8 * row
        for lag in range(3, min(4, looks) + 1):
            then = past + 2 * ((looks - lag) % 4)
            n, e = number - tallies[then], energy - tallies[then + 1]
            at = point.at.window_powers + 10 * (2 * row + lag - 3)
            for part, value in enumerate((n, e, n**2, e**2, n**3, e**3, n**4, e**4, n * e, 1.0)):
                tallies[at + part] += value
        tallies[past + 2 * (looks % 4)], tallies[past + 2 * (looks % 4) + 1] = number, energy


@njit
def _book(
    channel: Channel, terminal: int, species: int, number: float, energy: float, entropy: float
) -> None:
    """Books what a bath takes. What it gives counts as negative."""
    point, row = channel.point, 2 * (terminal * channel.point.species + species)
    at = frame_start(channel, measured_steps(channel)) + point.at.baths + row
    channel.tallies[at] += number
    channel.tallies[at + 1] += energy
    if point.window_octaves > 0:
        channel.tallies[point.at.inflows + row] -= number
        channel.tallies[point.at.inflows + row + 1] -= energy
    if point.window_steps > 0 and measured_steps(channel) >= 0:
        channel.replica.entropy += entropy


@njit
def _keep_in_slab(
    channel: Channel, species: int, slab: int, x: float, number: float, energy: float
) -> None:
    """What a bath takes between the ends counts as a gain of the slab in which it does."""
    point = channel.point
    if point.follows_contents:
        at = frame_start(channel, measured_steps(channel)) + point.at.content_changes
        at += 4 * (species * point.slabs + slab)
        channel.tallies[at : at + 4] += _carried(point, slab, x, number, energy)


@njit
def on_exchange(channel: Channel, side: int, particle: Any, number: float, energy: float) -> None:
    wall, species = channel.point.walls[side], particle.species
    entropy = energy / wall.temperature - number * wall.mu_over_t[species]
    _book(channel, side, species, number, energy, entropy)
    if side >= 2:
        _keep_in_slab(
            channel, species, slab_of(channel.point, particle), particle.x, number, energy
        )


@njit
def on_thermostat(channel: Channel, disc: int, heat: float, temperature: float) -> None:
    point = channel.point
    _book(channel, point.terminals - 1, 0, 0.0, heat, heat / temperature)
    at = frame_start(channel, measured_steps(channel)) + point.at.thermostat_entropy
    channel.tallies[at] += heat / temperature
    _keep_in_slab(channel, 0, _slab_of_disc(channel, disc), centre_of(point, disc).real, 0.0, heat)


@njit
def on_step_end(channel: Channel) -> None:
    _measure(channel)
    follow_visitors(channel)
    measure_growth(channel)
    if channel.point.padded_slabs > 0 and measured_steps(channel) >= 0:
        _add_slab_products(channel)


@njit
def between_steps(channel: Channel) -> None:
    _note_edge(channel)
    measure_formulas(channel)
    follow_spreading(channel)
    if channel.point.follows_contents and measured_steps(channel) >= 0:
        _follow_contents(channel)
    if measured_steps(channel) >= 0:
        for terminal in range(channel.point.terminals):
            _follow_inflows(channel, terminal)


@njit
def on_start(channel: Channel) -> None:
    for slot in range(channel.replica["count"]):
        start_tracer(channel, slot, -1)
    orthonormalise(channel, False)
    between_steps(channel)
