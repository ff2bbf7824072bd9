"""The gas over the plane, on the grid of `measure.map`. All species count together."""

from functools import partial

import numpy as np

from ..plan.run import Run
from .channels import cell_areas
from .jackknife import Sums
from .observable import Basis, Catalogue, IfThin, over

MAPS = Catalogue()

_NUMBER, _ENERGY, _VX, _VY = range(4)


def _has_map(run: Run) -> bool:
    return run.config.measure.map is not None


def _room(sums: Sums, run: Run) -> np.ndarray:
    """The cells' free area. Inside a disc, only the replicas that lack that disc have any."""
    return sums("cell_areas") if run.geometry.has_random_radii else np.full(1, np.nan)


declare = partial(MAPS.declare, "map_y map_x", when=_has_map, basis=Basis(_room, IfThin.WITHHOLD))


def _per_free_area(sums: Sums, run: Run, amount: int) -> np.ndarray:
    return over(sums("map")[..., amount], sums("samples")) / cell_areas(sums, run)


@declare("particles per unit free area", "1/length^2")
def density_map(sums: Sums, run: Run) -> np.ndarray:
    return _per_free_area(sums, run, _NUMBER)


@declare("gas temperature", "energy")
def temperature_map(sums: Sums, run: Run) -> np.ndarray:
    return _per_free_area(sums, run, _ENERGY) / density_map(sums, run)


@declare("particle current density along x", "1/(length time)")
def particle_current_map(sums: Sums, run: Run) -> np.ndarray:
    return _per_free_area(sums, run, _VX)


@declare("particle current density along y", "1/(length time)")
def particle_current_y_map(sums: Sums, run: Run) -> np.ndarray:
    return _per_free_area(sums, run, _VY)
