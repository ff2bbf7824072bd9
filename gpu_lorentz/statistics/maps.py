"""The gas over the plane, on the grid of `measure.map`. All species count together."""

import numpy as np

from ..plan.run import Run
from .channels import cell_areas
from .jackknife import Sums
from .observable import Catalogue, over

MAPS = Catalogue()

_NUMBER, _ENERGY, _VX, _VY = range(4)


def _has_map(run: Run) -> bool:
    return run.config.measure.map is not None


def _per_free_area(sums: Sums, run: Run, amount: int) -> np.ndarray:
    return over(sums("map")[..., amount], sums("samples")) / cell_areas(sums, run)


@MAPS.declare("map_y map_x", "particles per unit free area", "1/length^2", _has_map)
def density_map(sums: Sums, run: Run) -> np.ndarray:
    return _per_free_area(sums, run, _NUMBER)


@MAPS.declare("map_y map_x", "gas temperature", "energy", _has_map)
def temperature_map(sums: Sums, run: Run) -> np.ndarray:
    return _per_free_area(sums, run, _ENERGY) / density_map(sums, run)


@MAPS.declare("map_y map_x", "particle current density along x", "1/(length time)", _has_map)
def particle_current_map(sums: Sums, run: Run) -> np.ndarray:
    return _per_free_area(sums, run, _VX)


@MAPS.declare("map_y map_x", "particle current density along y", "1/(length time)", _has_map)
def particle_current_y_map(sums: Sums, run: Run) -> np.ndarray:
    return _per_free_area(sums, run, _VY)
