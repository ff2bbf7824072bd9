"""The short names of swept keys, and the labels that xarray's own plots use."""

import xarray as xr
from matplotlib.figure import Figure

import gpu_lorentz
from gpu_lorentz.config.declared import KEY_NAMES, KEYS, name_of
from gpu_lorentz.model.keys import short_name
from tests.support.setups import run, small

ZIPPED = {"left.density": [0.5, 1], "right.density": [0.6, 1.2]}
SWEEP = small(sweep={"channel.eta": [1, 2], "zip": ZIPPED})


def test_short_and_dotted_names_select_the_same(store):
    made = run(SWEEP, store)
    for data in (made, gpu_lorentz.load(store), xr.open_zarr(store, chunks=None)):
        dotted = data.sel({"channel.eta": 2, "left.density": 0.5})
        assert data.sel(eta=2, right_density=0.6)["particles"] == dotted["particles"]
        assert data["particles"].dims == ("channel.eta", "left.density")
    assert gpu_lorentz.load(store, "replicas").sel(eta=2)["particles"].shape == (2, 10)


def test_the_csv_has_each_key_once(cli, store):
    run(SWEEP, store)
    cli("export", store, "-o", "run.csv")
    heading = store.with_name("run.csv").read_text(encoding="utf-8").partition("\n")[0].split(",")
    assert "channel.eta" in heading
    assert "eta" not in heading


def test_every_numeric_key_has_a_label_and_a_short_name_of_its_own():
    words = (
        "kind",
        "start",
        "precision",
        "distributions",
        "tracers",
        "current_profiles",
        "covariances",
        "cumulants",
        "per_replica",
        "ensemble",
        "observables",
    )
    numeric = [key for key in KEYS if key.partition(".")[2] not in words]
    assert [key for key in numeric if not (name_of(key) or name_of(f"{key}.0"))] == []
    short = set(map(short_name, KEY_NAMES))
    assert len(short) == len(KEY_NAMES)
    assert all(name.isidentifier() for name in short)
    assert not short & set(run(small(measure__frames=2), method="gradient").variables)


def test_xarray_labels_its_own_plot():
    data, ax = run(small(sweep={"field.electric": [0, 1]})), Figure().subplots()
    data["energy_current"].plot(ax=ax)
    assert ax.get_xlabel().split() == ["electric", "field", "E", "[energy/length]"]
    assert "[energy/time]" in ax.get_ylabel()
