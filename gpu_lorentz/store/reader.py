"""Opens a store, once it is known to be ours, of a version that we read, and whole."""

import itertools
import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr

from ..errors import StoreError
from ..statistics.swept import with_short_names
from . import arrays
from .arrays import METADATA
from .checkpoint import RECORD, has_record
from .files import read_if_there, read_json
from .held import HeldPath
from .hierarchy import CHECKPOINT, REPLICAS, attributes_of, in_order, members_in_sight
from .location import Location, walk
from .record import FORMAT, check_version

T = TypeVar("T")

_MOST_NAMED = 10
_LARGEST_PADDED_BYTES = 2**28
_MOST_KEPT_BYTES = 2**28


def version_of(store: Location) -> list[bytes | None]:
    """What changes whenever the store gets other results, another target or another job."""
    found: list[bytes | None] = [None, None]
    for number, path in enumerate((store / METADATA, store / CHECKPOINT / RECORD)):
        with suppress(StoreError):
            found[number] = read_if_there(path)
    return found


def at_one_moment(store: Location, read: Callable[[], T]) -> T:
    """Calls `read`, and again whenever a writer has changed the store meanwhile."""
    while True:
        before = version_of(store)
        try:
            found = read()
        except (StoreError, OSError):
            if version_of(store) == before:
                raise
        else:
            if version_of(store) == before:
                return found


def has_root(store: Location) -> bool:
    """Whether the store has a root group. xarray may have saved it again in zarr's version 2."""
    return read_json(store / METADATA).get("node_type") == "group" or (store / ".zgroup").is_file()


def own_attributes(store: Location) -> dict[str, Any] | None:
    """The root's attributes, or None if they are lost but the checkpoint shows the store is ours.

    Raises for any other folder, and for a format that is too new.
    """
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
    if not store.exists():
        raise StoreError(f"{store}: there is no such store.")
    raise StoreError(f"{store} is not a gpu-lorentz store: it has no {METADATA}.")


class _Files(Mapping[str, Any]):
    """A store's files for the zarr library, which gets each checked one as it was then."""

    def __init__(self, store: Location) -> None:
        self._store = store
        self._later = store.absolute() if isinstance(store, Path) else store
        self._kept: dict[str, bytes | None] = {}
        self._room = _MOST_KEPT_BYTES
        self._checksums: dict[str, bytes] = {}  # of the chunks for which there was no room

    def keep(self, name: str, data: bytes | None) -> None:
        self._kept[name] = data

    def read(self, name: str, is_wanted: bool) -> bytes | None:
        data = read_if_there(self._store / name)
        if data is None or (is_wanted and len(data) <= self._room):
            self.keep(name, data)
            self._room -= len(data or b"")
        else:
            self._checksums[name] = data[-4:]
        return data

    def __getitem__(self, name: str) -> Any:
        from zarr.core.buffer import cpu

        data = self._kept[name] if name in self._kept else read_if_there(self._later / name)
        if name in self._checksums and (data or b"")[-4:] != self._checksums[name]:
            raise StoreError(f"{self._store} has changed since it was opened. Load it again.")
        if data is None:
            raise KeyError(name)
        return cpu.Buffer.from_bytes(data)

    def __iter__(self) -> Iterator[str]:
        return walk(self._later)

    def __len__(self) -> int:
        return sum(1 for _ in self)


class StoredResults:
    """A store's root or one group, read and checked for damage, but not yet decoded.

    Decoding takes far longer than reading, and no writer can disturb it.
    """

    def __init__(self, store: Location, group: str | None = None) -> None:
        self._store, self._group, self._files = store, group, _Files(store)
        self._members, self._is_padded = members_in_sight(store), False
        if group and group not in self._members and not (store / group).is_dir():
            raise StoreError(
                f"{store} has no group {REPLICAS!r}: it was run with measure.per_replica = false, "
                "or saved again without that group."
            )
        if root := read_json(store / METADATA):
            self._files.keep(METADATA, json.dumps(in_order(root)).encode())
        try:
            faults = list(itertools.islice(self._faults(), _MOST_NAMED))
        except (KeyError, TypeError, AttributeError) as error:
            faults = [f"it is damaged ({error!r})"]
        if faults:
            raise self._damage(faults)

    def _damage(self, faults: list[str]) -> StoreError:
        remedy = " `gpu-lorentz resume` writes the results again from the checkpoint."
        return StoreError(f"{self._store}: {'; '.join(faults)}.{remedy * has_record(self._store)}")

    def _faults(self) -> Iterator[str]:
        """Yields a message for each missing or damaged part of the store.

        The zarr library leaves out empty chunks, so only the arrays that we wrote can be checked.
        """
        for name, listed in self._members.items():
            is_wanted = name.rpartition("/")[0] == (self._group or "")
            if ".." in name.split("/") or name.startswith("/"):
                yield f"{METADATA} lists {name}, which lies outside"
            elif not is_wanted and not isinstance(self._store, Path | HeldPath):
                continue  # it may be far larger, and far away
            elif not (own := read_json(self._store / name / METADATA)):
                yield f"{name}/{METADATA} is missing or damaged"
            elif arrays.is_our_array(own):
                self._is_padded |= is_wanted and arrays.is_padded(own)
                yield from arrays.faults(
                    partial(self._files.read, is_wanted=is_wanted), name, listed
                )

    def dataset(self) -> xr.Dataset:
        """Large per-replica values of runs that differ in shape are read only as they are used."""
        from zarr.storage import MemoryStore

        files: Any = self._files
        source: Any = MemoryStore(files, read_only=True)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
                dataset = xr.open_dataset(source, engine="zarr", group=self._group)
            if not (self._group and self._is_padded and dataset.nbytes > _LARGEST_PADDED_BYTES):
                dataset.load().set_close(None)  # lets go of the files
        except StoreError:
            raise
        except (ValueError, KeyError, TypeError, RuntimeError) as error:
            raise self._damage([f"it is damaged ({error!r})"]) from None
        return with_short_names(dataset)
