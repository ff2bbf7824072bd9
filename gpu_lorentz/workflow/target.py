"""How many replicas it takes to reach a chosen error."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..config import limits
from ..errors import InputError

# For each variable the standard error to reach: a number, or a share of the value such as "1%".
Targets = Mapping[str, float | str]

_MARGIN = 1.1
# An error from few replicas is itself rough, so a round never goes further than this.
_LARGEST_FACTOR = 16


def parse_target(name: str, target: float | str) -> tuple[float, bool]:
    """The error, and whether it is relative."""
    text = str(target).strip()
    try:
        error = float(text.removesuffix("%"))
    except ValueError:
        error = math.nan
    if not 0 < error < math.inf:
        raise InputError(f"until: {name} needs a positive error such as 0.01 or 1%, not {target!r}")
    return (error / 100, True) if text.endswith("%") else (error, False)


def _excess(dataset: xr.Dataset, name: str, target: float | str) -> float:
    """The worst error over the one that is wanted."""
    if f"{name}_sem" not in dataset or name in ("collisions", "boltzmann_chi2"):
        names = [str(one) for one in dataset if f"{one}_sem" in dataset]
        raise InputError(f"until: {name!r} is no average of this run, which has {', '.join(names)}")
    error, is_relative = parse_target(name, target)
    with np.errstate(all="ignore"):
        wanted = error * np.abs(dataset[name].values) if is_relative else error
        excess = np.atleast_1d(dataset[f"{name}_sem"].values / wanted)
    if np.isnan(excess).all():
        raise InputError(f"until: {name} has no error to improve on")
    return float(np.nanmax(excess))


def replicas_needed(dataset: xr.Dataset, targets: Targets, replicas: int) -> int | None:
    """For the next round; None once every target is met."""
    if replicas == 1:
        return _LARGEST_FACTOR
    excess = max(_excess(dataset, name, target) for name, target in targets.items())
    if excess <= 1:
        return None
    factor = _MARGIN * excess * excess
    if factor * replicas > limits.REPLICAS:
        raise InputError(
            f"until: that error would take about {factor * replicas:.1e} replicas. A relative "
            "error cannot be reached for a value that is zero."
        )
    return math.ceil(min(factor, _LARGEST_FACTOR) * replicas)
