"""Datasets as users make them: concatenated, returned to `jackknife`, and exported."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz import plots
from gpu_lorentz.analysis.export import write_csv
from tests.support.setups import run, small


@pytest.mark.filterwarnings("ignore:(Consolidated metadata|The data type|In a future version)")
@pytest.mark.parametrize("dim", ["job", "channel.eta", "time"])
def test_concatenated_runs_are_refused_with_a_pointer_to_merge(store, cli, dim):
    joined = xr.concat([run(small(run__seed=seed)) for seed in (1, 2)], dim)
    narrow = joined if dim == "time" else joined[["temperature", "temperature_sem"]]
    for use, data in ((gpu_lorentz.summary, joined), (plots.temperature, narrow)):
        with pytest.raises(gpu_lorentz.InputError, match=f"'{dim}' is not a swept key.*merge"):
            use(data)
    assert "particles" in str(gpu_lorentz.summary(joined.isel({dim: 0})))
    joined.to_zarr(store)
    assert ["merge" in cli(name, store).err for name in ("show", "plot")] == [True, True]


def test_concatenated_sweeps_are_drawn_unless_that_takes_a_config_that_they_lack():
    sweeps = [small(measure__distributions=["vx"], sweep={"channel.eta": [n]}) for n in (1, 9)]
    joined = xr.concat(map(run, sweeps), "channel.eta", coords="different", compat="equals")
    assert len(plots.sweep(joined, "particles").containers[0][0].get_xdata()) == 2
    with pytest.raises(gpu_lorentz.InputError, match=r"has no channel\.eta = 9.*merge"):
        plots.distribution(joined, "vx")
    assert "eta = 9 does not belong to this config" in str(gpu_lorentz.summary(joined))
    assert "to this config" not in str(gpu_lorentz.summary(joined.isel({"channel.eta": [0]})))
    assert "to this config" in str(gpu_lorentz.summary(joined.isel({"channel.eta": [0, 0]})))


def test_a_jackknife_s_function_may_return_a_dataset(store):
    data = run(small(discs=4), store)
    found = gpu_lorentz.jackknife(store, lambda averages: averages[["particles", "temperature"]])
    for name in ("particles", "temperature"):
        xr.testing.assert_allclose(found.value[name], data[name])
        xr.testing.assert_allclose(found.sem[name], data[f"{name}_sem"])
    assert repr(found).startswith(
        f"particles: {gpu_lorentz.Estimate(data.particles, data.particles_sem)}\n"
    )
    with pytest.raises(gpu_lorentz.InputError, match="a Dataset whose variable 'label' is not"):
        gpu_lorentz.jackknife(store, lambda averages: averages.assign(label="text"))
    for wrong in (None, {"a": 1.0}, data["particles"] * 1j):
        with pytest.raises(gpu_lorentz.InputError, match="function: must return numbers"):
            gpu_lorentz.jackknife(store, lambda _, wrong=wrong: wrong)


@pytest.mark.filterwarnings("error")
def test_exported_replicas_have_every_digit_their_labels_and_no_padding(store, cli):
    sweep = {
        "zip": {"channel.discs": [4, 6], "channel.spacing": [2.2, 2.3], "run.replicas": [3, 2]}
    }
    run(gpu_lorentz.load_config(small(), {"sweep.zip": sweep["zip"]}), store)
    assert cli("export", store, "--replicas").status == 0
    # An older pandas's own parser can miss the last bit.
    exact = dict.fromkeys(("value", "x"), lambda cell: float(cell or "nan"))
    table = pd.read_csv("run.csv", converters=exact).query("variable == 'density'")
    replicas = gpu_lorentz.load(store, "replicas")
    wanted = replicas["density"].to_dataframe().reset_index().dropna(subset="density")
    assert len(table) == 3 * 2 + 2 * 3
    table = table.sort_values(["run.replicas", "replica", "x"])
    wanted = wanted.sort_values(["run.replicas", "replica", "x_value"])
    for ours, theirs in (
        ("value", "density"),
        ("x", "x_value"),
        ("replica",) * 2,
        ("run.replicas",) * 2,
    ):
        np.testing.assert_array_equal(table[ours], wanted[theirs])


def test_cells_of_csv(tmp_path):
    data = xr.Dataset(
        {"a,b": ("k", [1.0, np.nan], {"units": "=1"}), "c": (("k", "j"), [[0.1], [np.inf]])},
        {"k": ['say "x"', "two\nlines"]},
    )
    write_csv(data, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().split("\n") == [
        "variable,k,j,value,units",
        '"a,b","say ""x""",,1,\'=1',
        *('"a,b","two', "lines\",,,'=1"),
        'c,"say ""x""",0,0.1,',
        *('c,"two', 'lines",0,inf,', ""),
    ]
