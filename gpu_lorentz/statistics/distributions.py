"""The distributions that histograms give, and the test of local equilibrium.

Those of free paths and residence times count each flight or stay once. The others are weighted by
time.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..estimation.estimate import Estimate
from ..plan.run import Run
from .jackknife import Ensemble, Sums
from .observable import Basis, Catalogue, IfThin, Observable, RunFormula, is_mixture, over, shared
from .stays import residence_counts

DISTRIBUTIONS = Catalogue()
declare = DISTRIBUTIONS.declare

# What each histogram counts, and its unit.
QUANTITIES = {
    "vx": ("velocity along the channel", "length/time"),
    "speed": ("speed", "length/time"),
    "spin": ("speed of a disc's rim", "length/time"),
    "energy": ("kinetic energy", "energy"),
    "number": ("number of particles", "1"),
    "entropy": ("entropy produced in a window", "1"),
    "free_path": ("path from one disc to the next", "length"),
    "residence_time": ("time from entry to exit", "time"),
}

_MOST_GROUPS = 10
_REPLICAS_PER_GROUP = 4
FEWEST_FOR_CHI2 = 3 * _REPLICAS_PER_GROUP


def has(name: str) -> Callable[[Run], bool]:
    return lambda run: name in run.histograms


@cache  # variables with the same formula for their basis share its count of replicas
def _samples(name: str, by_row: bool) -> RunFormula:
    """The raw counts in the bins of a histogram's range."""

    def counts(sums: Sums, run: Run) -> np.ndarray:
        inside = sums(name)[..., 1:-1]
        return inside if by_row else inside.sum(axis=-2)

    return counts


def _declare_histogram(name: str, row: str = "", prefix: str = "") -> None:
    """Declares a histogram's probability density within its range, and the shares outside it.

    `row` names the dimension that keeps the histogram's rows apart. Without it they are added up.
    """
    quantity, unit = QUANTITIES[name]

    @shared
    def counted(sums: Sums, run: Run) -> tuple[np.ndarray, np.ndarray]:
        if name == "residence_time":
            counts, entered = residence_counts(sums, run)
            return (counts, entered) if row else (counts.sum(axis=-2), entered.sum(axis=-1))
        counts = sums(name) if row else sums(name).sum(axis=-2)
        return counts, counts.sum(axis=-1)

    def inside(sums: Sums, run: Run) -> np.ndarray:
        counts, total = counted(sums, run)
        density = over(counts[..., 1:-1], total)
        density /= run.histograms[name].width
        return density

    def outside(sums: Sums, run: Run) -> np.ndarray:
        counts, total = counted(sums, run)
        return over(counts[..., [0, -1]], total)

    def when(run: Run) -> bool:
        return name in run.histograms and (row != "species" or is_mixture(run))

    rows, stem = (row,) if row else (), prefix + name
    inverse = {"1": "1", "length/time": "time/length"}.get(unit, f"1/{unit}")
    DISTRIBUTIONS.observables += [
        Observable(
            f"{stem}_distribution",
            (*rows, name),
            f"distribution of {quantity}",
            inverse,
            inside,
            when,
            Basis(_samples(name, bool(row)), IfThin.WARN_BEYOND_TAILS),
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
for _name in ("vx", "speed", "free_path", "residence_time"):
    _declare_histogram(_name, row="species", prefix="species_")


def _rarer_direction(sums: Sums, run: Run) -> np.ndarray:
    """The counts at vx or at −vx, whichever are fewer."""
    counts = _samples("vx", False)(sums, run)
    totals = counts.sum(axis=0)
    return np.where(totals <= totals[::-1], counts, counts[..., ::-1])


@declare(
    "vx",
    "asymmetry Γ = (P(vx) − P(−vx)) / P(vx)",
    "1",
    has("vx"),
    Basis(_rarer_direction, IfThin.DROP_ERROR),
)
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


def _decay(bins_passed: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The maximum-likelihood ratio of each energy bin's count to the one before.

    Binned, Boltzmann's law is geometric, with the ratio exp(−width/T). `bins_passed` sums the bin
    numbers of all samples, overflow included, and `inside` counts those within the range.
    """
    return bins_passed / (bins_passed + inside)


@shared
def _boltzmann_fit(sums: Sums, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The Boltzmann fit of each slab: the ratio from bin to bin, and the total count."""
    counts = sums("energy")[..., 1:]
    bins_passed = np.einsum("...b,b", counts, np.arange(float(counts.shape[-1])))
    inside = counts[..., :-1].sum(axis=-1)
    return _decay(bins_passed, inside), inside + counts[..., -1]


@declare("x", "temperature of the fitted Boltzmann law", "energy", has("energy"))
def boltzmann_temperature(sums: Sums, run: Run) -> np.ndarray:
    return -run.histograms["energy"].width / np.log(_boltzmann_fit(sums, run)[0])


@declare(
    "x energy",
    "energy distribution over its Boltzmann fit, less 1",
    "1",
    has("energy"),
    Basis(_samples("energy", True), IfThin.DROP_ERROR),
)
def boltzmann_residual(sums: Sums, run: Run) -> np.ndarray:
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


def boltzmann_chi2(ensemble: Ensemble, run: Run) -> Estimate:
    """The χ² per degree of freedom of each slab's fit, and its spread about 1 if the law holds.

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
