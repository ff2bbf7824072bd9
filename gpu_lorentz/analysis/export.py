"""Results in the formats of other tools."""

import csv
import importlib.util
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..errors import InputError
from ..statistics.coordinates import coordinates_of
from ..text import inert_cell
from .dimensions import estimates, plan_behind, point_dims, run_dims, swept_keys

if TYPE_CHECKING:
    import pandas as pd


def _unpadded(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    """A sweep's per-replica values point by point, without padding. Other datasets come whole."""
    dims = point_dims(dataset)
    if "replica" not in dataset.dims or not dims:
        yield dataset
        return
    for place in np.ndindex(*(dataset.sizes[dim] for dim in dims)):
        point = dataset.isel({dim: slice(n, n + 1) for dim, n in zip(dims, place, strict=True)})
        run = plan_behind(dataset).runs[
            np.ravel_multi_index(place, [dataset.sizes[d] for d in dims])
            * dataset.sizes.get("drive", 1)
        ]
        sizes = {n: len(one.values) for n, one in coordinates_of(run).items() if one.dims == (n,)}
        sizes["replica"] = run.replicas
        yield point.isel({dim: slice(size) for dim, size in sizes.items()}, missing_dims="ignore")


def _labels(dataset: xr.Dataset, name: str) -> list[str]:
    dims = [*map(str, dataset[name].dims)]
    return list(
        dict.fromkeys([*dims, *(k for k in swept_keys(dataset) if k in dataset[name].coords)])
    )


def _table(dataset: xr.Dataset, name: str) -> "pd.DataFrame":
    columns = {"value": dataset[name]}
    if f"{name}_sem" in dataset:
        columns["sem"] = dataset[f"{name}_sem"]
    table = xr.Dataset(columns).expand_dims("_row").to_dataframe().reset_index()
    for dim in dataset[name].dims:
        if f"{dim}_value" in table:
            table[dim] = table[f"{dim}_value"]
    table = table[[*_labels(dataset, name), *columns]].convert_dtypes(convert_floating=False)
    for column in table.select_dtypes(["object", "string"]):
        table[column] = table[column].map(lambda cell: inert_cell(str(cell)), na_action="ignore")
    units = inert_cell(str(dataset[name].attrs.get("units", "")))
    return table.assign(variable=inert_cell(name), units=units)


def write_csv(dataset: xr.Dataset, path: Path) -> None:
    """Writes a row for each number, and a column for each dimension. No cell is a formula."""
    known = estimates(dataset)
    errors = {f"{name}_sem" for name in known}
    names = [str(name) for name in dataset.data_vars if name not in errors]
    labels = dict.fromkeys(label for name in names for label in _labels(dataset, name))
    columns = ["variable", *labels, "value", *["sem"] * bool(known), "units"]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator=os.linesep).writerow(map(inert_cell, columns))
        for name, part in itertools.product(names, _unpadded(dataset)):
            _table(part, name).reindex(columns=columns).to_csv(file, header=False, index=False)


def write_columns(dataset: xr.Dataset, path: Path) -> None:
    """Writes CSV with a column for each variable, for a dataset of numbers along one dimension."""
    dataset.to_dataframe().to_csv(path, index=False)


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    if not all(importlib.util.find_spec(name) for name in ("h5netcdf", "h5py")):
        raise InputError("netCDF needs an extra: `pip install '.[netcdf]'`.")
    words = {
        name: (variable.dims, np.array(variable.values.tolist(), dtype=object), variable.attrs)
        for name, variable in dataset.variables.items()
        if variable.dtype.kind in "OT"
    }
    dataset = dataset.drop_encoding().assign(words)
    if "replica" not in dataset.dims:
        dataset.to_netcdf(path, engine="h5netcdf")
        return
    # One at a time and compressed, for the sake of those that are mostly padding.
    dataset.drop_vars(list(dataset.data_vars)).to_netcdf(path, engine="h5netcdf")
    for name in dataset.data_vars:
        encoding = {name: {"zlib": True, "complevel": 1}} if run_dims(dataset) else {}
        dataset[[name]].compute().to_netcdf(path, "a", engine="h5netcdf", encoding=encoding)
