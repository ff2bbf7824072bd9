"""Datasets as zarr 3 arrays, written so that any loss or damage can be told.

The library takes ten milliseconds over each array, which for a short run is longer than all the
rest. So the little of the format that we use is written here, and read back with the library.
"""

import itertools
import json
import math
import shutil
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np
import xarray as xr

METADATA = "zarr.json"

Metadata = dict[str, Any]

_NUMBERS_PER_CHUNK = 2**20
_NUMBERS = {"name": "bytes", "configuration": {"endian": "little"}}
_TEXT = {"name": "vlen-utf8", "configuration": {}}
_CHECKSUM = {"name": "crc32c"}


def group(attributes: dict[str, Any], members: dict[str, Metadata] | None = None) -> Metadata:
    """Readers take the group to hold `members`, whatever else lies in its folder."""
    listing = {"kind": "inline", "must_understand": False, "metadata": members or {}}
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": listing,
    }


def _chunk_shape(shape: tuple[int, ...]) -> list[int]:
    """Cuts the leading axes first."""
    chunk: list[int] = []
    for length in reversed(shape):
        most = max(_NUMBERS_PER_CHUNK // math.prod(chunk), 1)
        chunk.insert(0, math.ceil(length / math.ceil(length / most)) if length else 1)
    return chunk


def _array(variable: xr.Variable) -> Metadata:
    is_text = variable.dtype == object
    grid = {"chunk_shape": _chunk_shape(variable.shape)}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": variable.shape,
        "data_type": "string" if is_text else variable.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": grid},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": {"O": "", "f": "NaN"}.get(variable.dtype.kind, 0),
        "codecs": [_TEXT if is_text else _NUMBERS, _CHECKSUM],
        "attributes": variable.attrs,
        "dimension_names": variable.dims,
    }


def _chunks(array: Metadata) -> Iterator[tuple[str, tuple[slice, ...]]]:
    """Each chunk's file, and its part of the array."""
    sizes = array["chunk_grid"]["configuration"]["chunk_shape"]
    counts = [math.ceil(length / size) for length, size in zip(array["shape"], sizes, strict=True)]
    for place in itertools.product(*map(range, counts)):
        part = (slice(n * size, (n + 1) * size) for n, size in zip(place, sizes, strict=True))
        yield "/".join(["c", *map(str, place)]), tuple(part)


def _checksum(data: bytes) -> bytes:
    return struct.pack("<I", google_crc32c.value(data))


def _encoded(values: np.ndarray, part: tuple[slice, ...]) -> bytes:
    chunk = np.asarray(values[part])
    if values.dtype == object:
        words = [word.encode() for word in chunk.flat]
        return struct.pack("<I", len(words)) + b"".join(
            struct.pack("<I", len(w)) + w for w in words
        )
    missing = [(0, cut.stop - cut.start - n) for cut, n in zip(part, chunk.shape, strict=True)]
    if any(after for _, after in missing):
        chunk = np.pad(chunk, missing)
    return chunk.astype(values.dtype.newbyteorder("<")).tobytes()


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


def write_arrays(folder: Path, dataset: xr.Dataset) -> Metadata:
    """Returns the group's metadata, without which the arrays stay out of sight."""
    members = {}
    for name, variable in dataset.variables.items():
        members[str(name)] = array = _array(variable)
        shutil.rmtree(folder / str(name) / "c", ignore_errors=True)
        _write(folder / str(name) / METADATA, json.dumps(array).encode())
        for key, part in _chunks(array):
            data = _encoded(variable.values, part)
            _write(folder / str(name) / key, data + _checksum(data))
    labels = " ".join(str(name) for name in dataset.coords if name not in dataset.dims)
    return group(dataset.attrs | ({"coordinates": labels} if labels else {}), members)


def is_our_array(metadata_file: Path) -> bool:
    """Told by its codecs, which no other writer chooses unasked."""
    try:
        return json.loads(metadata_file.read_bytes())["codecs"][1:] == [_CHECKSUM]
    except (KeyError, TypeError):
        return False
    except ValueError:  # a kill cut it short
        return True


def with_subgroup(parent: Metadata, name: str, child: Metadata) -> Metadata:
    members = {f"{name}/{key}": array for key, array in _members(child).items()}
    return group(
        parent["attributes"], _members(parent) | {name: group(child["attributes"])} | members
    )


def _members(metadata: Metadata) -> dict[str, Metadata]:
    return metadata["consolidated_metadata"]["metadata"]


def faults(folder: Path, metadata: Metadata) -> Iterator[str]:
    for name, member in _members(metadata).items():
        for key, _ in _chunks(member) if member["node_type"] == "array" else ():
            try:
                data = (folder / name / key).read_bytes()
            except OSError:
                yield f"chunk {name}/{key} is missing"
            else:
                if len(data) <= 4 or _checksum(data[:-4]) != data[-4:]:
                    yield f"chunk {name}/{key} is damaged"
