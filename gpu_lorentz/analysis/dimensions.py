"""Finds one's way in a dataset that may hold a sweep."""

import json
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from ..config.sweep import keys_of
from ..plan.plan import Plan
from ..plan.run import Run
from ..plan.transport import DRIVES
from ..store.record import plan_of


def swept_keys(dataset: xr.Dataset) -> list[str]:
    """Also those that are zipped with another, and so are no dimension themselves."""
    sweep = json.loads(dataset.attrs.get("config", "{}")).get("sweep", {})
    return [key for key in keys_of(sweep) if key in dataset.coords and dataset[key].ndim]


def run_dims(dataset: xr.Dataset) -> list[str]:
    """The dimensions along which the runs differ."""
    return [dim for dim in (*swept_keys(dataset), "drive") if dim in dataset.dims]


@lru_cache(maxsize=4)
def _plan(config: str, config_by_run: str, method: str | None) -> Plan:
    return plan_of({"config": config, "config_by_run": config_by_run, "method": method})


def plan_behind(dataset: xr.Dataset) -> Plan:
    attributes = dataset.attrs
    return _plan(attributes["config"], attributes["config_by_run"], attributes.get("method"))


def run_of(dataset: xr.Dataset) -> Run:
    """The run behind a dataset that has been narrowed down to one.

    Along an axis whose coordinates were dropped, it is the first.
    """
    plan, index = plan_behind(dataset), 0
    drives: list[dict[str, Any]] = [{"drive": DRIVES}] if plan.method == "gradient" else []
    for axis in plan.axes + drives:
        keys = [key for key in axis if key in dataset.coords]
        places = range(len(next(iter(axis.values()))))
        found = (n for n in places if all(axis[key][n] == dataset[key].item() for key in keys))
        index = index * len(places) + next(found, 0)
    return plan.runs[index]


def estimates(dataset: xr.Dataset) -> list[str]:
    return [str(name) for name in dataset.data_vars if f"{name}_sem" in dataset]


def coordinate(dataset: xr.Dataset | xr.DataArray, dim: str) -> xr.DataArray:
    """The values along `dim`, wherever a sweep has put them."""
    return dataset[f"{dim}_value" if f"{dim}_value" in dataset.coords else dim]


def count_of(dataset: xr.Dataset, dims: list[str]) -> int:
    return math.prod(dataset.sizes[dim] for dim in dims)


def _said(key: str, value: Any) -> str:
    return f"{key} = {value:g}" if isinstance(value, float) else f"{key} = {value}"


def labels_by(dataset: xr.Dataset, keys: list[str]) -> list[str]:
    """For each place along the dimension that these keys share."""
    columns = ([_said(key, value) for value in dataset[key].values.tolist()] for key in keys)
    return [", ".join(words) for words in zip(*columns, strict=True)]


def zipped_with(dataset: xr.Dataset, key: str) -> list[str]:
    return [k for k in swept_keys(dataset) if k != key and dataset[k].dims == dataset[key].dims]


def _distinct_labels(dataset: xr.Dataset, dim: str) -> list[str]:
    """Where its own values repeat, the keys that are zipped with it help out, or else numbers."""
    for keys in ([dim], [dim, *zipped_with(dataset, dim)]):
        if len(set(labels := labels_by(dataset, keys))) == len(labels):
            return labels
    return [f"{label} (no. {number})" for number, label in enumerate(labels)]


def _place_along(part: xr.Dataset, dim: str, number: int) -> str:
    """By its number, if the coordinate changes along a dimension that is left."""
    values = coordinate(part, dim)
    return f"{dim} no. {number}" if values.ndim else _said(dim, values.item())


def selections(
    dataset: xr.Dataset, dims: list[str], most: int | None = None
) -> Iterator[tuple[str, xr.Dataset]]:
    """Every combination along `dims`, or `most` of them evenly spread, with a label of its own."""
    count = count_of(dataset, dims)
    swept = {dim: _distinct_labels(dataset, dim) for dim in swept_keys(dataset) if dim in dims}
    for number in np.linspace(0, count - 1, min(count, most or count)).round().astype(int):
        place = np.unravel_index(number, [dataset.sizes[dim] for dim in dims]) if dims else ()
        part = dataset.isel(where := dict(zip(dims, place, strict=True)))
        words = (
            swept[dim][n] if dim in swept else _place_along(part, dim, int(n))
            for dim, n in where.items()
        )
        yield ", ".join(words), part
