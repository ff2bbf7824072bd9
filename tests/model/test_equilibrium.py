"""The exact results of docs/model.md."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support.setups import (
    FREE_AREA_PER_DISC,
    MIRROR,
    PERIODIC,
    SPACING,
    assert_estimate,
    assert_within,
    closed,
    config,
    reservoir,
    run,
    thermal,
)
from tests.support.states import final_state, run_of, total_energies
from tests.support.variants import cuda_in_second_tier

CURRENTS = {
    "particle_current": 0.005,
    "energy_current": 1.2,
    "particle_current_y": 0.012,
    "energy_current_y": 3,
    "entropy_production": 0.01,
}


def assert_at_rest(data, density, temperature=150):
    assert_estimate(data, "density", density, error_below=0.012)
    assert_estimate(data, "temperature", temperature, error_below=1.2)
    assert_estimate(data, "mu_over_t", np.log(density / temperature), error_below=0.02)
    for name, error in CURRENTS.items():
        assert_estimate(data, name, 0, error_below=error)


def assert_follows(data, name, law, error_below):
    """Bins that are all but never visited have no usable error."""
    centres = data[name].values
    width = centres[1] - centres[0]
    share = law.cdf(centres + width / 2) - law.cdf(centres - width / 2)
    often = data.isel({name: share > 2e-3})
    expected = share[share > 2e-3] / width
    assert_estimate(often, f"{name}_distribution", expected, error_below=error_below)


@pytest.mark.parametrize(("eta", "alpha"), [(1, None), (0, None), (0.1, 2), (6, 20), (1, 0.5)])
def test_equal_reservoirs(eta, alpha):
    measure = {"measure__distributions": ["number", "vx", "speed"], "measure__bins": 20}
    data = run(config(reservoir(alpha=alpha), time=800, channel__eta=eta, **measure))
    assert_at_rest(data, 0.9)
    mean = 0.9 * 8 * FREE_AREA_PER_DISC
    assert_follows(data, "number", stats.poisson(mean), error_below=0.003)
    assert_follows(data, "vx", stats.norm(scale=math.sqrt(150)), error_below=2e-4)
    assert_follows(data, "speed", stats.rayleigh(scale=math.sqrt(150)), error_below=5e-4)
    assert_estimate(data, "collision_rate", 1.6969 * math.sqrt(150), error_below=0.06)
    if eta:
        assert_estimate(data, "disc_temperature", 150, error_below=1.5)
    else:
        assert data["disc_temperature"].isnull().all()


@pytest.mark.parametrize("right", [thermal(), MIRROR])
def test_thermal_walls(right):
    settings = {"channel__eta": [0.5, 2, 1, 1, 3, 0, 1, 4], "measure__slabs": 7}
    data = run(config(thermal(), right, time=500, gas__particles=12, **settings))
    assert_at_rest(data, 12 / (8 * FREE_AREA_PER_DISC))
    assert_estimate(data, "disc_temperature", 150, error_below=1.5)
    assert data["particles"] == 12


@pytest.mark.parametrize("wall", [MIRROR, PERIODIC], ids=["mirror", "periodic"])
def test_an_isolated_channel_shares_its_energy_equally(wall):
    measure = {"measure__distributions": ["vx", "spin"], "measure__bins": 20}
    data = run(closed(wall, time=800, **measure))
    assert_estimate(data, "temperature", 150, error_below=0.3)
    assert_estimate(data, "disc_temperature", 150, error_below=0.5)
    # At a fixed energy, Maxwell's law becomes that of one coordinate on a sphere.
    freedoms = 2 * 12 + 8
    radius, shape = math.sqrt(freedoms * 150), (freedoms - 1) / 2
    for name in ("vx", "spin"):
        assert_follows(data, name, stats.beta(shape, shape, -radius, 2 * radius), 1e-4)


@pytest.mark.parametrize("start", ["maxwell", "unpinned"])
def test_an_isolated_channel_starts_at_exactly_its_energy(cpu, start):
    channel = run_of(closed(MIRROR, time=0.1, gas__start=start, channel__eta=[1, 0, 2, 3]))
    energies = total_energies(channel, final_state(cpu, channel))
    np.testing.assert_allclose(energies, 150 * (12 + 6 / 2), rtol=1e-12)


@pytest.mark.parametrize("electric", [0.02, -0.3, 1, 5, -400])
@pytest.mark.parametrize(("particles", "eta"), [([12], 1), ([3, 2], 0)])
def test_mirrors_in_a_field_start_in_equilibrium(cpu, electric, particles, eta):
    """Every replica has one total energy, and the temperature is right before any collision."""
    gas = {"gas__masses": [1, 3][: len(particles)], "channel__eta": eta, "measure__slabs": 1}
    sizes = {"replicas": 4000, "time": 1e-3, "run__warmup": 0}
    settings = closed(MIRROR, particles, 1.0, field__electric=electric, **gas, **sizes)
    assert_estimate(run(settings), "temperature", 1, error_below=0.007)
    channel = run_of(settings)
    energies = total_energies(channel, final_state(cpu, channel, size=50))
    np.testing.assert_allclose(energies, energies[0], rtol=1e-11)


@pytest.mark.parametrize("electric", [0.5, 5])
def test_and_stay_there(electric):
    """With two particles, a start from the canonical places would be off by several per cent."""
    sizes = {"replicas": 3000, "time": 20, "run__warmup": 0, "measure__frames": 100}
    settings = closed(MIRROR, 2, 1.0, discs=4, field__electric=electric, measure__slabs=1, **sizes)
    data = run(settings).isel(time=[0, 10, 99])
    assert_estimate(data, "temperature_series", 1, error_below=0.009)


def test_a_thermal_wall_in_a_strong_field_starts_in_equilibrium():
    sizes = {"replicas": 500, "time": 10, "run__warmup": 0, "measure__slabs": 1}
    data = run(config(thermal(1), MIRROR, gas__particles=8, field__electric=20, **sizes))
    assert_estimate(data, "temperature", 1, error_below=0.02)


def test_a_closed_channel_at_a_density_is_grand_canonical():
    measure = {"measure__distributions": ["number"], "gas__temperature": 150, "run__warmup": 0}
    data = run(config(PERIODIC, replicas=20_000, time=0.1, gas__density=0.9, **measure))
    assert_follows(data, "number", stats.poisson(0.9 * 8 * FREE_AREA_PER_DISC), error_below=0.003)
    assert_estimate(data, "temperature", 150, error_below=0.6)


def test_an_open_channel_starts_near_its_profile():
    walls = reservoir(100, 0.5), reservoir(200, 1.5)
    start = run(config(*walls, replicas=4000, time=0.01, run__warmup=0))
    share = start["x"].values / 8
    assert_estimate(start, "density", 0.5 + share, error_below=0.015)
    np.testing.assert_allclose(start["temperature"], 100 + 100 * share, rtol=0.06)


@pytest.mark.parametrize("spacing", [2.1, SPACING, 3])
def test_the_collision_rate_follows_the_mean_free_path(spacing):
    unit_speed = {"temperature": 0.5, "gas__start": "unpinned", "channel__eta": 0}
    data = run(closed(time=2000, run__warmup=50, channel__spacing=spacing, **unit_speed))
    mean_free_path = (math.sqrt(3) / 2 * spacing**2 - math.pi) / 2
    rate = data["collision_rate"] * mean_free_path, data["collision_rate_sem"] * mean_free_path
    assert_within(*rate, 1, error_below=1e-3)


@pytest.mark.parametrize(("electric", "magnetic"), [(0, 0), (-3, 5)])
@cuda_in_second_tier
def test_scaling_the_temperatures_only_rescales_time(backend, electric, magnetic):
    def scaled(s):  # by a power of two, so that rounding is alike and chaos has nothing to grow
        walls = thermal(100 * s * s), reservoir(200 * s * s, alpha=3 * s)
        fields = {"field__electric": electric * s * s, "field__magnetic": magnetic * s}
        times = {"time": 8 / s, "run__warmup": 1 / s, "run__step": 0.25 / s}
        return run(config(*walls, replicas=6, **fields, **times), backend=backend.name)

    slow, fast = scaled(1), scaled(4)
    powers = {"collisions": 0, "density": 0, "particle_current": 1, "temperature": 2}
    for name, power in (powers | {"energy_current": 3}).items():
        np.testing.assert_allclose(fast[name], slow[name] * 4**power, rtol=1e-9)


@pytest.mark.parametrize("magnetic", [0, 4])
def test_a_barometric_profile_carries_no_current(magnetic):
    walls = reservoir(density=1.2), reservoir(density=1.2 * math.exp(-20 * 8 / 150))
    data = run(config(*walls, time=500, field__electric=-20, field__magnetic=magnetic))
    # The mean of exp(electric x / T) over the free part of a slab.
    offset = (np.arange(2000) + 0.5) / 1000 - 1
    width = SPACING - 2 * np.sqrt(1 - offset**2)
    blur = np.average(np.exp(-20 * offset / 150), weights=width)
    expected = 1.2 * blur * np.exp(-20 * data["x"].values / 150)
    assert_estimate(data, "density", expected, error_below=0.005)
    assert_estimate(data, "temperature", 150, error_below=0.7)
    for name in ("particle_current", "energy_current"):
        assert_estimate(data, name, 0, error_below=CURRENTS[name])


def test_each_species_has_its_bath_s_density_and_temperature():
    bath = reservoir(density=[0.6, 0.3], alpha=10)
    data = run(config(bath, reservoir(density=[0.6, 0.3]), time=500, gas__masses=[0.5, 4]))
    assert_estimate(data, "species_density", [[0.6], [0.3]], error_below=0.005)
    assert_estimate(data, "species_temperature", 150, error_below=1.2)
    assert_estimate(data, "disc_temperature", 150, error_below=1.2)
    assert_estimate(data, "species_particle_current", 0, error_below=0.005)
