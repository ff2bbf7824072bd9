"""The exact results that hold in every geometry."""

import math

import numpy as np
import pytest
from scipy import stats

import gpu_lorentz
from tests.support.setups import (
    MIRROR,
    PERIODIC,
    SIGMAS,
    SPACING,
    assert_estimate,
    assert_within,
    closed,
    config,
    reservoir,
    run,
)
from tests.support.states import run_of

GEOMETRIES = {
    "one row": {"discs": 7, "channel__rows": 1},
    "five rows": {"discs": 15, "channel__rows": 5},
    "narrow gaps": {"discs": 6, "channel__spacing": 2.15},
    "one column": {"discs": 3, "channel__rows": 3, "channel__spacing": 2.05},
    "small discs": {
        "discs": 12,
        "channel__rows": 3,
        "channel__radius": 0.5,
        "channel__spacing": 1.1,
    },
    "graded": {"channel__radius": [1, 0.8, 0.5, 0.2], "channel__spacing": 2.1},
    "with holes": {"channel__radius": [1, 0, 0.7, 1, 0, 0.3, 1, 1]},
    "drawn radii": {"disorder__radius": [0.3, 1], "channel__spacing": 2.1},
    "vacancies": {
        "discs": 9,
        "channel__rows": 3,
        "disorder__vacancies": 0.3,
        "disorder__eta": [0.3, 3],
    },
}
DENSITY, TEMPERATURE = 0.9, 150
MEAN_SPEED = math.sqrt(math.pi * TEMPERATURE / 2)


def areas_and_rims(settings):
    """By replica, from the radii alone."""
    one = run_of(settings)
    radii, channel = one.discs_in(range(one.replicas)).radius, settings.channel
    pitch = channel.spacing * math.sqrt(3) / 2
    ends = np.maximum(one.geometry.radii.reshape(-1, channel.rows)[[0, -1]].max(axis=1), pitch / 2)
    length = (channel.discs / channel.rows - 1) * pitch + ends.sum()
    whole = length * channel.rows * channel.spacing
    return whole - math.pi * np.square(radii).sum(axis=1), 2 * math.pi * radii.sum(axis=1)


@pytest.mark.thorough
@pytest.mark.parametrize("magnetic", [0, 12])
@pytest.mark.parametrize("name", GEOMETRIES)
def test_equal_reservoirs(name, magnetic):
    measure = {"measure__map": [5, 3], "measure__distributions": ["number"], "run__warmup": 0}
    sizes = {"replicas": 2048, "time": 30, "field__magnetic": magnetic}
    settings = config(reservoir(TEMPERATURE, DENSITY), **sizes, **measure, **GEOMETRIES[name])
    data = run(settings)
    assert_estimate(data, "density", DENSITY, error_below=0.012)
    assert_estimate(data, "temperature", TEMPERATURE, error_below=1.6)
    assert_estimate(data, "disc_temperature", TEMPERATURE, error_below=2.5)
    for current, error in (("particle_current", 0.03), ("energy_current", 8)):
        assert_estimate(data, current, 0, error_below=error)
        assert_estimate(data, f"{current}_y", 0, error_below=3 * error)

    cells = data.stack(cell=["map_y", "map_x"]).dropna("cell", subset=["density_map"])
    assert cells.sizes["cell"] >= 8
    assert_estimate(cells, "density_map", DENSITY, error_below=0.03)
    assert_estimate(cells, "temperature_map", TEMPERATURE, error_below=4)
    for current in ("particle_current_map", "particle_current_y_map"):
        assert_estimate(cells, current, 0, error_below=0.3)

    areas, rims = areas_and_rims(settings)
    law = stats.poisson(DENSITY * areas[:, np.newaxis]).pmf(data["number"].values).mean(axis=0)
    often = law > 5e-3
    assert_estimate(data.isel(number=often), "number_distribution", law[often], error_below=0.004)
    santalo = MEAN_SPEED * rims.sum() / (math.pi * areas.sum())
    assert_estimate(data, "collision_rate", santalo, error_below=0.01 * santalo)


@pytest.mark.thorough
@pytest.mark.parametrize("spacing", [2.1, SPACING, 2.6])
@pytest.mark.parametrize(("electric", "magnetic"), [(0, 0), (-5, 6)])
def test_a_uniform_radius_is_a_change_of_scale(spacing, electric, magnetic):
    def scaled(r, seed):
        walls = reservoir(100, 1.4 / r**2), reservoir(200, 0.5 / r**2)
        lattice = {"channel__radius": r, "channel__spacing": spacing * r, "run__seed": seed}
        fields = {"field__electric": electric / r, "field__magnetic": magnetic / r}
        times = {"time": 100 * r, "run__warmup": 15 * r, "run__step": 0.25 * r, "replicas": 512}
        return config(*walls, **lattice, **fields, **times)

    r = 0.37
    unit, small = run(scaled(1, 1)), run(scaled(r, 2))
    for name, power, error in (
        ("temperature", 0, 1.5),
        ("disc_temperature", 0, 2),
        ("density", 2, 0.015),
        ("particle_current", 1, 0.015),
        ("energy_current", 1, 4),
        ("collision_rate", 1, 0.1),
    ):
        value, sem = (small[key].values * r**power for key in (name, f"{name}_sem"))
        sem = np.hypot(sem, unit[f"{name}_sem"].values)
        assert_within(value, sem, unit[name].values, error_below=error)

    # With one seed they also begin alike, event by event.
    unit, small = (
        gpu_lorentz.trajectory(scaled(s, 1), start=-15 * s, time=0.1 * s) for s in (1, r)
    )
    assert (unit["kind"] == "collision").sum() > 5
    for name, power in (("time", 1), ("x", 1), ("y", 1), ("vx", 0), ("spin", 0), ("disc", 0)):
        np.testing.assert_allclose(small[name], unit[name] * r**power, atol=1e-6)


def test_the_default_warm_up_waits_for_discs_that_are_seldom_hit():
    cold_start = {"channel__radius": 0.003, "gas__temperature": 15.0}
    data = run(config(reservoir(TEMPERATURE, 0.2), replicas=512, time=20, **cold_start))
    assert_estimate(data, "disc_temperature", TEMPERATURE, error_below=8)


def test_an_empty_channel_has_knudsen_s_currents():
    data = run(config(reservoir(100, 1), reservoir(200, 0.2), time=200, channel__radius=0))
    rates = [2 * SPACING * n * math.sqrt(t / (2 * math.pi)) for t, n in ((100, 1), (200, 0.2))]
    assert_estimate(data, "particle_current", rates[0] - rates[1], error_below=0.04)
    assert_estimate(data, "energy_current", 1.5 * (100 * rates[0] - 200 * rates[1]), error_below=12)
    assert data["collisions"] == 0


@pytest.mark.thorough
@pytest.mark.parametrize("electric", [0, 0.3, -0.3, 40, -40])
@pytest.mark.parametrize("name", ["narrow gaps", "graded", "drawn radii", "vacancies"])
def test_an_isolated_channel_starts_at_its_temperature(name, electric):
    sizes = {"replicas": 3000, "time": 1e-3, "run__warmup": 0, "measure__slabs": 1}
    data = run(closed(MIRROR, 6, 1.0, field__electric=electric, **sizes, **GEOMETRIES[name]))
    assert_estimate(data, "temperature", 1, error_below=0.008)


def test_each_replica_has_the_energy_and_the_number_of_its_own_channel(store):
    lattice = {"disorder__vacancies": 0.5, "time": 300, "replicas": 16}
    run(closed(PERIODIC, 3, **lattice), store)
    own = gpu_lorentz.load(store, "replicas")
    discs = own["disc_radius"].sum("disc")
    assert discs.std() > 0.8
    gas = own["temperature"].mean("x")
    assert abs(gas.where(discs > 0) - 150).max() < 8  # the mean heat capacity would give ±30

    sizes = {"replicas": 3000, "time": 0.01, "run__warmup": 0, "disorder__vacancies": 0.5}
    settings, store = config(**sizes), store.with_name("open.zarr")
    run(settings, store)
    means = DENSITY * areas_and_rims(settings)[0]
    fit = stats.linregress(means, gpu_lorentz.load(store, "replicas")["particles"])
    assert abs(fit.slope - 1) < SIGMAS * fit.stderr < 0.12


def test_an_unpinned_start_takes_every_piece_of_rim_alike():
    lattice = {"channel__radius": [1, 0.25, 0, 0.5], "gas__start": "unpinned", "run__warmup": 0}
    data = run(closed(MIRROR, 14, replicas=2000, time=1e-6, **lattice))
    free = 2 * (2 * SPACING - math.pi * np.array([1, 0.25, 0, 0.5]) ** 2)
    occupied = data.isel(x=[0, 1, 3])
    assert_estimate(occupied, "density", [8, 2, 4] / free[[0, 1, 3]], error_below=0.02)
    assert data["density"][2] < 1e-3


@pytest.mark.thorough
def test_the_maps_add_up_to_the_profiles_and_currents(store):
    """Without a disc's worth of area to leave out, and in a field, which drives both currents."""
    lattice = {"channel__radius": 0.6, "field__magnetic": 6, "measure__map": [4, 1]}
    walls = reservoir(100, 1.5), reservoir(200, 0.2)
    data = run(config(*walls, time=1000, replicas=256, **lattice), store)
    for name in ("density", "temperature"):
        np.testing.assert_allclose(data[f"{name}_map"][0], data[name], rtol=1e-10)
    own, per_length = gpu_lorentz.load(store, "replicas"), 2 * SPACING - math.pi * 0.6**2
    for name in ("particle_current", "particle_current_y"):
        excess = per_length * own[f"{name}_map"].mean(["map_x", "map_y"]) - own[name]
        error_below = 0.05 * abs(data[name].item())
        assert_within(excess.mean(), stats.sem(excess), 0, error_below=error_below)


def test_the_map_shows_where_pinned_orbits_are_missing():
    """Every orbit of radius 0.1 through the middle between three discs is pinned."""
    gas = {"gas__start": "unpinned", "channel__eta": 0, "field__magnetic": 10, "run__warmup": 20}
    data = run(closed(PERIODIC, 40, 0.5, discs=4, time=100, measure__map=[48, 56], **gas))
    gap = data.sel(map_x=1 + 2 / 3, map_y=SPACING / 2, method="nearest")
    assert gap["density_map"] == 0
    assert data["density_map"].max() > data["density"].mean()


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["helfand", "gradient"])
@pytest.mark.parametrize("name", ["five rows", "drawn radii"])
def test_smooth_discs_have_the_exact_ratios_in_any_lattice(name, method):
    keys = GEOMETRIES[name] | {"channel__eta": 0, "disorder__radius": None}
    if name == "drawn radii":
        keys |= {"disorder__radius": [0.95, 1], "channel__spacing": 2.18}
    data = run(config(replicas=512, time=400, **keys), method=method)
    assert_estimate(data, "heat_of_transport", 1.5, error_below=0.08)


@pytest.mark.parametrize("rows", [1, 5])
def test_smooth_discs_diffuse_alike_at_any_height(rows):
    """They keep no memory, so a particle cannot tell a disc from its periodic images."""
    gas = {"channel__eta": 0, "gas__start": "unpinned", "temperature": 0.5, "particles": 20}
    sizes = {"discs": 4 * rows, "channel__rows": rows, "replicas": 256, "time": 10_000}
    data = run(closed(**gas, **sizes), method="helfand")
    assert_estimate(data, "diffusion", 0.259, error_below=0.002, uncertainty=0.002)
