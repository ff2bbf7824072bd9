"""The test of local equilibrium: Boltzmann's law, fitted to each slab's energies."""

import numpy as np

from ...estimation.estimate import Estimate
from ...estimation.evidence import Evidence
from ...estimation.jackknife import Ensemble, Sums
from ...estimation.observable import Basis, Catalogue, IfThin, over, shared
from ...estimation.significance import FEWEST_REPLICAS
from ...model import portable, scales
from ...model.config import ModelConfig
from ...model.keys import Name
from ...model.setup import Setup
from ..measurement import Warnings
from .histograms import Histogram, in_range

_MOST_GROUPS = 10
_REPLICAS_PER_GROUP = 4
_FEWEST_FOR_CHI2 = 3 * _REPLICAS_PER_GROUP

BOLTZMANN = Catalogue()
declare = BOLTZMANN.declare


def energy_range(config: ModelConfig) -> float:
    return portable.rounded(10 * scales.hottest(config))


ENERGIES = Histogram(
    "energy", "kinetic energy", Name("energy", "E", "energy"), "max_energy", energy_range, "x"
)


def _decay(bins_passed: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The maximum-likelihood ratio of each energy bin's count to the one before.

    Binned, Boltzmann's law is geometric, with the ratio exp(−width/T). `bins_passed` sums the bin
    numbers of all samples, overflow included, and `inside` counts those within the range.
    """
    return bins_passed / (bins_passed + inside)


@shared
def _boltzmann_fit(sums: Sums, run: Setup) -> tuple[np.ndarray, np.ndarray]:
    """The Boltzmann fit of each slab: the ratio from bin to bin, and the total count."""
    counts = sums("energy")[..., 1:]
    bins_passed = np.einsum("...b,b", counts, np.arange(float(counts.shape[-1])))
    inside = counts[..., :-1].sum(axis=-1)
    return _decay(bins_passed, inside), inside + counts[..., -1]


@declare("x", "temperature of the fitted Boltzmann law", "energy")
def boltzmann_temperature(sums: Sums, run: Setup) -> np.ndarray:
    return -ENERGIES.binning(run).width / np.log(_boltzmann_fit(sums, run)[0])


@declare(
    "x energy",
    "energy distribution over its Boltzmann fit, less 1",
    "1",
    basis=Basis(in_range("energy", True), IfThin.DROP_ERROR),
)
def boltzmann_residual(sums: Sums, run: Setup) -> np.ndarray:
    counts, (decay, total) = sums("energy")[..., 1:-1], _boltzmann_fit(sums, run)
    fitted, known, factor = np.empty_like(counts), 1, decay[..., np.newaxis]
    fitted[..., 0] = total * (1 - decay)
    while known < counts.shape[-1]:  # doubling the known part is far quicker than taking powers
        more = fitted[..., known : 2 * known]
        np.multiply(fitted[..., : more.shape[-1]], factor, out=more)
        known, factor = 2 * known, factor * factor
    residual = np.divide(counts, fitted, out=fitted)
    residual -= 1
    return residual


def _chi2(ensemble: Ensemble, run: Setup) -> Estimate:
    """The χ² per degree of freedom of each slab's fit, and its spread about 1 if the law holds.

    Bins are correlated, so this is Hotelling's statistic, on groups of bins of about equal weight.
    """
    unknown = np.full(run.slabs, np.nan)
    weights = ensemble.value(lambda sums: sums("energy")[..., 1:].sum(axis=-2))
    groups = min(_MOST_GROUPS, ensemble.size // _REPLICAS_PER_GROUP)
    if ensemble.size < _FEWEST_FOR_CHI2 or not weights.any():
        return Estimate(unknown, unknown)
    before = (np.cumsum(weights) - weights) / weights.sum()
    starts = np.unique(np.searchsorted(before, np.arange(groups) / groups))
    starts = starts[starts < len(weights) - 1]

    # Reduce each histogram to what `misfit` needs: each group's count, the sum of the samples' bin
    # numbers, and the overflow.
    bins = np.arange(-1, len(weights))
    group = np.searchsorted(starts, bins, side="right") - 1
    columns = [*(group == n for n in range(len(starts))), np.maximum(bins, 0), bins == bins[-1]]
    reduced = ensemble.mapped("energy", np.stack(columns, axis=1).astype(float))

    def misfit(sums: Sums) -> np.ndarray:
        counts, (passed, overflow) = sums("energy")[..., :-2], sums("energy").T[-2:]
        total = counts.sum(axis=-1)
        beyond = _decay(passed.T, total - overflow.T)[..., np.newaxis] ** starts
        # The shares add up to 1, so the last group says nothing new.
        return over(counts[..., :-1], total) + np.diff(beyond, axis=-1)

    freedom, replicas = len(starts) - 1, ensemble.size
    residuals, covariance = reduced.value(misfit), reduced.covariance(misfit)
    known = np.isfinite(covariance).all(axis=(1, 2)) & (freedom > 0)
    precision = np.linalg.pinv(covariance[known], hermitian=True)
    chi2, spread = unknown.copy(), unknown.copy()
    if known.any():
        hotelling = np.einsum("si,sij,sj->s", residuals[known], precision, residuals[known])
        chi2[known] = hotelling / freedom * (replicas - freedom - 2) / (replicas - 1)
        spread[known] = np.sqrt(2 * (replicas - 2) / (freedom * (replicas - freedom - 4)))
    return Estimate(chi2, spread)


def judge_fit(evidence: Evidence) -> Warnings:
    """Adds `boltzmann_chi2`. Explains a fit that fails in slabs which two replicas have filled."""
    ensemble, found = evidence.ensemble, evidence.found
    chi2 = evidence.support.judged("boltzmann_chi2", _chi2(ensemble, evidence.run), ("x",))
    found.put("boltzmann_chi2", chi2, ("x",), "χ² per degree of freedom of the Boltzmann fit", "1")
    is_held, is_fitted = (
        found.estimate(n).sem > 0 for n in ("temperature", "boltzmann_temperature")
    )
    if ensemble.size >= _FEWEST_FOR_CHI2:
        is_fitted &= np.isfinite(chi2.value)
    if not (is_fitted | ~is_held).all():
        yield (
            "boltzmann_temperature, boltzmann_residual and boltzmann_chi2 are undefined or mean "
            "nothing where nearly all energies fall into one bin, or above the range. Change "
            "measure.max_energy or measure.bins."
        )
    if FEWEST_REPLICAS <= np.count_nonzero(ensemble.tallies["samples"]) < _FEWEST_FOR_CHI2:
        yield f"boltzmann_chi2 is NaN: it needs {_FEWEST_FOR_CHI2} replicas (run.replicas)."
