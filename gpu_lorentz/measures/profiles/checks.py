"""Checks that a run is steady, and that enough of it has been seen."""

from functools import lru_cache

import numpy as np

from ...estimation import series
from ...estimation.evidence import Evidence
from ...estimation.jackknife import Ensemble, Sums
from ...estimation.observable import over
from ...estimation.significance import FEWEST_REPLICAS, significance
from ...estimation.tallies import Tallies
from ...model import scales
from ...model.setup import Setup
from ...model.start import starts_in_equilibrium
from ...model.terminals import has_no_steady_state
from .observables import ENERGY, PARTICLES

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


@lru_cache(maxsize=16)
def _watching(tallies: Tallies) -> np.ndarray:
    """The matrix that turns a frame's sums into the quantities of _WATCHED, up to factors."""
    weights = tallies.split_frames(matrix := np.zeros((len(_WATCHED), tallies.frame_size)))
    slabs = weights["gas"].shape[2]
    place = (np.arange(slabs) + 0.5) / slabs - 0.5
    for carried in (PARTICLES, ENERGY):
        weights["gas"][carried, ..., carried] = 1
        weights["gas"][3 + 2 * carried, ..., carried] = place
        weights["gas"][4 + 2 * carried, ..., carried] = np.cos(2 * np.pi * place)
        weights["transport"][7 + carried, :, carried, 0] = 1
    weights["discs"][2] = 1
    return matrix.T


def _watched(sums: Sums) -> np.ndarray:
    return over(sums("watched"), sums("samples"))


def drift(evidence: Evidence) -> str | None:
    """Warns if the two halves of the measurement disagree, compared replica by replica."""
    run, tallies = evidence.run, evidence.tallies
    frames, at = series.frames_of(run, tallies, evidence.rows), tallies.frame_offsets["samples"]
    samples = frames[..., at].sum(axis=0)
    if np.count_nonzero(samples) < 2:
        if not samples.any() or starts_in_equilibrium(run.config):
            return None
        return (
            "The check for a drift cannot run: it compares two halves of the measurement, and "
            + (
                "the run has not got far enough."
                if run.frames_used > 1
                else "this one has a single frame (measure.frames, run.time)."
            )
        )
    if len(frames) < FEWEST_REPLICAS:
        return None
    middle = 1 + np.abs(np.cumsum(samples) - samples.sum() / 2)[:-1].argmin()
    halves = frames[:, :middle].sum(axis=1), frames[:, middle:].sum(axis=1)
    used = (weights := _watching(tallies)).any(axis=1)  # other sums need not be finite
    watched = {
        "watched": np.stack([half[:, used] @ weights[used] for half in halves], axis=1),
        "samples": np.stack([half[:, at] for half in halves], axis=1),
    }
    ensemble = Ensemble(watched, run.group_counts)
    change = ensemble.estimate(lambda sums: np.subtract(*_watched(sums).swapaxes(0, -2)))
    scale = np.abs(ensemble.value(_watched)).max(axis=0)
    scores = significance(change, scale, ensemble.size, len(evidence.runs))
    if not scores.any() or has_no_steady_state(run.config):  # the latter has its own warning
        return None
    return (
        f"The two halves of the measurement disagree: {_WATCHED[scores.argmax()]} differs by "
        f"{scores.max():.1f} standard errors. The warm-up was too short; raise run.warmup from "
        f"{run.config.run.warmup:g}."
    )


def coarse_series(evidence: Evidence) -> str | None:
    """Warns if the profiles change so fast that the trapezoid rule errs by more than the noise."""
    run, tallies, rows = evidence.run, evidence.tallies, evidence.rows
    if not run.keeps_edges or (whole := run.steps // run.frame_steps) < 2:
        return None
    samples = tallies.in_frames(series.frames_of(run, tallies, rows), "samples")
    if samples.sum() < run.steps * run.replicas:
        return None

    def contents(frames: np.ndarray) -> np.ndarray:
        gas, discs = (tallies.in_frames(frames, name) for name in ("gas", "discs"))
        return np.dstack([gas.sum(axis=(-3, -2)), discs.sum(axis=-1)])

    edges = contents(series.edges_of(run, tallies, rows)[:, : whole + 1])
    means = contents(series.centred_frames(run, tallies, rows)[:, : whole - 1]) / run.frame_steps
    ensemble = Ensemble({"bend": np.diff(edges, 2, axis=1), "mean": means}, run.group_counts)
    bend = ensemble.estimate(lambda sums: sums("bend"))
    mean = ensemble.estimate(lambda sums: sums("mean"))
    # The rule's error is estimated for a content that grows as √t, which is the sharpest change
    # that diffusion gives. Within a few free flights the growth is smooth, and the error falls as
    # the square of the step.
    smoothing = min(run.step / (4 * scales.shortest_free_time(run.config)), 1) ** 0.5
    bias = smoothing * np.abs(bend.value) / (3 * run.frame_steps**1.5)
    is_real = significance(bend, np.abs(mean.value), ensemble.size, len(evidence.runs)) > 0
    if not np.any(is_real & (bias > mean.sem)):
        return None
    return (
        "The profiles change too fast for the snapshots: some frames of their series are off by "
        f"more than their errors. Lower run.step from {run.step:.3g}."
    )


def lost_in_bulk(run: Setup) -> str:
    lost = ", the long-time tail stays in the coefficients, kappa_logarithm is not measured"
    return lost * run.is_bulk_ring


def few_replicas(run: Setup, ensemble: Ensemble) -> str | None:
    replicas = np.count_nonzero(ensemble.tallies["samples"])
    if 0 < replicas < FEWEST_REPLICAS:
        plateau = " and for a plateau" * run.method.is_ring
        return (
            f"With fewer than {FEWEST_REPLICAS} replicas (run.replicas) the errors are rough"
            f"{lost_in_bulk(run)}, and the checks for a drift{plateau} cannot run."
        )
    return None


def gaps(run: Setup, ensemble: Ensemble) -> str | None:
    """Explains estimates that are NaN, or 0 ± 0, for lack of samples."""
    if not ensemble.tallies["samples"].any():
        return "Nothing has been measured yet, so the estimates are NaN."
    if np.count_nonzero(ensemble.tallies["samples"]) == 1:
        return "One replica gives no standard errors: they are NaN."
    if not ensemble.tallies["gas"].any():
        return (
            "No particle was seen in any replica: results of 0 ± 0 mean only that they are small."
        )
    visitors = np.count_nonzero(ensemble.tallies["gas"][..., PARTICLES], axis=0)
    if visitors.min() < 2:
        return (
            "Some slabs were empty in all replicas, or all but one: their temperature and μ/T, "
            "or the errors of those, are NaN."
        )
    return None
