"""Checks that tell when a result should not be taken at face value."""

from statistics import NormalDist

import numpy as np

from ..plan.run import Run
from . import profiles, transport
from .jackknife import Ensemble, Estimate, Sums

# The chance that a check raises a false alarm anywhere in a job.
FALSE_ALARMS = 1e-3
_FEWEST_REPLICAS = 8

_WATCHED = (
    "the number of particles",
    "the gas's energy",
    "the discs' energy",
    "the slope of the density",
    "the bulge of the density",
    "the slope of the energy density",
    "the bulge of the energy density",
    "the particle current",
    "the energy current",
)


def _significance(difference: Estimate, scale: np.ndarray, replicas: int, runs: int) -> np.ndarray:
    """In standard errors, where the difference is beyond chance and rounding; else 0."""
    with np.errstate(all="ignore"):
        scores = np.abs(difference.value) / difference.sem
    is_real = np.isfinite(scores) & (np.abs(difference.value) > 1e-9 * scale)
    scores = np.where(is_real & (replicas >= _FEWEST_REPLICAS), scores, 0)
    tail = FALSE_ALARMS / (2 * scores.size * runs)
    if scores.max() < -NormalDist().inv_cdf(tail):
        return np.zeros_like(scores)
    from scipy.special import stdtrit  # slow to import, and Student's bound is the wider one

    return np.where(scores > -stdtrit(replicas - 1, tail), scores, 0)


def _watched(sums: Sums, run: Run) -> np.ndarray:
    number, energy = np.moveaxis(sums("gas").sum(axis=-3), -1, 0)
    place = run.geometry.slab_x(run.slabs) / run.geometry.length - 0.5
    bulge = np.cos(2 * np.pi * place)
    totals = [number.sum(axis=-1), energy.sum(axis=-1), sums("discs").sum(axis=-1)]
    totals += [number @ place, number @ bulge, energy @ place, energy @ bulge]
    means = [total / sums("samples") for total in totals]
    means += [profiles.particle_current(sums, run), profiles.energy_current(sums, run)]
    return np.stack(means, axis=-1)


def drift(run: Run, frames: np.ndarray, runs: int) -> str | None:
    """Compares the two halves of the measurement, replica by replica."""
    samples = run.tallies.split_frames(frames)["samples"].sum(axis=0)
    if np.count_nonzero(samples) < 2:
        return None
    middle = 1 + np.abs(np.cumsum(samples) - samples.sum() / 2).argmin()
    halves = np.stack([frames[:, :middle].sum(axis=1), frames[:, middle:].sum(axis=1)], axis=1)
    ensemble = Ensemble(run.tallies.split_frames(halves))
    change = ensemble.estimate(lambda sums: np.diff(_watched(sums, run), axis=-2)[..., 0, :])
    scale = np.abs(ensemble.value(lambda sums: _watched(sums, run))).max(axis=0)
    scores = _significance(change, scale, ensemble.size, runs)
    if not scores.any():
        return None
    return (
        f"The two halves of the measurement disagree: {_WATCHED[scores.argmax()]} differs by "
        f"{scores.max():.1f} standard errors. The warm-up was too short; raise run.warmup from "
        f"{run.config.run.warmup:g}."
    )


def unsettled_slope(run: Run, ensemble: Ensemble, runs: int) -> str | None:
    """Compares the Helfand slopes in the two halves of their window."""

    def bend(sums: Sums) -> np.ndarray:
        early, late = (transport.helfand_slope(sums, run, part) for part in ((0, 0.5), (0.5, 1)))
        return np.diagonal(late / early, axis1=-2, axis2=-1) - 1

    change = ensemble.estimate(bend)
    scores = _significance(change, np.ones(2), ensemble.size, runs)
    if not scores.any():
        return None
    return (
        f"The Helfand moments do not yet grow linearly: a slope changes by "
        f"{change.value[scores.argmax()]:+.1%} within onsager.window. Choose a later one."
    )


def gaps(run: Run, ensemble: Ensemble) -> str | None:
    """Says why estimates are NaN."""
    if not ensemble.tallies["samples"].any():
        return "Nothing has been measured yet, so the estimates are NaN."
    if np.count_nonzero(ensemble.tallies["samples"]) == 1:
        return "One replica gives no standard errors: they are NaN."
    visitors = np.count_nonzero(ensemble.tallies["gas"][..., profiles.PARTICLES], axis=0)
    if visitors.min() < 2:
        return (
            "Some slabs were empty in all replicas, or all but one: their temperature and μ/T, "
            "or the errors of those, are NaN."
        )
    return None
