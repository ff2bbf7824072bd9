"""Errors for the user's own functions of the averages."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..errors import InputError
from ..execution.driver import Job
from ..statistics.dataset import results_of
from ..store.checkpoint import Checkpoint
from ..store.reader import read_attributes
from .summary import with_error

_MOST_GROUPS = 100


class Estimate(NamedTuple):
    """A value and its standard error. It prints rounded to that error."""

    value: Any
    sem: Any

    def __str__(self) -> str:
        pairs = zip(np.ravel(self.value), np.ravel(self.sem), strict=True)
        return ", ".join(with_error(float(value), float(sem)) for value, sem in pairs)


def _means_without_each_group(rows: np.ndarray, groups: int) -> np.ndarray:
    """After the mean of all."""
    total = rows.sum(axis=0)
    parts = (rows[group::groups] for group in range(groups))
    without = [(total - part.sum(axis=0)) / (len(rows) - len(part)) for part in parts]
    return np.stack([total / len(rows), *without])


def jackknife(store: str | os.PathLike[str], function: Callable[[xr.Dataset], Any]) -> Estimate:
    """Any smooth function of a finished run's averages, with an error that respects correlations.

    `function` takes a dataset of the averages and returns a number or an array. It is called
    about a hundred times, with a different group of replicas left out each time.
    """
    path = Path(store).expanduser()
    read_attributes(path)
    saved = Checkpoint.read(path)
    plan = saved.record.plan
    job = Job(plan, saved.record.block_size, saved)
    groups = min(_MOST_GROUPS, *(run.replicas for run in plan.runs))
    if not job.is_finished or groups < 2:
        raise InputError(f"{path}: a jackknife needs the whole checkpoint of two or more replicas")
    results = results_of(plan, job.tallies, True, partial(_means_without_each_group, groups=groups))
    averages = results.replicas.assign_coords(results.averages.coords).drop_vars("collisions")
    value, *others = (function(averages.isel(replica=n, drop=True)) for n in range(groups + 1))
    sem = np.sqrt((groups - 1) * np.var(np.asarray(others, dtype=float), axis=0))
    return Estimate(value, value.copy(data=sem) if isinstance(value, xr.DataArray) else sem)
