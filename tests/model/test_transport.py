"""Unlike ways to the same coefficients must agree."""

import math

import numpy as np
import pytest

from tests.support.setups import (
    FREE_AREA_PER_DISC,
    MIRROR,
    assert_alike,
    assert_estimate,
    assert_within,
    closed,
    config,
    reservoir,
    run,
    thermal,
)

DISCS, PARTICLES = 32, 44
DENSITY = PARTICLES / (DISCS * FREE_AREA_PER_DISC)
STRONG = {"onsager__temperature_step": 0.3, "onsager__density_step": 0.5}


def assert_ratio_is_one(first, second, name, error_below):
    errors = (data[f"{name}_sem"].values / np.abs(data[name].values) for data in (first, second))
    sem = np.hypot(*errors)
    assert_within(first[name].values / second[name].values, sem, 1, error_below=error_below)


@pytest.mark.thorough
@pytest.mark.parametrize("replicas", [32, pytest.param(192, marks=pytest.mark.slow)])
def test_the_three_methods_and_thermal_walls_agree(replicas):
    size, error = {"discs": DISCS, "replicas": replicas}, 0.35 / math.sqrt(replicas)
    ring = closed(particles=PARTICLES, time=2000, **size)
    helfand, green_kubo = (run(ring, method=name) for name in ("helfand", "green-kubo"))
    gradient = run(config(reservoir(150, DENSITY), time=4000, **size, **STRONG), method="gradient")
    for data in (green_kubo, gradient):
        assert_ratio_is_one(data, helfand, "onsager_reduced", error_below=error)
        assert_ratio_is_one(data, helfand, "kappa", error_below=error)
        assert_alike(data, helfand, "thermopower", error_below=1.5 * error)
    assert gradient["reciprocity_defect"] != 0
    assert_estimate(gradient, "reciprocity_defect", 0, error_below=1.2 * error)

    walls = run(config(thermal(130), thermal(170), time=2000, gas__particles=PARTICLES, **size))
    kappa = walls[["energy_current", "energy_current_sem"]] * DISCS / 40
    sem = np.hypot(kappa["energy_current_sem"], helfand["kappa_sem"])
    assert_within(-kappa["energy_current"], sem, helfand["kappa"], error_below=20 * error)


@pytest.mark.thorough
def test_an_electric_field_acts_as_the_matching_chemical_gradient():
    step = 0.6
    graded = (reservoir(density=0.93 * (1 + side * step / 2)) for side in (-1, 1))
    size = {"discs": 16, "replicas": 128, "time": 2000}
    pushed = run(config(reservoir(density=0.93), field__electric=-step * 150 / 16, **size))
    crowded = run(config(*graded, **size))
    for name in ("particle_current", "energy_current"):
        assert_ratio_is_one(pushed, crowded, name, error_below=0.035)


@pytest.mark.thorough
def test_hall_currents_turn_with_the_field_and_are_reciprocal():
    sweep = {"field.magnetic": [-8, 8]}
    data = run(config(reservoir(), replicas=64, time=700, sweep=sweep, **STRONG), method="gradient")
    scale = data["onsager_reduced"] / data["onsager"]
    hall, sem = ((data[f"onsager_transverse{end}"] * scale).values for end in ("", "_sem"))
    assert hall[0, 0, 0] > 5 * sem[0, 0, 0]
    assert_within(hall[0], np.hypot(*sem), -hall[1], error_below=0.08)
    assert_within(
        hall[:, 0, 1], np.hypot(sem[:, 0, 1], sem[:, 1, 0]), hall[:, 1, 0], error_below=0.03
    )


def test_entropy_production_is_currents_times_forces():
    windows = {"measure__entropy_window": 10}
    data = run(config(reservoir(100, 1.2), reservoir(200, 0.6), time=500, **windows))
    forces = math.log(1.2 / 100) - math.log(0.6 / 200), 1 / 200 - 1 / 100
    product = data["particle_current"] * forces[0] + data["energy_current"] * forces[1]
    assert_estimate(data, "entropy_production", product.item(), error_below=0.02 * product.item())
    np.testing.assert_allclose(data["entropy_mean"], 10 * data["entropy_production"], rtol=1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        config(
            reservoir(100, [0.8, 0.2]),
            reservoir(200, [0.2, 0.6]),
            gas__masses=[1, 3],
            field__electric=-25,
            field__magnetic=5,
        ),
        config(reservoir(), field__electric=30),
        config(thermal(100), reservoir(200), field__electric=10),
        config(thermal(100), thermal(200), gas__particles=10),
    ],
    ids=["mixture", "field", "one reservoir", "closed"],
)
def test_the_steady_entropy_production_is_the_baths(settings):
    data = run(settings, overrides={"run.time": 400})
    steady = data["entropy_production_steady"].item()
    assert_estimate(data, "entropy_production", steady, error_below=0.03 * steady)


def test_the_steady_entropy_production_is_far_sharper():
    data = run(None, overrides={"run.replicas": 64, "run.time": 200})
    assert 10 * data["entropy_production_steady_sem"] < data["entropy_production_sem"]


@pytest.mark.parametrize(
    ("left", "right", "value"),
    [
        (reservoir(), MIRROR, 0),
        (reservoir(), reservoir(density=0), math.inf),
        (reservoir(density=0), reservoir(density=0), 0),
    ],
)
def test_the_steady_entropy_production_at_its_limits(left, right, value):
    assert run(config(left, right, replicas=2, time=1))["entropy_production_steady"] == value


def test_two_species_of_equal_mass_behave_as_one():
    one = run(config(reservoir(100, 1.2), reservoir(200, 0.6), time=1400))
    walls = reservoir(100, [0.8, 0.4]), reservoir(200, [0.4, 0.2])
    two = run(config(*walls, time=1400, gas__masses=[1, 1], run__seed=2))
    errors = {
        "density": 0.005,
        "temperature": 0.8,
        "particle_current": 0.005,
        "energy_current": 1.2,
    }
    for name, error in errors.items():
        assert_alike(one, two, name, error_below=error)
    shares = two["species_density"] / two["density"], two["species_density_sem"] / two["density"]
    assert_within(*shares, [[2 / 3], [1 / 3]], error_below=0.004)
