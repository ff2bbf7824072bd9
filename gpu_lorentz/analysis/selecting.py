"""Narrows a sweep down to the points that the user names."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from ..errors import InputError
from ..model.keys import short_name
from .dimensions import check_is_dataset, swept_keys
from .labels import labels_by, name_in

_MOST_LISTED = 12


def swept_key(dataset: xr.Dataset, typed: str) -> str | None:
    """The swept key that goes by this dotted name, short name or symbol, if there is one."""
    for key in swept_keys(dataset):
        if typed.strip().lower() in (key, short_name(key)):
            return key
    by_symbol = {name_in(dataset, key).symbol: key for key in swept_keys(dataset)}
    return by_symbol.get(typed.strip() or "?")


def listed_keys(dataset: xr.Dataset) -> str:
    """The swept keys by both their names, as a list for a message."""
    return ", ".join(f"{short_name(key)} ({key})" for key in swept_keys(dataset)) or "none"


def _matches(coordinate: xr.DataArray, typed: str) -> np.ndarray:
    """Which places have this value. Six digits are enough, since tables show no more."""
    values = coordinate.values
    if values.dtype.kind not in "iuf":
        return values == typed.strip().lower()
    try:
        number = float(typed)
    except ValueError:
        return np.zeros(len(values), bool)
    if (is_exact := values == number).any() or values.dtype.kind != "f":
        return is_exact
    return np.isclose(values, number, rtol=5e-6, atol=0)


def _narrowed(dataset: xr.Dataset, choice: str) -> xr.Dataset:
    typed, _, wanted = choice.partition("=")
    if not wanted.strip():
        raise InputError(f"--select: must be KEY=VALUE or KEY=VALUE,VALUE, not {choice!r}")
    others = [
        name for name in ("drive", "mass") if name in dataset.coords and dataset[name].ndim == 1
    ]
    key = typed.strip().lower() if typed.strip().lower() in others else swept_key(dataset, typed)
    if key is None:
        raise InputError(
            f"--select: {typed.strip()!r} is not swept here, or is selected already. The swept "
            f"keys are: {', '.join([listed_keys(dataset), *others])}"
        )
    coordinate, is_kept = dataset[key], np.zeros(dataset[key].size, bool)
    for value in wanted.strip("[] ").split(","):
        if not (is_match := _matches(coordinate, value)).any():
            there = [f"{v:g}" if isinstance(v, float) else str(v) for v in coordinate.values]
            there[_MOST_LISTED:] = ["…"] * (len(there) > _MOST_LISTED)
            raise InputError(f"--select: {key} is never {value.strip()!r}, only {', '.join(there)}")
        is_kept |= is_match
    places = np.flatnonzero(is_kept)
    return dataset.isel({coordinate.dims[0]: places if len(places) > 1 else places[0]})


def selected(dataset: xr.Dataset, choices: Iterable[str]) -> xr.Dataset:
    """The points that every choice allows. A choice reads `eta=1`, or `discs=8,16`."""
    check_is_dataset(dataset)
    for choice in choices:
        dataset = _narrowed(dataset, choice)
    return dataset


def fixed_keys(dataset: xr.Dataset) -> str:
    """A label for what has been selected from a sweep, as in "η = 1". Empty if nothing has."""
    keys = [key for key in swept_keys(dataset, also_selected=True) if not dataset[key].ndim]
    labels = labels_by(dataset, keys)
    if "drive" in dataset.coords and not dataset["drive"].ndim:
        labels.append(f"{dataset['drive'].item()} drive")
    return ", ".join(labels)
