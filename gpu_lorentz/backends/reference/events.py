"""The events of one step, in the order of their times."""

import heapq
import math

from numba import njit

from ...native.layout import EventKind, Purpose, WallKind
from .channel import (
    Channel,
    add_particle,
    book_transport,
    frame_start,
    log_event,
    measured_steps,
    place_of,
    put,
    step_length,
    velocity_of,
)
from .flight import DISC, NOTHING, energy_carried, fly, kinetic_energy, next_contact
from .lattice import (
    across_wall,
    along_wall,
    inward_normal,
    nearest_disc,
    on_wall,
    radius_of,
    wrapped,
)
from .measure import on_exchange, on_thermostat
from .randomness import uniforms
from .rules import collide, departure_speed, effusion_velocity, from_parts, passes
from .tangents import follow_contact, follow_flight
from .tracers import end_free_path, start_tracer, trace_exit, trace_flight

_GONE = -1  # as a particle's serial number


@njit
def _move(channel: Channel, slot: int, duration: float) -> None:
    point, particle = channel.point, channel.particles[slot]
    mass, velocity = point.mass[particle.species], velocity_of(particle)
    shift, later = fly(point, mass, velocity, duration)
    trace_flight(channel, slot, duration)
    follow_flight(channel, slot, duration)
    book_transport(
        channel, particle.species, shift, energy_carried(point, mass, velocity, duration)
    )
    put(particle, wrapped(point, place_of(particle) + shift), later)
    particle.time += duration


@njit
def _thermostat(channel: Channel, index: int) -> None:
    """May draw a disc's spin anew. The draw is numbered by the disc and its collisions so far."""
    point, disc = channel.point, channel.discs[index]
    at = point.at.thermostat + 4 * index
    hits, _, spread, coupling = channel.tallies[at : at + 4]
    channel.tallies[at] += 1
    draw = int(hits) * 2**18 + index
    first, second, chance, _ = uniforms(point, channel.replica, Purpose.FOR_THERMOSTAT.value, draw)
    if chance < coupling:
        normal = math.sqrt(-2 * math.log(first)) * math.sin(math.pi * (second - 0.5))
        before, disc.spin = disc.spin, spread * normal
        on_thermostat(
            channel, index, disc.eta * (before**2 - disc.spin**2) / 2, disc.eta * spread**2
        )


@njit
def _hit_disc(channel: Channel, slot: int) -> None:
    point, particle = channel.point, channel.particles[slot]
    mass, before = point.mass[particle.species], velocity_of(particle)
    index, middle = nearest_disc(point, place_of(particle))
    normal = (place_of(particle) - middle) / abs(place_of(particle) - middle)
    if point.has_thermostat:
        _thermostat(channel, index)
    disc = channel.discs[index]
    after, disc.spin = collide(point, mass, normal, before, disc.eta, disc.spin)
    arm = radius_of(point, channel.radii, index) * normal
    put(particle, middle + arm, after)
    end_free_path(channel, slot)
    follow_contact(channel, slot, before, normal, index)
    # The energy that the disc takes is carried from the point of contact to its centre.
    taken = kinetic_energy(mass, before) - kinetic_energy(mass, after)
    book_transport(channel, particle.species, 0j, -arm * taken)
    channel.tallies[frame_start(channel, measured_steps(channel)) + point.at.collisions] += 1
    log_event(channel, EventKind.COLLISION.value, slot, index)


@njit
def _hit_wall(channel: Channel, slot: int, side: int) -> None:
    point, replica, particle = channel.point, channel.replica, channel.particles[slot]
    wall, mass, before = point.walls[side], point.mass[particle.species], velocity_of(particle)
    random = uniforms(point, replica, Purpose.FOR_WALLS.value, replica.wall_draws)
    if wall.kind != WallKind.RESERVOIR or wall.alpha > 0 or wall.has_span:
        replica.wall_draws += 1
    energy, along = kinetic_energy(mass, before), along_wall(side, place_of(particle))
    is_bath = not wall.has_span or wall.span_from <= along <= wall.span_to
    approach = across_wall(side, before)
    if is_bath and wall.kind == WallKind.RESERVOIR and passes(wall, approach, random[3]):
        on_exchange(channel, side, particle, 1.0, energy)
        log_event(channel, EventKind.EXIT.value, slot, -1)
        trace_exit(channel, slot, side)
        particle.serial = _GONE
        return
    if is_bath and wall.kind == WallKind.THERMAL:
        after = effusion_velocity(wall, side, mass, random)
        on_exchange(channel, side, particle, 0.0, energy - kinetic_energy(mass, after))
    else:
        speed = departure_speed(point, mass, before, approach)
        after = from_parts(side, speed, along_wall(side, before))
    put(particle, on_wall(point, side, along), after)
    follow_contact(channel, slot, before, inward_normal(side), -1)
    log_event(channel, EventKind.REBOUND.value, slot, -1)


@njit
def _emit(channel: Channel) -> bool:
    """Adds the particles that the reservoirs send in during this step.

    Returns False, with nothing changed, if they might not fit.
    """
    point, replica = channel.point, channel.replica
    times = [replica.next_emission]
    while times[-1] < step_length(channel):
        draw = 2 * (replica.emissions + len(times) - 1)
        wait = -math.log(uniforms(point, replica, Purpose.FOR_EMISSION.value, draw)[0])
        times.append(times[-1] + wait / point.emission_rate)
    if replica["count"] + len(times) - 1 > len(channel.particles):
        return False
    replica.next_emission = times.pop() - step_length(channel)

    for time in times:
        draw = 2 * replica.emissions
        replica.emissions += 1
        _, which, share, leak = uniforms(point, replica, Purpose.FOR_EMISSION.value, draw)
        source = 0
        while which > point.source_share[source]:
            source += 1
        side, species = divmod(source, point.species)
        wall, mass = point.walls[side], point.mass[species]
        random = uniforms(point, replica, Purpose.FOR_EMISSION.value, draw + 1)
        velocity = effusion_velocity(wall, side, mass, random)
        if passes(wall, across_wall(side, velocity), leak):
            place = on_wall(point, side, wall.span_from + share * (wall.span_to - wall.span_from))
            slot = add_particle(channel, species, place, velocity)
            channel.particles[slot].time = time
            start_tracer(channel, slot, side)
            on_exchange(
                channel, side, channel.particles[slot], -1.0, -kinetic_energy(mass, velocity)
            )
            log_event(channel, EventKind.ENTRY.value, slot, -1)
    return True


@njit
def _next_event(channel: Channel, slot: int) -> tuple[float, int, float, int]:
    """A particle's next event, as (time, slot, duration of the flight, what is hit).

    What is hit is NOTHING if the flight lasts until the end of the step.
    """
    particle = channel.particles[slot]
    mass, left = channel.point.mass[particle.species], step_length(channel) - particle.time
    duration, goal = next_contact(
        channel.point, channel.radii, mass, place_of(particle), velocity_of(particle), left
    )
    return particle.time + duration, slot, duration, goal


@njit
def do_events(channel: Channel) -> int:
    """Brings all particles to the step's end. Returns the event count, or -1 if out of room."""
    if not _emit(channel):
        return -1
    particles, replica = channel.particles, channel.replica
    queue = [_next_event(channel, slot) for slot in range(replica["count"])]
    heapq.heapify(queue)
    events = 0
    while queue:
        _, slot, duration, goal = heapq.heappop(queue)
        _move(channel, slot, duration)
        events += 1
        if goal == DISC:
            _hit_disc(channel, slot)
        elif goal != NOTHING:
            _hit_wall(channel, slot, goal)
        if goal != NOTHING and particles[slot].serial != _GONE:
            heapq.heappush(queue, _next_event(channel, slot))

    count, replica["count"] = replica["count"], 0
    for slot in range(count):
        if particles[slot].serial != _GONE:
            particles[slot].time = 0.0
            particles[replica["count"]] = particles[slot]
            if len(channel.tracers):
                channel.tracers[replica["count"]] = channel.tracers[slot]
            replica["count"] += 1
    return events
