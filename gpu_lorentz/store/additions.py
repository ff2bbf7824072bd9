"""The arrays that a user has added to a store: they keep their names, but may cease to fit.

One that does not fit the results is *set aside*: it stays on disk, but the root no longer lists it.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from ..errors import StoreError, warn
from ..measures.formulas.names import is_reserved
from ..statistics.swept import SHORT_FOR
from .arrays import METADATA, Metadata, is_our_array
from .files import read_json, write_json
from .held import HeldPath
from .hierarchy import CHECKPOINT, Members, attributes_of, group, members_in_sight
from .reader import StoredResults

_SET_ASIDE = "set_aside"  # an attribute of the checkpoint's group

_Dimension = tuple[str, str]  # its group and its name


def _is_users(name: str, ours: Any, node: Metadata) -> bool:
    """Whether a member that has the name of one of our variables is the user's own.

    It is not if xarray has only saved ours again, as `to_zarr(mode="a")` does.
    """
    if SHORT_FOR in ours.attrs:
        return SHORT_FOR not in attributes_of(node)
    is_copy = attributes_of(node).get("long_name") == ours.attrs.get("long_name")
    return not (is_our_array(node) or is_copy or is_reserved(name) or "." in name)


def giving_way(
    store: HeldPath, prefix: str, ours: Mapping[Any, Any], on_disk: Members
) -> list[str]:
    """Those of one group's variables that would displace what the user keeps in that group.

    An estimate and its error go together, and a dimension takes along all that lies along it.
    """
    there = {
        name.removeprefix(prefix): on_disk[name] for name in on_disk if name.startswith(prefix)
    }
    taken = {name for name in ours if name in there and _is_users(name, ours[name], there[name])}
    taken |= {
        dim
        for name in there.keys() - (ours.keys() - taken)
        for dim in there[name].get("dimension_names") or ()
        if dim in ours and dim not in there and "/" not in name and not is_reserved(dim)
    }
    stems = {name.removesuffix("_sem") for name in taken}
    lost = [n for n in ours if not stems.isdisjoint((n.removesuffix("_sem"), *ours[n].dims))]
    if told := [n for n in lost if SHORT_FOR not in ours[n].attrs and not n.endswith("_sem")]:
        warn(
            f"{store} keeps your own {', '.join(prefix + name for name in sorted(taken))}, and so "
            f"lacks our {', '.join(told)}. `gpu-lorentz merge STORE -o COPY` has ours."
        )
    return lost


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
