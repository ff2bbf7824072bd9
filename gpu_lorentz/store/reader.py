"""Opens a store, once it is known to be ours, of a version that we read, and whole."""

import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from ..errors import StoreError
from ..statistics.swept import with_short_names
from . import arrays
from .arrays import METADATA
from .checkpoint import has_record
from .files import read_json
from .hierarchy import REPLICAS, Members, attributes_of, members_in_sight
from .record import FORMAT, check_version

_MOST_NAMED = 10
_LARGEST_PADDED_BYTES = 2**28


def has_root(store: Path) -> bool:
    """Whether the store has a root group. xarray may have saved it again in zarr's version 2."""
    return read_json(store / METADATA).get("node_type") == "group" or (store / ".zgroup").is_file()


def own_attributes(store: Path) -> dict[str, Any] | None:
    """The root's attributes, or None if they are lost but the checkpoint shows the store is ours.

    Raises for any other folder, and for a format that is too new.
    """
    if not store.exists():
        raise StoreError(f"{store}: there is no such store.")
    attributes = attributes_of(read_json(store / METADATA)) or read_json(store / ".zattrs")
    version = attributes.get("format_version")
    if attributes.get("format") == FORMAT and isinstance(version, int):
        check_version(store, version)
        return attributes
    if has_record(store):
        return None
    if has_root(store):
        raise StoreError(
            f"{store} is not a gpu-lorentz store, or has lost its attributes and its checkpoint."
        )
    if (store / METADATA).exists():
        raise StoreError(f"{store / METADATA} is damaged or not ours, and there is no checkpoint.")
    raise StoreError(f"{store} is not a gpu-lorentz store: it has no {METADATA}.")


def _faults(store: Path, members: Members) -> Iterator[str]:
    """Yields a message for each missing or damaged part of the store.

    The zarr library leaves out empty chunks, so only the arrays that we wrote can be checked.
    """
    for name, listed in members.items():
        if ".." in name.split("/") or name.startswith("/"):
            yield f"{METADATA} lists {name}, which lies outside"
        elif not (own := read_json(store / name / METADATA)):
            yield f"{name}/{METADATA} is missing or damaged"
        elif arrays.is_our_array(own):
            yield from arrays.faults(store, name, listed)


def _opened(store: Path, group: str | None, members: Members) -> xr.Dataset:
    from zarr.storage import LocalStore  # unlike a plain path, it is never taken for a URL

    folder: Any = LocalStore(store, read_only=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
        dataset = xr.open_dataset(folder, engine="zarr", group=group)
    is_padded = group and any(arrays.is_padded(read_json(store / n / METADATA)) for n in members)
    return dataset if is_padded and dataset.nbytes > _LARGEST_PADDED_BYTES else dataset.load()


def read_arrays(store: Path, group: str | None = None) -> xr.Dataset:
    """Checks the store for damage, and opens its root or one group as a dataset.

    Large per-replica values of runs that differ in shape are read only as they are used.
    """
    members = members_in_sight(store)
    if group and group not in members and not (store / group).is_dir():
        raise StoreError(
            f"{store} has no group {REPLICAS!r}: it was run with measure.per_replica = false, or "
            "saved again without that group."
        )
    try:
        found = list(itertools.islice(_faults(store, members), _MOST_NAMED))
        if not found:
            return with_short_names(_opened(store, group, members))
    except (ValueError, KeyError, TypeError, RuntimeError) as error:
        found = [f"it is damaged ({error!r})"]
    remedy = " `gpu-lorentz resume` writes the results again from the checkpoint."
    raise StoreError(f"{store}: {'; '.join(found)}.{remedy * has_record(store)}")
