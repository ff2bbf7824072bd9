"""What the dataset holds, and how sweeps are laid out."""

import json

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from tests.support.setups import (
    assert_estimate,
    assert_same_bits,
    closed,
    config,
    reservoir,
    run,
    small,
)

PROFILES = {"density": "x", "temperature": "x", "mu_over_t": "x", "disc_temperature": "disc_x"}
CURRENTS = ("particle_current", "energy_current", "particle_current_y", "energy_current_y")
EVERYTHING = {
    "measure__distributions": ["vx", "speed", "spin", "energy", "number"],
    "measure__frames": 5,
    "measure__entropy_window": 2,
}


def test_the_variables_of_the_interface(store):
    data = run(small(**EVERYTHING), store)
    replicas = xr.open_zarr(store, group="replicas")
    for name in (*PROFILES, *CURRENTS, "entropy_production", "particles", "collisions"):
        dims = (PROFILES[name],) if name in PROFILES else ()
        assert data[name].dims == data[f"{name}_sem"].dims == dims
        assert replicas[name].dims == ("replica", *dims)
    assert data["collisions"] == replicas["collisions"].sum()
    np.testing.assert_allclose(replicas["density"].mean("replica"), data["density"])
    assert all({"long_name", "units"} <= set(one.attrs) for one in data.variables.values())
    assert len({str(name).lower() for name in data.variables}) == len(data.variables)
    assert {"format_version", "config", "versions", "backend", "device"} <= set(data.attrs)


def test_the_stored_config_gives_the_same_run():
    data = run(config(replicas=4, time=7.3, **EVERYTHING))
    assert_same_bits(run(json.loads(data.attrs["config"])), data)


@pytest.mark.parametrize("name", ["vx", "speed", "spin", "energy", "number", "entropy"])
def test_a_histogram_accounts_for_what_is_out_of_range(name):
    narrow = {"measure__max_energy": 100, "measure__max_number": 10, "measure__max_entropy": 3}
    data = run(small(**EVERYTHING, **narrow))
    inside = data[f"{name}_distribution"].sum(name) * np.diff(data[name])[0]
    outside = data[f"{name}_outside"].sum("tail")
    assert (outside > 0.05).all()
    np.testing.assert_allclose(inside + outside, 1)


def test_measuring_more_changes_nothing():
    plain, rich = run(small(run__step=0.25)), run(small(run__step=0.25, **EVERYTHING))
    for name in plain.data_vars:
        np.testing.assert_allclose(plain[name], rich[name], rtol=1e-10)


def test_series_show_a_channel_filling_up():
    data = run(config(time=20, run__warmup=0, gas__particles=0, measure__frames=4))
    np.testing.assert_allclose(data["time"], [2.5, 7.5, 12.5, 17.5])
    assert (np.diff(data["particles_series"][:3]) > 0).all()
    np.testing.assert_allclose(data["particle_current_series"].mean(), data["particle_current"])


def test_the_asymmetry_points_along_the_current():
    flow = config(reservoir(density=2), reservoir(density=0.1), measure__distributions=["vx"])
    data = run(flow, overrides={"measure.bins": 6, "measure.max_energy": 450})
    assert (data["vx_asymmetry"] * np.sign(data["vx"]) > 4 * data["vx_asymmetry_sem"]).all()


def test_a_product_and_a_zip(store):
    zipped = {"left.temperature": [100, 120], "right.temperature": [200, 180]}
    data = run(small(sweep={"channel.eta": [0, 1, 2], "zip": zipped}), store)
    assert data["temperature"].dims == ("channel.eta", "left.temperature", "x")
    assert data["right.temperature"].values.tolist() == [200, 180]
    assert data["bath_temperature"].sel({"left.temperature": 120})[0].values.tolist() == [120, 180]
    assert data["disc_temperature"].isnull().all(
        ["left.temperature", "disc_x"]
    ).values.tolist() == [
        True,
        False,
        False,
    ]
    xr.testing.assert_identical(xr.open_zarr(store).load(), data)


def test_unlike_lengths_and_ensembles_are_padded(store):
    data = run(small(sweep={"channel.discs": [4, 8], "run.replicas": [3, 6]}), store)
    assert data["density"].notnull().sum("x").values.tolist() == [[2, 2], [4, 4]]
    replicas = gpu_lorentz.load(store, "replicas")
    assert replicas["particles"].notnull().sum("replica").values.tolist() == [[3, 6], [3, 6]]


def test_a_sweep_across_kernel_variants_gives_each_point_its_own_parameters():
    data = run(small(sweep={"field.magnetic": [0, 5], "channel.spacing": [2.3094011, 2.6]}))
    alone = run(small())
    assert data["energy_current"][0, 0] == alone["energy_current"]
    assert (data["particles"][:, 1] > 1.5 * data["particles"][:, 0]).all()
    assert (data["pinned_share"][0] == 0).all()


def test_equal_points_are_independent():
    data = run(small(sweep={"gas.temperature": [150, 150, 150]}))
    assert len(set(data["energy_current"].values)) == 3


@pytest.mark.parametrize("method", ["helfand", "green-kubo", "gradient"])
def test_each_method_says_what_it_derived(method, store):
    data = run(small(time=60, replicas=4), store, method=method)
    for name in ("onsager", "onsager_reduced"):
        assert data[name].dims == data[f"{name}_sem"].dims == ("flux", "force")
    assert list(data["flux"].values) == list(data["force"].values) == ["particle", "energy"]
    assert ("reservoirs" if method == "gradient" else "T = 150") in data.attrs["derived"]
    assert_same_bits(xr.open_zarr(store), data)


@pytest.mark.parametrize("method", ["helfand", "green-kubo"])
def test_a_ring_is_used_as_it_is(method):
    data = run(closed(replicas=4, time=60, onsager__ensemble="isolated"), method=method)
    assert (data["particles"], data.sizes["disc_x"]) == (12, 4)
    bulk = run(closed(replicas=400, time=40), method=method)
    assert bulk.sizes["disc_x"] == 4
    assert_estimate(bulk, "particles", 12, error_below=0.2)


def test_the_plateau_can_be_overridden():
    data = run(closed(replicas=4, time=60, onsager__plateau=[2, 4]), method="green-kubo")
    used = data["frequency"][data["plateau_weight"].sum("mode") > 0]
    assert 2 <= used.min() < used.max() <= 4
    plateau = (data["spectrum"] * data["plateau_weight"]).sum(["mode", "frequency"])
    np.testing.assert_allclose(plateau, data["onsager"])
