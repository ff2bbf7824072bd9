"""The free areas and numbers of spinning discs that estimates need, which may vary by replica."""

from collections.abc import Callable

import numpy as np

from ..model import areas
from ..model.discs import Discs, disc_etas
from ..plan.run import Run
from .jackknife import Sums
from .observable import over, shared

_NUMBERS_AT_ONCE = 2**18
# A map's cell with less than this share of its area free is NaN. Such a sliver beside a disc is so
# seldom visited that its mean and its error would both be noise.
_LEAST_FREE_SHARE = 0.05


def _spinning(run: Run, etas: np.ndarray) -> np.ndarray:
    return np.count_nonzero(run.geometry.by_column(etas), axis=-1)


def mean_by_row(run: Run, measure: Callable[[Discs], np.ndarray], numbers: int = 0) -> np.ndarray:
    """The mean of `measure` of the discs, over the replicas in each row of the sums.

    `numbers` is the size of one replica's working arrays, and limits how many are taken at once.
    """
    counts = np.ones(run.replicas, int) if run.group_counts is None else run.group_counts
    rows = np.repeat(np.arange(len(counts)), counts)
    size = max(_NUMBERS_AT_ONCE // (run.geometry.discs + numbers), 1)
    totals = np.zeros((len(counts), *measure(run.discs_in(range(1))).shape[1:]))
    for first in range(0, run.replicas, size):
        own = rows[first : first + size]
        starts = np.flatnonzero(np.diff(own, prepend=-1))
        values = measure(run.discs_in(range(first, first + size)))
        totals[own[starts]] += np.add.reduceat(values, starts)
    return over(totals, counts)


def _without_slivers(run: Run, cells: np.ndarray, mean: np.ndarray) -> np.ndarray:
    whole = run.geometry.length * run.geometry.height / mean.size
    return np.where(mean > _LEAST_FREE_SHARE * whole, cells, np.nan)


def measures_of(run: Run) -> dict[str, np.ndarray]:
    """The mean free areas and spinning discs of each row of the sums; empty for fixed radii."""
    geometry, slabs = run.geometry, run.slabs
    if not geometry.has_random_radii:
        return {}
    found = {
        "spinning": mean_by_row(run, lambda discs: _spinning(run, discs.eta)),
        "slab_areas": mean_by_row(
            run,
            lambda discs: areas.slab_areas(geometry, discs.radius, slabs),
            slabs * geometry.rows,
        ),
    }
    if cells := run.config.measure.map:
        own = mean_by_row(
            run, lambda discs: areas.cell_areas(geometry, discs.radius, cells), cells[0] * cells[1]
        )
        found["cell_areas"] = _without_slivers(run, own, np.average(own, 0, run.group_counts))
    return found


def as_tallies(measures: dict[str, np.ndarray], samples: np.ndarray) -> dict[str, np.ndarray]:
    """Turns the measures into tallies, as if each snapshot had added them up.

    `samples` counts the snapshots by row, or by row and frame.
    """
    if samples.ndim == 1:
        return {name: (values.T * samples).T for name, values in measures.items()}
    by_frame = samples[..., np.newaxis]
    return {n: by_frame * v[:, np.newaxis] for n, v in measures.items() if n != "cell_areas"}


def slab_areas(sums: Sums, run: Run) -> np.ndarray:
    if run.geometry.has_random_radii:
        return over(sums("slab_areas"), sums("samples"))
    return areas.fixed_slab_areas(run.geometry, run.slabs)


def own_slab_areas(run: Run, measures: dict[str, np.ndarray]) -> np.ndarray:
    """The free area of each slab, by replica."""
    if run.geometry.has_random_radii:
        return measures["slab_areas"]
    return np.tile(areas.fixed_slab_areas(run.geometry, run.slabs), (run.replicas, 1))


@shared
def cell_areas(sums: Sums, run: Run) -> np.ndarray:
    """The free area of each cell of the map; NaN where the discs all but cover the cell."""
    if run.geometry.has_random_radii:
        return over(sums("cell_areas"), sums("samples"))
    cells = areas.fixed_cell_areas(run.geometry, run.config.measure.map)
    return _without_slivers(run, cells, cells)


def spinning_discs(sums: Sums, run: Run) -> np.ndarray:
    """The number of discs with η > 0 in each column."""
    if run.geometry.has_random_radii:
        return over(sums("spinning"), sums("samples"))
    return _spinning(run, disc_etas(run.config))
