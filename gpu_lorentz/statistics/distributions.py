"""Distributions, and the test of local equilibrium. All are weighted by time."""

from collections.abc import Callable

import numpy as np

from ..plan.run import Run
from .jackknife import Ensemble, Estimate, Sums
from .observable import Catalogue, Observable, is_mixture, over, shared

DISTRIBUTIONS = Catalogue()
declare = DISTRIBUTIONS.declare

# What each histogram counts, and its unit.
QUANTITIES = {
    "vx": ("velocity along the channel", "length/time"),
    "speed": ("speed", "length/time"),
    "spin": ("angular velocity of a disc", "1/time"),
    "energy": ("kinetic energy", "energy"),
    "number": ("number of particles", "1"),
    "entropy": ("entropy produced in a window", "1"),
}

_MOST_GROUPS = 10
_REPLICAS_PER_GROUP = 4
FEWEST_FOR_CHI2 = 3 * _REPLICAS_PER_GROUP


def has(name: str) -> Callable[[Run], bool]:
    return lambda run: name in run.histograms


def _declare_histogram(name: str, row: str = "", prefix: str = "") -> None:
    """The density within the range, and the shares outside it. `row` keeps the rows apart."""
    quantity, unit = QUANTITIES[name]

    @shared
    def shares(sums: Sums, run: Run) -> np.ndarray:
        counts = sums(name) if row else sums(name).sum(axis=-2)
        return over(counts, counts.sum(axis=-1))

    def inside(sums: Sums, run: Run) -> np.ndarray:
        return shares(sums, run)[..., 1:-1] / run.histograms[name].width

    def outside(sums: Sums, run: Run) -> np.ndarray:
        return shares(sums, run)[..., [0, -1]]

    def when(run: Run) -> bool:
        return name in run.histograms and (row != "species" or is_mixture(run))

    rows, stem = (row,) if row else (), prefix + name
    inverse = {"1": "1", "energy": "1/energy", "1/time": "time", "length/time": "time/length"}[unit]
    DISTRIBUTIONS.observables += [
        Observable(
            f"{stem}_distribution",
            (*rows, name),
            f"distribution of {quantity}",
            inverse,
            inside,
            when,
        ),
        Observable(
            f"{stem}_outside",
            (*rows, "tail"),
            f"share of {quantity} out of range",
            "1",
            outside,
            when,
        ),
    ]


for _name in QUANTITIES:
    _declare_histogram(_name, row="x" if _name == "energy" else "")
for _name in ("vx", "speed"):
    _declare_histogram(_name, row="species", prefix="species_")


@declare("vx", "asymmetry Γ = (P(vx) − P(−vx)) / P(vx)", "1", has("vx"))
def vx_asymmetry(sums: Sums, run: Run) -> np.ndarray:
    counts = sums("vx").sum(axis=-2)[..., 1:-1]
    return np.where(counts > 0, 1 - counts[..., ::-1] / counts, np.nan)


@declare("", "mean entropy produced in a window", "1", has("entropy"))
def entropy_mean(sums: Sums, run: Run) -> np.ndarray:
    return sums("entropy_moments")[..., 0] / sums("entropy").sum(axis=(-2, -1))


@declare("", "variance of the entropy produced in a window", "1", has("entropy"))
def entropy_variance(sums: Sums, run: Run) -> np.ndarray:
    mean_square = sums("entropy_moments")[..., 1] / sums("entropy").sum(axis=(-2, -1))
    return mean_square - entropy_mean(sums, run) ** 2


@shared
def _decay_per_bin(sums: Sums, run: Run) -> np.ndarray:
    """Binned, Boltzmann's law is a geometric one. Its likeliest ratio, overflow included."""
    counts = sums("energy")[..., 1:]
    bins_passed = counts @ np.arange(counts.shape[-1])
    return bins_passed / (bins_passed + counts[..., :-1].sum(axis=-1))


@shared
def _observed_and_fitted(sums: Sums, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The shares of each bin, and last of the overflow."""
    counts, decay = sums("energy")[..., 1:], _decay_per_bin(sums, run)[..., np.newaxis]
    fitted = decay ** np.arange(counts.shape[-1])
    fitted[..., :-1] *= 1 - decay
    return over(counts, counts.sum(axis=-1)), fitted


@declare("x", "temperature of the fitted Boltzmann law", "energy", has("energy"))
def boltzmann_temperature(sums: Sums, run: Run) -> np.ndarray:
    return -run.histograms["energy"].width / np.log(_decay_per_bin(sums, run))


@declare("x energy", "energy distribution over its Boltzmann fit, less 1", "1", has("energy"))
def boltzmann_residual(sums: Sums, run: Run) -> np.ndarray:
    observed, fitted = _observed_and_fitted(sums, run)
    return observed[..., :-1] / fitted[..., :-1] - 1


def boltzmann_chi2(ensemble: Ensemble, run: Run) -> Estimate:
    """By slab: χ² per degree of freedom, and its spread about 1 if the law holds.

    Bins are correlated, so this is Hotelling's statistic, on groups of bins of about equal weight.
    """
    unknown = np.full(run.slabs, np.nan)
    weights = ensemble.value(lambda sums: sums("energy")[..., 1:].sum(axis=-2))
    groups = min(_MOST_GROUPS, ensemble.size // _REPLICAS_PER_GROUP)
    if ensemble.size < FEWEST_FOR_CHI2 or not weights.any():
        return Estimate(unknown, unknown)
    before = (np.cumsum(weights) - weights) / weights.sum()
    starts = np.unique(np.searchsorted(before, np.arange(groups) / groups))
    starts = starts[starts < len(weights) - 1]

    def misfit(sums: Sums) -> np.ndarray:
        observed, fitted = _observed_and_fitted(sums, run)
        # The shares add up to 1, so the last group says nothing new.
        return np.add.reduceat(observed - fitted, starts, axis=-1)[..., :-1]

    freedom, replicas = len(starts) - 1, ensemble.size
    residuals, covariance = ensemble.value(misfit), ensemble.covariance(misfit)
    known = np.isfinite(covariance).all(axis=(1, 2)) & (freedom > 0)
    precision = np.linalg.pinv(covariance[known], hermitian=True)
    chi2, spread = unknown.copy(), unknown.copy()
    if known.any():
        hotelling = np.einsum("si,sij,sj->s", residuals[known], precision, residuals[known])
        chi2[known] = hotelling / freedom * (replicas - freedom - 2) / (replicas - 1)
        spread[known] = np.sqrt(2 * (replicas - 2) / (freedom * (replicas - freedom - 4)))
    return Estimate(chi2, spread)
