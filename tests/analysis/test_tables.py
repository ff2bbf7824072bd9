"""Rounding and exports."""

import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz import Estimate
from gpu_lorentz.plots.report import report_of
from tests.support.setups import assert_same_bits, run, small


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (-4.4123, 0.0567, "-4.412 ± 0.057"),
        (12345, 678, "12340 ± 680"),
        (1.2345, 0.0999, "1.23 ± 0.10"),
        (-0.0001, 0.3, "0.00 ± 0.30"),
        (1.234e-7, 5e-10, "(1.2340 ± 0.0050)e-7"),
        (12, 0, "12"),
        (1.5, math.nan, "1.5 ± ?"),
    ],
)
def test_an_estimate_is_rounded_to_its_error(value, error, text):
    assert str(Estimate(value, error)) == text


def test_csv_is_tidy_and_unrounded(cli, store):
    data = run(small(sweep={"channel.eta": [1, 2]}), store)
    assert cli("export", store).out == "run.csv\n"
    table = pd.read_csv("run.csv")
    rows = table.query("variable == 'temperature'")
    np.testing.assert_allclose(rows["value"], data["temperature"].values.ravel(), rtol=1e-13)
    np.testing.assert_allclose(rows["sem"], data["temperature_sem"].values.ravel(), rtol=1e-13)
    assert rows[["channel.eta", "x"]].values.tolist()[3:5] == [[1, 7], [2, 1]]

    cli("export", store, "--replicas", "-o", "each.csv")
    assert len(pd.read_csv("each.csv").query("variable == 'particles'")) == 20


def test_netcdf_holds_the_same(cli, store):
    pytest.importorskip("h5netcdf", reason="needs the extra `netcdf`")
    data = run(small(), store, method="helfand")
    cli("export", store, "-o", "run.nc")
    exported = xr.load_dataset("run.nc")
    assert_same_bits(exported, data)
    assert exported.attrs["config"] == data.attrs["config"]


def test_netcdf_holds_the_replicas_channels(cli, store):
    pytest.importorskip("h5netcdf", reason="needs the extra `netcdf`")
    run(small(disorder__radius=[0.5, 1], sweep={"channel.rows": [1, 2]}), store)
    assert not cli("export", store, "--replicas", "-o", "own.nc").err
    assert_same_bits(xr.load_dataset("own.nc"), gpu_lorentz.load(store, "replicas"))


def test_a_table_says_which_chemical_potential_it_assumes(cli, store):
    data = run(small(onsager__mu_over_t=-2.5), store, method="helfand")
    note = "For zt and best_efficiency, the absolute μ/T is -2.5 (onsager.mu_over_t)."
    assert note in cli("show", store).out
    assert note in repr(gpu_lorentz.summary(data))
    assert note in report_of(data, {}, "")
    assert "For zt, the" in repr(gpu_lorentz.summary(data, "zt"))
    assert "μ/T" not in repr(gpu_lorentz.summary(data, "kappa"))


def test_also_where_that_is_swept():
    data = run(small(sweep={"onsager.mu_over_t": [1, 3]}), method="helfand")
    assert "μ/T is that of each row" in repr(gpu_lorentz.summary(data, "zt"))
    assert "μ/T is 3 " in repr(gpu_lorentz.summary(data.sel(onsager_mu_over_t=3), "zt"))
