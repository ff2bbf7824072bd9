"""Puts new results in the place of old ones, such that readers see one or the other, whole.

Readers go by the root's listing, which is replaced in one step. New chunks are first written under
the names that it does not use. Once it points to them, the old ones can go.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from ..errors import warn
from ..machine import in_threads
from ..statistics.ragged import Ragged, Table
from ..statistics.swept import SHORT_FOR
from . import arrays
from .arrays import METADATA, SPARE_NAMES, USUAL_NAMES, Metadata, Place
from .files import read_json, write_json
from .hierarchy import REPLICAS, Members, attributes_of, group, members_in_sight, members_on_disk


class _Array(NamedTuple):
    variable: Ragged
    metadata: Metadata
    places: list[Place]


def _whole(variables: Any) -> dict[str, Ragged]:
    return {
        str(name): Ragged(one.dims, (), [one.values], one.attrs) for name, one in variables.items()
    }


def _labels(coordinates: Any) -> dict[str, str]:
    """xarray's attribute for the coordinates that are no dimension."""
    names = [str(name) for name, one in coordinates.items() if one.dims != (name,)]
    return {"coordinates": " ".join(names)} if names else {}


def stored_attributes(averages: xr.Dataset) -> dict[str, Any]:
    return averages.attrs | _labels(averages.coords)


def _sizes(path: str, array: Metadata) -> dict[tuple[str, str], int]:
    """An array's length along each of its dimensions, keyed by its group and the dimension."""
    dims = zip(array.get("dimension_names") or (), array.get("shape", ()), strict=False)
    return {(path.rpartition("/")[0], dim): length for dim, length in dims}


def _taken(coordinates: Any, prefix: str, on_disk: Members) -> list[str]:
    """The short names of swept keys under which the user keeps an array of their own."""
    return [
        name
        for name, one in coordinates.items()
        if SHORT_FOR in one.attrs
        and prefix + name in on_disk
        and SHORT_FOR not in attributes_of(on_disk[prefix + name])
    ]


class _Publication:
    def __init__(self, store: Path, averages: xr.Dataset, replicas: Table | None) -> None:
        on_disk = members_on_disk(store)
        averages = averages.drop_vars(_taken(averages.coords.variables, "", on_disk))
        self._store, variables = store, _whole(averages.variables)
        self._groups = {"": stored_attributes(averages)}
        if replicas:
            taken = _taken(replicas.coordinates, f"{REPLICAS}/", on_disk)
            coordinates = {n: one for n, one in replicas.coordinates.items() if n not in taken}
            own = replicas.variables | _whole(coordinates)
            variables |= {f"{REPLICAS}/{name}": one for name, one in own.items()}
            self._groups[REPLICAS] = _labels(coordinates)
        self._arrays = {name: _Array(one, *arrays.describe(one)) for name, one in variables.items()}

        others = {n: one for n, one in on_disk.items() if n not in self._arrays}
        # In a sweep, an extension can move a coordinate to `<dim>_value`, or back.
        moved = {name.removesuffix("_value") for name in self._arrays}
        self._outdated = [name for name in others if name.removesuffix("_value") in moved]
        self._users = self._fitting(
            {n: one for n, one in others.items() if n not in (*self._outdated, *self._groups)}
        )

    def _fitting(self, members: Members) -> Members:
        """The user's own arrays and groups, but for those with which xarray could open nothing."""
        ours: dict[tuple[str, str], int] = {}
        for name, array in self._arrays.items():
            ours |= _sizes(name, array.metadata)
        fitting = {}
        for name, node in members.items():
            if all(ours.get(dim, length) == length for dim, length in _sizes(name, node).items()):
                fitting[name] = node
            else:
                warn(
                    f"Your array {self._store / name} no longer fits the results' dimensions. It "
                    "is still there for `zarr.open_array`, but xarray does not list it."
                )
        return fitting

    def _attributes(self, path: str) -> dict[str, Any]:
        """A group's new attributes, together with those that the user has added to it."""
        theirs, ours = attributes_of(read_json(self._store / path / METADATA)), self._groups[path]
        labels = str(theirs.pop("coordinates", "")).split()
        labels = [name for name in labels if f"{path}/{name}".lstrip("/") in self._users]
        labels = [*ours.get("coordinates", "").split(), *labels]
        return theirs | ours | ({"coordinates": " ".join(labels)} if labels else {})

    def remove(self, names: Metadata) -> None:
        for name in (*self._arrays, *self._outdated):
            arrays.remove_chunks(self._store / name, names)

    def _path(self, name: str, names: Metadata, place: Place) -> Path:
        return self._store / name / arrays.chunk_name(names, place)

    def write(self, names: Metadata, durably: bool) -> None:
        def write_one(chunk: tuple[str, Place]) -> None:
            name, place = chunk
            variable, metadata, _ = self._arrays[name]
            arrays.write_chunk(self._path(name, names, place), variable, metadata, place, durably)

        self.remove(names)
        try:
            chunks = [(name, place) for name, one in self._arrays.items() for place in one.places]
            list(in_threads(write_one, chunks))
        except BaseException:
            with suppress(OSError):  # gives a full disk its room back
                self.remove(names)
            raise

    def give_usual_names(self) -> None:
        """Links each chunk under its usual name, and leaves it under its spare name as well."""
        self.remove(USUAL_NAMES)
        for name, array in self._arrays.items():
            for place in array.places:
                spare, usual = (self._path(name, n, place) for n in (SPARE_NAMES, USUAL_NAMES))
                usual.parent.mkdir(parents=True, exist_ok=True)
                try:
                    os.link(spare, usual)
                except OSError:  # not every file system has links
                    shutil.copyfile(spare, usual)

    def show(self, names: Metadata) -> None:
        """Points readers to the chunks under `names`. The root's listing is written last."""
        members = dict(self._users)
        for name, array in self._arrays.items():
            members[name] = array.metadata | {"chunk_key_encoding": names}
            (self._store / name).mkdir(parents=True, exist_ok=True)
            write_json(self._store / name / METADATA, members[name], durably=False)
        if REPLICAS in self._groups:
            attributes, start = self._attributes(REPLICAS), f"{REPLICAS}/"
            own = {n.removeprefix(start): one for n, one in members.items() if n.startswith(start)}
            write_json(self._store / REPLICAS / METADATA, group(attributes, own))
            members[REPLICAS] = group(attributes)
        write_json(self._store / METADATA, group(self._attributes(""), members))

    def tidy(self) -> None:
        self.remove(SPARE_NAMES)
        for name in self._outdated:
            arrays.remove_chunks(self._store / name, USUAL_NAMES)
            (self._store / name / METADATA).unlink()
            with suppress(OSError):
                (self._store / name).rmdir()


def publish(store: Path, averages: xr.Dataset, replicas: Table | None) -> None:
    publication = _Publication(store, averages, replicas)
    in_use = members_in_sight(store).get("collisions", {}).get("chunk_key_encoding")
    if in_use == USUAL_NAMES:
        publication.write(SPARE_NAMES, durably=True)
        publication.show(SPARE_NAMES)
        # Datasets that were opened before, and are read later, look for the usual names.
        publication.give_usual_names()
    else:
        publication.write(USUAL_NAMES, durably=in_use is not None)
    publication.show(USUAL_NAMES)
    publication.tidy()
