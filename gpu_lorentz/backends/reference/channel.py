"""One replica's arrays, and the sums and the log that its events add to."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit


class Channel(NamedTuple):
    point: Any
    replica: Any
    particles: np.ndarray
    discs: np.ndarray
    radii: np.ndarray
    tallies: np.ndarray
    log: np.ndarray
    tracers: np.ndarray  # these two are empty unless the run keeps them
    pasts: np.ndarray


@njit
def place_of(particle: Any) -> complex:
    return complex(particle.x, particle.y)


@njit
def velocity_of(particle: Any) -> complex:
    return complex(particle.vx, particle.vy)


@njit
def put(particle: Any, place: complex, velocity: complex) -> None:
    particle.x, particle.y = place.real, place.imag
    particle.vx, particle.vy = velocity.real, velocity.imag


@njit
def add_particle(channel: Channel, species: int, place: complex, velocity: complex) -> int:
    """Appends a particle to the replica, and returns its slot: its index in `particles`."""
    slot = channel.replica["count"]
    particle = channel.particles[slot]
    put(particle, place, velocity)
    particle.time, particle.species, particle.serial = 0.0, species, channel.replica.serials
    channel.replica["count"] += 1
    channel.replica.serials += 1
    return slot


@njit
def measured_steps(channel: Channel) -> int:
    """The steps finished since the warm-up ended; negative during the warm-up."""
    return channel.replica.step - channel.point.warmup_steps


@njit
def step_length(channel: Channel) -> float:
    return channel.point.warmup_step if measured_steps(channel) < 0 else channel.point.step


@njit
def frame_start(channel: Channel, steps: int) -> int:
    """Where in the tallies the frame begins that has the step after so many measured ones."""
    point = channel.point
    return (
        point.at.frames + (0 if steps < 0 else 1 + steps // point.frame_steps) * point.at.frame_size
    )


@njit
def edge_start(channel: Channel) -> int:
    """The same for the edge between frames that lies here, or -1 if none does."""
    point, steps = channel.point, measured_steps(channel)
    is_edge = steps >= 0 and (steps % point.frame_steps == 0 or steps == point.steps)
    at = point.at.edges + math.ceil(steps / point.frame_steps) * point.at.edge_size
    return at if is_edge and point.at.edge_size > 0 else -1


@njit
def _part_of(share: float, parts: int) -> int:
    return min(max(int(share * parts), 0), parts - 1)


@njit
def slab_of(point: Any, particle: Any) -> int:
    return _part_of(particle.x / point.length, point.slabs)


@njit
def cell_of(point: Any, particle: Any) -> int:
    along, across = point.map_cells
    row = _part_of((particle.y + point.side_margin[0]) / point.height, across)
    return row * along + _part_of(particle.x / point.length, along)


@njit
def book_transport(channel: Channel, species: int, particles: complex, energy: complex) -> None:
    at = channel.point.at.flow + 4 * species
    for part, amount in enumerate((particles.real, particles.imag, energy.real, energy.imag)):
        channel.tallies[at + part] += amount


@njit
def place_in(histogram: Any, row: int, value: float) -> int:
    """The index of the bin for `value` in the given row, counted from the histogram's offset."""
    place = min(max((value - histogram.low) * histogram.per_width, -1), histogram.bins)
    return row * (histogram.bins + 2) + 1 + math.floor(place)


@njit
def count_in(channel: Channel, histogram: Any, row: int, value: float) -> None:
    if histogram.bins > 0 and measured_steps(channel) >= 0:
        channel.tallies[histogram.offset + place_in(histogram, row, value)] += 1


@njit
def octave_bin(value: float, per_octave: int, bins: int) -> int:
    """The bin of `value`, with each octave of 1 + value cut equally. The last bin is unbounded."""
    fraction, exponent = math.frexp(1 + value)
    return min((exponent - 1) * per_octave + int((2 * fraction - 1) * per_octave), bins - 1)


@njit
def is_logging(channel: Channel) -> bool:
    return len(channel.log) > 0 and channel.replica.step >= channel.point.log_from


@njit
def log_event(channel: Channel, kind: int, slot: int, disc: int) -> None:
    """Logs an event of the particle in `slot`, of `disc`, or of both; -1 stands for none."""
    if not is_logging(channel):
        return
    channel.replica.logged += 1
    if channel.replica.logged > len(channel.log):
        return
    event = channel.log[channel.replica.logged - 1]
    event.time = measured_steps(channel) * step_length(channel)
    event.kind, event.disc, event.serial, event.species = kind, disc, -1, -1
    event.spin = channel.discs[disc].spin if disc >= 0 else 0.0
    if slot >= 0:
        particle = channel.particles[slot]
        event.x, event.y, event.vx, event.vy = particle.x, particle.y, particle.vx, particle.vy
        event.serial, event.species = particle.serial, particle.species
        event.time += particle.time
