"""The exact free areas, outside the discs, of a profile's slabs and of a map's cells.

`radii` runs over the discs along its last axis. Any axes before that, such as replicas, are kept.
"""

import math
from functools import lru_cache

import numpy as np

from .geometry import Geometry


def free_areas(geometry: Geometry, radii: np.ndarray) -> np.ndarray:
    """The area of the whole channel that no disc covers."""
    return geometry.length * geometry.height - math.pi * np.square(radii).sum(axis=-1)


def _with_outer_columns(geometry: Geometry, radii: np.ndarray) -> np.ndarray:
    """The radii by column and row, with one more column before the first and two after the last."""
    columns = np.arange(-1, geometry.columns + 2)
    padded = geometry.by_column(radii)[..., columns % geometry.columns, :]
    # Beyond a wall any discs will do, provided that they do not reach through it.
    if not geometry.is_periodic:
        padded[..., [0, -2, -1], :] = min(geometry.pitch / 2 - max(geometry.overhangs), 1)
    return padded


def areas_between(geometry: Geometry, radii: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The free area between each two consecutive `edges`, which are ascending values of x."""
    padded, x = _with_outer_columns(geometry, radii), edges - geometry.overhangs[0]
    own = np.clip(np.floor(x / geometry.pitch), 0, geometry.columns).astype(int)
    squares = np.square(padded).sum(axis=-1)
    passed = (np.cumsum(squares, axis=-1) - squares)[..., own]
    # At a small spacing the discs of the neighbouring columns reach the edge too.
    near = own[:, np.newaxis] + (-1, 0, 1)
    apart = (x[:, np.newaxis] - (near + 0.5) * geometry.pitch)[..., np.newaxis]
    radius = padded[..., near + 1, :]
    cut = np.clip(apart / np.where(radius > 0, radius, 1), -1, 1)
    segments = radius**2 * (np.arccos(-cut) + cut * np.sqrt(1 - cut**2))
    covered = math.pi * passed + segments.sum(axis=-1).sum(axis=-1)
    return np.diff(geometry.height * edges - covered)


def slab_areas(geometry: Geometry, radii: np.ndarray, slabs: int) -> np.ndarray:
    return areas_between(geometry, radii, np.linspace(0, geometry.length, slabs + 1))


def _corner_areas(x: np.ndarray, y: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The area of a disc within the rectangle from its centre to (x, y), with the sign of x y."""

    def under_rim(width: np.ndarray) -> np.ndarray:
        return (width * np.sqrt(1 - width**2) + np.arcsin(width)) / 2

    scale = np.where(radius > 0, radius, 1)
    width, height = np.minimum(np.abs(x) / scale, 1), np.minimum(np.abs(y) / scale, 1)
    at_rim = np.sqrt(1 - height**2)
    beyond = np.maximum(under_rim(width) - under_rim(at_rim), 0)
    return np.sign(x * y) * radius**2 * (height * np.minimum(width, at_rim) + beyond)


def _edges_around(centres: np.ndarray, reach: float, width: float) -> np.ndarray:
    """For each disc, the indices of enough consecutive cell edges to enclose it along one axis."""
    first = np.floor((centres - reach) / width).astype(int)
    return first[:, np.newaxis] + np.arange(math.ceil(2 * reach / width) + 2)


def cell_areas(geometry: Geometry, radii: np.ndarray, cells: tuple[int, int]) -> np.ndarray:
    """The free area of each cell in a grid of `cells` = (nx, ny), indexed by y and then x."""
    (nx, ny), (x, y) = cells, (geometry.centres - (0, geometry.bottom)).T
    width, height = geometry.length / nx, geometry.height / ny
    along = _edges_around(x, geometry.largest_radius, width)[:, np.newaxis, :]
    across = _edges_around(y, geometry.largest_radius, height)[:, :, np.newaxis]
    corners = _corner_areas(
        along * width - x[:, np.newaxis, np.newaxis],
        across * height - y[:, np.newaxis, np.newaxis],
        radii.reshape(-1, geometry.discs, 1, 1),
    )
    pieces = np.diff(np.diff(corners, axis=-1), axis=-2)
    places = (across[:, :-1] % ny * nx + along[..., :-1] % nx).ravel()
    covered = [np.bincount(places, own.ravel(), nx * ny) for own in pieces]
    return np.maximum(width * height - np.reshape(covered, (*radii.shape[:-1], ny, nx)), 0)


@lru_cache(maxsize=64)
def fixed_slab_areas(geometry: Geometry, slabs: int) -> np.ndarray:
    """The slabs' free areas, cached, for a geometry whose radii all replicas share."""
    return slab_areas(geometry, geometry.radii, slabs)


@lru_cache(maxsize=4)
def fixed_cell_areas(geometry: Geometry, cells: tuple[int, int]) -> np.ndarray:
    """The cells' free areas, cached, for a geometry whose radii all replicas share."""
    return cell_areas(geometry, geometry.radii, cells)
