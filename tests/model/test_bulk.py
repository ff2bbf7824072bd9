"""The equilibrium methods give the coefficients of the bulk, whatever ring they run."""

import math
import re

import numpy as np
import pytest

import gpu_lorentz
from tests.support.setups import (
    FREE_AREA_PER_DISC,
    SIGMAS,
    assert_alike,
    assert_estimate,
    assert_within,
    closed,
    config,
    reservoir,
    run,
    warnings_of,
)

SLOW = pytest.mark.slow


def ring(discs, collisions, time=200, method="helfand", **more):
    """At 1.375 particles per disc, and with a seed of its own."""
    particles = discs * 11 // 8
    replicas = round(collisions / (21 * particles * time))
    sizes = {"discs": discs, "replicas": replicas, "time": time, "run__seed": discs}
    return run(closed(particles=particles, **sizes, **more), method=method)


@pytest.mark.thorough
def test_a_small_ring_agrees_with_the_plateau_of_a_large_one():
    small, large = ring(8, 3e8), ring(32, 5e8, time=400, onsager__window=[3, 6])
    assert_alike(small, large, "onsager_reduced", error_below=0.008)
    assert_alike(small, large, "kappa", error_below=0.11)
    # They would not with their tails left in, or taken out twice.
    small_tail, large_tail = (one["onsager_tail"][1, 1] / 150**2 for one in (small, large))
    assert small_tail - large_tail > 4.5 * 0.11


@pytest.mark.thorough
def test_a_small_ring_agrees_with_an_independent_program_s_endless_one():
    """That program subtracts nothing, and extrapolates in the length. The tail is 0.046 of l_uu."""
    expected, errors = [[0.1590, 0.2028], [0.2028, 1.010]], np.array([[3, 7], [7, 30]]) * 1e-4
    assert_estimate(
        ring(8, 5e8), "onsager_reduced", expected, error_below=0.003, uncertainty=errors
    )


@pytest.mark.thorough
def test_a_short_and_high_ring_agrees_with_a_square_one():
    high = ring(48, 6e8, time=150, channel__rows=24)
    square = ring(64, 6e8, time=150, channel__rows=8)
    assert_alike(high, square, "onsager_reduced", error_below=0.009)
    # Without the waves across, the high one would lose no more than 48 discs in two rows: 1.5%.
    assert high["onsager_tail"][1, 1] > 0.045 * high["onsager"][1, 1]


@SLOW
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("magnetic", [0, 10])
def test_rings_of_8_32_and_128_discs_agree_to_1_per_cent(magnetic):
    rings = [ring(discs, 2e9, time=600, field__magnetic=magnetic) for discs in (8, 32, 128)]
    values = np.array([one["onsager_reduced"] for one in rings])
    assert np.all(np.ptp(values, axis=0) < 0.01 * values.mean(axis=0))
    for other in rings[::2]:
        assert_alike(rings[1], other, "onsager_reduced", error_below=0.005)


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["helfand", "green-kubo"])
@pytest.mark.parametrize("effort", [1, pytest.param(4, marks=SLOW)])
def test_the_ordinary_lorentz_gas_has_its_exact_ratios(method, effort):
    settings = config(reservoir(150, 0.57), discs=30, replicas=256 * effort, time=300)
    data = run(settings, method=method, overrides={"channel.eta": 0})
    exact = {"lorenz_number": 1.5, "heat_of_transport": 1.5, "zt": 1.5}
    for name, value in (exact | {"best_efficiency": (2.5**0.5 - 1) / (2.5**0.5 + 1)}).items():
        assert_estimate(data, name, value, error_below=0.02 * value / math.sqrt(effort))
    assert (data["onsager_tail"] == 0).all()
    assert data["kappa_logarithm"] == 0
    assert warnings_of(data) == []


def test_the_new_estimates_do_not_depend_on_the_unit_of_temperature():
    def scaled(s):  # by a power of two, so that the replicas are the same
        times = {"time": 32 / s, "run__step": 0.25 / s, "onsager__mu_over_t": -1}
        return run(closed(temperature=150 * s * s, replicas=32, **times), method="helfand")

    cold, hot = scaled(1), scaled(4)
    for name in ("lorenz_number", "heat_of_transport", "zt", "best_efficiency", "onsager_reduced"):
        np.testing.assert_allclose(hot[name], cold[name], rtol=1e-9)
    assert hot["thermopower"] - cold["thermopower"] == pytest.approx(math.log(16))


def test_control_variates_take_out_the_noise_of_the_draw():
    bulk, isolated = (
        run(closed(particles=88, discs=32, time=100, onsager__ensemble=name), method="helfand")
        for name in ("bulk", "isolated")
    )
    # The draw alone would scatter ℒ_uu by 27% from one replica to the next.
    assert bulk["onsager_reduced_sem"][1, 1] < 0.8 * 0.27 * 1.1 / math.sqrt(128)
    assert (bulk["onsager_reduced_sem"] < 1.4 * isolated["onsager_reduced_sem"]).all()


@pytest.mark.parametrize("ensemble", ["bulk", "isolated"])
def test_a_thin_gas_has_the_density_that_was_asked_for(ensemble):
    densities = [0.01, 0.02, 0.03]
    sweep = {"zip": {"left.density": densities, "right.density": densities}}
    settings = config(discs=30, replicas=256, time=150, onsager__ensemble=ensemble, sweep=sweep)
    data = run(settings, method="helfand")
    np.testing.assert_allclose(data["mean_density"], densities, rtol=0.01 * (ensemble != "bulk"))
    area = data["wall_x"].sel(side="right") * FREE_AREA_PER_DISC
    found = data["particles"] / area, data["particles_sem"] / area + 1e-12
    assert_within(*found, data["mean_density"].values, error_below=0.001)
    # A ring of 680 discs and 10 particles gives ℒ_ρρ = 0.0352(7) at the first density.
    first = data.isel(flux=0, force=0).sel({"left.density": 0.01})
    assert_estimate(first, "onsager", 0.0352, uncertainty=0.0007, error_below=0.002)
    assert ("The density" in str(warnings_of(data))) == (ensemble == "isolated")


def test_a_gradient_says_when_its_ends_matter():
    size = {"replicas": 64, "run__warmup": 50}
    assert "its ends" in str(warnings_of(run(config(time=400, **size), method="gradient")))
    (only,) = warnings_of(run(config(time=1, **size), method="gradient"))
    assert only.startswith("ℒ_ρρ comes out negative")  # so noisy is it, and the ends do not matter


@pytest.mark.parametrize(
    "lattice",
    [
        {"channel__rows": 1},
        pytest.param({"channel__spacing": 1.05, "channel__radius": 0.5, "density": 4}, marks=SLOW),
    ],
)
def test_the_share_that_it_names_bounds_the_real_one(lattice):
    keys = dict(lattice)
    wall = reservoir(150, keys.pop("density", 1))
    settings = config(wall, discs=4 * keys.get("channel__rows", 2), time=1500, **keys)
    short = run(settings, method="gradient")
    bulk = run(gpu_lorentz.load_config(settings, {"channel.columns": 16}), method="helfand")
    named = float(re.search(r"roughly ([\d.]+)/length", str(warnings_of(short)))[1])
    named /= short["wall_x"].max().item()
    ratio = short["kappa"] / bulk["kappa"]
    error = ratio * np.hypot(*(one["kappa_sem"] / one["kappa"] for one in (short, bulk)))
    assert error < named / 8
    assert named / 2 - SIGMAS * error < ratio - 1 < named + SIGMAS * error


def test_and_when_its_steps_do():
    settings = config(time=3000, replicas=64, channel__eta=0, onsager__temperature_step=1)
    data = run(settings, method="gradient")
    assert "is not linear: the coefficients can be 15.0% off" in str(warnings_of(data))
    assert 4.5 * data["lorenz_number_sem"] < abs(data["lorenz_number"] - 1.5) < 0.15 * 1.5
