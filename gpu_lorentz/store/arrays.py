"""The results as zarr arrays, written so that any loss or damage can be told."""

import itertools
import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr
import zarr
from zarr.codecs import Crc32cCodec

from ..errors import StoreError
from ..version import FORMAT_VERSION
from .record import FORMAT

METADATA = "zarr.json"
REPLICAS = "replicas"

_MOST_NAMED = 10


def empty_group(attributes: dict[str, Any]) -> dict[str, Any]:
    """The metadata of a group that lists no arrays, whatever its folder holds."""
    nothing = {"kind": "inline", "must_understand": False, "metadata": {}}
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": nothing,
    }


def write_arrays(folder: Path, averages: xr.Dataset, replicas: xr.Dataset) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        for group, dataset in ((None, averages), (REPLICAS, replicas)):
            dataset.to_zarr(
                folder,
                group=group,
                mode="w",
                zarr_format=3,
                consolidated=group == REPLICAS,
                write_empty_chunks=True,
                encoding={name: {"compressors": [Crc32cCodec()]} for name in dataset.variables},
            )


def read_attributes(store: Path) -> dict[str, Any]:
    """Raises unless this is a store of ours that this version can read."""
    path = store / METADATA
    if not store.exists():
        raise StoreError(f"{store}: there is no such store.")
    try:
        attributes = dict(json.loads(path.read_bytes())["attributes"])
    except (FileNotFoundError, NotADirectoryError):
        raise StoreError(f"{store} is not a gpu-lorentz store: it has no {METADATA}.") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StoreError(f"{path} is damaged or not ours: {error}") from None
    version = attributes.get("format_version")
    if attributes.get("format") != FORMAT or not isinstance(version, int):
        raise StoreError(f"{store} is not a gpu-lorentz store.")
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{store} has format version {version}, and this gpu-lorentz reads up to "
            f"{FORMAT_VERSION}. Upgrade it."
        )
    return attributes


def _faults(store: Path) -> Iterator[str]:
    for name, array in zarr.open_group(store, mode="r").members(max_depth=None):
        if not isinstance(array, zarr.Array):
            continue
        for place in itertools.product(*map(range, array.cdata_shape)):
            chunk = f"{name}/{array.metadata.encode_chunk_key(place)}"
            if not (store / chunk).is_file():
                yield f"chunk {chunk} is missing"
                continue
            try:
                array.blocks[place] if place else array[()]
            except (OSError, ValueError):
                yield f"chunk {chunk} is damaged"


def check_arrays(store: Path) -> None:
    try:
        faults = list(itertools.islice(_faults(store), _MOST_NAMED))
    except (ValueError, KeyError, TypeError) as error:
        raise StoreError(f"{store / METADATA} is damaged: {error}") from None
    if faults:
        raise StoreError(
            f"{store}: {'; '.join(faults)}. `gpu-lorentz resume` writes the results again from "
            "the checkpoint."
        )


def read_arrays(store: Path, group: str | None = None) -> xr.Dataset:
    check_arrays(store)
    return xr.load_dataset(store, engine="zarr", group=group)
