"""Results in the formats of other tools."""

import csv
import importlib.util
import io
import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import InputError
from ..statistics.coordinates import coordinates_of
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
        sizes = {n: len(one.values) for n, one in coordinates_of(run).items() if one.dims == (n,)}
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
        cells = [*map(str, known.tolist() if known.dtype == float else known)]
    for place in np.flatnonzero(is_missing):
        cells[place] = ""
    return cells


def _labels(dataset: xr.Dataset, name: str) -> dict[str, xr.Variable]:
    """What labels a variable's numbers: its dimensions, and the swept keys."""
    array = dataset[name]
    labels = {str(dim): coordinate(array, str(dim)).variable for dim in array.dims}
    keys = (key for key in swept_keys(dataset) if key in array.coords)
    return {n: one.to_base_variable() for n, one in labels.items()} | {
        key: array[key].variable.to_base_variable() for key in keys
    }


def _lines(name: str, columns: list[xr.Variable | None], values: xr.Variable, part: _Part) -> str:
    """The rows of one variable within `part`. A column that is None stays empty."""
    sizes = values.isel(part, missing_dims="ignore").sizes
    cells: list[Iterable[str]] = [itertools.repeat(_row(name))]
    for column in columns:
        if column is None:
            cells.append(itertools.repeat(""))
            continue
        own = column.isel(part, missing_dims="ignore")
        texts = _cells(own.values)
        if own.dims != values.dims:  # a label is spelt once, and repeated along the other axes
            spelt = xr.Variable(own.dims, np.array(texts, object).reshape(own.shape), fastpath=True)
            texts = spelt.set_dims(sizes).values.ravel().tolist()
        cells.append(texts)
    cells.append(itertools.repeat(_row(str(values.attrs.get("units", ""))) + os.linesep))
    return "".join(map(",".join, zip(*cells, strict=False)))


def write_csv(dataset: xr.Dataset, path: Path) -> None:
    """Writes a row for each number, and a column for each dimension. No cell is a formula."""
    errors = {name: f"{name}_sem" for name in estimates(dataset)}
    names = [str(name) for name in dataset.data_vars if name not in errors.values()]
    labels = {name: _labels(dataset, name) for name in names}
    headings = list(dict.fromkeys(itertools.chain(*labels.values())))
    parts = list(_parts(dataset))
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_row("variable", *headings, "value", *["sem"] * bool(errors), "units"))
        file.write(os.linesep)
        for name in names:
            values = dataset.variables[name]
            columns = [*map(labels[name].get, headings), values]
            columns += [dataset.variables.get(errors.get(name, ""))] * bool(errors)
            file.writelines(_lines(name, columns, values, part) for part in parts)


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
