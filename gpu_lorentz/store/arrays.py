"""Writes variables as zarr 3 arrays, in such a way that any loss or damage can be detected.

The zarr library takes ten milliseconds over each array, which for a short run is longer than all
the rest. So the little of the format that we use is written here, and read back with the library.
"""

import gzip
import itertools
import math
import struct
from collections.abc import Callable, Iterator, Set
from typing import Any

import google_crc32c
import numpy as np

from ..estimation.labelled import Deferred
from ..statistics.ragged import Ragged
from .editions import CHECKSUM, WRAPPER, Edition, Place
from .files import replacing
from .held import HeldPath

METADATA = "zarr.json"

Metadata = dict[str, Any]

# This attribute counts the stored chunks of an array that leaves out its chunks of pure padding.
_STORED = "stored_chunks"
_NUMBERS_PER_CHUNK = 2**20
_FEWEST_PER_CHUNK = 2**14
_MOST_PADDING = 4
_NUMBERS = {"name": "bytes", "configuration": {"endian": "little"}}
_TEXT = {"name": "vlen-utf8", "configuration": {}}
_SQUEEZE = {"name": "zstd", "configuration": {"level": 1, "checksum": False}}


def _even_chunk(shape: tuple[int, ...], numbers: int) -> list[int]:
    """A chunk shape of at most `numbers` values that splits `shape` evenly, leading axes first."""
    chunk: list[int] = []
    for length in reversed(shape):
        most = max(numbers // math.prod(chunk), 1)
        chunk.insert(0, math.ceil(length / math.ceil(length / most)) if length else 1)
    return chunk


def _ragged_chunk(variable: Ragged) -> list[int]:
    """A chunk shape for a variable whose runs differ in shape.

    It halves the runs' own axes until the chunks that hold any data hold mostly data.
    """
    shapes = np.array([part.shape for part in variable.parts])
    whole = chunk = shapes.max(axis=0)

    def covered(sizes: np.ndarray) -> float:
        return (np.ceil(shapes / sizes) * sizes).prod(axis=1).sum()

    most = _MOST_PADDING * shapes.prod(axis=1).sum()
    while chunk.prod() > (_FEWEST_PER_CHUNK if covered(chunk) > most else _NUMBERS_PER_CHUNK):
        halves = np.where(np.eye(len(chunk)), (chunk + 1) // 2, chunk)[chunk > 1]
        chunk = min(halves, key=covered)
    runs = _NUMBERS_PER_CHUNK // chunk.prod() if (chunk == whole).all() else 1
    return [*_even_chunk(variable.grid, int(runs)), *chunk.tolist()]


def _sizes(array: Metadata) -> list[int]:
    return array["chunk_grid"]["configuration"]["chunk_shape"]


def _counts(shape: Any, sizes: list[int]) -> list[int]:
    return [math.ceil(length / size) for length, size in zip(shape, sizes, strict=True)]


def all_places(array: Metadata) -> Iterator[Place]:
    return itertools.product(*map(range, _counts(array["shape"], _sizes(array))))


def _filled_places(variable: Ragged, sizes: list[int]) -> list[Place]:
    outer, own = sizes[: len(variable.grid)], sizes[len(variable.grid) :]
    reach = {
        (tuple(n // size for n, size in zip(run, outer, strict=True)), part.shape)
        for run, part in zip(np.ndindex(variable.grid), variable.parts, strict=True)
    }
    return sorted(
        {run + place for run, shape in reach for place in np.ndindex(*_counts(shape, own))}
    )


def _fill_value(variable: Ragged) -> str | int:
    """It must differ from the data: when xarray saves an array again, it deletes chunks of it."""
    if variable.dtype.kind != "f":
        return "" if variable.dtype == object else 0
    is_void = all(not isinstance(one, Deferred) and np.isnan(one).all() for one in variable.parts)
    return "Infinity" if is_void else "NaN"


def describe(variable: Ragged, edition: Edition, there: Set[str]) -> tuple[Metadata, list[Place]]:
    """The array's metadata, and the chunks to write.

    Padding is compressed, and left out unless it must replace one of the chunks that are `there`.
    """
    is_text, is_ragged = variable.dtype == object, len(variable.own_shapes) > 1
    sizes = (
        _ragged_chunk(variable) if is_ragged else _even_chunk(variable.shape, _NUMBERS_PER_CHUNK)
    )
    array: Metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": variable.shape,
        "data_type": "string" if is_text else variable.dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": sizes}},
        "chunk_key_encoding": edition.names,
        "fill_value": "NaN" if is_ragged and variable.dtype.kind == "f" else _fill_value(variable),
        "codecs": [
            _TEXT if is_text else _NUMBERS,
            *[_SQUEEZE] * is_ragged,
            *edition.stamp,
            CHECKSUM,
        ],
        "attributes": variable.attrs,
        "dimension_names": variable.dims,
    }
    places = _filled_places(variable, sizes) if is_ragged else list(all_places(array))
    if is_ragged and there:
        places = sorted(
            {*places, *(n for n in all_places(array) if edition.chunk_name(n) in there)}
        )
    if len(places) < math.prod(_counts(variable.shape, sizes)):
        array["attributes"] = variable.attrs | {_STORED: len(places)}
    return array, places


def _checksum(data: bytes | np.ndarray) -> bytes:
    return struct.pack("<I", google_crc32c.value(data))


def _serialised(chunk: np.ndarray) -> bytes | np.ndarray:
    if chunk.dtype != object:
        return np.ascontiguousarray(chunk, chunk.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)
    words = [word.encode() for word in chunk.flat]
    return struct.pack("<I", len(words)) + b"".join(struct.pack("<I", len(w)) + w for w in words)


def _encoded(data: Any, codec: Metadata) -> bytes:
    if codec == CHECKSUM:
        return bytes(data) + _checksum(data)
    if codec == WRAPPER:
        return gzip.compress(data, compresslevel=0, mtime=0)
    from numcodecs import Zstd  # slow to import

    return bytes(Zstd(level=1).encode(data))


def write_chunk(
    path: HeldPath, variable: Ragged, array: Metadata, place: Place, durably: bool
) -> None:
    region = tuple(slice(n * s, (n + 1) * s) for n, s in zip(place, _sizes(array), strict=True))
    data = _serialised(variable.read(region).astype(variable.dtype, copy=False))
    for codec in array["codecs"][1:-1]:
        data = _encoded(data, codec)
    path.parent.make_folder()
    with replacing(path, durably) as file:
        file.write(data.data if isinstance(data, np.ndarray) else data)
        file.write(_checksum(data))


def is_our_array(array: Metadata) -> bool:
    """Whether this module, and not the zarr library, was the last to write the array.

    The library adds the key `storage_transformers`, even to a copy, and we leave it out.
    """
    codecs = array.get("codecs")
    return (
        isinstance(codecs, list)
        and codecs[-1:] == [CHECKSUM]
        and "storage_transformers" not in array
    )


def is_padded(array: Metadata) -> bool:
    return is_our_array(array) and _SQUEEZE in array["codecs"]


def faults(read: Callable[[str], bytes | None], name: str, array: Metadata) -> Iterator[str]:
    """Yields a message for each missing or damaged chunk of an array that we wrote."""
    stored, found, edition = array["attributes"].get(_STORED), 0, Edition.of(array)
    for place in all_places(array):
        key = f"{name}/{edition.chunk_name(place)}"
        if (data := read(key)) is None:
            if stored is None:
                yield f"chunk {key} is missing"
        else:
            found += 1
            if len(data) <= 4 or _checksum(data[:-4]) != data[-4:]:
                yield f"chunk {key} is damaged"
    if stored is not None and found < stored:
        yield f"a chunk of {name} is missing"
