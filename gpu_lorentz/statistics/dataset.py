"""Joins the findings of all runs into datasets with one dimension for each axis of the sweep."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..config.sweep import shape_of
from ..estimation.evidence import Findings, Resampling
from ..estimation.labelled import Labelled, named_places
from ..plan.naming import RunWarnings, gathered
from ..plan.plan import Plan
from .estimates import Estimation
from .ragged import Ragged, RaggedDataset
from .swept import named

Grid = dict[str, int]
_OPENING = 30  # letters, by which the kind of a warning is known


class Results(NamedTuple):
    averages: xr.Dataset
    replicas: RaggedDataset  # by row of the sums: by replica, or by group of them
    warnings: list[str]
    run_warnings: RunWarnings  # the same, before they were worded


def _variable(column: Labelled) -> xr.Variable:
    attributes = {"long_name": column.long_name, "units": column.units}
    return xr.Variable(column.dims, column.values, attributes)


def _ragged(columns: Sequence[Labelled], grid: Grid) -> Ragged:
    dims, _, long_name, units = columns[0]
    parts = [column.values for column in columns]
    return Ragged(
        (*grid, *dims), (*grid.values(),), parts, {"long_name": long_name, "units": units}
    )


def _stacked(columns: Sequence[Labelled], grid: Grid) -> Labelled:
    """The runs' columns as one array over the sweep, padded with NaN where their shapes differ."""
    if not grid:
        return columns[0]
    ragged = _ragged(columns, grid)
    return columns[0]._replace(dims=ragged.dims, values=ragged.padded())


def _starts(longest: Labelled, column: Labelled) -> bool:
    beginning = longest.values[tuple(map(slice, column.values.shape))]
    return column.values.dtype == object or beginning.tobytes() == column.values.tobytes()


def _sweep_coordinates(plan: Plan) -> dict[str, xr.Variable]:
    """Keys that are zipped lie along the dimension of the first of them."""
    joined = named(
        {
            key: xr.Variable((next(iter(axis)),), np.array(values))
            for axis in plan.axes
            for key, values in axis.items()
        }
    )
    if plan.runs_per_point > 1:
        joined["drive"] = _variable(
            named_places("drive", "what differs between the baths", *plan.method.drives)
        )
    return joined


def _coordinates(tables: Sequence[dict[str, Labelled]], grid: Grid) -> dict[str, xr.Variable]:
    """A coordinate that depends on the run moves to `<dim>_value`, and leaves a plain index."""
    joined = {}
    for name in tables[0]:
        columns = [table[name] for table in tables]
        longest = max(columns, key=lambda column: column.values.size)
        if all(_starts(longest, column) for column in columns):
            joined[name] = longest._replace(values=longest.values.copy())  # not the cached one
        else:
            joined[f"{name}_value" if longest.dims == (name,) else name] = _stacked(columns, grid)
    return {name: _variable(column) for name, column in joined.items()}


def _one_of_each_kind(said: list[tuple[int, str]], drives: int) -> Iterator[tuple[int, str]]:
    """Where a point's many drives say one thing in other numbers, the first stands for all."""
    kinds: dict[tuple[int, str], list[tuple[int, str]]] = {}
    for run, warning in said:
        kinds.setdefault((run // drives, warning[:_OPENING]), []).append((run, warning))
    for (run, first), *others in kinds.values():
        if all(warning == first for _, warning in others):
            yield from ((run, first), *others)
        else:
            yield run, f"{first} Other drives have a similar warning."


def _warnings(plan: Plan, by_run: Sequence[Findings], by_point: Sequence[Findings]) -> RunWarnings:
    """The warnings about each run, then those about each point's transport coefficients."""
    each = plan.runs_per_point
    pairs = [*zip(plan.runs, by_run, strict=True)]
    pairs += [(run, by_point[run.index // each]) for run in plan.runs if by_point]
    said = [(run.index, warning) for run, found in pairs for warning in found.warnings]
    return gathered(_one_of_each_kind(said, each) if each > 2 else said)


def results_of(
    plan: Plan,
    tallies: Sequence[np.ndarray],
    keeps_replicas: bool,
    resample: Resampling | None = None,
) -> Results:
    point_grid = dict(
        zip((next(iter(axis)) for axis in plan.axes), shape_of(plan.axes), strict=True)
    )
    each = plan.runs_per_point
    grid = point_grid | ({"drive": each} if each > 1 else {})

    estimation = Estimation(plan, keeps_replicas, resample)
    by_run = [estimation.of_run(run, rows) for run, rows in zip(plan.runs, tallies, strict=True)]
    groups, by_point = [(by_run, grid)], []
    if method := plan.method.measurement:
        points = [slice(each * n, each * (n + 1)) for n in range(math.prod(point_grid.values()))]
        by_point = [
            estimation.of_point(method, plan.runs[point], tallies[point]) for point in points
        ]
        groups.insert(0, (by_point, point_grid))

    averages: dict[str, xr.Variable] = {}
    replicas: dict[str, Ragged] = {}
    coordinates = _sweep_coordinates(plan)
    for findings, own_grid in groups:
        coordinates |= _coordinates([found.coordinates for found in findings], own_grid)
        for name in findings[0].averages:
            columns = [found.averages[name] for found in findings]
            averages[name] = _variable(_stacked(columns, own_grid))
        for name in findings[0].replicas:
            replicas[name] = _ragged([found.replicas[name] for found in findings], own_grid)
    averages["collisions"] = averages["collisions"].astype(np.int64)

    count = replicas["particles"].shape[-1] if keeps_replicas else 0
    numbers = Labelled(("replica",), np.arange(count), "replica", "1")
    has_sides = any("side" in variable.dims for variable in replicas.values())
    own = {name: one for name, one in coordinates.items() if has_sides or "side" not in one.dims}
    warnings = _warnings(plan, by_run, by_point)
    return Results(
        xr.Dataset(averages, {n: one for n, one in coordinates.items() if "disc" not in one.dims}),
        RaggedDataset(replicas, own | {"replica": _variable(numbers)}),
        plan.names.worded(warnings),
        warnings,
    )
