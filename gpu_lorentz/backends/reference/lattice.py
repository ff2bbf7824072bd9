"""Where the discs are."""

import math
from typing import Any

from numba import njit

from ...native.layout import WallKind


@njit
def length_of(point: Any) -> float:
    return point.columns * point.pitch


@njit
def is_periodic(point: Any) -> bool:
    return point.walls[0].kind == WallKind.PERIODIC


@njit
def centre(point: Any, column: int, row: int) -> complex:
    return complex((column + 0.5) * point.pitch, (row + column % 2 / 2) * point.spacing)


@njit
def columns_near(point: Any, place: complex, distance: float) -> tuple[int, int]:
    """The range of the columns whose centres lie within `distance` along x."""
    first = math.ceil((place.real - distance) / point.pitch - 0.5)
    last = math.floor((place.real + distance) / point.pitch - 0.5)
    if is_periodic(point):
        return first, last + 1
    return max(first, 0), min(last + 1, point.columns)


@njit
def rows_near(point: Any, place: complex, distance: float, column: int) -> tuple[int, int]:
    first = math.ceil((place.imag - distance) / point.spacing - column % 2 / 2)
    return first, math.floor((place.imag + distance) / point.spacing - column % 2 / 2) + 1


@njit
def nearest_disc(point: Any, place: complex) -> tuple[int, complex]:
    """Its number, and the centre of its nearest image."""
    disc, nearest = -1, complex(math.inf, 0)
    for column in range(*columns_near(point, place, point.spacing)):
        for row in range(*rows_near(point, place, point.spacing, column)):
            if abs(place - centre(point, column, row)) < abs(place - nearest):
                disc, nearest = 2 * (column % point.columns) + row % 2, centre(point, column, row)
    return disc, nearest


@njit
def wrapped(point: Any, place: complex) -> complex:
    x = place.real % length_of(point) if is_periodic(point) else place.real
    return complex(x, place.imag % (2 * point.spacing))
