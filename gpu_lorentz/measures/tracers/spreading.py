"""How single particles spread in a closed channel. kernels/measure/spreading.h keeps the sums."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...estimation.evidence import Evidence
from ...estimation.labelled import along, scalar
from ...estimation.observable import Observable, by_species
from ...estimation.plateau import OCTAVE, Ladder, slow_pattern
from ...estimation.significance import FEWEST_REPLICAS
from ...estimation.tallies import Span, Sum
from ...model import portable, scales
from ...model.config import ModelConfig
from ...model.corridors import horizon_warnings
from ...model.keys import Name, Section
from ...model.setup import Setup
from ...model.terminals import is_isolated, is_periodic
from ...native.layout import PAST, TRACER
from ..measurement import Along, Dataset, Figure, Measurement, Warnings
from .lags import Lags, resolving_time

_SQUARES, _PRODUCTS, _COUNT = range(3)
# The longest lag that is shown must fit into the run this many times.
_FEWEST_ORIGINS = 4
# A window and the octave that confirms it end at up to six times the earliest lag that is allowed.
_LAGS_IN_RUN = 6 * _FEWEST_ORIGINS
# The results show every short lag up to this many marks. Beyond that the gaps between them double
# with each octave.
_EVERY_MARK = 32
_LONGER = "Raise run.time."
_UNBOUNDED = f"self_diffusion can be wrong by any amount, whatever its error says. {_LONGER}"


class Keys(Section):
    tracers: bool = False
    """Follows [single particles](tracers.md)."""


class _Window(NamedTuple):
    """The indices of two lags, of which the second is twice the first."""

    low: int
    high: int


def _slope(squares: np.ndarray, lags: np.ndarray, window: _Window | None) -> np.ndarray:
    """The diffusion coefficient in the plane: a quarter of the slope of ⟨Δr²⟩ over the window."""
    if window is None:
        return np.full(squares.shape[:-1], np.nan)
    low, high = window
    return (squares[..., high] - squares[..., low]) / (4 * (lags[high] - lags[low]))


def _windows(run: Setup, reached: int, counts: np.ndarray) -> list[_Window]:
    """The windows from a lag to its double, among the sampled lags of whole steps.

    Those lags have the most time origins.
    """
    steps = Lags.of(run).lag_steps[:reached]
    whole = {lag: n for n, lag in enumerate(steps) if lag and lag.is_integer() and counts[n]}
    return [_Window(n, whole[2 * lag]) for lag, n in whole.items() if 2 * lag in whole]


def _linearised(sums: np.ndarray) -> np.ndarray:
    """Each row's ⟨Δr²⟩, linearised: the mean is the totals' ratio, the spread gives its error."""
    squares, counts = sums[..., _SQUARES], sums[..., _COUNT]
    ratio = squares.sum(axis=0) / counts.sum(axis=0)
    return ratio + (squares - ratio * counts) / counts.mean(axis=0)


@np.errstate(all="ignore")
def _choose(run: Setup, sums: np.ndarray, reached: int) -> tuple[_Window | None, str | None]:
    """Chooses the window for `self_diffusion`, and returns it with any warning.

    It lies an octave after the first window that agrees with all later ones, for every species.
    """
    lags, counts = Lags.of(run).lag_steps * run.step, sums[..., _COUNT].sum(axis=0)
    if not (windows := _windows(run, reached, counts.sum(axis=0))):
        return None, f"self_diffusion is NaN: it needs {2 * _FEWEST_ORIGINS} steps. {_LONGER}"
    end, settling = len(windows), scales.settling_time(run.config, only_along=False)
    earliest = next((n for n, window in enumerate(windows) if lags[window.low] >= settling), end)
    pattern = slow_pattern(run.config, _LAGS_IN_RUN, only_along=False)
    too_short = (
        "The run is too short to confirm that mean_square_displacement grows linearly, so "
        + _UNBOUNDED
        + pattern
    )
    if np.count_nonzero(sums[:, :, 0, _COUNT].sum(axis=1)) < FEWEST_REPLICAS:
        return windows[min(earliest + OCTAVE, end - 1)], too_short if earliest == end else None

    present = np.flatnonzero(counts[:, 0])
    squares = _linearised(sums[:, present])
    slopes = np.stack([_slope(squares, lags, window) for window in windows], axis=1)
    names = [f" of species {n}" * (run.species > 1) for n in present]
    ladder, start = Ladder(slopes, names), max(min(earliest, end - 1) - OCTAVE, 0)
    settled = ladder.first_settled(start, end)
    chosen = max(settled + OCTAVE, earliest)
    is_unconfirmed, warning = chosen + OCTAVE >= end, None
    # A slope that still drifts octaves after the settling time may well go on drifting, hidden by
    # the noise.
    is_drifting = settled > (start if is_unconfirmed else earliest + 2 * OCTAVE)
    if is_drifting and (change := ladder.difference(settled - 1, range(settled, end))):
        early, late = (lags[windows[n].low] for n in (settled - 1, change.second))
        verdict = (
            f"The run is too short to tell whether it settles, so {_UNBOUNDED}{pattern}"
            if is_unconfirmed
            else "self_diffusion is the slope between diffusion_low and diffusion_high, and its "
            "limit may lie far outside its error, or not exist."
        )
        warning = (
            f"mean_square_displacement{change.name} does not grow linearly: its slope at a lag of "
            f"{early:.3g} is still {change.share:+.1%} off that at {late:.3g}. {verdict}"
        )
    return windows[min(chosen, end - 1)], warning or (too_short if is_unconfirmed else None)


def _correlation(sums: np.ndarray, lags: np.ndarray, short: int) -> np.ndarray:
    """The velocity autocorrelation at all lags but the last.

    The first `short` lags have their own sums of v·v. At the others it is half the second
    derivative of the squared displacement, by finite differences. That is its average with the
    weight of a triangle from the lag before to the lag after, so the trapezoid rule integrates it
    without error, however far apart the lags are.
    """
    squares, products = (sums[..., part] / sums[..., _COUNT] for part in (_SQUARES, _PRODUCTS))
    joint = short - 1
    slopes = np.diff(squares[..., joint:-1], axis=-1) / np.diff(lags[joint:])
    # The joint is the last short lag. The slope of ⟨Δr²⟩ there is 2 v·Δr, which gives the slope
    # half a mark before it.
    before = 2 * products[..., -1:] - lags[1] * products[..., joint:short]
    averaged = np.diff(slopes, axis=-1, prepend=before) / (lags[short:] - lags[joint - 1 : -2])
    return np.concatenate([products[..., :joint], averaged], axis=-1)


def _shown(run: Setup, reached: int) -> np.ndarray:
    """The indices of the lags that the results show, out of the first `reached`."""
    numbers = np.arange(reached)
    strides = 2 ** np.frexp(numbers // _EVERY_MARK)[1]
    is_whole = Lags.of(run).lag_steps[:reached] % 1 == 0
    return numbers[is_whole | (numbers % strides == 0) | (numbers == reached - 1)]


def _triangles(lags: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """Weights, by lag and shown lag, that thin a curve out but keep its trapezoid integral."""
    widths = np.convolve(np.diff(lags), (0.5, 0.5)) if len(lags) > 1 else np.ones(1)
    return np.stack([widths * np.interp(lags, lags[shown], top) for top in np.eye(len(shown))], 1)


def _counts(lags: np.ndarray | int, sums: np.ndarray) -> np.ndarray:
    return sums[..., lags, _COUNT]


def _missed_lags(run: Setup, sums: np.ndarray, shown: np.ndarray) -> str | None:
    counts = sums[..., _COUNT].sum(axis=(0, 1))[shown[shown < Lags.of(run).short_lags]]
    if counts.all() or not counts.any():
        return None
    return (
        "Each step samples only some of the tracers' short lags. Those that no step has sampled "
        f"are NaN. {_LONGER}"
    )


def _read(evidence: Evidence) -> Warnings:
    run = evidence.run
    steps, short = Lags.of(run).lag_steps, Lags.of(run).short_lags
    lags, reached = steps * run.step, int(np.sum(steps[:-1] <= run.steps / _FEWEST_ORIGINS))
    shown = _shown(run, reached)
    triangles = _triangles(lags[:reached], shown)
    sums = evidence.as_measured.tallies["spreading"]
    window, warning = _choose(run, sums, reached)

    def squares(own: np.ndarray) -> np.ndarray:
        return own[..., _SQUARES] / own[..., _COUNT]

    def mean_square_displacement(own: np.ndarray) -> np.ndarray:
        return squares(own[..., shown, :])

    def velocity_autocorrelation(own: np.ndarray) -> np.ndarray:
        curve = _correlation(own, lags, short)[..., :reached]
        is_known = np.isfinite(curve)
        return np.where(is_known, curve, 0) @ triangles / (is_known @ triangles)

    def self_diffusion(own: np.ndarray) -> np.ndarray:
        return _slope(squares(own), lags, window)

    dim = "tracer_lag" if "lag" in run.method.dims else "lag"
    observables: list[Observable] = []
    for formula, dims, long_name, units in (
        (mean_square_displacement, (dim,), "mean square displacement, ⟨Δx² + Δy²⟩", "length^2"),
        (velocity_autocorrelation, (dim,), "⟨v(0)·v(lag)⟩", "length^2/time^2"),
        (self_diffusion, (), "coefficient of self-diffusion", "length^2/time"),
    ):
        amounts = partial(_counts, shown if dims else window.high if window else 0)
        observables += by_species(
            run, lambda sums, _: sums("spreading"), formula, dims, long_name, units, amounts
        )
    evidence.observe(observables)
    coordinates = evidence.found.coordinates
    coordinates[dim] = along(dim, lags[shown], "time lag", "time")
    for end, lag in zip(_Window._fields, lags[[*window]] if window else [np.nan] * 2, strict=True):
        words = f"{end}est lag of the slope that gives self_diffusion"
        coordinates[f"diffusion_{end}"] = scalar(lag, words, "time")
    if not (sums[..., _COUNT].any() and all(run.geometry.periods)):
        # With walls, or with no samples, another warning says more than this one.
        warning = warning if window is None and sums.any() else None
    return warning, _missed_lags(run, sums, shown)


class Spreading(Measurement):
    keys = Keys
    switch = "tracers"
    records = {"tracers": TRACER, "pasts": PAST}
    labels = {
        "self_diffusion": Name("self-diffusion", "D_self"),
    }
    dims = {"lag": Along.CURVE, "tracer_lag": Along.CURVE}

    def is_on(self, config: ModelConfig) -> bool:
        return config.measure.tracers and not config.reservoirs

    def sums(self, run: Setup) -> dict[str, Sum]:
        """By lag: Δr², v·v and their count. The last row has v·Δr in the place of v·v."""
        shape = run.species, len(Lags.of(run).lag_steps) + 1, 3
        return {"probed": Sum((1,), Span.SCRATCH), "spreading": Sum(shape)}

    def parameters(self, run: Setup) -> dict[str, Any]:
        return {"probes": Lags.of(run).probes}

    def warnings(self, run: Setup) -> Warnings:
        config, probes = run.config, Lags.of(run).probes
        if run.geometry.has_side_walls:
            yield (
                "The side walls bound y. So mean_square_displacement does not grow linearly at "
                "first, and self_diffusion tends to half of the coefficient along x, or between "
                "four walls to 0."
            )
        elif not is_periodic(config):
            yield (
                "The walls bound x, and hinder the motion along y beside them. So "
                "mean_square_displacement does not grow linearly at first, and self_diffusion "
                "tends to less than half of the bulk's. Take periodic ends for the bulk's."
            )
        elif config.field.electric:
            heats = " and heats up" * is_isolated(config)
            yield (
                f"In field.electric the gas drifts{heats}, so mean_square_displacement does "
                "not grow linearly. self_diffusion is then a slope at one lag, and has no limit."
            )
        elif any(horizon_warnings(run)):
            yield (
                "Along a corridor mean_square_displacement does not grow linearly, but as t ln t, "
                "unless a field bends the flights. self_diffusion is then a slope at one lag, and "
                "has no limit."
            )
        if (apart := run.step / probes) > 2 * (wanted := resolving_time(config)):
            yield (
                f"velocity_autocorrelation has lags {apart:.3g} apart, too far to resolve a "
                f"flight. Lower run.step to {portable.rounded(wanted * probes):g}."
            )

    def result_size(self, run: Setup) -> int:
        lags = int(np.count_nonzero(Lags.of(run).lag_steps <= run.steps))
        return 2 * (run.species + (run.species > 1)) * lags

    def read(self, evidence: Evidence) -> Warnings:
        return _read(evidence)

    def swept(self, dataset: Dataset) -> Iterable[str]:
        return self.labels

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        lag = "tracer_lag" if "tracer_lag" in dataset.dims else "lag"
        for name in ("mean_square_displacement", "velocity_autocorrelation"):
            yield Figure(name, name, lag, f"tracers.{name.rpartition('_')[2]}")
