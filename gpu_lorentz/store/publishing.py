"""Puts new results in the place of old ones, such that readers see one or the other, whole.

Readers go by the root's listing, which is replaced in one step. The new chunks are written before
that, under names which the old listing does not use; see `editions`.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import xarray as xr

from ..machine import in_threads
from ..statistics.ragged import Ragged, RaggedDataset
from . import arrays, editions
from .additions import giving_way, still_fitting
from .arrays import METADATA, Metadata
from .editions import Edition, Place
from .files import read_json, write_json
from .held import HeldPath
from .hierarchy import CHECKPOINT, REPLICAS, attributes_of, group, members_on_disk
from .location import walk


class _Array(NamedTuple):
    variable: Ragged
    metadata: Metadata
    places: list[Place]
    leftovers: set[str]  # chunks of earlier editions, which no new one replaces


def _whole(variables: Any) -> dict[str, Ragged]:
    return {
        str(name): Ragged(one.dims, (), [one.values], one.attrs) for name, one in variables.items()
    }


def _labels(coordinates: Any) -> dict[str, str]:
    """xarray's attribute for the coordinates that are not a dimension."""
    names = [str(name) for name, one in coordinates.items() if one.dims != (name,)]
    return {"coordinates": " ".join(names)} if names else {}


def stored_attributes(averages: xr.Dataset) -> dict[str, Any]:
    return averages.attrs | _labels(averages.coords)


def retire(array: HeldPath) -> None:
    """Takes an array out of the store. Its folder goes with the next publication."""
    editions.void_all(array)
    (array / METADATA).unlink(missing_ok=True)


class _Publication:
    def __init__(
        self,
        store: HeldPath,
        edition: Edition,
        averages: xr.Dataset,
        replicas: RaggedDataset | None,
    ) -> None:
        on_disk = members_on_disk(store)
        averages = averages.drop_vars(giving_way(store, "", averages.variables, on_disk))
        self._store, self._edition, variables = store, edition, _whole(averages.variables)
        self._groups = {"": stored_attributes(averages)}
        if replicas:
            own = replicas.variables | _whole(replicas.coordinates)
            kept = own.keys() - giving_way(store, f"{REPLICAS}/", own, on_disk)
            variables |= {f"{REPLICAS}/{name}": one for name, one in own.items() if name in kept}
            self._groups[REPLICAS] = _labels(
                {name: one for name, one in replicas.coordinates.items() if name in kept}
            )
        self._arrays = {name: self._described(name, one) for name, one in variables.items()}

        others = {n: one for n, one in on_disk.items() if n not in (*self._arrays, *self._groups)}
        self._outdated = [name for name in others if self._has_moved(name)]
        theirs = {name: node for name, node in others.items() if name not in self._outdated}
        ours = {name: array.metadata for name, array in self._arrays.items()}
        self._users = still_fitting(store, theirs, ours, averages)

    def _described(self, name: str, variable: Ragged) -> _Array:
        there = set(self._edition.chunks_in(self._store / name))
        metadata, places = arrays.describe(variable, self._edition, there)
        return _Array(variable, metadata, places, there - {*map(self._edition.chunk_name, places)})

    def _has_moved(self, name: str) -> bool:
        """In a sweep, an extension can move a coordinate to `<dim>_value`, or back."""
        stem = name.removesuffix("_value")
        new = self._arrays.get(stem) or self._arrays.get(f"{stem}_value")
        return new is not None and stem.rpartition("/")[2] in new.variable.dims

    def _attributes(self, path: str) -> dict[str, Any]:
        """A group's new attributes, together with those that the user has added to it."""
        theirs, ours = attributes_of(read_json(self._store / path / METADATA)), self._groups[path]
        labels = str(theirs.pop("coordinates", "")).split()
        labels = [name for name in labels if f"{path}/{name}".lstrip("/") in self._users]
        labels = [*ours.get("coordinates", "").split(), *labels]
        theirs.pop("sources", None)  # ours, though not all results have it
        return theirs | ours | ({"coordinates": " ".join(labels)} if labels else {})

    def make_way(self) -> None:
        """Deletes the arrays that were retired earlier, and clears the others' leftovers."""
        folders = [path.name for path in self._store.iterdir() if path.name != CHECKPOINT]
        if (self._store / REPLICAS).is_dir():
            folders += [f"{REPLICAS}/{path.name}" for path in (self._store / REPLICAS).iterdir()]
        for name in folders:
            if name not in self._arrays | self._groups and editions.is_void(self._store / name):
                for chunk in list(walk(self._store / name)):
                    editions.remove(self._store, f"{name}/{chunk}")
        for name, array in self._arrays.items():
            depth = self._edition.chunk_name((0,) * len(array.variable.shape)).count("/")
            for chunk in array.leftovers:
                if chunk.count("/") == depth:
                    editions.void(self._store / name / chunk)
                else:  # the array has other dimensions now, and `c/0` is in the way of `c/0/0`
                    editions.remove(self._store / name, chunk)

    def write_chunks(self, durably: bool) -> None:
        written = []

        def write_one(chunk: tuple[str, Place]) -> None:
            name, place = chunk
            path = self._store / name / self._edition.chunk_name(place)
            variable, metadata, *_ = self._arrays[name]
            arrays.write_chunk(path, variable, metadata, place, durably)
            written.append(path)

        try:
            chunks = [(name, place) for name, one in self._arrays.items() for place in one.places]
            list(in_threads(write_one, chunks))
        except OSError:
            with suppress(OSError):  # gives a full disk its room back
                for path in written:
                    editions.void(path)
            raise

    def show(self) -> None:
        """Points readers to the new chunks. The root's listing is written last."""
        members = {name: array.metadata for name, array in self._arrays.items()}
        for name, metadata in members.items():
            (self._store / name).make_folder()
            write_json(self._store / name / METADATA, metadata, durably=False)
        members = self._users | members
        if REPLICAS in self._groups:
            attributes, start = self._attributes(REPLICAS), f"{REPLICAS}/"
            own = {n.removeprefix(start): one for n, one in members.items() if n.startswith(start)}
            write_json(self._store / REPLICAS / METADATA, group(attributes, own))
            members[REPLICAS] = group(attributes)
        write_json(self._store / METADATA, group(self._attributes(""), members))
        for name in self._outdated:
            retire(self._store / name)


def publish(
    store: HeldPath, edition: Edition, averages: xr.Dataset, replicas: RaggedDataset | None
) -> None:
    publication = _Publication(store, edition, averages, replicas)
    publication.make_way()
    # A power cut may lose a store's first results, which `resume` writes again, but never old ones.
    publication.write_chunks(durably=edition.number > 0)
    publication.show()
