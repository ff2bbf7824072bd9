"""The `[sweep]` section: which keys vary, and which of them vary together."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

from ..errors import InputError
from ..model import limits
from ..model.keys import Settings
from .declared import SWITCHES
from .keys import flatten

# One dimension of the results: the keys that advance together, each with its values. The dimension
# is named after the first key.
Axis = dict[str, list[float]]


def _checked(axis: Any) -> Axis:
    if not isinstance(axis, dict) or not axis:
        raise InputError("sweep.zip: must be a table of keys and their lists of values")
    axis = flatten(axis)
    for key, values in axis.items():
        is_list = isinstance(values, list) and len(values) > 0
        if not is_list or not all(isinstance(value, int | float) for value in values):
            raise InputError(f"sweep.{key}: must be a list of one or more numbers")
        if key in SWITCHES:
            raise InputError(f"sweep.{key}: is a switch for the whole job, and cannot be swept")
        if key.startswith("sweep."):
            raise InputError(f"sweep.{key}: a sweep cannot vary itself")
    if len({len(values) for values in axis.values()}) > 1:
        lengths = ", ".join(f"{key} has {len(values)}" for key, values in axis.items())
        raise InputError(f"sweep.zip: the lists must be equally long, but {lengths}")
    return axis


def _single_and_zipped(sweep: Settings) -> tuple[Settings, list[Any]]:
    zipped = sweep.get("zip", [])
    single = flatten({key: values for key, values in sweep.items() if key != "zip"})
    return single, zipped if isinstance(zipped, list) else [zipped]


def axes_of(sweep: Settings) -> list[Axis]:
    single, groups = _single_and_zipped(sweep)
    axes = [_checked(axis) for axis in [*({key: single[key]} for key in single), *groups]]

    keys = [key for axis in axes for key in axis]
    for key in keys:
        if keys.count(key) > 1:
            raise InputError(f"sweep.{key}: is swept twice")
    points = math.prod(shape_of(axes))
    if points > limits.SWEEP_POINTS:
        raise InputError(f"sweep: has {points:,} points; the limit is {limits.SWEEP_POINTS:,}")
    return axes


def keys_of(sweep: Settings) -> list[str]:
    return [key for axis in axes_of(sweep) for key in axis]


def with_each_list(sweep: Settings, change: Callable[[str, Any], Any]) -> Settings:
    """The same sweep with dotted keys, and with `change(key, values)` for the values of each."""

    def changed(table: Any) -> Any:
        if not isinstance(table, dict):  # `axes_of` refuses it
            return table
        return {key: change(key, values) for key, values in flatten(table).items()}

    single, zipped = _single_and_zipped(sweep)[0], sweep.get("zip", [])
    zipped = [changed(table) for table in zipped] if isinstance(zipped, list) else changed(zipped)
    return changed(single) | ({"zip": zipped} if "zip" in sweep else {})


def with_values(sweep: Settings, changes: Axis) -> Settings:
    """The same sweep, with other lists of values for some of its keys."""
    return with_each_list(sweep, changes.get)


def shape_of(axes: list[Axis]) -> tuple[int, ...]:
    return tuple(len(next(iter(axis.values()))) for axis in axes)


def point_at(axes: list[Axis], number: int) -> Settings:
    """The swept keys' values at one point, numbered in the order of `points_of`."""
    point: Settings = {}
    for axis, length in zip(reversed(axes), reversed(shape_of(axes)), strict=True):
        number, index = divmod(number, length)
        point = {key: values[index] for key, values in axis.items()} | point
    return point


def points_of(axes: list[Axis]) -> Iterator[Settings]:
    """The swept keys' values at each point, with the last axis running fastest."""
    for place in itertools.product(*map(range, shape_of(axes))):
        yield {
            key: values[index]
            for axis, index in zip(axes, place, strict=True)
            for key, values in axis.items()
        }
