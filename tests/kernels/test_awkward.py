"""States that a random start never gives. None may hang, leak or lose energy."""

import math

import numpy as np
import pytest

from gpu_lorentz.errors import SimulationError
from gpu_lorentz.execution.launching import advance
from tests.support.setups import MIRROR, PERIODIC, SPACING, closed, config, reservoir, run
from tests.support.states import events_from, placed, places_of, run_of
from tests.support.variants import cuda_in_second_tier

HALF = SPACING / 2
THIRTY_DEGREES = (math.sqrt(3) / 2, 0.5)

# Discs stand at (1, 0), (1, W), (3, W/2), (3, 3W/2) and so on.
CASES = {
    "along a column boundary": [(2, HALF / 2, 0, 7)],
    "along a column boundary, downwards": [(4, HALF / 2, 0, -7)],
    "along the left wall": [(0, HALF, 0, 7)],
    "along the right wall": [(8, 0, 0, -7)],
    "between two discs of a column": [(1, HALF, 0, 7)],
    "along x, head on": [(2.5, 0, -7, 0)],
    "along x, through a gap": [(1, HALF, 7, 0)],
    "along x, grazing": [(0.5, 1, 7, 0)],
    "along a lattice axis": [(2, HALF / 2, *THIRTY_DEGREES)],
    "along the tangent of a whole row": [(0.5, math.sqrt(3) / 2, *THIRTY_DEGREES)],
    "into the point where a disc touches the wall": [(1e-4, 0.02, -1e-4, -0.02)],
    "two at one disc at once": [(3, 0, 0, 7), (3, SPACING, 0, -7)],
    "twins": [(2.5, 0, -7, 1), (2.5, 0, -7, 1)],
    "at rest": [(2.5, 0, 0, 0), (1, HALF, 7, 1)],
    "all but at rest": [(2.5, 0, 1e-9, 0), (2.5, 0, -1e-80, 1e-90), (2.5, 0, 1e-170, 1e-300)],
}
# A field presses these on a surface, along which they make a million hops in a unit of time.
PRESSED = {"along the left wall": 0.1, "along the tangent of a whole row": 0.01}
FIELDS = {"no field": (0, 0), "electric": (-3, 0), "magnetic": (0, 5), "crossed": (-3, 5)}


def energies(backend, channel, batch):
    count = batch.replicas["count"][0]
    particles = batch.particles[:, :count]
    x = particles["x"]
    if backend.family == "kernel":
        x = places_of(channel, particles).real
    each = (particles["vx"] ** 2 + particles["vy"] ** 2) / 2 - channel.config.field.electric * x
    return each.sum(axis=1) + (batch.discs["spin"] ** 2 * batch.discs["eta"]).sum(axis=1) / 2


@cuda_in_second_tier
@pytest.mark.parametrize("eta", [0, 1])
@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("wall", [MIRROR, PERIODIC], ids=["mirror", "periodic"])
def test_awkward_states(backend, wall, field, eta):
    electric, magnetic = FIELDS[field]
    settings = {"field__electric": electric, "field__magnetic": magnetic, "channel__eta": eta}
    for name, movers in CASES.items():
        time = PRESSED.get(name, 20) if electric or magnetic else 20
        channel = run_of(closed(wall, 3, time=time, run__warmup=0, **settings))
        batch = placed(backend, channel, movers, replicas=5)  # so that the lanes are used
        before = energies(backend, channel, batch)
        advance(backend, batch)
        assert batch.is_finished(), name
        assert (batch.replicas["count"] == len(movers)).all(), name
        if wall is MIRROR or not electric:
            after = energies(backend, channel, batch)
            np.testing.assert_allclose(after, before, atol=1e-8, err_msg=name)


# Between side walls the channel reaches from y = -1 to TOP. Its corners at the top left and at the
# bottom right are open, and a disc seals off each of the other two.
TOP = 3 * HALF + 1
BETWEEN_SIDES = {
    "into an open corner": [(0.25, TOP - 0.25, -5, 5), (7.75, -0.75, 5, -5)],
    "into a sealed corner": [(0.125, -0.875, -5, -5), (7.875, TOP - 0.125, 5, 5)],
    "from within a corner": [(0, TOP, -5, 5), (8, -1, 3, -4), (0, TOP, 5, -4)],
    "straight at a side": [(3, -0.5, 0, -7), (1, TOP - 0.5, 0, 7)],
    "along the bottom": [(3, -1, 7, 0)],
    "along the top": [(1, TOP, -7, 0)],
    "skipping along a side": [(3, -1, 1, 0.05), (1, TOP, -1, -0.05)],
    "an orbit that just touches a side": [(3, -1 + 0.2, 0.5, 0)],
    "at rest on a side": [(3, -1, 0, 0)],
}


@pytest.mark.thorough
@pytest.mark.parametrize("field", FIELDS)
def test_awkward_states_between_side_walls(backend, field):
    electric, magnetic = FIELDS[field]
    settings = {"field__electric": electric, "field__magnetic": magnetic, "sides": MIRROR}
    for name, movers in BETWEEN_SIDES.items():
        is_pressed = (electric or magnetic) and name.startswith(("along", "at rest"))
        time = 0.01 if is_pressed else 10
        channel = run_of(closed(MIRROR, 3, time=time, run__warmup=0, **settings))
        batch = placed(backend, channel, movers, replicas=5)
        before = energies(backend, channel, batch)
        advance(backend, batch)
        assert batch.is_finished(), name
        assert (batch.replicas["count"] == len(movers)).all(), name
        np.testing.assert_allclose(
            energies(backend, channel, batch), before, atol=1e-8, err_msg=name
        )


@pytest.mark.thorough
def test_a_corner_sends_a_particle_straight_back(backend):
    channel = run_of(closed(MIRROR, 1, time=0.06, run__warmup=0, sides=MIRROR))
    events = events_from(backend, channel, [(7.75, -0.75, 5, -5)])
    np.testing.assert_allclose(events["time"], [0.05, 0.05])
    assert (-5, 5) in zip(events["vx"], events["vy"], strict=True)


@pytest.mark.thorough
def test_a_particle_beyond_a_side_wall_stops_the_run(backend):
    channel = run_of(closed(MIRROR, 1, time=5, run__warmup=0, sides=MIRROR))
    with pytest.raises(SimulationError):
        advance(backend, placed(backend, channel, [(3, -1.5, 0, 0)], replicas=5))


def test_a_reservoir_takes_what_runs_along_or_into_its_wall(backend):
    channel = run_of(config(reservoir(), time=50, run__warmup=0))
    movers = [(1e-9, HALF, -1e-9, 0), (0.5, HALF, -7, 0), (8, 0, 1e-3, 7), (2, HALF / 2, 1e-13, 7)]
    batch = placed(backend, channel, movers, replicas=5)
    advance(backend, batch)
    assert (batch.replicas["count"] <= 1).all()


def test_simultaneous_hits_on_one_disc_both_happen(backend):
    channel = run_of(closed(MIRROR, 2, time=0.03, run__warmup=0))
    events = events_from(backend, channel, CASES["two at one disc at once"])
    assert sorted(events["serial"]) == [0, 1]
    np.testing.assert_allclose(events["time"], (HALF - 1) / 7)


@pytest.mark.parametrize("empty", [closed(particles=0), config(reservoir(density=0))])
def test_an_empty_channel_stays_empty(backend, empty):
    data = run(empty, backend=backend.name, overrides={"run.time": 5, "run.replicas": 5})
    assert data["particles"] == data["collisions"] == data["energy_current"] == 0
    assert data["temperature"].isnull().all()


def test_a_step_without_end_stops_the_run(cpu):
    """Pressed on the wall, this one slides into the very tip of a cusp."""
    channel = run_of(closed(MIRROR, 1, time=1, run__warmup=0, field__electric=-3))
    batch = placed(cpu, channel, CASES["along the left wall"])
    batch.replicas["events"] = 17 * 2**24 - 10**6  # spares the wait
    with pytest.raises(SimulationError, match="endless events"):
        advance(cpu, batch)


@pytest.mark.parametrize(
    "mover", [(3, HALF + 0.2, 0, 0), (1.9, SPACING, 0, 0), (2.5, 0, math.nan, 1)]
)
def test_an_impossible_state_stops_the_run_and_says_how_to_replay_it(backend, mover):
    channel = run_of(closed(MIRROR, 1, time=5, run__warmup=0, run__seed=77))
    with pytest.raises(SimulationError, match=r"Replica 0 of run 0 \(seed 77\).*trajectory"):
        advance(backend, placed(backend, channel, [mover], replicas=5))
