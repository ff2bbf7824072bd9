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
def has_side_walls(point: Any) -> bool:
    return point.walls[2].kind != WallKind.PERIODIC


@njit
def walls_of(point: Any) -> range:
    """The numbers of the walls that are there: 0 to 3 are left, right, bottom and top."""
    return range(2 if is_periodic(point) else 0, 4 if has_side_walls(point) else 2)


@njit
def inward_normal(side: int) -> complex:
    return (1 + 0j, -1 + 0j, 1j, -1j)[side]


@njit
def on_wall(point: Any, side: int, along: float) -> complex:
    """The place on a wall that has this y, or on a side wall this x."""
    if side < 2:
        return complex(side * point.length, along)
    return complex(along, (side - 2) * point.height - point.side_margin[0])


@njit
def along_wall(side: int, vector: complex) -> float:
    return vector.imag if side < 2 else vector.real


@njit
def across_wall(side: int, vector: complex) -> float:
    """The part of a vector that points away from the wall."""
    return (vector * inward_normal(side).conjugate()).real


@njit
def gap_to_wall(point: Any, side: int, place: complex) -> float:
    return across_wall(side, place - on_wall(point, side, 0.0))


@njit
def discs_of(point: Any) -> int:
    return point.rows * point.columns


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
    last = math.floor((place.imag + distance) / point.spacing - column % 2 / 2)
    if has_side_walls(point):
        return max(first, 0), min(last + 1, point.rows)
    return first, last + 1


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
    return complex(x, place.imag if has_side_walls(point) else place.imag % point.height)
