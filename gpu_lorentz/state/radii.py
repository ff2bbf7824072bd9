"""The table in which the kernel looks up radii. kernels/physics/radii.h describes it."""

import numpy as np

from ..model.geometry import Geometry
from ..plan.run import Run

_CORNERS = ((0, 0), (0, 2), (1, 1), (1, 3))


def table_length(run: Run) -> int:
    """The numbers in one replica's table of radii; 0 if the kernel takes every radius to be 1."""
    needs_table = run.variant.general and run.variant.flight != "lattice"
    return needs_table * (run.geometry.columns + 2) * run.geometry.rows * len(_CORNERS)


def radius_table(geometry: Geometry, radii: np.ndarray) -> np.ndarray:
    """Builds each replica's row of the table, from radii indexed by replica and disc."""
    column, row = np.divmod(np.arange((geometry.columns + 2) * geometry.rows), geometry.rows)
    sites = np.stack([column - 1, 2 * row + (column - 1) % 2], axis=-1)
    column, height = np.reshape(sites[:, np.newaxis] + _CORNERS, (-1, 2)).T
    discs = column % geometry.columns * geometry.rows + height // 2 % geometry.rows
    goes_on = geometry.is_periodic or geometry.goes_on_beyond_walls
    return radii[:, discs] * (goes_on | ((column >= 0) & (column < geometry.columns)))
