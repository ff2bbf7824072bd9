"""Every flight against the high-precision solver."""

import numpy as np
import pytest

from gpu_lorentz.native.layout import EventKind
from tests.support.setups import MIRROR, PERIODIC, SPACING, closed
from tests.support.slow_flight import Disc, Flight, first_contact, normal_speed
from tests.support.states import events_from, run_of
from tests.support.variants import cuda_in_second_tier

SPEED = 10.0
FIELDS = [
    (0, 0),
    (1e-12, 0),
    (0, 1e-12),
    (1e-12, -1e-12),
    (-0.5, 0),
    (60, 0),
    (-3000, 0),
    (0, 3),
    (0, -12),
    (0, 200),
    (-20, 8),
    (150, -40),
    (900, 1e-9),
]


def channel(electric, magnetic, wall, time, spacing=SPACING, **more):
    fields = {"field__electric": electric, "field__magnetic": magnetic} | more
    return run_of(closed(wall, 1, time=time, run__warmup=0, channel__spacing=spacing, **fields))


def checked_flight(run, place, velocity, event, duration):
    """Returns the surface on which the flight ends."""
    flight = Flight(run, place, velocity)
    flight.leave_exactly()
    time, surface = first_contact(flight, 1.001 * duration + 1e-6 / SPEED)
    assert surface is not None, "the kernel found a contact where there is none"
    assert isinstance(surface, Disc) == (event["kind"] == EventKind.COLLISION)
    end, arrival = flight.at(time)
    # A contact is found to 1e-12 in the gap; along a grazing path that is a longer way.
    slack = 1e-11 * max(abs(arrival), SPEED) / abs(normal_speed(surface, end, arrival))
    assert abs(time - duration) * abs(arrival) < slack
    apart, geometry = complex(end) - complex(event["x"], event["y"]), run.geometry
    laps = round(apart.real / geometry.length), round(apart.imag / geometry.height)
    assert abs(apart - complex(laps[0] * geometry.length, laps[1] * geometry.height)) < slack
    return surface


def follow(backend, run, place, velocity, most):
    """Checks the first flights of one particle, and returns their events."""
    mover = (place.real, place.imag, velocity.real, velocity.imag)
    events, time = events_from(backend, run, [mover])[:most], 0.0
    for event in events:
        checked_flight(run, place, velocity, event, event["time"] - time)
        place, velocity = complex(event["x"], event["y"]), complex(event["vx"], event["vy"])
        time = event["time"]
    return events


def beside_a_disc(run, random, height):
    disc = random.integers(2, 6)
    centre, radius = complex(*run.geometry.centres[disc]), run.geometry.radii[disc]
    normal = np.exp(2j * np.pi * random.random())
    return centre + (radius + height) * normal, normal


@pytest.mark.parametrize("wall", [MIRROR, PERIODIC], ids=["mirror", "periodic"])
@pytest.mark.parametrize(("electric", "magnetic"), FIELDS)
def test_each_flight_ends_at_its_first_contact(cpu, electric, magnetic, wall):
    random, checked = np.random.default_rng(4), 0
    run = channel(electric, magnetic, wall, time=1.5 if abs(electric) < 100 else 0.3)
    for _ in range(4):
        place, normal = beside_a_disc(run, random, 0.01)
        velocity = -SPEED * normal * np.exp(1j * random.uniform(-1, 1))
        checked += len(follow(cpu, run, place, velocity, 12))
    assert checked >= 20


@pytest.mark.parametrize(("spacing", "wall"), [(2.05, PERIODIC), (2.6, MIRROR), (4, PERIODIC)])
@pytest.mark.parametrize(("electric", "magnetic"), [(0, 0), (-20, 8)])
def test_other_spacings(cpu, electric, magnetic, spacing, wall):
    run = channel(electric, magnetic, wall, spacing**2, spacing)
    place, normal = beside_a_disc(run, np.random.default_rng(5), 0.01)
    assert len(follow(cpu, run, place, -SPEED * normal * np.exp(0.4j), 30)) >= 8


@pytest.mark.thorough
@pytest.mark.parametrize("wall", [MIRROR, PERIODIC], ids=["mirror", "periodic"])
@pytest.mark.parametrize(("electric", "magnetic"), [(0, 0), (60, 0), (0, -12), (-20, 8)])
@pytest.mark.parametrize(("rows", "spacing"), [(1, 2.3), (3, 2.02)])
def test_among_unequal_discs(cpu, rows, spacing, electric, magnetic, wall):
    radii = [1, 0, 0.9, 0.01, 1, 0.6, 0.3, 0, 0.8, 1, 0.05, 0.97]
    lattice = {"discs": 12, "channel__rows": rows, "channel__radius": radii}
    run = channel(electric, magnetic, wall, 8, spacing, **lattice)
    random, checked = np.random.default_rng(7), 0
    for _ in range(3):
        place, normal = beside_a_disc(run, random, 0.005)
        checked += len(follow(cpu, run, place, -SPEED * normal * np.exp(0.4j), 8))
    assert checked >= 16


@pytest.mark.parametrize(("electric", "magnetic"), [(0, 0), (1e-12, 0), (40, 0), (0, 4), (-20, 3)])
@cuda_in_second_tier
def test_a_graze_is_a_hit_and_a_near_miss_is_none(backend, electric, magnetic):
    random = np.random.default_rng(6)
    run = channel(electric, magnetic, PERIODIC, time=1)
    for depth in (1e-3, 1e-5, 1e-7, 1e-9):
        for side in (-1, 1):
            closest, normal = beside_a_disc(run, random, side * depth)
            passing = Flight(run, closest, 1j * SPEED * normal * random.choice([-1, 1]))
            place, velocity = map(complex, passing.at(-0.015))
            first, *_ = follow(backend, run, place, velocity, 2)
            assert (first["time"] < 0.015) == (side < 0)


@pytest.mark.parametrize(("electric", "magnetic"), [(-4000, 0), (0, 300), (-4000, 50)])
@cuda_in_second_tier
def test_a_particle_hops_along_one_disc(backend, electric, magnetic):
    run = channel(electric, magnetic, MIRROR, time=0.1)
    top = complex(*run.geometry.centres[2]) + 1.001
    events = follow(backend, run, top, complex(-1, 0.05), 8)
    assert len(events) >= 4
    assert set(events["disc"][:4]) == {2}


@cuda_in_second_tier
def test_a_particle_skips_along_a_wall(backend):
    run = channel(0, 100, MIRROR, time=0.2)
    events = follow(backend, run, complex(0.001, SPACING / 2 + 0.3), complex(-3, 0.5), 5)
    assert list(events["kind"]) == [EventKind.REBOUND] * 5
