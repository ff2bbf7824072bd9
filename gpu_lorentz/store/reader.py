"""Opens a store, once it is known to be ours, of a version that we read, and whole."""

import itertools
import json
from pathlib import Path
from typing import Any

import xarray as xr

from ..errors import StoreError
from ..version import FORMAT_VERSION
from .arrays import METADATA, Metadata, faults
from .record import FORMAT

REPLICAS = "replicas"

_MOST_NAMED = 10


def _read_root(store: Path) -> Metadata:
    path = store / METADATA
    if not store.exists():
        raise StoreError(f"{store}: there is no such store.")
    try:
        root = json.loads(path.read_bytes())
        name, version = (root["attributes"].get(key) for key in ("format", "format_version"))
    except (FileNotFoundError, NotADirectoryError):
        raise StoreError(f"{store} is not a gpu-lorentz store: it has no {METADATA}.") from None
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise StoreError(f"{path} is damaged or not ours: {error}") from None
    if name != FORMAT or not isinstance(version, int):
        raise StoreError(f"{store} is not a gpu-lorentz store.")
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{store} has format version {version}, and this gpu-lorentz reads up to "
            f"{FORMAT_VERSION}. Upgrade it."
        )
    return root


def read_attributes(store: Path) -> dict[str, Any]:
    return _read_root(store)["attributes"]


def read_arrays(store: Path, group: str | None = None) -> xr.Dataset:
    root = _read_root(store)
    try:
        found = list(itertools.islice(faults(store, root), _MOST_NAMED))
        if not found:
            from zarr.storage import LocalStore  # which takes no path for a URL

            folder: Any = LocalStore(store, read_only=True)
            return xr.load_dataset(folder, engine="zarr", group=group)
    except (ValueError, KeyError, TypeError) as error:
        found = [f"{METADATA} is damaged ({error!r})"]
    raise StoreError(
        f"{store}: {'; '.join(found)}. `gpu-lorentz resume` writes the results again from the "
        "checkpoint."
    )
