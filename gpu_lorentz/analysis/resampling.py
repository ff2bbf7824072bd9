"""Errors for the user's own functions of the averages."""

import math
import os
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..estimation.estimate import Estimate
from ..statistics.dataset import results_of
from ..store.location import located
from ..workflow.loading import finished_job

_MOST_GROUPS = 100


@np.errstate(invalid="ignore")  # a formula's sums need not be finite
def _means_without_each_group(
    rows: np.ndarray, counts: np.ndarray | None, groups: int
) -> np.ndarray:
    """The mean of all replicas, and then the means with each group left out in turn.

    Each row holds the sums of `counts` replicas, or of one. A run with fewer rows than there are
    groups leaves out each of its own once, and nothing in the other turns. Its shifts are scaled
    so that they give the same error.
    """
    counts = np.ones(len(rows), int) if counts is None else counts
    own, replicas = min(groups, len(rows)), counts.sum()
    mean = rows.sum(axis=0) / replicas
    parts = ((rows[group::own].sum(axis=0), counts[group::own].sum()) for group in range(own))
    shifts = [(mean * count - total) / (replicas - count) for total, count in parts]
    scale = math.sqrt((1 - 1 / own) / (1 - 1 / groups))
    return mean + scale * np.stack([0 * mean, *shifts, *[0 * mean] * (groups - own)])


def _error(value: Any, others: list[Any], variable: Hashable = None) -> Any:
    """The standard error of `value`, in its own form, from its values without each group."""
    if isinstance(value, xr.Dataset):
        errors = {name: _error(value[name], [one[name] for one in others], name) for name in value}
        return value.copy(data={name: error.values for name, error in errors.items()})
    sem = None
    with suppress(TypeError, ValueError):
        if not np.iscomplexobj(value):
            sem = np.sqrt((len(others) - 1) * np.var(np.asarray(others, dtype=float), axis=0))
    if sem is None or value is None:
        kind = f"Dataset whose variable {variable!r} is not" if variable else type(value).__name__
        raise InputError(
            "function: must return numbers, real and in the same shape each time: one, an array, a "
            f"DataArray or a Dataset. It returned a {kind}."
        )
    return value.copy(data=sem) if isinstance(value, xr.DataArray) else sem


def jackknife(store: str | os.PathLike[str], function: Callable[[xr.Dataset], Any]) -> Estimate:
    """Any smooth function of a finished run's averages, with an error that respects correlations.

    The variables of one run are correlated, so the error of a function of several does not follow
    from their own errors. This calls the function about a hundred times, each time on the averages
    without a different group of replicas, and takes the error from the spread of what it returns.

    Args:
        store: A finished store that still has its checkpoint, as for `load`.
        function: Takes a dataset of the averages, which has no `_sem` variables, and returns a
            number, an array, a `DataArray` or a `Dataset`.

    Returns:
        An `Estimate`: the function of the whole ensemble's averages, and its standard error.

    Raises:
        InputError: If the store is unfinished, or a run in it has a single replica.

    Example:
        >>> _ = gpu_lorentz.run(out="steady.zarr")
        >>> def rise(data):
        ...     return data.temperature[-1] - data.temperature[0]
        >>> value, sem = gpu_lorentz.jackknife("steady.zarr", rise)
    """
    path = located(store, "store")
    saved, job = finished_job(path, "a jackknife")
    plan = saved.record.plan
    sizes = [run.replicas for run in plan.runs]
    groups = min(_MOST_GROUPS, max(sizes))
    if min(sizes) < 2:
        raise InputError(f"{path}: a jackknife needs two or more replicas")
    resample = partial(_means_without_each_group, groups=groups)
    results = results_of(plan, job.ledger.tallies, True, resample)
    averages = results.replicas.dataset().load()
    averages = averages.assign_coords(results.averages.coords).drop_vars("collisions")
    value, *others = (function(averages.isel(replica=n, drop=True)) for n in range(groups + 1))
    return Estimate(value, _error(value, others))
