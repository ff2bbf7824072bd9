"""The arrays that a user has added to a store, and whether they still fit its results.

One that does not is *set aside*: it stays on disk, but the root no longer lists it.
"""

from contextlib import suppress

import numpy as np
import xarray as xr

from ..errors import StoreError, warn
from .arrays import METADATA, Metadata
from .files import read_json, write_json
from .held import HeldPath
from .hierarchy import CHECKPOINT, Members, attributes_of, group, members_in_sight
from .reader import StoredResults

_SET_ASIDE = "set_aside"  # an attribute of the checkpoint's group

_Dimension = tuple[str, str]  # its group and its name


def _sizes(path: str, array: Metadata) -> dict[_Dimension, int]:
    dims = zip(array.get("dimension_names") or (), array.get("shape", ()), strict=False)
    return {(path.rpartition("/")[0], dim): length for dim, length in dims}


def _have_same_labels(old: xr.Dataset, new: xr.Dataset, dim: str) -> bool:
    name = f"{dim}_value" if f"{dim}_value" in new.coords else dim
    if name not in old.coords or name not in new.coords or old[name].shape != new[name].shape:
        return True  # left to the lengths
    if new[name].dtype.kind != "f":
        return np.array_equal(old[name], new[name])
    return np.allclose(old[name], new[name], rtol=1e-9, atol=0, equal_nan=True)


def _relabelled(store: HeldPath, averages: xr.Dataset, dims: set[str]) -> set[str]:
    """Those of `dims` whose places the new results label otherwise, as longer frames do `time`."""
    with suppress(StoreError):  # damaged results are being written again, as they were
        if dims:
            old = StoredResults(store).dataset()
            return {dim for dim in dims if not _have_same_labels(old, averages, dim)}
    return set()


def still_fitting(store: HeldPath, theirs: Members, ours: Members, averages: xr.Dataset) -> Members:
    """The user's members that can be listed beside our new arrays. Sets the others aside."""
    sizes = {dim: length for name in ours for dim, length in _sizes(name, ours[name]).items()}
    shared = {
        name: {dim: length for dim, length in _sizes(name, node).items() if dim in sizes}
        for name, node in theirs.items()
    }
    relabelled = _relabelled(store, averages, {dim for own in shared.values() for _, dim in own})
    # The lengths can come to fit again, as when 10 frames become 12 and then 10 longer ones.
    notes = store / CHECKPOINT / METADATA
    before = attributes_of(read_json(notes)).get(_SET_ASIDE, [])
    unlisted = {*before} - members_in_sight(store).keys() if before else set()

    def fits(name: str) -> bool:
        return all(
            length == sizes[dim] and dim[1] not in relabelled and name not in unlisted
            for dim, length in shared[name].items()
        )

    misfits = [name for name in theirs if not fits(name)]
    for name in misfits:
        warn(
            f"Your array {store / name} no longer fits the results' dimensions or their labels. "
            "It is still there for `zarr.open_array`, but xarray does not list it."
        )
    if misfits != before:
        write_json(notes, group({_SET_ASIDE: misfits}))
    return {name: node for name, node in theirs.items() if name not in misfits}
