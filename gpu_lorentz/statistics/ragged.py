"""Variables whose shape differs from run to run. They are padded only where they are read."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from xarray.core import indexing

from ..estimation.labelled import Deferred

Region = tuple[slice, ...]


@dataclass(frozen=True)
class Ragged:
    """A variable made of one array for each run. The arrays may differ in shape.

    The runs form a `grid`, whose axes come before the arrays' own.
    """

    dims: tuple[str, ...]
    grid: tuple[int, ...]
    parts: Sequence[np.ndarray | Deferred]
    attrs: dict[str, Any]

    @cached_property
    def own_shapes(self) -> set[tuple[int, ...]]:
        return {part.shape for part in self.parts}

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return (*self.grid, *map(max, zip(*self.own_shapes, strict=True)))

    @property
    def dtype(self) -> np.dtype:
        first = self.parts[0]
        return np.dtype(float) if self.grid or isinstance(first, Deferred) else first.dtype

    def _places(self, region: Region) -> Iterator[tuple[tuple[int, ...], Any]]:
        """Pairs each run's position within `region` of the grid with that run's array."""
        numbers = np.arange(math.prod(self.grid)).reshape(self.grid)[region[: len(self.grid)]]
        places = itertools.product(*map(range, np.shape(numbers)))
        return zip(places, (self.parts[n] for n in np.ravel(numbers).tolist()), strict=True)

    def read(self, region: Region) -> np.ndarray:
        """The values in `region`, padded with NaN where no run has one.

        Each slice must give its start and its stop, which may lie beyond the array.
        """
        own, shape = region[len(self.grid) :], tuple(cut.stop - cut.start for cut in region)
        values = None
        for place, part in self._places(region):
            if not all(cut.start < n for cut, n in zip(own, part.shape, strict=True)):
                continue
            found = part.read(own) if isinstance(part, Deferred) else np.asarray(part[own])
            if found.size == math.prod(shape):
                return found.reshape(shape)
            if values is None:
                values = self._blank(shape)
            target: tuple[Any, ...] = (*place, *map(slice, found.shape))
            values[target] = found
        return self._blank(shape) if values is None else values

    def _blank(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.full(shape, {"f": np.nan, "O": ""}.get(self.dtype.kind, 0), self.dtype)

    def padded(self) -> np.ndarray:
        if len(self.own_shapes) == 1 and self.grid and not isinstance(self.parts[0], Deferred):
            return np.array(self.parts, float).reshape(self.shape)
        return self.read(tuple(slice(0, length) for length in self.shape))

    def variable(self) -> xr.Variable:
        """The xarray variable. If the runs differ in shape, its values are read only when used."""
        if len(self.own_shapes) == 1:
            return xr.Variable(self.dims, self.padded(), self.attrs)
        return xr.Variable(self.dims, indexing.LazilyIndexedArray(_Lazy(self)), self.attrs)


class _Lazy(xr.backends.BackendArray):
    def __init__(self, ragged: Ragged) -> None:
        self._ragged, self.shape, self.dtype = ragged, ragged.shape, ragged.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> np.ndarray:
        spans = [
            range(n)[k] if isinstance(k, slice) else [k]
            for k, n in zip(key, self.shape, strict=True)
        ]
        region = tuple(slice(span[0], span[-1] + 1) if span else slice(0, 0) for span in spans)
        picks = tuple(slice(None, None, k.step) if isinstance(k, slice) else 0 for k in key)
        return self._ragged.read(region)[picks]


class RaggedDataset(NamedTuple):
    """A dataset whose variables are yet to be padded."""

    variables: dict[str, Ragged]
    coordinates: dict[str, xr.Variable]

    def dataset(self) -> xr.Dataset:
        return xr.Dataset(
            {n: one.variable() for n, one in self.variables.items()}, self.coordinates
        )
