"""Editions: the results that a store has shown, numbered from 0, and how their chunks differ.

A dataset that xarray has opened reads its chunks later, by their names. It must never get those of
another edition, nor miss one, which it would take for NaN. The format has two ways to name chunks,
`c/0/1` and `0.1`, and editions take turns at them. So an edition leaves the one before it whole.

It does replace the one before that. To make those datasets raise an error, each pair of editions
has a stamp: codecs that change no number, and that fail on the chunks of any other pair. The stamp
spells the pair's number in binary, so the first pair has none.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, Self

from .files import PARTIAL, replacing
from .held import HeldPath
from .location import walk

Place = tuple[int, ...]

CHECKSUM = {"name": "crc32c"}
WRAPPER = {"name": "gzip", "configuration": {"level": 0}}

_NAMES = (
    {"name": "default", "configuration": {"separator": "/"}},
    {"name": "v2", "configuration": {"separator": "."}},
)
_CHUNKS = (r"c(/\d+)*", r"\d+(\.\d+)*")
ANY_CHUNK = "|".join(_CHUNKS)


class Edition(NamedTuple):
    number: int

    @classmethod
    def of(cls, array: dict[str, Any]) -> Self:
        """The edition to which an array's metadata belongs."""
        stamp = (one for one in array.get("codecs", [])[:-1] if one in (CHECKSUM, WRAPPER))
        pair = int("0" + "".join(str(int(codec == WRAPPER)) for codec in stamp), 2)
        return cls(2 * pair + (array.get("chunk_key_encoding") == _NAMES[1]))

    @property
    def names(self) -> dict[str, Any]:
        return _NAMES[self.number % 2]

    @property
    def stamp(self) -> list[Any]:
        return [(CHECKSUM, WRAPPER)[int(digit)] for digit in f"{self.number // 2:b}".lstrip("0")]

    def chunk_name(self, place: Place) -> str:
        if self.number % 2:
            return ".".join(map(str, place)) or "0"
        return "/".join(["c", *map(str, place)])

    def chunks_in(self, array: HeldPath) -> Iterator[str]:
        """Yields the files in an array's folder that have names of this edition's kind."""
        pattern = _CHUNKS[self.number % 2]
        return (name for name in walk(array) if re.fullmatch(pattern, name.removesuffix(PARTIAL)))


def void(chunk: HeldPath) -> None:
    """Empties a chunk. That frees its space, and unlike a deletion makes a reader raise."""
    if chunk.name.endswith(PARTIAL):
        chunk.unlink(missing_ok=True)
        return
    with replacing(chunk, durably=False):
        pass


def void_all(array: HeldPath) -> None:
    for edition in (Edition(0), Edition(1)):
        for name in list(edition.chunks_in(array)):
            void(array / name)


def is_void(array: HeldPath) -> bool:
    """Whether a folder holds empty chunks, and nothing else."""
    names = list(walk(array))
    is_all_chunks = all(re.fullmatch(ANY_CHUNK, name) for name in names)
    return bool(names) and is_all_chunks and not any((array / name).read_bytes() for name in names)


def remove(folder: HeldPath, name: str) -> None:
    """Deletes a file below `folder`, and the folders between them that this leaves empty."""
    path = folder / name
    path.unlink()
    with suppress(OSError):
        while (path := path.parent) != folder:
            path.rmdir()
