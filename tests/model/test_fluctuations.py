"""Inflows, engines, cumulants and covariances against the model's exact results."""

import math

import numpy as np
import pytest
from scipy.special import gamma

import gpu_lorentz
from tests.support.setups import (
    FREE_AREA_PER_DISC,
    SIGMAS,
    SPACING,
    assert_estimate,
    assert_within,
    closed,
    config,
    reservoir,
    run,
    thermal,
    warnings_of,
)

ORDERS = np.arange(1, 5)
CUMULANTS, COVARIANCES = {"measure__cumulants": True}, {"measure__covariances": True}
THIN = reservoir(200, 0.1), reservoir(100, 0.02)
SMOOTH = {"discs": 2, "channel__eta": 0}
GAS = ("number_covariance", "energy_covariance", "number_energy_covariance")


@pytest.fixture(scope="module")
def conductance():
    """What crosses two smooth discs, per unit of density·√T, and its relative error.

    It comes from the fates of single particles, and so shares no sum with the inflows.
    """
    data = run(config(replicas=256, time=1000, measure__tracers=True, **SMOOTH)).sel(side="left")
    share, error = data["transmission"].item(), data["transmission_sem"].item()
    return 2 * SPACING / math.sqrt(2 * math.pi) * share, error / share


def crossings(conductance, walls):
    return [conductance[0] * wall["density"] * np.sqrt(wall["temperature"]) for wall in walls]


def rates_between(conductance, walls, particles, energy):
    """The joint cumulant of these orders, at the left wall."""
    order, weight = particles + energy, gamma(energy + 1.5) / gamma(1.5)
    forth, back = (
        rate * weight * float(wall["temperature"]) ** energy
        for rate, wall in zip(crossings(conductance, walls), walls, strict=True)
    )
    return forth + (-1) ** order * back


def assert_law(data, name, expected, conductance, error_below):
    """The errors are relative ones."""
    ratio, error = data[name] / expected, data[f"{name}_sem"] / np.abs(expected)
    assert_within(ratio, error, 1, error_below=error_below, uncertainty=conductance[1])


@pytest.mark.thorough
def test_all_four_orders_of_independent_particles(conductance):
    data = run(config(*THIN, replicas=4096, time=2000, **SMOOTH, **CUMULANTS))
    assert warnings_of(data) == []
    signs, errors = np.array([ORDERS**0, (-1) ** ORDERS]), np.array([0.002, 0.003, 0.01, 0.06])
    for name, orders in (("particle_cumulant", (ORDERS, 0)), ("energy_cumulant", (0, ORDERS))):
        law = signs * rates_between(conductance, THIN, *orders)
        assert_law(data, name, law, conductance, errors)
    assert_law(data, "inflow_covariance", rates_between(conductance, THIN, 1, 1), conductance, 0.01)
    forth, back = crossings(conductance, THIN)
    assert_estimate(data, "fano_factor", (forth + back) / (forth - back), error_below=0.004)


def test_the_engine_of_independent_particles(conductance):
    loads = np.array([0.01, 0.1, 0.4, 0.9])
    walls = reservoir(200, 1.0), reservoir(100, loads)
    sizes = {"replicas": 128, "time": 500, "sweep": {"right.density": list(loads)}}
    data = run(config(walls[0], reservoir(100), **SMOOTH, **sizes))
    current, energy = (rates_between(conductance, walls, *n) for n in ((1, 0), (0, 1)))
    hot, cold = (
        wall["temperature"] * np.log(wall["density"] / wall["temperature"]) for wall in walls
    )
    power, heat = current * (cold - hot), energy - hot * current
    assert_law(data, "power", power, conductance, 0.02)
    assert_law(data.sel(terminal="left"), "heat_inflow", heat, conductance, 0.02)
    assert_estimate(data, "efficiency", power / heat, error_below=0.002)
    assert_estimate(data, "efficiency_over_carnot", 2 * power / heat, error_below=0.004)


@pytest.mark.thorough
def test_the_inflows_balance_the_work_of_a_field():
    field = {"field__electric": 20, "field__magnetic": 5, "measure__current_profiles": True}
    data = run(config(reservoir(100), reservoir(200), replicas=256, time=800, **field))
    gain = 20 * 2 * data["particle_current"].item()  # from one slab to the next
    assert_within(
        data["particle_inflow"].sum(), data["particle_inflow_sem"].sum(), 0, error_below=0.02
    )
    error = data["energy_inflow_sem"].sum()
    assert_within(data["energy_inflow"].sum(), error, -4 * gain, error_below=gain / 4)
    assert_estimate(data, "particle_current_profile", gain / 40, error_below=0.01)
    rising = data["energy_current"].item() + gain * np.arange(-1.5, 2)
    assert_estimate(data, "energy_current_profile", rising, error_below=gain / 8)


@pytest.mark.thorough
def test_in_equilibrium_the_second_rates_are_twice_the_conductances():
    sizes = {"discs": 4, "replicas": 1024, "time": 2000}
    noise = run(config(reservoir(150, 0.5), **sizes, **CUMULANTS))
    response = run(config(reservoir(150, 0.5), **sizes), method="gradient")
    assert warnings_of(noise) == []
    second = noise.sel(order=2)
    for name, entry in {
        "particle_cumulant": (0, 0),
        "inflow_covariance": (0, 1),
        "energy_cumulant": (1, 1),
    }.items():
        value, sem = (2 * response[n].values[entry] / 4 for n in ("onsager", "onsager_sem"))
        error = np.hypot(second[f"{name}_sem"], sem)
        assert_within(second[name] / value, error / value, 1, error_below=0.02)
    assert_estimate(noise.sel(order=3), "particle_cumulant", 0, error_below=0.05)
    assert noise["fano_factor"].isnull().all()


def assert_poisson(data, number, error_below):
    for name, own in zip(GAS, (number, 2 * number * 150**2, number * 150), strict=True):
        law = np.diag(own * np.ones(data.sizes["x"]))
        assert_estimate(data, name, law, error_below=error_below * law.max())
        assert_estimate(data, f"{name}_excess", 0, error_below=error_below * law.max())


def test_equal_reservoirs_give_poisson_s_covariances():
    data = run(config(**COVARIANCES))
    assert_poisson(data, 0.9 * 2 * FREE_AREA_PER_DISC, 0.02)
    assert_estimate(data, "disc_energy_covariance", 150**2 * np.eye(4), error_below=500)
    assert_estimate(data, "disc_energy_covariance_excess", 0, error_below=500)


def test_also_in_a_run_that_is_far_shorter_than_the_correlations():
    data = run(config(replicas=8000, time=0.2, run__step=0.1, run__warmup=0, **COVARIANCES))
    assert_poisson(data, 0.9 * 2 * FREE_AREA_PER_DISC, 0.025)


@pytest.mark.thorough
def test_and_with_two_replicas():
    sizes = {"discs": 4, "replicas": 2, "time": 0.2, "run__step": 0.1, "run__warmup": 0}
    data = run(config(sweep={"run.seed": list(range(500))}, **sizes, **COVARIANCES))
    variances = np.trace(data["number_covariance"], axis1=1, axis2=2)
    law = 0.9 * 4 * FREE_AREA_PER_DISC
    assert_within(variances.mean(), variances.std() / math.sqrt(500), law, error_below=0.05 * law)


def test_the_numbers_of_a_ring_are_multinomial():
    data = run(closed(particles=12, **COVARIANCES))
    assert_estimate(data, "number_covariance", 12 * (np.eye(4) / 4 - 1 / 16), error_below=0.03)


@pytest.mark.thorough
def test_smooth_discs_leave_slabs_uncorrelated_and_spinning_ones_do_not():
    walls = reservoir(270, 0.3), reservoir(30, 0.7)
    data = run(
        config(*walls, replicas=512, time=3000, sweep={"channel.eta": [0, 1]}, **COVARIANCES)
    )
    smooth, spinning = (data.sel(eta=eta) for eta in (0, 1))
    is_apart = ~np.eye(4, dtype=bool)
    for name, unit in zip(GAS, (1, 150**2, 150), strict=True):
        value, sem = (smooth[n].values[is_apart] / unit for n in (name, f"{name}_sem"))
        assert_within(value, sem, 0, error_below=0.004)
    assert_estimate(smooth, "number_covariance_excess", 0, error_below=0.004)
    scores = spinning["energy_covariance"] / spinning["energy_covariance_sem"]
    assert scores[1, 2] > 2 * SIGMAS


DISORDER = {"channel__spacing": 2.1, "disorder__radius": [0.3, 1.0], "discs": 4}


@pytest.mark.thorough
def test_disorder_adds_nothing_to_the_covariances(store):
    """Each channel's slabs have Poisson's covariances. Their areas differ between channels."""
    data = run(config(replicas=512, time=200, **DISORDER, **COVARIANCES), store)
    areas = gpu_lorentz.load(store, "replicas")["slab_area"]
    assert_poisson(data, 0.9 * areas.mean("replica").values, 0.025)


@pytest.mark.thorough
def test_nor_to_the_fano_factor():
    """Each channel has the same one, and a conductance of its own."""
    walls = reservoir(150, 1.0), reservoir(150, 0.2)
    data = run(config(*walls, replicas=512, time=1500, channel__eta=0, **DISORDER, **CUMULANTS))
    assert_estimate(data, "fano_factor", 1.5, error_below=0.04)
    assert data["particle_cumulant"].sel(order=[3, 4]).isnull().all()
    assert "third and fourth cumulants are NaN" in str(warnings_of(data))


@pytest.mark.thorough
@pytest.mark.parametrize("more", [{}, {"disorder__eta": [0.5, 2]}], ids=["plain", "disorder"])
def test_the_errors_match_the_scatter_over_seeds(more):
    seeds = 150
    keys = {"measure__current_profiles": True, **CUMULANTS, **COVARIANCES, **more}
    sizes = {"discs": 2, "replicas": 64, "time": 400, "sweep": {"run.seed": list(range(seeds))}}
    data = run(config(reservoir(200, 0.6), reservoir(100, 0.15), measure__slabs=2, **sizes, **keys))
    data = data.sel(order=[1, 2] if more else ORDERS)
    words = ("inflow", "power", "efficiency", "cumulant", "fano", "uncertain", "covar", "_profile")
    names = [n for n in data if any(w in n for w in words) and not n.endswith(("_sem", "_running"))]
    assert len(names) == 22
    for name in names:
        squares = (data[name] - data[name].mean("run.seed")) ** 2 * seeds / (seeds - 1)
        claimed = data[f"{name}_sem"] ** 2  # by seed, since each chooses its own window
        ratios = (squares / claimed).values[claimed.values > 0].reshape(seeds, -1)
        error = np.maximum(ratios.std(axis=0), math.sqrt(2)) / math.sqrt(seeds)
        assert_within(ratios.mean(axis=0), error, 1, error_below=0.3)


def test_what_the_channel_stores_is_left_out():
    """Between a bath and a mirror nothing can cross, although the inflow has a large variance."""
    sizes = {"discs": 2, "gas__particles": 4, "time": 600, "run__step": 0.05}
    data = run(config(thermal(), {"kind": "mirror"}, **sizes, **CUMULANTS))
    left = data.sel(terminal="left", order=2)
    assert left["energy_cumulant_running"][0] > SIGMAS * left["energy_cumulant_running_sem"][0]
    stored = 2 * 5 * 150**2 / left["cumulant_window"].item()
    assert_estimate(left, "energy_cumulant", 0, error_below=0.03 * stored)
