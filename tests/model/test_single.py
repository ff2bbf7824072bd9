"""Single precision has the physics of double."""

import numpy as np
import pytest

from benchmarks.precision import CASES, both_precisions, relative_differences
from gpu_lorentz.execution.launching import advance
from gpu_lorentz.model.scales import collision_rate
from gpu_lorentz.plan.point import point_of
from gpu_lorentz.plan.run import Run
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.setups import MIRROR, PERIODIC, assert_within, closed
from tests.support.states import final_state, first_step_of, placed, run_of, sums_of, total_energies

ISOLATED = {
    "ring": {},
    "round η": {"channel__eta": 0.7},
    "mirrors": {"wall": MIRROR, "discs": 4},
    "mixture": {"particles": [10, 10], "gas__masses": [0.1, 3.3], "channel__eta": 0.7},
    "spacing 2.5": {"channel__spacing": 2.5},
    "weak B": {"field__magnetic": 1},
    "strong B": {"field__magnetic": 40},
    "weak E": {"wall": MIRROR, "field__electric": -0.5},
    "E and B": {"wall": MIRROR, "field__electric": 20, "field__magnetic": 10},
}


@pytest.mark.thorough
@pytest.mark.parametrize(
    "scale", [0.016, pytest.param(1, marks=[pytest.mark.slow, pytest.mark.timeout(3600)])]
)
@pytest.mark.parametrize("label", CASES)
def test_profiles_currents_and_coefficients(label, scale):
    case = CASES[label]
    is_short = case.method and scale < 1  # a ring needs its time, so it gets fewer replicas
    results = both_precisions(case, 8 * scale, 64) if is_short else both_precisions(case, scale)
    for name in case.names:
        most = 1e-3 if results[0][name].dims in (("x",), ("disc_x",)) else 5e-3
        assert_within(*relative_differences(*results, name), 0, error_below=most / scale**0.5)


def isolated(collisions, replicas, **settings):
    """A run of about so many collisions in each replica."""
    settings = {"wall": PERIODIC, "particles": 20, "discs": 16, "run__warmup": 0} | settings
    settings |= {"replicas": replicas, "run__precision": "single"}
    return run_of(closed(**settings, time=collisions / collision_rate(closed(**settings))))


def energy_changes(cpu, run):
    early = first_step_of(run)
    first, last = final_state(cpu, early), final_state(cpu, run)
    assert (last.replicas["count"] == first.replicas["count"]).all()
    change = total_energies(run, last) - total_energies(early, first)
    return change / point_of(run)["start"]["energy"], sums_of(run, last)["collisions"]


@pytest.mark.thorough
@pytest.mark.parametrize("name", ISOLATED)
def test_rounding_has_no_bias_that_a_bath_would_have_to_make_up(cpu, name, monkeypatch):
    monkeypatch.setattr(Run, "holds_energy", False)
    changes, collisions = energy_changes(cpu, isolated(1e6, 64, **ISOLATED[name]))
    each = changes * 20 / (collisions / 64)  # of a particle's energy, in a collision
    assert_within(each.mean(), each.std(ddof=1) / 8, 0, error_below=8e-11, uncertainty=2e-11)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "settings",
    [
        {"particles": 1, "discs": 4},
        {"particles": 3, "channel__eta": 0},
        {"particles": [1, 2], "gas__masses": [0.1, 7], "wall": MIRROR, "field__electric": 5},
        {"particles": 3, "field__magnetic": 40},
    ],
    ids=["one particle", "smooth discs", "a mixture in a field", "pinned orbits"],
)
def test_an_isolated_replica_keeps_its_energy(cpu, settings):
    changes, collisions = energy_changes(cpu, isolated(1.6e7, 4, **settings))
    assert collisions > 4e7
    assert np.abs(changes).max() < 2e-5


@pytest.mark.thorough
@pytest.mark.parametrize("electric", [0, -5, -30])
def test_no_particle_stays_in_the_tip_of_a_cusp(cpu, electric):
    """There a disc touches a wall, and the gap between them is less than a float's last bit."""
    settings = {"field__electric": electric, "run__precision": "single", "run__warmup": 0}
    run = run_of(closed(MIRROR, 40, discs=4, time=2, replicas=1, **settings))
    random = np.random.default_rng(5)
    movers = [
        (0, y, abs(angle) * speed, speed * np.sign(angle))
        for y, angle, speed in random.uniform((-5e-4, -0.1, 1), (5e-4, 0.1, 30), (39, 3))
    ]
    movers.append((0, 0, 10, 0))
    batch = placed(cpu, run, movers)
    cpu.prepare(run.variant)
    with cpu.hold(batch) as launch:
        launch(10**6)
    assert batch.is_finished()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ring", "mirrors", "spacing 2.5", "E and B"])
@pytest.mark.timeout(3600)
def test_no_particle_is_lost_in_ten_billion_collisions(cpu, name):
    """Each snapshot also checks every particle against the walls and the discs."""
    run = isolated(1.1e10 / 64, 64, **ISOLATED[name])
    advance(cpu, batch := Batch([Block(run, 0, 64)]))
    assert sums_of(run, batch)["collisions"] > 1e10
    assert (batch.replicas["count"] == 20).all()
