"""The words and symbols by which tables and figures call variables, keys and points of a sweep."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..config.declared import name_of
from ..measures import LABELS, dims_of
from ..measures.measurement import Along
from ..model.keys import Name
from .dimensions import coordinate, count_of, length_of, point_dims, swept_keys

LENGTH = Name("length", "L")

_SUBSCRIPTS = {"particle": "ρ", "energy": "u"}
# A letter on its own, but for the article, or any letter or bracket with a subscript.
_SYMBOL = re.compile(r"((?<![\w'’])(?!a )[^\W\d_]|\)(?=_))(?:_([^\W_]+))?(?![\w'’-])")


def typeset(text: str, mark: Callable[[str, str], str]) -> str:
    """Replaces each symbol in a label by `mark(letter, subscript)`."""
    return _SYMBOL.sub(lambda found: mark(found[1], found[2] or ""), text)


def _discs_are_length(dataset: xr.Dataset) -> bool:
    """Whether the number of discs equals the length, as in the paper, and so may be called L."""
    if "wall_x" not in dataset.coords or "channel.discs" not in dataset.coords:
        return False
    return bool((abs(length_of(dataset) - dataset["channel.discs"]) < 1e-6).all())


def name_in(dataset: xr.Dataset, name: str) -> Name:
    """What a variable, a dimension or a swept key of this dataset is called."""
    if name == "channel.discs" and _discs_are_length(dataset):
        return LENGTH
    if known := name_of(name) or LABELS.get(name.removeprefix("species_")):
        return known
    described = dataset[name].attrs.get("long_name") if name in dataset.data_vars else None
    return Name(str(described or name.replace("_", " ")))


def entry_name(part: xr.Dataset, name: str) -> Name:
    """What a variable is called in a dataset that has been narrowed down to one of its entries.

    That is l_ρu for one entry of `onsager_reduced`, and λ_0 for one of `lyapunov`.
    """
    words, symbol, units = name_in(part, name)
    chosen = {str(dim): one.item() for dim, one in part[name].coords.items() if not one.ndim}
    if {"flux", "force"} <= chosen.keys():
        entry = "".join(_SUBSCRIPTS.get(chosen[dim], "") for dim in ("flux", "force"))
        words, symbol = (text.replace("_ab", f"_{entry}") for text in (words, symbol))
    for dim in dims_of(Along.RANKS) & chosen.keys():
        symbol = symbol.replace("_i", f"_{chosen[dim]}")
    return Name(words, symbol, units)


def _said(name: str, value: Any) -> str:
    return f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"


def labels_by(dataset: xr.Dataset, keys: list[str]) -> list[str]:
    """A label such as "η = 1" for each place along the dimension that these swept keys share."""
    names = {key: name_in(dataset, key).brief for key in keys}
    columns = ([_said(names[key], value) for value in dataset[key].values.flat] for key in keys)
    return [", ".join(words) for words in zip(*columns, strict=True)]


def _distinct_labels(dataset: xr.Dataset, dim: str) -> list[str]:
    """A label for each place along `dim`, with all its zipped keys. Repeats get a number."""
    labels = labels_by(dataset, [key for key in swept_keys(dataset) if dataset[key].dims == (dim,)])
    if len(set(labels)) == len(labels):
        return labels
    return [f"{label} (no. {number})" for number, label in enumerate(labels)]


def place_along(part: xr.Dataset, dim: str, number: int) -> str:
    """The label of the one place that `part` has left of a dimension which is not a swept key."""
    values, name = coordinate(part, dim), name_in(part, dim).brief
    if dim == "species" and "mass" in part.coords and not part["mass"].ndim:
        return f"mass {part['mass'].item():g}"
    if values.ndim:  # the coordinate changes along a dimension that is left
        return f"{name} no. {number}"
    if isinstance(values.item(), str):
        return f"{values.item()} {dim}"
    return _said(name, values.item())


def selections(dataset: xr.Dataset, dims: list[str]) -> Iterator[tuple[str, xr.Dataset]]:
    """The dataset at every combination of places along `dims`, each after a label of its own."""
    swept = {dim: _distinct_labels(dataset, dim) for dim in point_dims(dataset) if dim in dims}
    for number in range(count_of(dataset, dims)):
        place = np.unravel_index(number, [dataset.sizes[dim] for dim in dims]) if dims else ()
        part = dataset.isel(where := dict(zip(dims, place, strict=True)))
        words = (
            swept[dim][n] if dim in swept else place_along(part, dim, int(n))
            for dim, n in where.items()
        )
        yield ", ".join(words), part
