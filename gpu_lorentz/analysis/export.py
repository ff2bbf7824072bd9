"""Results in the formats of other tools."""

import importlib.util
from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import InputError
from .dimensions import estimates, swept_keys


def write_csv(dataset: xr.Dataset, path: Path) -> None:
    """Tidy: a row for each number, and a column for each dimension.

    No cell holds text of the user's, so none can be taken for a formula.
    """
    import pandas as pd

    names = estimates(dataset) or [str(name) for name in dataset.data_vars]
    tables = []
    for name in names:
        columns = {"value": dataset[name]}
        if f"{name}_sem" in dataset:
            columns["sem"] = dataset[f"{name}_sem"]
        part = xr.Dataset(columns)
        table = part.expand_dims("_row").to_dataframe().reset_index()
        labels = [
            *map(str, dataset[name].dims),
            *(key for key in swept_keys(dataset) if key in part),
        ]
        for dim in dataset[name].dims:
            if f"{dim}_value" in table:
                table[dim] = table[f"{dim}_value"]
        table = table[[*dict.fromkeys(labels), *columns]].convert_dtypes(convert_floating=False)
        tables.append(table.assign(variable=name, units=dataset[name].attrs.get("units", "")))
    joined = pd.concat(tables, ignore_index=True)
    last = [name for name in ("value", "sem", "units") if name in joined]
    first = [name for name in joined if name not in ("variable", *last)]
    joined[["variable", *first, *last]].to_csv(path, index=False, encoding="utf-8")


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    if not all(importlib.util.find_spec(name) for name in ("h5netcdf", "h5py")):
        raise InputError("netCDF needs an extra: `pip install '.[netcdf]'`.")
    words = {
        name: (variable.dims, np.array(variable.values.tolist(), dtype=object), variable.attrs)
        for name, variable in dataset.variables.items()
        if variable.dtype.kind in "OT"
    }
    dataset.drop_encoding().assign(words).to_netcdf(path, engine="h5netcdf")
