"""Errors for the user's own functions of the averages."""

import math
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
    """After the mean of all.

    A run with fewer replicas than there are groups leaves out each of its own once, and nothing in
    the other turns. Its shifts are scaled so that they give the same error.
    """
    own, mean = min(groups, len(rows)), rows.mean(axis=0)
    parts = (rows[group::own] for group in range(own))
    shifts = [(mean * len(part) - part.sum(axis=0)) / (len(rows) - len(part)) for part in parts]
    scale = math.sqrt((1 - 1 / own) / (1 - 1 / groups))
    return mean + scale * np.stack([0 * mean, *shifts, *[0 * mean] * (groups - own)])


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
    sizes = [run.replicas for run in plan.runs]
    groups = min(_MOST_GROUPS, max(sizes))
    if not job.is_finished:
        raise InputError(f"{path}: a jackknife needs a finished run, and its whole checkpoint")
    if min(sizes) < 2:
        raise InputError(f"{path}: a jackknife needs two or more replicas")
    results = results_of(plan, job.tallies, True, partial(_means_without_each_group, groups=groups))
    averages = results.replicas.assign_coords(results.averages.coords).drop_vars("collisions")
    value, *others = (function(averages.isel(replica=n, drop=True)) for n in range(groups + 1))
    sem = np.sqrt((groups - 1) * np.var(np.asarray(others, dtype=float), axis=0))
    return Estimate(value, value.copy(data=sem) if isinstance(value, xr.DataArray) else sem)
