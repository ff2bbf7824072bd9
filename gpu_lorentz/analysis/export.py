"""Results in the formats of other tools."""

import csv
import importlib.util
import io
import os
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import InputError
from ..text import inert_cell
from .dimensions import coordinate, estimates, plan_behind, point_dims, run_dims, swept_keys

# A part of a dataset: a slice of each dimension that is not taken whole.
_Part = dict[str, slice]


def _parts(dataset: xr.Dataset) -> Iterator[_Part]:
    """A sweep's per-replica values point by point, without padding. Other datasets come whole."""
    dims = point_dims(dataset)
    if "replica" not in dataset.dims or not dims:
        yield {}
        return
    runs = plan_behind(dataset).runs[:: dataset.sizes.get("drive", 1)]
    for run, place in zip(runs, np.ndindex(*(dataset.sizes[dim] for dim in dims)), strict=False):
        places = [pair for one in run.measurements for pair in one.coordinates(run).items()]
        sizes = {name: len(one.values) for name, one in places if one.dims == (name,)}
        own = {dim: slice(size) for dim, size in (sizes | {"replica": run.replicas}).items()}
        yield own | {dim: slice(n, n + 1) for dim, n in zip(dims, place, strict=True)}


def _row(*texts: str) -> str:
    """Texts as cells of CSV, quoted where they must be, and none of them a formula."""
    csv.writer(row := io.StringIO(), lineterminator="\r\n").writerow([*map(inert_cell, texts), ""])
    return row.getvalue().removesuffix(",\r\n")


def _cells(values: np.ndarray) -> list[str]:
    """Numbers with all their digits, but without `.0` if all are whole. NaN is an empty cell."""
    values = values.ravel()
    if values.dtype.kind in "iub":
        return [*map(str, values.tolist())]
    if values.dtype.kind != "f":
        return [_row(str(value)) for value in values]
    is_missing = np.isnan(values)
    known = np.where(is_missing, 0, values)
    if np.all((known == np.rint(known)) & (np.abs(known) < 2**63)):
        cells = [*map(str, known.astype(np.int64).tolist())]
    else:
        cells = [*(map(repr, known.tolist()) if known.dtype == float else map(str, known))]
    for place in np.flatnonzero(is_missing):
        cells[place] = ""
    return cells


def _labels(dataset: xr.Dataset, name: str) -> dict[str, xr.Variable]:
    """The cells that label a variable's numbers: of its dimensions, and of the swept keys."""
    array = dataset[name]
    labels = {str(dim): coordinate(array, str(dim)) for dim in array.dims}
    labels |= {key: array[key] for key in swept_keys(dataset) if key in array.coords}
    return {
        heading: xr.Variable(one.dims, np.array(_cells(one.values), object).reshape(one.shape))
        for heading, one in labels.items()
    }


def _lines(
    dataset: xr.Dataset, name: str, headings: list[str], has_errors: bool, parts: list[_Part]
) -> Iterator[str]:
    """Yields the rows of one variable, a part at a time."""
    sizes = dataset[name].to_dataset(name="value").sizes  # in the order of `to_dataframe`
    labels = {key: one.set_dims(sizes).values for key, one in _labels(dataset, name).items()}
    names = [name, *[f"{name}_sem"] * has_errors]
    numbers = [dataset.variables[n].transpose(*sizes) if n in dataset else None for n in names]
    end = _row(str(dataset[name].attrs.get("units", ""))) + os.linesep
    for part in parts:
        region = (*(part.get(str(dim), slice(None)) for dim in sizes), ...)
        cells = [
            repeat(_row(name)),
            *(labels[n][region].ravel().tolist() if n in labels else repeat("") for n in headings),
            *(repeat("") if one is None else _cells(one[region].values) for one in numbers),
            repeat(end),
        ]
        yield "".join(map(",".join, zip(*cells, strict=False)))


def write_csv(dataset: xr.Dataset, path: Path) -> None:
    """Writes a row for each number, and a column for each dimension. No cell is a formula."""
    errors = {f"{name}_sem" for name in estimates(dataset)}
    names = [str(name) for name in dataset.data_vars if name not in errors]
    headings = list(dict.fromkeys(label for name in names for label in _labels(dataset, name)))
    parts = list(_parts(dataset))
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_row("variable", *headings, "value", *["sem"] * bool(errors), "units"))
        file.write(os.linesep)
        for name in names:
            file.writelines(_lines(dataset, name, headings, bool(errors), parts))


def write_columns(dataset: xr.Dataset, path: Path) -> None:
    """Writes CSV with a column for each variable, for a dataset of numbers along one dimension."""
    dataset.to_dataframe().to_csv(path, index=False)


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    if not all(importlib.util.find_spec(name) for name in ("h5netcdf", "h5py")):
        raise InputError('netCDF needs an extra: `pip install ".[netcdf]"`.')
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
