"""Where the discs are, and how large. `radii` is a replica's row of the kernel's table."""

import math
from typing import Any

import numpy as np
from numba import njit

from ...native.layout import WallKind


@njit
def is_periodic(point: Any) -> bool:
    return point.walls[0].kind == WallKind.PERIODIC


@njit
def discs_of(point: Any) -> int:
    return point.rows * point.columns


@njit
def height_of(point: Any) -> float:
    return point.rows * point.spacing


@njit
def disc_at(point: Any, column: int, row: int) -> int:
    return column % point.columns * point.rows + row % point.rows


@njit
def centre(point: Any, column: int, row: int) -> complex:
    x = point.overhang[0] + (column + 0.5) * point.pitch
    return complex(x, (row + column % 2 / 2) * point.spacing)


@njit
def centre_of(point: Any, disc: int) -> complex:
    return centre(point, disc // point.rows, disc % point.rows)


@njit
def radius_of(point: Any, radii: np.ndarray, disc: int) -> float:
    """A disc's radius: the first of its entry's four. The table begins one column early."""
    return radii[4 * (point.rows + disc)] if len(radii) else 1.0


@njit
def columns_near(point: Any, place: complex, distance: float) -> tuple[int, int]:
    """The range of the columns whose centres lie within `distance` along x."""
    x = place.real - point.overhang[0]
    first = math.ceil((x - distance) / point.pitch - 0.5)
    last = math.floor((x + distance) / point.pitch - 0.5)
    if is_periodic(point):
        return first, last + 1
    return max(first, 0), min(last + 1, point.columns)


@njit
def rows_near(point: Any, place: complex, distance: float, column: int) -> tuple[int, int]:
    first = math.ceil((place.imag - distance) / point.spacing - column % 2 / 2)
    return first, math.floor((place.imag + distance) / point.spacing - column % 2 / 2) + 1


@njit
def nearest_disc(point: Any, place: complex) -> tuple[int, complex]:
    """The number of the nearest site, and the centre of its nearest image.

    No other disc can hold or touch the place, since all radii are below half the spacing.
    """
    disc, nearest = -1, complex(math.inf, 0)
    for column in range(*columns_near(point, place, point.spacing)):
        for row in range(*rows_near(point, place, point.spacing, column)):
            if abs(place - centre(point, column, row)) < abs(place - nearest):
                disc, nearest = disc_at(point, column, row), centre(point, column, row)
    return disc, nearest


@njit
def is_free(point: Any, radii: np.ndarray, place: complex, tolerance: float) -> bool:
    """Whether the place is outside all discs, or inside by at most `tolerance` of the radius."""
    disc, middle = nearest_disc(point, place)
    return abs(place - middle) >= (1 - tolerance) * radius_of(point, radii, disc)


@njit
def wrapped(point: Any, place: complex) -> complex:
    x = place.real % point.length if is_periodic(point) else place.real
    return complex(x, place.imag % height_of(point))
