"""Lyapunov exponents, from the tangent vectors' growth that kernels/measure/exponents.h sums."""

import math

import numpy as np

from ...estimation.estimate import Estimate
from ...estimation.evidence import Evidence
from ...estimation.jackknife import Ensemble, Sums
from ...estimation.labelled import Labelled, along
from ...estimation.observable import Observable, over
from ...estimation.significance import significance
from ...model import scales
from ...model.setup import Setup
from ...native.layout import GROWTH_BINS
from ..measurement import Warnings
from .tangents import TangentSpace

_MOST_NAMED = 4


def _bin_ends(run: Setup) -> tuple[np.ndarray, np.ndarray]:
    """The time bins of `growth` that the run fills, and the steps up to the end of each."""
    edges = np.outer(2.0 ** np.arange(GROWTH_BINS // 2), (1.5, 2)).ravel()
    edges[-1] = np.inf
    ends, bins = np.unique(np.minimum(np.ceil(edges) - 1, run.steps), return_index=True)
    return bins, ends


def _rates(growth: np.ndarray, run: Setup) -> np.ndarray:
    return over(growth[..., :-1], growth[..., -1]) / run.step


def _exponents(sums: Sums, run: Setup) -> np.ndarray:
    """The exponents over the whole measurement, unsorted: in the order of the tangent vectors."""
    return _rates(sums("growth").sum(axis=-2), run)


def _named(numbers: np.ndarray) -> str:
    first, last = numbers[0], numbers[-1]
    if len(numbers) > 2 and last - first + 1 == len(numbers):
        return f"exponents {first} to {last}"
    more = f" and {len(numbers) - _MOST_NAMED} more" * (len(numbers) > _MOST_NAMED)
    return f"exponent{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_MOST_NAMED]))}{more}"


def _resolution(run: Setup, time: float) -> float:
    """The apparent size of a zero exponent that is measured over `time`.

    Two paths that differ in energy part linearly in time, which gives ln(1 + time/warm-up) / time.
    """
    begun = max(run.config.run.warmup, scales.shortest_free_time(run.config))
    return math.log1p(time / begun) / time


def _early_biases(run: Setup, ensemble: Ensemble, runs: int) -> np.ndarray:
    """For each vector, the most that its exponent moves if the measurement's beginning is cut.

    Up to half of the run is cut, and a shift that chance can explain counts as 0.
    """
    bins, ends = _bin_ends(run)

    def added(sums: Sums) -> np.ndarray:
        from_then_on = np.cumsum(sums("growth")[..., ::-1, :], axis=-2)[..., ::-1, :]
        later = _rates(from_then_on[..., bins[ends <= run.steps / 2] + 1, :], run)
        return _exponents(sums, run)[..., np.newaxis, :] - later

    if run.steps < 2:
        return np.zeros(TangentSpace.of(run.config).vectors)
    bias = ensemble.estimate(added)
    is_real = significance(bias, np.array(1 / run.step), ensemble.size, runs) > 0
    return np.where(is_real, np.abs(bias.value), 0).max(axis=0)


def _warnings(
    run: Setup, ensemble: Ensemble, found: Estimate, order: np.ndarray, runs: int
) -> list[str | None]:
    steps = ensemble.tallies["growth"][..., -1].sum(axis=1)
    if not steps.any():
        return []
    counts = 1 if run.group_counts is None else run.group_counts
    floor = _resolution(run, (steps / counts).max() * run.step)
    value, sem = found.value[order], found.sem[order]
    is_null = np.abs(value) < 2 * floor
    warnings: list[str | None] = []
    if np.any(is_null & (floor > sem)):
        entropy = ", and ks_entropy is too high by as much for each pair" * _is_whole(run)
        warnings.append(
            f"This run cannot tell {_named(np.flatnonzero(is_null))} from zero. An exponent of 0 "
            f"comes out as up to ±{floor:.2g} whatever its error{entropy}. That falls as "
            "1/run.time."
        )
    biases = _early_biases(run, ensemble, runs)[order]
    if (unsettled := np.flatnonzero(~is_null & (biases > sem))).size:
        worst = unsettled[np.argmax((biases / sem)[unsettled])]
        warnings.append(
            f"The run has not converged for {_named(unsettled)}: without the beginning of the "
            f"measurement, number {worst} moves by {biases[worst]:.2g}, and its error is "
            f"{sem[worst]:.2g}. Exponents that lie close together part slowly, and their bias can "
            "be several times that shift. Raise run.warmup from "
            f"{run.config.run.warmup:g}, and run.time."
        )
    return warnings


def _is_whole(run: Setup) -> bool:
    space = TangentSpace.of(run.config)
    return space.vectors == space.dimension


def read_spectrum(evidence: Evidence) -> Warnings:
    """The Lyapunov spectrum's variables and warnings.

    Noise can swap exponents that are nearly equal, so they are ranked once, by their ensemble
    means.
    """
    run, runs, ensemble = evidence.run, evidence.runs, evidence.as_measured
    found = ensemble.estimate(lambda sums: _exponents(sums, run))
    order, (bins, ends) = np.argsort(-found.value, kind="stable"), _bin_ends(run)

    def lyapunov(sums: Sums, run: Setup) -> np.ndarray:
        return _exponents(sums, run)[..., order]

    def running(sums: Sums, run: Setup) -> np.ndarray:
        so_far = np.cumsum(sums("growth"), axis=-2)[..., bins, :]
        is_reached = sums("growth")[..., bins, -1:] > 0
        return np.where(is_reached, _rates(so_far, run)[..., order], np.nan)

    def ks_entropy(sums: Sums, run: Setup) -> np.ndarray:
        positive = _exponents(sums, run) @ (1.0 * (found.value > 0))
        return positive if _is_whole(run) else np.nan * positive

    so_far = "Lyapunov exponent, as measured up to that time"
    observables = [
        Observable("lyapunov", ("exponent",), "Lyapunov exponent", "1/time", lyapunov),
        Observable("lyapunov_running", ("elapsed", "exponent"), so_far, "1/time", running),
    ]
    warnings = _warnings(run, ensemble, found, order, len(runs))
    if any(map(_is_whole, runs)):
        words = "Kolmogorov–Sinai entropy: the sum of the positive exponents"
        observables.append(Observable("ks_entropy", (), words, "1/time", ks_entropy))
        warnings.append(
            None if _is_whole(run) else "ks_entropy is NaN: it needs all the exponents."
        )
    evidence.observe(observables)
    evidence.found.coordinates |= {
        "exponent": Labelled(("exponent",), np.arange(len(order)), "rank of the exponent"),
        "elapsed": along("elapsed", ends * run.step, "time since the warm-up", "time"),
    }
    return warnings
