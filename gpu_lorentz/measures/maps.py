"""The gas over the plane, on the grid of `measure.map`. All species count together."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from ..estimation.evidence import Evidence
from ..estimation.jackknife import Sums
from ..estimation.labelled import Labelled, along
from ..estimation.observable import Basis, Catalogue, IfThin, over, shared
from ..estimation.significance import FEWEST_REPLICAS
from ..estimation.support import listed
from ..estimation.tallies import Sum
from ..model import areas, limits
from ..model.config import ModelConfig
from ..model.keys import Bins, Name, Role, Section
from ..model.setup import Setup
from .disorder import mean_by_row
from .measurement import Along, Dataset, Figure, Measurement, Warnings

MAPS = Catalogue()

_NUMBER, _ENERGY, _VX, _VY = range(4)
_FEWEST_VISITS = 30  # the snapshots of a particle that a cell needs for a sound error
# A map's cell with less than this share of its area free is NaN. Such a sliver beside a disc is so
# seldom visited that its mean and its error would both be noise.
_LEAST_FREE_SHARE = 0.05


def _without_slivers(run: Setup, cells: np.ndarray, mean: np.ndarray) -> np.ndarray:
    whole = run.geometry.length * run.geometry.height / mean.size
    return np.where(mean > _LEAST_FREE_SHARE * whole, cells, np.nan)


@shared
def cell_areas(sums: Sums, run: Setup) -> np.ndarray:
    """The free area of each cell of the map; NaN where the discs all but cover the cell."""
    if run.geometry.has_random_radii:
        return over(sums("cell_areas"), sums("samples"))
    cells = areas.fixed_cell_areas(run.geometry, run.config.measure.map)
    return _without_slivers(run, cells, cells)


def _few_enough_cells(grid: tuple[int, int]) -> tuple[int, int]:
    if math.prod(grid) > limits.CELLS:
        raise ValueError(f"must have at most {limits.CELLS:,} cells")
    return grid


class Keys(Section):
    map: Annotated[
        Annotated[tuple[Bins, Bins], AfterValidator(_few_enough_cells)] | None,
        Name("cells along x"),
        Name("cells along y"),
        Role.SIZE,
    ] = None
    """`[nx, ny]`: keeps [maps](geometry.md#maps) on this grid."""


def _room(sums: Sums, run: Setup) -> np.ndarray:
    """The cells' free area. Inside a disc, only the replicas that lack that disc have any."""
    return sums("cell_areas") if run.geometry.has_random_radii else np.full(1, np.nan)


def _visits(sums: Sums, run: Setup) -> np.ndarray:
    return sums("map")[..., _NUMBER]


MAP_BASIS = Basis(_room, IfThin.WITHHOLD, _visits)
declare = partial(MAPS.declare, "map_y map_x", basis=MAP_BASIS)


def _per_free_area(sums: Sums, run: Setup, amount: int) -> np.ndarray:
    return over(sums("map")[..., amount], sums("samples")) / cell_areas(sums, run)


@declare("particles per unit free area", "1/length^2")
def density_map(sums: Sums, run: Setup) -> np.ndarray:
    return _per_free_area(sums, run, _NUMBER)


@declare("gas temperature", "energy")
def temperature_map(sums: Sums, run: Setup) -> np.ndarray:
    return _per_free_area(sums, run, _ENERGY) / density_map(sums, run)


@declare("particle current density along x", "1/(length time)")
def particle_current_map(sums: Sums, run: Setup) -> np.ndarray:
    return _per_free_area(sums, run, _VX)


@declare("particle current density along y", "1/(length time)")
def particle_current_y_map(sums: Sums, run: Setup) -> np.ndarray:
    return _per_free_area(sums, run, _VY)


class Map(Measurement):
    """kernels/measure/map.h keeps the sums."""

    keys = Keys
    observables = MAPS.observables
    labels = {
        "map_x": Name("position", "x"),
        "map_y": Name("position", "y"),
    }
    dims = {"map_x": Along.CURVE, "map_y": Along.CURVE}

    def is_on(self, config: ModelConfig) -> bool:
        return config.measure.map is not None

    def sums(self, run: Setup) -> dict[str, Sum]:
        return {"map": Sum((*run.config.measure.map[::-1], 4))}

    def parameters(self, run: Setup) -> dict[str, Any]:
        return {"map_cells": run.config.measure.map}

    def working_size(self, run: Setup) -> int:
        return 3 * math.prod(run.config.measure.map) * run.geometry.has_random_radii

    def coordinates(self, run: Setup) -> dict[str, Labelled]:
        nx, ny = run.config.measure.map
        return {
            "map_x": along("map_x", run.geometry.slab_x(nx), "position x", "length"),
            "map_y": along("map_y", run.geometry.strip_y(ny), "position y", "length"),
        }

    def derived_sums(self, evidence: Evidence, samples: np.ndarray) -> dict[str, np.ndarray]:
        geometry, cells = (run := evidence.run).geometry, run.config.measure.map
        if samples.ndim > 1 or not geometry.has_random_radii:
            return {}
        own = mean_by_row(
            run, lambda discs: areas.cell_areas(geometry, discs.radius, cells), math.prod(cells)
        )
        own = _without_slivers(run, own, np.average(own, 0, run.group_counts))
        return {"cell_areas": (own.T * samples).T}

    def read(self, evidence: Evidence) -> Warnings:
        support, found = evidence.support, evidence.found
        if support.withheld:
            yield (
                "These are NaN in the cells whose free area comes from fewer than "
                f"{FEWEST_REPLICAS} replicas, since a disc stands there in the others: "
                f"{listed(support.withheld, found.coordinates)}. Take more run.replicas."
            )
        is_short = evidence.as_measured.tallies["map"][..., _NUMBER].sum(axis=0) < _FEWEST_VISITS
        is_open = np.isfinite(found.averages["density_map"].values)
        support.excuse(("map_y", "map_x"), is_short)
        if support.fewest and (short := np.count_nonzero(is_short & is_open)):
            yield (
                f"{short:,} of the map's {is_open.sum():,} cells held a particle in fewer than "
                f"{_FEWEST_VISITS} snapshots: their errors are rough, and may be 0 or NaN. "
                "Take a coarser measure.map, or more run.time."
            )

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        return (
            Figure(one.name, one.name, "map_x", "maps.panels", one.name) for one in self.observables
        )
