"""Finds one's way in a dataset that may hold a sweep."""

import itertools
import json
from collections.abc import Iterator

import xarray as xr

from ..config.sweep import axes_of


def swept_keys(dataset: xr.Dataset) -> list[str]:
    """Also those that are zipped with another, and so are no dimension themselves."""
    sweep = json.loads(dataset.attrs.get("config", "{}")).get("sweep", {})
    keys = [key for axis in axes_of(sweep) for key in axis]
    return [key for key in keys if key in dataset.coords and dataset[key].ndim]


def run_dims(dataset: xr.Dataset) -> list[str]:
    """The dimensions along which the runs differ."""
    return [dim for dim in (*swept_keys(dataset), "drive") if dim in dataset.dims]


def estimates(dataset: xr.Dataset) -> list[str]:
    return [str(name) for name in dataset.data_vars if f"{name}_sem" in dataset]


def coordinate(dataset: xr.Dataset | xr.DataArray, dim: str) -> xr.DataArray:
    """The values along `dim`, wherever a sweep has put them."""
    return dataset[f"{dim}_value" if f"{dim}_value" in dataset.coords else dim]


def selections(dataset: xr.Dataset, dims: list[str]) -> Iterator[tuple[str, xr.Dataset]]:
    """Every combination along `dims`, with a label."""
    for place in itertools.product(*(range(dataset.sizes[dim]) for dim in dims)):
        part = dataset.isel(dict(zip(dims, place, strict=True)))
        values = [coordinate(part, dim).item() for dim in dims]
        words = [f"{value:g}" if isinstance(value, float) else str(value) for value in values]
        yield ", ".join(f"{dim} = {word}" for dim, word in zip(dims, words, strict=True)), part
