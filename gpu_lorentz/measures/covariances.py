"""Equal-time covariances of the slabs' totals. kernels/measure/covariances.h keeps the sums."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..estimation import lasting
from ..estimation.evidence import Evidence
from ..estimation.jackknife import Sums
from ..estimation.labelled import Labelled, along
from ..estimation.observable import Observable, over, shared
from ..estimation.tallies import Span, Sum
from ..model.config import ModelConfig
from ..model.discs import is_disordered
from ..model.geometry import Geometry
from ..model.keys import Name, Section, Settings
from ..model.setup import Setup
from ..model.terminals import is_isolated
from .disorder import spinning_discs
from .measurement import Along, Dataset, Figure, Measurement, Warnings
from .profiles.observables import ENERGY, PARTICLES, disc_temperature

# The work of a step grows as the square of the slabs, and so does every replica's memory.
MOST_SLABS = 128
_WIDEST_PACK = 8

# In the order of the kernel's matrices: the name, what it relates, its units, and its label.
_MATRICES = (
    ("number_covariance", "the numbers of particles", "1", "C_ρρ"),
    ("energy_covariance", "the gas's energies", "energy^2", "C_uu"),
    ("disc_energy_covariance", "the discs' energies", "energy^2", "C_dd"),
    ("number_energy_covariance", "the number at x and the gas's energy at x2", "energy", "C_ρu"),
)
_AT_X, _AT_X2 = [0, 1, 2, 0], [0, 1, 2, 1]  # which of the totals each matrix has there


class Keys(Section):
    covariances: bool = False
    """Keeps [the covariances between slabs](fluctuations.md#covariances)."""


def _padded_slabs(run: Setup) -> int:
    return -(-run.slabs // _WIDEST_PACK) * _WIDEST_PACK


def _by_slab(run: Setup, by_column: np.ndarray) -> np.ndarray:
    """Adds up the columns whose centres lie in each slab. One on an edge counts to the right."""
    own = (run.geometry.column_x / run.geometry.length * run.slabs + 1e-9).astype(int)
    totals = np.zeros((*by_column.shape[:-1], run.slabs))
    slabs, firsts = np.unique(own, return_index=True)
    totals[..., slabs] = np.add.reduceat(by_column, firsts, axis=-1)
    return totals


def _totals(run: Setup, sums: dict[str, np.ndarray]) -> np.ndarray:
    gas = sums["gas"].sum(axis=-3)
    return np.stack([gas[..., PARTICLES], gas[..., ENERGY], _by_slab(run, sums["discs"])], axis=-2)


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., _AT_X, :, np.newaxis] * second[..., _AT_X2, np.newaxis, :]


def _has_own_means(run: Setup) -> bool:
    """Whether other replicas cannot tell what a replica's means are."""
    return is_disordered(run.config) or run.replicas == 1


@np.errstate(all="ignore")
def _scatter(evidence: Evidence) -> np.ndarray:
    """Each row's products of deviations from the true means, which the samples then divide."""
    run, sums = evidence.run, evidence.tallies.totals(evidence.rows)
    samples, totals = sums["samples"], _totals(run, sums)
    mean = totals.sum(axis=0) / samples.sum()
    off = totals - np.multiply.outer(samples, mean)
    scatter = sums["slab_products"][..., : run.slabs] - _products(totals, mean)
    scatter -= _products(mean, off)
    if _has_own_means(run):
        return scatter - lasting.lasting_products(evidence, partial(_totals, run), _products)
    # Bessel's correction: the ensemble's mean lies too close to each replica that it is made of.
    return scatter + over(_products(off, off), samples.sum() - samples)


@shared
def _covariances(sums: Sums, run: Setup) -> np.ndarray:
    return over(sums("slab_scatter"), sums("samples"))


@shared
def _excesses(sums: Sums, run: Setup) -> np.ndarray:
    """In local equilibrium, each slab is on its own an ideal gas, and each disc a rotor."""
    gas = over(sums("gas").sum(axis=-3), sums("samples"))
    number, energy = gas[..., PARTICLES], gas[..., ENERGY]
    discs = np.nan_to_num(spinning_discs(sums, run) * disc_temperature(sums, run) ** 2 / 2)
    own = [number, np.nan_to_num(2 * energy**2 / number), _by_slab(run, discs), energy]
    return _covariances(sums, run) - np.stack(own, axis=-2)[..., np.newaxis] * np.eye(run.slabs)


def _matrix(of: Callable[..., np.ndarray], index: int, sums: Sums, run: Setup) -> np.ndarray:
    return of(sums, run)[..., index, :, :]


def _observables() -> Iterator[Observable]:
    for index, (name, related, units, _) in enumerate(_MATRICES):
        words, dims = f"covariance of {related}", ("x", "x2")
        yield Observable(name, dims, words, units, partial(_matrix, _covariances, index))
        words += ", less that of local equilibrium"
        yield Observable(f"{name}_excess", dims, words, units, partial(_matrix, _excesses, index))


class Covariances(Measurement):
    keys = Keys
    observables = [*_observables()]
    labels = {
        **{name: Name("covariance", symbol) for name, _, _, symbol in _MATRICES},
        **{f"{name}_excess": Name("excess of", symbol) for name, _, _, symbol in _MATRICES},
        "x2": Name("position", "x_2"),
    }
    dims = {"x2": Along.CURVE}
    memory_advice = " The memory of measure.covariances grows as the square of measure.slabs."

    def is_on(self, config: ModelConfig) -> bool:
        return config.measure.covariances

    def check(self, config: ModelConfig) -> None:
        if (slabs := config.measure.slabs or Geometry.of(config).columns) > MOST_SLABS:
            raise InputError(
                f"measure.covariances: takes at most {MOST_SLABS} slabs, since its cost grows as "
                f"their square, and this channel has {slabs:,}. Lower measure.slabs, which by "
                "default is one for each column."
            )

    def trial_keys(self, config: ModelConfig) -> Settings:
        return {"measure.covariances": True}

    def needs_each_replica(self, run: Setup) -> bool:
        return _has_own_means(run)

    def sums(self, run: Setup) -> dict[str, Sum]:
        return {
            "slab_totals": Sum((3, _padded_slabs(run)), Span.SCRATCH),
            "slab_products": Sum((len(_MATRICES), run.slabs, _padded_slabs(run))),
        }

    def parameters(self, run: Setup) -> dict[str, Any]:
        return {"padded_slabs": _padded_slabs(run)}

    def warnings(self, run: Setup) -> Warnings:
        if not _has_own_means(run):
            return
        config = run.config
        yield lasting.too_close(run, "covariances")
        is_drawn = not config.reservoirs and config.gas.density is not None
        if is_drawn or (config.field.magnetic and not config.field.electric):
            kept = "number of particles" + " and its energy" * is_isolated(config)
            yield (
                "The covariances leave out whatever is constant within a replica, and here that "
                f"includes its {kept if is_drawn else 'pinned orbits'}."
            )

    def result_size(self, run: Setup) -> int:
        return len(self.observables) * run.slabs**2

    def working_size(self, run: Setup) -> int:
        return 4 * len(_MATRICES) * run.slabs**2

    def coordinates(self, run: Setup) -> dict[str, Labelled]:
        return {"x2": along("x2", run.geometry.slab_x(run.slabs), "second position x", "length")}

    def derived_sums(self, evidence: Evidence, samples: np.ndarray) -> dict[str, np.ndarray]:
        return {} if samples.ndim > 1 else {"slab_scatter": _scatter(evidence)}

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        for name, *_ in _MATRICES:
            yield Figure(name, f"{name}_excess", "x2", "covariances.covariance", name)
