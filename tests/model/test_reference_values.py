"""The reference values of docs/model.md. `-m slow` takes each with ten times the collisions."""

import math

import numpy as np
import pytest

from tests.support.setups import SPACING, assert_estimate, closed, config, reservoir, run


@pytest.fixture(params=[1, pytest.param(10, marks=pytest.mark.slow)], ids=["quick", "long"])
def effort(request):
    return request.param


def assert_meets(data, effort, name, value, uncertainty, error):
    error_below = error / math.sqrt(effort)
    assert_estimate(data, name, value, uncertainty=uncertainty, error_below=error_below)


def test_the_typical_steady_state(effort):
    walls = reservoir(140, 0.5865), reservoir(160, 0.5488)
    data = run(config(*walls, discs=30, replicas=128 * effort, time=2000))
    assert_meets(data, effort, "energy_current", -4.4, 0.2, error=0.25)
    assert_meets(data, effort, "particles", 25.2, 0.05, error=0.1)
    places = data[["temperature", "temperature_sem"]].interp(x=[4, 14, 28])
    assert_meets(places, effort, "temperature", [142.4, 149.8, 158.8], 0.4, error=0.6)


def test_a_chemical_gradient(effort):
    walls = reservoir(density=0.5001), reservoir(density=1.3594)
    data = run(config(*walls, discs=30, replicas=128 * effort, time=1500))
    assert_meets(data, effort, "particle_current", -0.0837, 0.0007, error=0.0014)
    assert_meets(data, effort, "energy_current", -16.1, 0.3, error=0.4)
    assert_meets(data, effort, "particles", 40.9, 0.05, error=0.15)


def test_an_electric_field(effort):
    settings = {"discs": 30, "replicas": 64 * effort, "time": 1000, "run__warmup": 200}
    data = run(config(reservoir(density=0.9297), field__electric=-5, **settings))
    assert_meets(data, effort, "particle_current", -0.088, 0.002, error=0.0025)
    assert_meets(data, effort, "energy_current", -16.9, 0.5, error=0.7)
    assert_meets(data.sel(x=15), effort, "temperature", 154.7, 0.5, error=1.2)


@pytest.mark.parametrize(
    ("discs", "particles", "values"),
    [
        (16, 13, (0.168, 0.216, 0.883)),
        (32, 44, (0.160, 0.201, 1.00)),
        (32, 88, (0.153, 0.184, 1.10)),
    ],
)
def test_the_onsager_matrix(effort, discs, particles, values):
    ring = closed(particles=particles, discs=discs, replicas=128 * effort, time=600)
    # The values are those of lags from 15 to 35 mean free times, in a ring of fixed energy.
    settings = {"onsager.ensemble": "isolated", "onsager.window": [0.72, 1.7]}
    data = run(ring, method="helfand", overrides=settings)
    expected = np.array(values)[[[0, 1], [1, 2]]]
    # "Good to 2%" is a bound, not a standard error.
    excess = np.abs(data["onsager_reduced"] / expected - 1) - 0.02
    errors = data["onsager_reduced_sem"] / expected
    assert errors.max() < 0.015 / math.sqrt(effort)
    assert (excess < 4 * errors).all()


@pytest.mark.parametrize(("spacing", "value"), [(SPACING, 0.259), (2.3, 0.250)])
def test_the_ordinary_lorentz_gas(spacing, value):
    unit_speed = {"temperature": 0.5, "gas__start": "unpinned", "channel__eta": 0}
    ring = closed(particles=1, replicas=512, time=60_000, channel__spacing=spacing, **unit_speed)
    data = run(ring, method="helfand")
    assert data["diffusion_sem"] < 0.002 * value
    assert data["diffusion"] == pytest.approx(value, rel=0.02)
