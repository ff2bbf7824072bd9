"""How single particles spread in a closed channel. kernels/measure/spreading.h keeps the sums."""

from typing import NamedTuple

import numpy as np

from ..plan import scales
from ..plan.baths import is_periodic
from ..plan.run import Run
from .coordinates import Column, snapped
from .doubts import FEWEST_REPLICAS
from .jackknife import Ensemble
from .observable import Observable, by_species
from .plateau import OCTAVE, Ladder
from .readout import Readout

_SQUARES, _PRODUCTS, _COUNT = range(3)
# The longest lag that is shown fits into the run so many times.
_FEWEST_ORIGINS = 4
# From so many marks on, the lags that are shown thin out, to half as many in each octave.
_EVERY_MARK = 32
_LONGER = "Raise run.time."
_UNBOUNDED = f"self_diffusion can be wrong by any amount, whatever its error says. {_LONGER}"


class _Window(NamedTuple):
    """The numbers of two lags, of which the second is twice the first."""

    low: int
    high: int


def _slope(squares: np.ndarray, lags: np.ndarray, window: _Window | None) -> np.ndarray:
    """A quarter of it, which is the coefficient of diffusion in the plane."""
    if window is None:
        return np.full(squares.shape[:-1], np.nan)
    low, high = window
    return (squares[..., high] - squares[..., low]) / (4 * (lags[high] - lags[low]))


def _windows(run: Run, reached: int, counts: np.ndarray) -> list[_Window]:
    """Between lags of whole steps, which have the most origins, as far as those have `counts`."""
    steps = run.tracing.lag_steps[:reached]
    whole = {lag: n for n, lag in enumerate(steps) if lag and lag.is_integer() and counts[n]}
    return [_Window(n, whole[2 * lag]) for lag, n in whole.items() if 2 * lag in whole]


def _linearised(sums: np.ndarray) -> np.ndarray:
    """By row: values whose mean is the ratio of the totals, and whose spread gives its error."""
    squares, counts = sums[..., _SQUARES], sums[..., _COUNT]
    ratio = squares.sum(axis=0) / counts.sum(axis=0)
    return ratio + (squares - ratio * counts) / counts.mean(axis=0)


@np.errstate(all="ignore")
def _choose(run: Run, sums: np.ndarray, reached: int) -> tuple[_Window | None, str | None]:
    """An octave after the first window that agrees with all later ones, for every species."""
    lags, counts = run.tracing.lag_steps * run.step, sums[..., _COUNT].sum(axis=0)
    if not (windows := _windows(run, reached, counts.sum(axis=0))):
        return None, f"self_diffusion is NaN: it takes {2 * _FEWEST_ORIGINS} steps. {_LONGER}"
    end, settling = len(windows), scales.settling_time(run.config)
    earliest = next((n for n, window in enumerate(windows) if lags[window.low] >= settling), end)
    too_short = (
        "The run is too short to confirm that mean_square_displacement grows linearly, so "
        + _UNBOUNDED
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
    is_unconfirmed, doubt = chosen + OCTAVE >= end, None
    # A slope that drifts for octaves beyond any memory may well go on beneath the noise.
    is_drifting = settled > (start if is_unconfirmed else earliest + 2 * OCTAVE)
    if is_drifting and (change := ladder.difference(settled - 1, range(settled, end))):
        early, late = (lags[windows[n].low] for n in (settled - 1, change.second))
        verdict = (
            f"The run is too short to tell whether it settles, so {_UNBOUNDED}"
            if is_unconfirmed
            else "self_diffusion is the slope between diffusion_low and diffusion_high, and its "
            "limit may lie far outside its error, or not exist."
        )
        doubt = (
            f"mean_square_displacement{change.name} does not grow linearly: its slope at a lag of "
            f"{early:.3g} is still {change.share:+.1%} off that at {late:.3g}. {verdict}"
        )
    return windows[min(chosen, end - 1)], doubt or (too_short if is_unconfirmed else None)


def _correlation(sums: np.ndarray, lags: np.ndarray, short: int) -> np.ndarray:
    """Of the velocities, at all lags but the last. The first `short` have their own products.

    At the others it is half the second derivative of the squared displacement, by differences.
    That is its average with the weight of a triangle from the lag before to the lag after, so the
    trapezoid rule integrates it without error, however far they are apart.
    """
    squares, products = (sums[..., part] / sums[..., _COUNT] for part in (_SQUARES, _PRODUCTS))
    joint = short - 1
    slopes = np.diff(squares[..., joint:-1], axis=-1) / np.diff(lags[joint:])
    # The slope half a mark before the joint, from that at the joint: 2 v·Δr.
    before = 2 * products[..., -1:] - lags[1] * products[..., joint:short]
    averaged = np.diff(slopes, axis=-1, prepend=before) / (lags[short:] - lags[joint - 1 : -2])
    return np.concatenate([products[..., :joint], averaged], axis=-1)


def _shown(run: Run, reached: int) -> np.ndarray:
    """The numbers of the lags in the results, out of the first `reached`."""
    numbers = np.arange(reached)
    strides = 2 ** np.frexp(numbers // _EVERY_MARK)[1]
    is_whole = run.tracing.lag_steps[:reached] % 1 == 0
    return numbers[is_whole | (numbers % strides == 0) | (numbers == reached - 1)]


def _triangles(lags: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """By lag and shown lag: weights that keep a curve's integral by the trapezoid rule."""
    widths = np.convolve(np.diff(lags), (0.5, 0.5)) if len(lags) > 1 else np.ones(1)
    return np.stack([widths * np.interp(lags, lags[shown], top) for top in np.eye(len(shown))], 1)


def _missed_lags(run: Run, sums: np.ndarray, shown: np.ndarray) -> str | None:
    counts = sums[..., _COUNT].sum(axis=(0, 1))[shown[shown < run.tracing.short_lags]]
    if counts.all() or not counts.any():
        return None
    return (
        "Each step samples only some of the tracers' short lags. Those that no step has sampled "
        f"are NaN. {_LONGER}"
    )


def read(run: Run, ensemble: Ensemble) -> Readout:
    steps, short = run.tracing.lag_steps, run.tracing.short_lags
    lags, reached = steps * run.step, int(np.sum(steps[:-1] <= run.steps / _FEWEST_ORIGINS))
    shown = _shown(run, reached)
    triangles = _triangles(lags[:reached], shown)
    sums = ensemble.tallies["spreading"]
    window, doubt = _choose(run, sums, reached)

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

    dim = "tracer_lag" if run.method == "helfand" else "lag"  # which has lags of its own
    observables: list[Observable] = []
    for formula, dims, long_name, units in (
        (mean_square_displacement, (dim,), "mean square displacement, ⟨Δx² + Δy²⟩", "length^2"),
        (velocity_autocorrelation, (dim,), "⟨v(0)·v(lag)⟩", "length^2/time^2"),
        (self_diffusion, (), "coefficient of self-diffusion", "length^2/time"),
    ):
        observables += by_species(
            run, lambda sums, _: sums("spreading"), formula, dims, long_name, units
        )
    coordinates = {dim: Column((dim,), snapped(lags[shown]), "time lag", "time")}
    for end, lag in zip(_Window._fields, lags[[*window]] if window else [np.nan] * 2, strict=True):
        words = f"{end}est lag of the slope that gives self_diffusion"
        coordinates[f"diffusion_{end}"] = Column((), snapped(np.array(lag)), words, "time")
    if not (sums[..., _COUNT].any() and is_periodic(run.config)):
        doubt = doubt if window is None and sums.any() else None  # another warning says more
    return Readout(observables, coordinates, [doubt, _missed_lags(run, sums, shown)])
