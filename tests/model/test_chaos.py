"""Lyapunov exponents and Poincaré sections."""

import dataclasses

import numpy as np
import pytest

import gpu_lorentz
from gpu_lorentz.analysis.section import section_of
from gpu_lorentz.measures.chaos.tangents import first_vectors
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.plan.versions import in_todays_version
from gpu_lorentz.plan.warnings import warnings_before
from tests.support.setups import (
    MIRROR,
    assert_estimate,
    assert_within,
    closed,
    config,
    run,
    warnings_of,
)
from tests.support.stores import quietly

UNIT_SPEED = {"channel__eta": 0, "gas__start": "unpinned", "channel__spacing": 2.3}
MIXED = {"gas__masses": [1, 3], "particles": [1, 1], "channel__radius": 0.98}


def ring(*wall, **more):
    return closed(*wall, **{"particles": 2, "discs": 4, "temperature": 0.5, "time": 2000} | more)


def exponents(settings, count=None, out=None, **options):
    return quietly(gpu_lorentz.lyapunov, settings, count, out, progress=False, **options)


@pytest.mark.thorough
def test_the_largest_exponent_at_unit_speed():
    data = exponents(ring(particles=1, time=20_000, **UNIT_SPEED), 1)
    assert_estimate(data, "lyapunov", 1.7594, error_below=5e-4, uncertainty=2e-4)
    assert "ks_entropy" not in data
    assert warnings_of(data) == []


@pytest.mark.thorough
def test_equal_exponents_of_independent_particles_stay_equal():
    """Vectors that could choose among the particles would give a largest one 1% too high."""
    data = exponents(ring(particles=6, time=1000, **UNIT_SPEED))
    ends = data.isel(exponent=[*range(6), *range(18, 24)])
    assert_estimate(ends, "lyapunov", np.repeat([1.7594, -1.7594], 6), error_below=0.003)
    assert any("cannot tell exponents 6 to 17 from zero" in text for text in warnings_of(data))


@pytest.mark.thorough
def test_also_in_a_magnetic_field():
    """1.6385(10) is from an independent program. Vectors that can choose give 1.651."""
    settings = ring(particles=3, replicas=200, time=2000, field__magnetic=0.5, **UNIT_SPEED)
    data = exponents(settings, 1)
    assert_estimate(data, "lyapunov", 1.6385, error_below=0.0016, uncertainty=0.001)


def test_a_run_that_began_with_such_vectors_keeps_them_and_says_so():
    settings = ring(particles=3, field__magnetic=0.5, measure__exponents=1, **UNIT_SPEED)
    (new,) = plan_for(settings).runs
    old = dataclasses.replace(new, plan_version=2)
    sizes = [np.count_nonzero(first_vectors(run.config, run.plan_version)) for run in (old, new)]
    assert sizes == [12, 4]
    assert ["luckiest" in "".join(warnings_before(run)) for run in (old, new)] == [True, False]
    assert in_todays_version(old) == old


@pytest.mark.thorough
def test_the_summary_of_a_finished_store_with_such_vectors_says_so_once():
    settings = ring(particles=3, field__magnetic=0.5, measure__exponents=1, time=5, **UNIT_SPEED)
    data = run(settings)
    told = str(gpu_lorentz.summary(data.assign_attrs(plan_version=2)))
    assert told.count("luckiest") == 1
    assert told.count("Warning") == str(gpu_lorentz.summary(data)).count("Warning") + 1


@pytest.mark.parametrize("key", ["field__electric", "channel__eta"])
def test_speeds_that_are_only_nearly_equal_draw_a_warning(key):
    settings = (UNIT_SPEED | {"measure__exponents": 1, key: value} for value in (0, 1e-8, 0.1))
    cautioned = [
        "nearly equal" in "".join(plan_for(ring(MIRROR, **one)).warnings) for one in settings
    ]
    assert cautioned == [False, True, False]


def test_a_mixture_in_a_magnetic_field_needs_a_vector_for_each_particle():
    mixture = {"gas__masses": [1, 2], "particles": [2, 2], "field__magnetic": 3, **UNIT_SPEED}
    plans = (plan_for(ring(measure__exponents=count, **mixture)) for count in (3, 4))
    assert ["heavier species" in "".join(plan.warnings) for plan in plans] == [True, False]


@pytest.mark.thorough
@pytest.mark.parametrize(
    "settings",
    [
        ring(),
        ring(MIRROR, channel__eta=[0.2, 0, 3, 1]),
        ring(field__magnetic=0.4, **MIXED),
        ring(MIRROR, field__electric=0.2, field__magnetic=0.4, **MIXED),
    ],
    ids=["ring", "mirrors", "magnetic", "both fields"],
)
def test_they_sum_to_zero_and_pair(settings, store):
    """In a magnetic field, time reversal takes the mirror image in y, which these lattices have."""
    data = exponents(settings, out=store)
    spins = np.count_nonzero(np.broadcast_to(settings.channel.eta, 4))
    assert data.sizes["exponent"] == 8 + spins
    assert (np.diff(data["lyapunov"]) <= 0).all()
    assert data["lyapunov"][2] > 20 * data["lyapunov_sem"][2]  # which the spins add
    own = gpu_lorentz.load(store, "replicas")["lyapunov"]
    np.testing.assert_allclose(own.sum("exponent"), 0, atol=1e-8)
    pairs = own.values + own.values[:, ::-1]
    errors = pairs.std(axis=0, ddof=1) / np.sqrt(len(pairs))
    assert_within(pairs.mean(axis=0), errors, 0, error_below=0.002)
    assert data["ks_entropy"] == pytest.approx(data["lyapunov"].clip(0).sum().item())
    np.testing.assert_allclose(data["lyapunov_running"][-1], data["lyapunov"])


def test_the_largest_are_those_of_the_whole_spectrum():
    few, whole = (exponents(ring(time=200), count) for count in ("2", "all"))
    np.testing.assert_allclose(few["lyapunov"], whole["lyapunov"][:2], rtol=1e-9)


def test_a_hotter_gas_only_runs_faster():
    cold, hot = (
        exponents(ring(temperature=0.5 * s**2, time=256 / s, run__step=4 / s, run__warmup=64 / s))
        for s in (1, 1024)
    )
    np.testing.assert_allclose(hot["lyapunov"] / 1024, cold["lyapunov"], atol=1e-9)


@pytest.mark.thorough
def test_an_empty_site_has_an_exponent_of_zero(store):
    exponents(ring(time=400, replicas=16, disorder__vacancies=0.3, **MIXED), out=store)
    own = gpu_lorentz.load(store, "replicas")
    assert 0 < (own["disc_radius"] == 0).sum() < own["disc_radius"].size
    np.testing.assert_allclose(own["lyapunov"].sum("exponent"), 0, atol=1e-7)


def test_vectors_that_have_not_yet_turned_are_told():
    data = exponents(ring(particles=4, time=100, replicas=2048, run__warmup=0), 4)
    assert any("too short for them to turn" in text for text in warnings_of(data))
    assert any("has not converged" in text for text in warnings_of(data))


def test_a_sweep_over_their_number():
    data = exponents(ring(time=100, replicas=8, sweep={"measure.exponents": [2, 12]}))
    assert data["lyapunov"].notnull().sum("exponent").values.tolist() == [2, 12]
    assert data["ks_entropy"].notnull().values.tolist() == [False, True]


@pytest.mark.parametrize(
    ("settings", "count", "words"),
    [
        (config(), None, "need an isolated channel"),
        (ring(particles=None, gas__density=1), None, "gas.particles"),
        (ring(particles=0), None, "at least one"),
        (ring(run__precision="single"), None, "run.precision"),
        (ring(), 13, "has only 12"),
        (ring(channel__eta=0), 9, "has only 8"),
        (ring(), 0, "measure.exponents"),
        (ring(), "some", "measure.exponents: must be a whole number or 'all'"),
    ],
)
def test_what_cannot_be_served_is_refused(settings, count, words):
    with pytest.raises(gpu_lorentz.InputError, match=words):
        exponents(settings, count)


def test_a_gpu_is_passed_over(cuda):
    assert exponents(ring(time=20, replicas=2)).attrs["backend"] == "cpu"
    with pytest.raises(gpu_lorentz.LorentzError, match="on the CPU only"):
        exponents(ring(), backend="cuda")


@pytest.mark.thorough
def test_birkhoff_coordinates_give_back_the_collision():
    events = gpu_lorentz.trajectory(ring(field__magnetic=0.4, **MIXED | {"channel__radius": 0.9}))
    is_hit = events["kind"] == "collision"
    assert (events["sine"].notnull() == is_hit).all()
    hits = events.isel(event=is_hit.values)
    normal = np.exp(1j * hits["arc_length"].values / 0.9)
    centres = (events["centre_x"] + 1j * events["centre_y"]).values[hits["disc"]]
    apart = hits["x"].values + 1j * hits["y"].values - centres - 0.9 * normal
    laps = np.array([apart.real / 4, apart.imag / (8 / np.sqrt(3))])
    np.testing.assert_allclose(laps, laps.round(), atol=1e-9)
    velocity = hits["vx"].values + 1j * hits["vy"].values
    heading = normal * np.exp(1j * np.arcsin(hits["sine"].values))
    np.testing.assert_allclose(velocity / abs(velocity), heading, atol=1e-6)
    assert section_of(events, 2).sizes["event"] == (hits["disc"] == 2).sum() > 0


def test_equilibrium_fills_the_section_evenly():
    hits = section_of(gpu_lorentz.trajectory(ring(time=20_000), time=20_000))
    ranges = [(0, 2 * np.pi), (-1, 1)]
    counts = np.histogram2d(hits["arc_length"], hits["sine"], (3, 4), ranges)[0]
    # A particle stays between three discs for several collisions, which so count for fewer.
    assert_within(counts, np.sqrt(2 * counts), counts.mean(), error_below=0.03 * counts.mean())
