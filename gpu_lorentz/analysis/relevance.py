"""Which estimates a job was run for, and which can only be zero in it."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ..measures import MEASUREMENTS, dims_of
from ..measures.engine import has_no_efficiency
from ..measures.measurement import Along
from .dimensions import by_interest, estimates, method_of, run_dims

# An estimate that should vanish is shown all the same if it lies so many errors from zero.
_SURPRISE = 5


def small_estimates(dataset: xr.Dataset) -> list[str]:
    """The estimates that are a few numbers for each run, with what the job was run for first."""
    small = dims_of(Along.ENTRIES, Along.RANKS) | set(run_dims(dataset))
    names = [name for name in estimates(dataset) if set(dataset[name].dims) <= small]
    order = [name for one in by_interest(dataset) for name in one.headlines(dataset)]

    def rank(name: str) -> tuple[int, bool]:
        """A species' variable follows that of all particles, and any that a user adds come last."""
        stem = name.removeprefix("species_")
        return order.index(stem) if stem in order else len(order), stem != name

    return sorted((n for n in names if n not in ("collisions", "measured_time")), key=rank)


def _vanishing(dataset: xr.Dataset) -> set[str]:
    """The estimates whose steady value is zero in every run, by a conservation law or symmetry."""
    config, by_run = (json.loads(dataset.attrs[name]) for name in ("config", "config_by_run"))

    def values(key: str) -> list[Any]:
        section, name = key.split(".")
        return by_run.get(key, [config.get(section, {}).get(name)])

    return {name for one in MEASUREMENTS for name in one.vanishing(values, method_of(dataset))}


def _is_surprising(dataset: xr.Dataset, name: str) -> bool:
    return bool(np.any(np.abs(dataset[name].values) > _SURPRISE * dataset[f"{name}_sem"].values))


def is_of_many_drives(dataset: xr.Dataset, name: str) -> bool:
    """Whether a variable is one of the raw results behind a conductance matrix."""
    return dataset[name].sizes.get("drive", 0) > 2


def telling_estimates(dataset: xr.Dataset) -> list[str]:
    """The `small_estimates`, without those that are zero by construction."""
    names = small_estimates(dataset)
    if "entropy_production_steady" in names:  # the baths' sum is the same, with far more noise
        names = [name for name in names if name != "entropy_production"]
    names = [name for name in names if not is_of_many_drives(dataset, name)]
    if "onsager" in names and "source" in dataset.dims:  # which sums up the many conductances
        names = [name for name in names if name != "conductance"]
    if has_no_efficiency(dataset):  # a note says so
        names = [name for name in names if name not in ("efficiency", "efficiency_over_carnot")]
    vanishing = _vanishing(dataset) if "config_by_run" in dataset.attrs else set()
    return [
        name
        for name in names
        if name.removeprefix("species_") not in vanishing or _is_surprising(dataset, name)
    ]


def matrix_entries(dataset: xr.Dataset) -> list[dict[str, int]]:
    """The places along `flux` and `force` that a method has measured apart from each other.

    The equilibrium methods measure the symmetric part, so their ℒ_uρ only repeats ℒ_ρu.
    """
    dims = [dim for dim in ("flux", "force") if dim in dataset.dims]
    places = [*np.ndindex(*(dataset.sizes[dim] for dim in dims))]
    if len(places) == 4 and method_of(dataset).is_ring:
        places.remove((1, 0))
    return [dict(zip(dims, place, strict=True)) for place in places]
