"""The coordinates of a sweep: each under its dotted key, and again under a short name."""

from collections.abc import Hashable, Mapping

import xarray as xr

from ..config.declared import name_of
from ..model.keys import short_name

# The attribute by which a short name is known to be ours. It holds the dotted key.
SHORT_FOR = "short_for"


def named(coordinates: Mapping[Hashable, xr.Variable]) -> dict[str, xr.Variable]:
    """The swept keys among these coordinates, with labels and units, and their short names."""
    found = {}
    for key, variable in coordinates.items():
        if name := name_of(str(key)):
            attributes = variable.attrs | {"long_name": name.full, "units": name.units}
            dims, values = variable.dims, variable.values
            found[str(key)] = xr.Variable(dims, values, attributes)
            found[short_name(str(key))] = xr.Variable(dims, values, attributes | {SHORT_FOR: key})
    return found


def with_short_names(dataset: xr.Dataset) -> xr.Dataset:
    """Brings the sweep of a store that has no short names up to date, in memory.

    A variable that the user has added under such a name stays as it is.
    """
    lacking = {
        key: dataset.variables[key]
        for key in dataset.coords
        if short_name(str(key)) not in dataset.variables.keys() | dataset.sizes.keys()
    }
    return dataset.assign_coords(named(lacking))
