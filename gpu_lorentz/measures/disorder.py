"""The discs that each replica has drawn, and what estimates need of them: free areas and spins."""

import json
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from ..estimation.evidence import Evidence
from ..estimation.jackknife import Sums
from ..estimation.labelled import Deferred, Labelled
from ..estimation.observable import over
from ..estimation.tallies import Span, Sum
from ..model import areas
from ..model.config import ModelConfig
from ..model.discs import Discs, disc_etas
from ..model.geometry import Geometry
from ..model.setup import Setup
from ..model.start import own_starts
from ..native.layout import OWN_START
from .measurement import Dataset, Figure, Measurement, Warnings

_NUMBERS_AT_ONCE = 2**18
DISC_PROPERTIES = {
    "radius": ("radius of the disc; 0 at an empty site", "length"),
    "eta": ("moment of inertia over the squared radius", "mass"),
}


def _spinning(run: Setup, etas: np.ndarray) -> np.ndarray:
    return np.count_nonzero(run.geometry.by_column(etas), axis=-1)


def mean_by_row(run: Setup, measure: Callable[[Discs], np.ndarray], numbers: int = 0) -> np.ndarray:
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


def slab_areas(sums: Sums, run: Setup) -> np.ndarray:
    if run.geometry.has_random_radii:
        return over(sums("slab_areas"), sums("samples"))
    return areas.fixed_slab_areas(run.geometry, run.slabs)


def spinning_discs(sums: Sums, run: Setup) -> np.ndarray:
    """The number of discs with η > 0 in each column."""
    if run.geometry.has_random_radii:
        return over(sums("spinning"), sums("samples"))
    return _spinning(run, disc_etas(run.config))


def centres_of(geometry: Geometry, dim: str) -> dict[str, Labelled]:
    return {
        f"centre_{axis}": Labelled((dim,), values, "centre of the disc", "length")
        for axis, values in zip("xy", geometry.centres.T, strict=True)
    }


def _means_by_row(run: Setup) -> dict[str, np.ndarray]:
    def free(discs: Discs) -> np.ndarray:
        return areas.slab_areas(run.geometry, discs.radius, run.slabs)

    return {
        "spinning": mean_by_row(run, lambda discs: _spinning(run, discs.eta)),
        "slab_areas": mean_by_row(run, free, run.slabs * run.geometry.rows),
    }


class DrawnDiscs(Measurement):
    def is_on(self, config: ModelConfig) -> bool:
        return config.disorder.is_given

    def sums(self, run: Setup) -> dict[str, Sum]:
        size = OWN_START.itemsize // 8 * run.geometry.has_random_radii
        return {"own_start": Sum((size,), Span.SCRATCH)}

    def first_sums(self, run: Setup, discs: Discs) -> dict[str, np.ndarray]:
        return {"own_start": own_starts(run.config, discs)} if run.geometry.has_random_radii else {}

    def result_size(self, run: Setup) -> int:
        return len(DISC_PROPERTIES) * run.geometry.discs

    def coordinates(self, run: Setup) -> dict[str, Labelled]:
        numbers = Labelled(("disc",), np.arange(run.geometry.discs), "number of the disc")
        return {"disc": numbers} | centres_of(run.geometry, "disc")

    def derived_sums(self, evidence: Evidence, samples: np.ndarray) -> dict[str, np.ndarray]:
        """As if each snapshot had added them up."""
        means = evidence.once(_means_by_row) if evidence.run.geometry.has_random_radii else {}
        by_frame = tuple(range(1, samples.ndim))
        return {n: samples[..., np.newaxis] * np.expand_dims(means[n], by_frame) for n in means}

    def read(self, evidence: Evidence) -> Warnings:
        """Adds each replica's discs, and the slab areas that weight its profiles."""
        run, replicas = evidence.run, evidence.found.replicas

        def drawn(name: str, rows: slice) -> np.ndarray:
            return getattr(run.discs_in(range(run.replicas)[rows]), name)

        if evidence.estimator.keeps_replicas and not evidence.estimator.resample:
            free = np.tile(areas.fixed_slab_areas(run.geometry, run.slabs), (run.replicas, 1))
            if run.geometry.has_random_radii:
                free = evidence.once(_means_by_row)["slab_areas"]
            replicas["slab_area"] = Labelled(("replica", "x"), free, "free area", "length^2")
            for name, words in DISC_PROPERTIES.items():
                values = Deferred((run.replicas, run.geometry.discs), partial(drawn, name))
                replicas[f"disc_{name}"] = Labelled(("replica", "disc"), values, *words)
        return ()

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        config = json.loads(dataset.attrs.get("config", "{}"))
        if config.get("disorder"):
            yield Figure("disorder", "density", "x", "disorder.channels")
