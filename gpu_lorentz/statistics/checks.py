"""Warnings, drawn from the data, that a result should not be taken at face value.

Each check gives the text of its warning, or nothing if it finds no fault.
"""

from collections.abc import Iterator
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from ..config.schema import length_key
from ..estimation.estimate import Estimate
from ..model import portable, scales
from ..model.discs import is_disordered
from ..model.geometry import Geometry
from ..model.start import starts_in_equilibrium
from ..model.terminals import has_no_steady_state
from ..plan.resolve import BY_ENERGY, default_ranges
from ..plan.run import Run
from ..plan.tallies import Tallies
from . import profiles, series
from .distributions import FEWEST_FOR_CHI2
from .jackknife import Ensemble, Sums
from .observable import over

# The chance that a check raises a false alarm anywhere in a job.
FALSE_ALARMS = 1e-3
FEWEST_REPLICAS = 8
# With 64 replicas the bulk's values lie beyond 3 errors over twice as often as a normal law allows,
# and with 32 four times as often. docs/transport.md has the measurements.
_ENOUGH_FOR_BULK = 128
_MOST_OUT_OF_RANGE = 0.01
_FLIGHTS_IN_WARMUP = 10
# The relative bias of `gradient` is about _END_COLUMNS / columns from the channel's ends, and
# _STEP_CURVATURE times the squared temperature step from its nonlinear response. docs/transport.md
# has the measurements. These constants set warnings, and enter no estimate.
_END_COLUMNS = 0.6
_STEP_CURVATURE = 0.15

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


def significance(difference: Estimate, scale: np.ndarray, replicas: int, runs: int) -> np.ndarray:
    """The size of each difference in standard errors, or 0 if chance or rounding can explain it.

    Rounding is judged against `scale`. The threshold allows for all entries in all `runs` of a job.
    """
    with np.errstate(all="ignore"):
        scores = np.abs(difference.value) / difference.sem
    is_real = np.isfinite(scores) & (np.abs(difference.value) > 1e-9 * scale)
    scores = np.where(is_real & (replicas >= FEWEST_REPLICAS), scores, 0)
    tail = FALSE_ALARMS / (2 * scores.size * runs)
    if scores.max() < -NormalDist().inv_cdf(tail):
        return np.zeros_like(scores)
    from scipy.special import stdtrit  # slow to import, so the lower, normal bound is tried first

    return np.where(scores > -stdtrit(replicas - 1, tail), scores, 0)


@lru_cache(maxsize=16)
def _watching(tallies: Tallies) -> np.ndarray:
    """The matrix that turns a frame's sums into the quantities of _WATCHED, up to factors."""
    weights = tallies.split_frames(matrix := np.zeros((len(_WATCHED), tallies.frame_size)))
    slabs = weights["gas"].shape[2]
    place = (np.arange(slabs) + 0.5) / slabs - 0.5
    for carried in (profiles.PARTICLES, profiles.ENERGY):
        weights["gas"][carried, ..., carried] = 1
        weights["gas"][3 + 2 * carried, ..., carried] = place
        weights["gas"][4 + 2 * carried, ..., carried] = np.cos(2 * np.pi * place)
        weights["transport"][7 + carried, :, carried, 0] = 1
    weights["discs"][2] = 1
    return matrix.T


def _watched(sums: Sums) -> np.ndarray:
    return over(sums("watched"), sums("samples"))


def drift(run: Run, frames: np.ndarray, runs: int) -> str | None:
    """Warns if the two halves of the measurement disagree, compared replica by replica."""
    at = run.tallies.frame_offsets["samples"]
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
    watched = {
        "watched": np.stack([half @ _watching(run.tallies) for half in halves], axis=1),
        "samples": np.stack([half[:, at] for half in halves], axis=1),
    }
    ensemble = Ensemble(watched, run.group_counts)
    change = ensemble.estimate(lambda sums: np.subtract(*_watched(sums).swapaxes(0, -2)))
    scale = np.abs(ensemble.value(_watched)).max(axis=0)
    scores = significance(change, scale, ensemble.size, runs)
    if not scores.any() or has_no_steady_state(run.config):  # the latter has its own warning
        return None
    return (
        f"The two halves of the measurement disagree: {_WATCHED[scores.argmax()]} differs by "
        f"{scores.max():.1f} standard errors. The warm-up was too short; raise run.warmup from "
        f"{run.config.run.warmup:g}."
    )


def coarse_series(run: Run, rows: np.ndarray, runs: int) -> str | None:
    """Warns if the profiles change so fast that the trapezoid rule errs by more than the noise."""
    if not run.keeps_edges or (whole := run.steps // run.frame_steps) < 2:
        return None
    samples = run.tallies.split_frames(series.frames_of(run, rows))["samples"]
    if samples.sum() < run.steps * run.replicas:
        return None

    def contents(frames: np.ndarray) -> np.ndarray:
        at = run.tallies.frame_offsets
        gas = frames[..., at["gas"] : at["discs"]]
        parts = gas[..., 0::2], gas[..., 1::2], frames[..., at["discs"] : at["transport"]]
        return np.stack([part.sum(axis=-1) for part in parts], axis=-1)

    edges = contents(series.edges_of(run, rows)[:, : whole + 1])
    means = contents(series.centred_frames(run, rows)[:, : whole - 1]) / run.frame_steps
    ensemble = Ensemble({"bend": np.diff(edges, 2, axis=1), "mean": means}, run.group_counts)
    bend = ensemble.estimate(lambda sums: sums("bend"))
    mean = ensemble.estimate(lambda sums: sums("mean"))
    # The rule's error is estimated for a content that grows as √t, which is the sharpest change
    # that diffusion gives. Within a few free flights the growth is smooth, and the error falls as
    # the square of the step.
    smoothing = min(run.step / (4 * scales.shortest_free_time(run.config)), 1) ** 0.5
    bias = smoothing * np.abs(bend.value) / (3 * run.frame_steps**1.5)
    is_real = significance(bend, np.abs(mean.value), ensemble.size, runs) > 0
    if not np.any(is_real & (bias > mean.sem)):
        return None
    return (
        "The profiles change too fast for the snapshots: some frames of their series are off by "
        f"more than their errors. Lower run.step from {run.step:.3g}."
    )


def clipped_histograms(run: Run, ensemble: Ensemble) -> str | None:
    """Warns if a histogram's default range leaves out more than 1% of its samples."""
    clipped, measure = [], run.config.measure
    for name in run.histograms:
        key = f"max_{'energy' if name in BY_ENERGY else name}"
        counts = ensemble.tallies[name].sum(axis=(0, 1))
        outside = (counts[0] + counts[-1]) / max(counts.sum(), 1)
        if (
            outside > _MOST_OUT_OF_RANGE
            and getattr(measure, key) == default_ranges(run.config)[key]
        ):
            clipped.append(f"{outside:.0%} of {name} (measure.{key})")
    return f"The default ranges leave out {', '.join(clipped)}. Raise them." if clipped else None


def first_flights(run: Run, ensemble: Ensemble) -> str | None:
    """Warns if the warm-up is so short that the free paths are biased by their first flights.

    A flight that is under way at the start has no known length, and is likelier to be a long one.
    """
    if "free_path" not in run.histograms:
        return None
    free_time = scales.longest_free_time(run.config)
    enough = portable.rounded(_FLIGHTS_IN_WARMUP * free_time)
    if (run.config.run.warmup or 0) >= enough:
        return None
    lost = free_time / run.config.run.time
    if lost**2 * ensemble.tallies["free_path"].sum() < 1:
        return None
    return (
        f"free_path_distribution lacks each particle's first flight, about {lost:.2%} of all and "
        f"more of the long ones. A run.warmup of {enough:g} removes that."
    )


def _share_of_the_ends(geometry: Geometry) -> float:
    """The relative bias that a channel's ends can give the coefficients of `gradient`.

    Narrow gaps and a single row both let few paths carry the heat, so the ends reach further in.
    """
    reach = _END_COLUMNS * scales.trapping(geometry) ** 1.5 * (3 if geometry.rows == 1 else 1)
    return reach / geometry.columns


def gradient_biases(run: Run, kappa: Estimate) -> Iterator[str]:
    """Warns where a finite channel or a finite step can bias κ by more than its error."""
    config = run.config
    with np.errstate(all="ignore"):
        error = kappa.sem / np.abs(kappa.value)
    if (share := _share_of_the_ends(geometry := run.geometry)) > error:
        # The words are the same at every length, so that a sweep of them gets one warning.
        yield (
            "These are the coefficients of a finite channel: its ends can put them off the bulk's "
            f"by a share of roughly {share * geometry.columns * geometry.pitch:.2g}/length, which "
            "is more than their errors. For the bulk, take the method helfand. To extrapolate a "
            f"sweep of {length_key(config)}, fit κ's relative excess with (a + b ln L)/L, where b "
            "is helfand's kappa_logarithm. Without that term the limit comes out too high."
        )
    if (share := _STEP_CURVATURE * config.onsager.temperature_step**2) > error:
        yield (
            f"The response to a step this large is not linear: the coefficients can be {share:.1%} "
            "off, which is more than their errors. Lower onsager.temperature_step."
        )


def disorder_in_series(run: Run, kappa: Estimate) -> str | None:
    """Warns if the mean over disordered channels can exceed an endless one's κ beyond its error.

    The mean over channels adds conductivities, where one long channel adds resistances. The two
    differ by the squared relative spread between channels. The spread between replicas also
    includes their noise, and so is an upper bound.
    """
    with np.errstate(all="ignore"):
        error = kappa.sem / np.abs(kappa.value)
    if not (is_disordered(run.config) and (share := run.replicas * error**2) > error):
        return None
    amount = f"up to {share:.1%}" if share < 1 else "an amount that this run is too noisy to bound"
    return (
        f"These coefficients are means over disordered channels of {run.config.channel.discs} "
        f"discs. An endless one has such pieces in series, and its κ is lower by {amount}. A "
        "longer run.time tightens the bound, and a longer channel shrinks the bias."
    )


def _lost_in_bulk(run: Run) -> str:
    lost = ", the long-time tail stays in the coefficients, kappa_logarithm is not measured"
    return lost * run.is_bulk_ring


def few_in_fit(run: Run, fitted: int, measuring: int) -> Iterator[str]:
    """Warns if an equilibrium method has too few replicas for errors that can be read as usual.

    Of those that are `measuring` in an unfinished run, only the foremost are `fitted`.
    """
    if fitted < FEWEST_REPLICAS <= measuring:
        yield (
            f"Fewer than {FEWEST_REPLICAS} replicas have got far enough to give the coefficients. "
            f"So their errors are rough{_lost_in_bulk(run)}, and no plateau can be checked."
        )
    elif run.is_bulk_ring and FEWEST_REPLICAS <= fitted < _ENOUGH_FOR_BULK:
        yield (
            "The errors of the bulk's coefficients can be too small with fewer than "
            f"{_ENOUGH_FOR_BULK} replicas, which may lack the rare hot and crowded rings: a value "
            "can then lie 5 errors off, or more. Take more run.replicas, and a shorter run.time."
        )


def few_replicas(run: Run, ensemble: Ensemble) -> str | None:
    replicas = np.count_nonzero(ensemble.tallies["samples"])
    if 0 < replicas < FEWEST_REPLICAS:
        plateau = " and for a plateau" * (run.method in ("helfand", "green-kubo"))
        return (
            f"With fewer than {FEWEST_REPLICAS} replicas (run.replicas) the errors are rough"
            f"{_lost_in_bulk(run)}, and the checks for a drift{plateau} cannot run."
        )
    if "energy" in run.histograms and 0 < replicas < FEWEST_FOR_CHI2:
        return f"boltzmann_chi2 is NaN: it takes {FEWEST_FOR_CHI2} replicas (run.replicas)."
    return None


def gaps(run: Run, ensemble: Ensemble) -> str | None:
    """Explains estimates that are NaN, or 0 ± 0, for lack of samples."""
    if not ensemble.tallies["samples"].any():
        return "Nothing has been measured yet, so the estimates are NaN."
    if np.count_nonzero(ensemble.tallies["samples"]) == 1:
        return "One replica gives no standard errors: they are NaN."
    if not ensemble.tallies["gas"].any():
        return (
            "No particle was seen in any replica: results of 0 ± 0 mean only that they are small."
        )
    visitors = np.count_nonzero(ensemble.tallies["gas"][..., profiles.PARTICLES], axis=0)
    if visitors.min() < 2:
        return (
            "Some slabs were empty in all replicas, or all but one: their temperature and μ/T, "
            "or the errors of those, are NaN."
        )
    return None
