"""The swept keys, runs and estimates of a dataset."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from ..config.sweep import Axis, axes_of, keys_of
from ..errors import InputError
from ..measures import MEASUREMENTS, dims_of
from ..measures.measurement import Along, Measurement
from ..measures.profiles.profiles import Profiles
from ..model.keys import Settings
from ..plan.methods import method_named
from ..plan.methods.method import Method
from ..plan.plan import Plan
from ..plan.run import Run
from ..store.record import plan_of

_TO_JOIN = (
    "Datasets that are concatenated keep the config and warnings of the first alone. "
    "`gpu_lorentz.merge` joins their stores into one ensemble or sweep; or select one of them."
)


def check_is_dataset(dataset: object) -> None:
    """Raises unless these are one job's results, or a selection from them."""
    if not isinstance(dataset, xr.Dataset):
        raise InputError("dataset: must be a dataset; `gpu_lorentz.load` reads one from a store")
    if "collisions" in dataset:  # which is one number for each run
        extra = set(dataset["collisions"].dims)
    else:
        errors = (dataset[f"{name}_sem"] for name in estimates(dataset))
        shapes = [{*one.dims} for one in errors if "standard error" in str(one.attrs)]  # ours
        extra = set.intersection(*shapes or [set()]) - dims_of(*Along)
    if extra := extra - {*run_dims(dataset), "replica"}:
        raise InputError(
            f"dataset: its dimension {min(map(str, extra))!r} is not a swept key. {_TO_JOIN}"
        )


def _sweep(dataset: xr.Dataset) -> Settings:
    return json.loads(dataset.attrs.get("config", "{}")).get("sweep", {})


def axes_in(dataset: xr.Dataset) -> list[Axis]:
    """The axes of the job's sweep, whatever has been selected since."""
    return axes_of(_sweep(dataset))


def swept_keys(dataset: xr.Dataset, also_selected: bool = False) -> list[str]:
    """The dotted keys that vary, also those that are zipped along another key's dimension."""
    keys = [key for key in keys_of(_sweep(dataset)) if key in dataset.coords]
    return [key for key in keys if also_selected or dataset[key].ndim]


def foreign_points(dataset: xr.Dataset) -> Iterator[str]:
    """Warns of swept values that the dataset has more often than its config, as after `concat`."""
    planned = {key: axis[key] for axis in axes_in(dataset) for key in axis}
    for key in swept_keys(dataset, also_selected=True):
        values = dataset[key].values.ravel().tolist()
        found = Counter(values if key in dataset.dims else {*values})  # `stack` repeats them
        if extra := found - Counter(planned[key]):
            yield f"A point at {key} = {min(extra)} does not belong to this config. {_TO_JOIN}"


def point_dims(dataset: xr.Dataset) -> list[str]:
    """The dimensions of the sweep."""
    return list(dict.fromkeys(str(dim) for key in swept_keys(dataset) for dim in dataset[key].dims))


def run_dims(dataset: xr.Dataset) -> list[str]:
    """The dimensions along which the runs differ: the sweep's, and the drives of `gradient`."""
    return point_dims(dataset) + ["drive"] * ("drive" in dataset.dims)


@lru_cache(maxsize=4)
def _plan(config: str, config_by_run: str, method: str | None) -> Plan:
    return plan_of({"config": config, "config_by_run": config_by_run, "method": method})


def method_of(dataset: xr.Dataset) -> Method:
    name = dataset.attrs.get("method")
    depends_on_config = name == "gradient" and "config_by_run" in dataset.attrs
    return plan_behind(dataset).method if depends_on_config else method_named(name)


def by_interest(dataset: xr.Dataset) -> list[Measurement]:
    """All measurements, beginning with what the job was most likely run for."""
    others = [*reversed(MEASUREMENTS)]
    if dataset.sizes.get("terminal", 0) > 2:  # a mean current then says less than the inflows
        others.sort(key=lambda one: isinstance(one, Profiles))
    return [*filter(None, [method_of(dataset).measurement]), *others]


def plan_behind(dataset: xr.Dataset) -> Plan:
    attributes = dataset.attrs
    return _plan(attributes["config"], attributes["config_by_run"], attributes.get("method"))


def run_of(dataset: xr.Dataset) -> Run:
    """The run behind a dataset that has been narrowed down to one.

    Along an axis whose coordinates were dropped, it is the first.
    """
    plan, index = plan_behind(dataset), 0
    drives: list[dict[str, Any]] = [{"drive": plan.method.drives}] * bool(plan.method.drives)
    for axis in plan.axes + drives:
        keys = [key for key in axis if key in dataset.coords]
        places = range(len(next(iter(axis.values()))))
        found = (n for n in places if all(axis[key][n] == dataset[key].item() for key in keys))
        if (place := next(found, None)) is None:
            value = dataset[keys[0]].item()
            raise InputError(f"dataset: its config has no {keys[0]} = {value}. {_TO_JOIN}")
        index = index * len(places) + place
    return plan.runs[index]


def runs_in(dataset: xr.Dataset, by_drive: bool = True) -> list[int]:
    """The numbers of the runs that a selection has kept. A dropped coordinate keeps all."""
    axes: list[dict[str, Any]] = [*axes_in(dataset)]
    if drives := method_of(dataset).drives:
        axes.append({"drive": drives})
    kept = np.ones((), bool)
    for axis in axes:
        keys = [key for key in axis if key in dataset.coords and (by_drive or key != "drive")]
        columns = xr.broadcast(*(dataset[key] for key in keys))
        there = {*zip(*(column.values.ravel().tolist() for column in columns), strict=True)}
        places = range(len(next(iter(axis.values()))))
        is_kept = [not keys or tuple(axis[key][n] for key in keys) in there for n in places]
        kept = np.logical_and.outer(kept, is_kept)
    return np.flatnonzero(kept).tolist()


def estimates(dataset: xr.Dataset) -> list[str]:
    """The variables that have a standard error."""
    return [str(name) for name in dataset.data_vars if f"{name}_sem" in dataset]


def coordinate(dataset: xr.Dataset | xr.DataArray, dim: str) -> xr.DataArray:
    """The values along `dim`, wherever a sweep has put them."""
    return dataset[f"{dim}_value" if f"{dim}_value" in dataset.coords else dim]


def count_of(dataset: xr.Dataset, dims: list[str]) -> int:
    """The number of combinations of places along `dims`."""
    return math.prod(dataset.sizes[dim] for dim in dims)


def zipped_with(dataset: xr.Dataset, key: str) -> list[str]:
    """The other swept keys that advance together with this one."""
    return [k for k in swept_keys(dataset) if k != key and dataset[k].dims == dataset[key].dims]


def length_of(dataset: xr.Dataset) -> xr.DataArray:
    """The channel's length L at each point: where its right wall stands, in either drive."""
    walls = dataset["wall_x"]
    return walls.isel(side=-1, drive=0, missing_dims="ignore", drop=True).reset_coords(drop=True)


def lengths_differ(dataset: xr.Dataset) -> bool:
    return "wall_x" in dataset.coords and np.ptp(length_of(dataset).values) > 0
