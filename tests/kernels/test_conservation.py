"""Long runs. Every snapshot also checks each particle against the walls and the discs."""

import numpy as np
import pytest

from gpu_lorentz.backends.reference.flight import fly
from gpu_lorentz.backends.reference.lattice import nearest_disc
from gpu_lorentz.plan.point import point_of
from tests.support.setups import MIRROR, PERIODIC, closed, config, reservoir, thermal
from tests.support.states import (
    final_state,
    first_step_of,
    places_of,
    run_of,
    sums_of,
    total_energies,
)
from tests.support.variants import in_tiers

PARTICLES = 40
RATE = 20  # collisions per particle and unit time, a little below the real one


def clearances(run, state):
    """Of every particle from the nearest disc, as it is at the end of the last step."""
    point, radii = point_of(run)[()], run.discs_in(range(run.replicas)).radius
    owners = np.repeat(np.arange(len(state.replicas)), state.replicas["count"])
    ends = places_of(run, state.particles)
    for particle, end, owner in zip(state.particles, ends, owners, strict=True):
        velocity, mass = complex(particle["vx"], particle["vy"]), point["mass"][particle["species"]]
        place = end + fly(point, mass, velocity, -particle["time"])[0]
        disc, centre = nearest_disc(point, place)
        yield abs(place - centre) - radii[owner, disc]


def check_isolated(cpu, wall, collisions, replicas=32, rate=RATE, **settings):
    time = collisions / (replicas * PARTICLES * rate)
    settings = {"particles": PARTICLES, "run__warmup": 0, "run__step": 0.25} | settings
    run = run_of(closed(wall, discs=32, replicas=replicas, time=time, **settings))
    early = first_step_of(run)
    first, last = final_state(cpu, early), final_state(cpu, run)
    assert sums_of(run, last)["collisions"] > 0.98 * collisions
    assert (last.replicas["count"] == PARTICLES).all()
    assert min(clearances(run, last)) > -1e-12
    drift = total_energies(run, last) - total_energies(early, first)
    assert np.abs(drift / point_of(run)["start"]["energy"]).max() < 1e-9


@pytest.fixture(params=[0.2, pytest.param(1, marks=pytest.mark.slow)], ids=["a fifth", "all"])
def share(request):
    return request.param


def test_a_billion_collisions_conserve_particles_and_energy(cpu, share):
    check_isolated(cpu, PERIODIC, share * 1e9, channel__eta=0.7)


@pytest.mark.slow
def test_a_billion_collisions_of_one_replica(cpu):
    check_isolated(cpu, MIRROR, 1e9, replicas=1, channel__eta=0.7)


@pytest.mark.thorough
@pytest.mark.parametrize(("electric", "magnetic"), [(-5, 0), (0, 10), (-5, 10)])
def test_a_hundred_million_collisions_in_a_field(cpu, share, electric, magnetic):
    check_isolated(cpu, MIRROR, share * 1.02e8, field__electric=electric, field__magnetic=magnetic)


@pytest.mark.thorough
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("collisions", [3e7, pytest.param(1e9, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("electric", "magnetic"), [(0, 0), (-5, 0), (0, 10), (-5, 10)])
def test_disordered_channels_lose_nothing(cpu, collisions, electric, magnetic):
    lattice = {"channel__rows": 4, "channel__spacing": 2.05, "run__step": 0.25}
    disorder = {"disorder__radius": [0, 1], "disorder__eta": [0, 3], "disorder__vacancies": 0.1}
    fields = {"field__electric": electric, "field__magnetic": magnetic}
    check_isolated(cpu, MIRROR, collisions, 256, rate=4.2, **lattice, **disorder, **fields)


@pytest.mark.thorough
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("collisions", [1e7, pytest.param(1e9, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("electric", "magnetic"), [(0, 0), (-5, 0), (0, 10), (-5, 10)])
def test_a_box_with_corners_loses_nothing(cpu, collisions, electric, magnetic):
    """Two of its corners are open, and in the other two a disc touches both walls."""
    fields = {"field__electric": electric, "field__magnetic": magnetic}
    check_isolated(cpu, MIRROR, collisions, 256, rate=12, sides=MIRROR, channel__rows=4, **fields)


@pytest.mark.parametrize(
    "settings",
    [
        {"field__electric": 1e-12, "field__magnetic": 1e-12},
        {"field__electric": -400},
        {"field__electric": 30, "field__magnetic": 60},
        {"gas__masses": [1, 1.5], "particles": [30, 10], "field__magnetic": 4},
    ],
)
def test_other_flights(cpu, settings):
    check_isolated(cpu, MIRROR, 3e6, **settings)


@pytest.mark.parametrize("right", [reservoir(200), reservoir(200, alpha=3), thermal(200)])
@pytest.mark.parametrize("magnetic", [0, 6])
def test_what_the_baths_book_is_what_the_channel_lost(cpu, right, magnetic):
    run = run_of(config(reservoir(100), right, run__warmup=0, field__magnetic=magnetic))
    early = first_step_of(run)
    totals = []
    for part in (early, run):
        state = final_state(cpu, part)
        inside = state.replicas["count"].sum(), total_energies(part, state).sum()
        totals.append(inside + sums_of(part, state)["baths"].sum(axis=(0, 1)))
    np.testing.assert_allclose(*totals, rtol=1e-10)


@pytest.mark.parametrize(
    "fields", in_tiers([{}, {"field__electric": 4, "field__magnetic": 6}], [{}])
)
def test_and_so_it_is_with_every_kind_of_terminal(cpu, fields):
    walls = {"bottom": reservoir(60, alpha=9, span=[1, 6]), "top": thermal(200, span=[2, 8])}
    keys = {"thermostat__temperature": [0, 300, 90, 0], "thermostat__coupling": 0.5} | fields
    run = run_of(config(reservoir(100, span=[0, 3]), reservoir(), run__warmup=0, **walls, **keys))
    totals = []
    for part in (first_step_of(run), run):
        state = final_state(cpu, part)
        sums = sums_of(part, state)
        totals.append(sums["baths"].sum(axis=(0, 1)))
        totals[-1][0] += state.replicas["count"].sum()
        # A flight's record holds the kinetic energy at its end, and its flow the way there.
        way = (sums["transport"][0, 0, 0] + unflown(part, state)) * run.config.field.electric
        totals[-1][1] += kinetic_energy(state) - way
    assert (sums["baths"][:, 0, 1] != 0).all()
    np.testing.assert_allclose(*totals, rtol=1e-9)


def kinetic_energy(state):
    moving = (state.particles["vx"] ** 2 + state.particles["vy"] ** 2).sum()
    return (moving + (state.discs["eta"] * state.discs["spin"] ** 2).sum()) / 2


def unflown(run, state):
    """The way along x from where the particles are to the ends of their flights."""
    point = point_of(run)[()]
    each = state.particles
    return -sum(
        fly(point, 1.0, complex(one["vx"], one["vy"]), -one["time"])[0].real for one in each
    )


@pytest.mark.parametrize("sides", [PERIODIC, MIRROR], ids=["periodic", "mirrors"])
@pytest.mark.thorough
def test_the_thermostat_of_a_driven_ring_takes_exactly_the_field_s_work(cpu, sides):
    keys = {"thermostat__temperature": 150, "field__electric": 30, "run__warmup": 0}
    run, balances = run_of(closed(sides=sides, **keys)), []
    for part in (first_step_of(run), run):
        sums = sums_of(part, state := final_state(cpu, part))
        work = 30 * (sums["transport"][0, 0, 0] + unflown(part, state))
        balances.append(work - sums["baths"][-1, 0, 1] - kinetic_energy(state))
    assert work > 3 * kinetic_energy(state)
    assert abs(balances[1] - balances[0]) < 1e-11 * work
