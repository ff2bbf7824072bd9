"""The kernel against the Numba reference: event by event, tally by tally, and on average."""

import numpy as np
import pytest
from hypothesis import given

from gpu_lorentz.analysis.trajectory import record_events
from gpu_lorentz.config.checking import changed
from gpu_lorentz.config.reading import load_config
from gpu_lorentz.diagnostics.selftest import runs_for
from gpu_lorentz.plan.methods.helfand import Helfand
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.plan.run import Run
from tests.support.geometries import channels, channels_with_terminals, examples
from tests.support.setups import MIRROR, assert_alike, closed, config, reservoir, run, thermal
from tests.support.states import final_state, run_of
from tests.support.variants import every_variant, in_tiers

# About three collisions to a particle, or one in single: too few for chaos to part the two.
STEPS = {"double": 30, "single": 10}
SLACK = {"double": 1, "single": 1000}


def brief(variant):
    """Pairs of a run for the kernel, and the same for the reference."""
    for whole in runs_for(variant):
        changes = {"run.step": 0.005, "run.time": 0.005 * STEPS[variant.precision]}
        changes |= {"run.warmup": 0.01, "onsager.window": [0, 0.02]}
        if whole.config.measure.entropy_window:
            changes["measure.entropy_window"] = 0.02
        both = (changes, changes | {"run.precision": "double"})
        yield [Run(changed(whole.config, own), 3, whole.method) for own in both]


def assert_same_events(cpu, reference, case, twin, replicas):
    """Returns how many there were."""
    precision, compared = case.config.run.precision, 0
    steps, slack = range(2 + STEPS[precision]), SLACK[precision]
    for replica in range(replicas):
        ours = record_events(cpu, case, replica, steps)
        theirs = record_events(reference, twin, replica, steps)
        for name in ("kind", "serial", "species", "disc"):
            np.testing.assert_array_equal(ours[name], theirs[name])
        for name in ("time", "vx", "vy", "spin"):
            np.testing.assert_allclose(ours[name], theirs[name], atol=1e-5 * slack)
        is_particle = ours["serial"] >= 0
        for name, period in (("x", case.geometry.length), ("y", case.geometry.height)):
            laps = (ours[name] - theirs[name])[is_particle] / period
            np.testing.assert_allclose(laps, laps.round(), atol=1e-6 * slack)
        compared += len(ours)
    return compared


def assert_same_tallies(cpu, reference, case, twin):
    slack = SLACK[case.config.run.precision]
    ours, theirs = final_state(cpu, case, size=10), final_state(reference, twin, size=10)
    for name in (*case.tallies.results, "edges", "frames"):
        views = case.tallies.view(ours.tallies, name), twin.tallies.view(theirs.tallies, name)
        np.testing.assert_allclose(*views, atol=1e-4 * slack, rtol=1e-6 * slack, err_msg=name)


@every_variant
def test_event_by_event(cpu, reference, variant):
    compared = sum(assert_same_events(cpu, reference, *pair, 10) for pair in brief(variant))
    assert compared > 1000 + 50 * STEPS[variant.precision]


@every_variant
def test_tally_by_tally(cpu, reference, variant):
    for case, twin in brief(variant):
        assert_same_tallies(cpu, reference, case, twin)


def assert_same_at_first(cpu, reference, channel):
    step = 0.002 * channel.channel.spacing
    case = run_of(
        load_config(channel, {"run.step": step, "run.warmup": 2 * step, "run.time": 30 * step})
    )
    assert_same_events(cpu, reference, case, case, 2)
    assert_same_tallies(cpu, reference, case, case)


@pytest.mark.thorough
@examples(150)
@given(channels())
def test_in_any_geometry(cpu, reference, channel):
    assert_same_at_first(cpu, reference, channel)


@pytest.mark.thorough
@examples(200)
@given(channels_with_terminals())
def test_with_any_terminals(cpu, reference, channel):
    assert_same_at_first(cpu, reference, channel)


def test_pinned_particles_leave_the_helfand_moments(cpu, reference):
    (whole,) = plan_for(closed(field__magnetic=400, onsager__window=[0.01, 0.03]), "helfand").runs
    case = Run(changed(whole.config, {"run.time": 8 * whole.step}), 0, Helfand())
    ours, theirs = (final_state(backend, case, size=200).tallies for backend in (cpu, reference))
    free, judged = (case.tallies.view(rows, "displacements") for rows in (ours, theirs))
    np.testing.assert_allclose(free, judged, atol=1e-6, rtol=1e-5)
    # Most particles are pinned in this field, and `correlations` counts them in.
    free, everything = free[:, 0, 0].sum(0), case.tallies.view(ours, "correlations")[:, 0].sum(0)
    assert free[0] / free[3] < 0.5 * everything[0] / everything[3]


DRIVEN = {
    "reservoirs": config(reservoir(100, 1.4), reservoir(200, 0.5)),
    "thermal and leaky": config(thermal(80), reservoir(200, alpha=4), channel__eta=[0.2, 1, 3, 1]),
    "fields": config(reservoir(100), reservoir(200), field__electric=-15, field__magnetic=8),
    "wide mixture": config(
        reservoir(100, [0.4, 0.1]),
        reservoir(200, [0.1, 0.4]),
        gas__masses=[1, 4],
        channel__spacing=2.6,
    ),
    "three rows": config(reservoir(100, 1.4), reservoir(200, 0.5), discs=12, channel__rows=3),
    "graded and narrow": config(
        thermal(80), reservoir(200), channel__spacing=2.1, channel__radius=[1, 0.6, 0.8, 0.95]
    ),
    "disordered in fields": config(
        reservoir(100),
        reservoir(200),
        disorder__radius=[0.97, 1],
        disorder__eta=[0.5, 2],
        channel__spacing=2.15,
        field__electric=-15,
        field__magnetic=8,
    ),
    "barometric": config(reservoir(), MIRROR, field__electric=-10),
    "four baths and a thermostat": config(
        reservoir(100, 1.4, span=[0, 3]),
        reservoir(200, 0.5),
        bottom=thermal(120),
        top=reservoir(span=[2, 5]),
        thermostat__temperature=[0, 220, 0, 90],
        field__magnetic=8,
    ),
}


@pytest.mark.parametrize("name", in_tiers(DRIVEN, first=["reservoirs"]))
def test_on_average(name):
    small = {"run.replicas": 192, "run.time": 60, "run.warmup": 20, "run.seed": 2}
    ours = run(DRIVEN[name], overrides={"run.warmup": 20, "run.replicas": 512})
    theirs = run(DRIVEN[name], backend="reference", overrides=small)
    errors = {
        "temperature": 2.5,
        "disc_temperature": 2.5,
        "density": 0.025,
        "particle_current": 0.03,
        "energy_current": 8,
        "particle_current_y": 0.05,
        "energy_current_y": 12,
        "collision_rate": 0.1,
    }
    for variable, error in errors.items():
        assert_alike(ours, theirs, variable, error_below=error)
