"""What is measured by following single particles."""

import math

from numba import njit

from ...native.layout import RECENT_STEPS, STAY_BINS, TRACER_OCTAVES
from .channel import (
    Channel,
    count_in,
    measured_steps,
    octave_bin,
    place_in,
    place_of,
    step_length,
    velocity_of,
)
from .flight import fly, is_pinned, path_length


@njit
def _clock(channel: Channel, slot: int) -> float:
    return measured_steps(channel) * step_length(channel) + channel.particles[slot].time


@njit
def start_tracer(channel: Channel, slot: int, side: int) -> None:
    """Starts the tracer of a particle that entered through `side`, which is -1 at the start."""
    if not len(channel.tracers):
        return
    tracer, point = channel.tracers[slot], channel.point
    tracer.x = tracer.y = 0.0
    tracer.flown, tracer.entered, tracer.side = -math.inf, _clock(channel, slot), side
    if point.follows_stays and side >= 0 and measured_steps(channel) >= 0:
        channel.tallies[point.at.entries + 2 * channel.particles[slot].species + side] += 1


@njit
def _lags(channel: Channel) -> int:
    return RECENT_STEPS * channel.point.probes + 1 + 2 * TRACER_OCTAVES


@njit
def _add_to_lag(channel: Channel, slot: int, lag: int, moved: complex, product: float) -> None:
    point = channel.point
    lags = _lags(channel) + 1
    at = point.at.spreading + 3 * (channel.particles[slot].species * lags + lag)
    for part, value in enumerate((abs(moved) ** 2, product, 1.0)):
        channel.tallies[at + part] += value


@njit
def _compare(
    channel: Channel, slot: int, age: int, mark: int, place: complex, velocity: complex
) -> None:
    """Books a particle's displacement and v(0)·v(t), from `age` steps before this step began."""
    then = measured_steps(channel) - age
    if then >= 0:
        past, at = channel.pasts[slot], then % RECENT_STEPS
        product = (
            velocity.real * past.velocities[at] + velocity.imag * past.velocities[at + RECENT_STEPS]
        )
        moved = place - complex(past.places[at], past.places[at + RECENT_STEPS])
        _add_to_lag(channel, slot, age * channel.point.probes + mark, moved, product)
        if age == RECENT_STEPS:
            _add_to_lag(channel, slot, _lags(channel), 0j, (velocity * moved.conjugate()).real)


@njit
def trace_flight(channel: Channel, slot: int, duration: float) -> None:
    """Adds a flight to its tracer, and takes any probe on the way. Call before the move."""
    if not len(channel.tracers):
        return
    point, particle, tracer = channel.point, channel.particles[slot], channel.tracers[slot]
    mass, velocity, now = (
        point.mass[particle.species],
        velocity_of(particle),
        measured_steps(channel),
    )
    if point.probes > 1 and now >= 0:
        mark = 1 + (now + channel.replica["index"] // 32 * 13) % (point.probes - 1)
        to_mark = point.step * mark / point.probes - particle.time
        if 0 <= to_mark < duration:
            shift, later = fly(point, mass, velocity, to_mark)
            for age in range(RECENT_STEPS):
                _compare(channel, slot, age, mark, place_of(tracer) + shift, later)
    shift = fly(point, mass, velocity, duration)[0]
    tracer.x += shift.real
    tracer.y += shift.imag
    if point.free_path.bins:
        tracer.flown += path_length(point, mass, velocity, duration)


@njit
def end_free_path(channel: Channel, slot: int) -> None:
    if len(channel.tracers):
        tracer = channel.tracers[slot]
        if tracer.flown >= 0:
            count_in(
                channel, channel.point.free_path, channel.particles[slot].species, tracer.flown
            )
        tracer.flown = 0.0


@njit
def follow_spreading(channel: Channel) -> None:
    """Books the displacements at all lags that end with this step. Call between steps."""
    probes, now = channel.point.probes, measured_steps(channel)
    for slot in range(channel.replica["count"] if probes and now >= 0 else 0):
        past, at = channel.pasts[slot], now % RECENT_STEPS
        place, velocity = place_of(channel.tracers[slot]), velocity_of(channel.particles[slot])
        _compare(channel, slot, RECENT_STEPS, 0, place, velocity)
        past.places[at], past.places[at + RECENT_STEPS] = place.real, place.imag
        past.velocities[at], past.velocities[at + RECENT_STEPS] = velocity.real, velocity.imag
        for age in range(RECENT_STEPS):
            _compare(channel, slot, age, 0, place, velocity)

        for octave in range(TRACER_OCTAVES):
            quarter, origin = 2 ** (octave + 1), past.origins[2 * octave : 2 * octave + 2]
            for number, steps in enumerate((3 * quarter, 4 * quarter)):
                if now > 0 and (now - steps) % (4 * quarter) == 0:
                    lag = RECENT_STEPS * probes + 1 + 2 * octave + number
                    _add_to_lag(channel, slot, lag, place - complex(origin[0], origin[1]), 0.0)
            if now % (4 * quarter) == 0:
                origin[0], origin[1] = place.real, place.imag


@njit
def trace_exit(channel: Channel, slot: int, side: int) -> None:
    point, tallies = channel.point, channel.tallies
    if not point.follows_stays or measured_steps(channel) < 0 or channel.tracers[slot].side < 0:
        return
    tracer, species = channel.tracers[slot], channel.particles[slot].species
    stay = _clock(channel, slot) - tracer.entered
    excess = max(stay - point.warmup_steps * point.warmup_step, 0.0)
    if point.residence_time.bins:
        count_in(channel, point.residence_time, species, stay)
        tallies[point.at.residence_excess + place_in(point.residence_time, species, stay)] += excess
    if side != tracer.side:
        row = (2 * species + tracer.side) * STAY_BINS + octave_bin(
            excess / point.step, 4, STAY_BINS
        )
        tallies[point.at.crossings + 2 * row] += 1
        tallies[point.at.crossings + 2 * row + 1] += excess


@njit
def follow_visitors(channel: Channel) -> None:
    """Adds up the number and speeds of the unpinned particles. Call at the end of a step."""
    point, tallies = channel.point, channel.tallies
    if not point.follows_stays or measured_steps(channel) < 0:
        return
    for species in range(point.species):
        tallies[point.at.visitors + 3 * species + 2] = 0
    for slot in range(channel.replica["count"]):
        particle = channel.particles[slot]
        mass, velocity = point.mass[particle.species], velocity_of(particle)
        if not is_pinned(point, channel.radii, mass, place_of(particle), velocity):
            at = point.at.visitors + 3 * particle.species
            tallies[at] += 1
            tallies[at + 1] += abs(velocity)
            tallies[at + 2] += channel.tracers[slot].side < 0
