"""Arrays with dimensions and labels: one run's part of a variable or a coordinate."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_TYPED_DIGITS = 10


class Deferred(NamedTuple):
    """An array that is too large to keep. Its rows are worked out as they are asked for."""

    shape: tuple[int, ...]
    rows: Callable[[slice], np.ndarray]

    def read(self, region: tuple[slice, ...]) -> np.ndarray:
        return self.rows(region[0])[(slice(None), *region[1:])]


class Labelled(NamedTuple):
    dims: tuple[str, ...]
    values: Any  # an array; by replica it may be `Deferred`
    long_name: str
    units: str = "1"


def named_places(dim: str, long_name: str, *names: str) -> Labelled:
    return Labelled((dim,), np.array(names, dtype=object), long_name)  # zarr has no fixed-width str


def _snapped(values: np.ndarray) -> np.ndarray:
    """0.15 for 0.15000000000000002, so that a label can be selected as it is typed."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    if not largest:
        return values
    decimals = _TYPED_DIGITS - math.ceil(math.log10(largest))
    typed = np.reshape(
        [round(value, decimals) + 0.0 for value in values.ravel().tolist()], values.shape
    )
    return np.where(np.abs(typed - values) < 1e-14 * largest, typed, values)


def along(dim: str, values: np.ndarray, long_name: str, units: str = "1") -> Labelled:
    return Labelled((dim,), _snapped(values), long_name, units)


def scalar(value: float, long_name: str, units: str) -> Labelled:
    return Labelled((), _snapped(np.array(value)), long_name, units)
