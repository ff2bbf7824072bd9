"""How many replicas it takes to reach a chosen error."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..config.sweep import shape_of
from ..errors import InputError
from ..estimation.labelled import Deferred
from ..measures import dims_of
from ..measures.measurement import Along
from ..model import limits
from ..model.terminals import terminals_of
from ..plan.naming import gathered
from ..plan.plan import Plan
from ..statistics.dataset import Results
from ..statistics.ragged import RaggedDataset

# For each variable the standard error to reach: a number, or a share of the value such as "1%".
TargetErrors = Mapping[str, float | str]

_MARGIN = 1.1
# An error from few replicas is itself rough, so one round multiplies them by at most this.
_LARGEST_FACTOR = 16
# An error from this many replicas is good to an eighth. Only those that have seen something of the
# variable count.
_TRUSTED_REPLICAS = 32


def parse_target(name: str, target: float | str) -> tuple[float, bool]:
    """The error that a target such as 0.01 or "1%" asks for, and whether it is relative."""
    text = str(target).strip()
    try:
        error = float(text.removesuffix("%"))
    except ValueError:
        error = math.nan
    if not 0 < error < math.inf:
        raise InputError(f"until: {name} needs a positive error such as 0.01 or 1%, not {target!r}")
    return (error / 100, True) if text.endswith("%") else (error, False)


def _by_point(plan: Plan, values: xr.DataArray) -> np.ndarray:
    """A variable's values, reshaped to one row for each point of the sweep."""
    return values.values.reshape(len(plan.runs) // plan.runs_per_point, -1)


def _witnesses(plan: Plan, replicas: RaggedDataset, name: str) -> np.ndarray:
    """For each point, how many replicas have a value that is neither 0 nor NaN.

    The count is that of the variable's entry with the most. Where sums are kept by group, a group
    counts as one.
    """
    seen = []
    for part in replicas.variables[name].parts:
        own = part.rows(slice(None)) if isinstance(part, Deferred) else part
        seen.append(np.max((~np.isnan(own) & (own != 0)).sum(axis=0), initial=0))
    return np.reshape(seen, (len(plan.runs) // plan.runs_per_point, -1)).max(axis=1)


def _unseen(plan: Plan, averages: xr.Dataset, name: str) -> xr.DataArray:
    """Where a variable is 0 ± 0. At a terminal that is exact, unless a bath has seen nothing."""
    energies = averages.get("energy_inflow")
    if energies is not None and "terminal" in {*averages[name].dims} & {*energies.dims}:
        are_baths = [[bool(t.temperature) for t in terminals_of(run.config)] for run in plan.runs]
        return (energies == 0) & np.reshape(are_baths, energies.shape)
    return (averages[name] == 0) & (averages[f"{name}_sem"] == 0)


def _excess(plan: Plan, averages: xr.Dataset, name: str, target: float | str) -> np.ndarray:
    """For each point, the largest ratio of an error to its target; 0 if none is defined."""
    error, is_relative = parse_target(name, target)
    with np.errstate(all="ignore"):
        sizes = abs(averages[name])
        for dim in dims_of(Along.RANKS) & {*sizes.dims}:  # no relative error fits their zeros
            sizes = sizes.max(dim)
        wanted = error * sizes if is_relative else error
        excess = _by_point(plan, averages[f"{name}_sem"] / wanted)
    return np.where(np.isnan(excess), 0, excess).max(axis=1)


def _by_swept_value(plan: Plan, needed: np.ndarray) -> int | list[int]:
    """The most replicas that any point needs: a list by value if `run.replicas` is swept."""
    for number, axis in enumerate(plan.axes):
        if old := axis.get("run.replicas"):
            grid = np.moveaxis(needed.reshape(shape_of(plan.axes)), number, 0)
            counts = grid.reshape(len(old), -1).max(axis=1)
            # The counts label a dimension, so those that differed before must still differ.
            taken: dict[int, float] = {}
            for place in np.argsort(old):
                while len(axis) == 1 and taken.setdefault(counts[place], old[place]) != old[place]:
                    counts[place] += 1
            return counts.tolist()
    return int(needed.max())


def check_names(results: Results, targets: TargetErrors) -> None:
    """Raises for a variable that has no error, or one that more replicas do not lower."""
    names = [n for n in results.replicas.variables if f"{n}_sem" in results.averages]
    names.remove("collisions")
    for name in targets:
        if name not in names:
            raise InputError(
                f"until: {name!r} is not an average of this run, which has {', '.join(names)}"
            )


def replicas_needed(plan: Plan, results: Results, targets: TargetErrors) -> int | list[int] | None:
    """The replicas for the next round, as `Plan.extended` takes them; None if all targets hold."""
    now = np.array([run.replicas for run in plan.runs[:: plan.runs_per_point]])
    factors = np.maximum(_TRUSTED_REPLICAS / now, 1)
    averages, replicas = results.averages, results.replicas
    check_names(results, targets)
    for name, target in targets.items():
        excess, seen = _excess(plan, averages, name, target), _witnesses(plan, replicas, name)
        if not seen.any():
            raise InputError(
                f"until: {name} is zero or undefined in every replica, so its error says nothing. "
                "If it is only rare, first extend the run's time or replicas until it is seen. "
                "If it is NaN, `show --all` may say why."
            )
        factors = np.maximum(factors, np.where(excess > 1, _MARGIN * excess**2, 1))
        factors = np.maximum(factors, _TRUSTED_REPLICAS / np.where(seen > 0, seen, np.inf))
    if (most := (factors * now).max()) > limits.REPLICAS:
        raise InputError(
            f"until: that error would take about {most:.1e} replicas. A relative error cannot be "
            "reached for a value that is zero."
        )
    if (factors == 1).all():
        return None
    return _by_swept_value(plan, np.ceil(np.minimum(factors, _LARGEST_FACTOR) * now).astype(int))


def unmet(plan: Plan, results: Results, targets: TargetErrors) -> list[str]:
    """Warns of the parts of a variable that no replica has seen, where no target can be judged."""
    averages, replicas, warnings = results.averages, results.replicas, []
    for name in targets:
        is_empty = _by_point(plan, _unseen(plan, averages, name)).any(axis=1)
        # A sweep pads with NaN too, but not the runs' own parts.
        known = _by_point(plan, averages[name].notnull()).sum(axis=1)
        sizes = [math.prod(part.shape[1:]) for part in replicas.variables[name].parts]
        is_empty |= (known < np.reshape(sizes, (len(known), -1)).sum(axis=1)) & (
            "map_x" not in averages[name].dims
        )
        for point in np.flatnonzero(is_empty | (_witnesses(plan, replicas, name) == 0)):
            text = (
                f"until: the target is not met where no replica has sampled {name}, or it is NaN."
            )
            each = plan.runs_per_point
            warnings += [(index, text) for index in range(point * each, (point + 1) * each)]
    return plan.names.worded(gathered(warnings))
