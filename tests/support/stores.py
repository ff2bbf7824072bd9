"""Looks at stores from outside, and goes on with them quietly."""

import warnings

import xarray as xr

import gpu_lorentz
from tests.support.setups import assert_same_bits


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def quietly(function, *arguments, **options):
    """Without the warnings on a run's physics, but not without those on damage."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gpu_lorentz.LorentzWarning)
        warnings.filterwarnings("error", ".*npz is damaged")
        warnings.filterwarnings("error", ".*start anew: their saved sums")
        return function(*arguments, **options)


def resumed(store, backend="cpu", **options):
    data = quietly(gpu_lorentz.resume, store, backend, progress=False, **options)
    loaded = gpu_lorentz.load(store)
    assert_same_bits(loaded.drop_vars({*loaded.data_vars} - {*data.data_vars}), data)
    assert data.attrs["status"] == "finished"
    return data


def in_plain_xarray(store, group=None):
    return xr.open_zarr(store, group=group, chunks=None).load()
