"""The curves from which the matrix is read, and the windows in which it may be read.

`helfand` takes a slope of the Helfand moments against the lag. `green-kubo` takes a mean of the
currents' spectra over a band of frequencies. A point here is one lag or one frequency.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...model import scales
from ...native.layout import LAGS_PER_OCTAVE
from ...plan.run import Run
from ...plan.transport import plateau_modes
from .ring import Ring
from .tail import Tail

# A band of the spectra that ends at the frequency ω probes the same times as a window of lags that
# begins at _PHASE / ω.
_PHASE = 0.72
_FREQUENCIES_IN_BAND = 5
# A wave's spectrum is low by a share of (rate/ω)², where the rate is its relaxation rate, or knee.
# So ω must be at least this many times the knee.
_CLEAR_OF_KNEE = 15


class Window(NamedTuple):
    weights: np.ndarray  # by point of the curve: the matrix is the weighted sum
    low: float
    high: float


class Curve(ABC):
    """A method's matrices, by replica and point. NaN marks a point that is not yet reached."""

    KEY: str  # the config key with which the user sets a window
    UNSETTLED: str  # for warnings: how the curve looks off its plateau
    AXIS: str
    LONGER: str  # for warnings: how to get later windows
    LAGS_IN_RUN: float  # for warnings: the run.time that confirms a window, over its first lag
    values: np.ndarray

    def __init__(self, run: Run) -> None:
        self.run = run
        self._earliest_lag = scales.settling_time(run.config, only_along=True)

    def words(self, window: Window) -> str:
        ends = dict.fromkeys(f"{end:.3g}" for end in (window.low, window.high))
        return f"{self.AXIS} of {' to '.join(ends)}"

    @abstractmethod
    def ladder(self, means: np.ndarray) -> list[Window]:
        """Windows at ever longer times, two to an octave, where the curve's `means` are known."""

    @abstractmethod
    def is_late_enough(self, window: Window) -> bool: ...

    @abstractmethod
    def own_window(self) -> Window | None:
        """The window that the user has set, if any."""

    @abstractmethod
    def excess(self, tail: Tail) -> np.ndarray:
        """What a long-time tail of unit amplitude adds to the curve at each point."""

    @abstractmethod
    def shown(self, by_point: np.ndarray) -> np.ndarray:
        """Rearranges a first axis of points into the dimensions that the results show."""


def _mean_products(products: np.ndarray) -> np.ndarray:
    return products[..., :3] / products[..., 3:]


def _ladder_steps(run: Run) -> np.ndarray:
    """The ladder's lags in steps: 1, 2, 3, 4, 6, 8, 12 and so on, up to half of the run."""
    later = np.outer(2 ** np.arange(run.octaves), (3, LAGS_PER_OCTAVE)).ravel()
    steps = np.concatenate([(1, 2), later])[: 2 + later.size if run.octaves else 0]
    return steps[steps <= run.steps / 2]


def lag_times(run: Run) -> np.ndarray:
    """The lags that the results show: every step to the end of a user's window, or the ladder's."""
    return (np.arange(1, run.lags + 1) if run.lags else _ladder_steps(run)) * run.step


class HelfandMoments(Curve):
    """The Helfand moments' mean products over twice the length, whose slope is the matrix.

    The points are every step up to the end of the user's window, if any, and then the ladder's
    lags.
    """

    KEY, AXIS = "onsager.window", "lags"
    UNSETTLED = "The Helfand moments do not yet grow linearly"
    LONGER = "Raise run.time"
    LAGS_IN_RUN = 12

    def __init__(self, run: Run, sums: dict[str, np.ndarray]) -> None:
        super().__init__(run)
        steps = _ladder_steps(run)
        self._lags = np.concatenate([np.arange(1, run.lags + 1), steps]) * run.step
        correlations = _mean_products(sums["correlations"])
        growths = [2 * np.cumsum(correlations, axis=1) - correlations[:, :1]]
        # Only moments of one octave share their time origins. So the curve is put together from
        # the growth within each, in which the noise of those origins cancels.
        within = np.diff(_mean_products(sums["displacements"]), axis=2, prepend=0)
        is_new = np.arange(LAGS_PER_OCTAVE) >= np.where(np.arange(run.octaves), 2, 0)[:, np.newaxis]
        growths.append(within[:, is_new][:, : len(steps)])
        moments = np.concatenate([np.cumsum(growth, axis=1) for growth in growths], axis=1)
        self.values = moments / (2 * run.geometry.length)

    def _slope(self, first: int, last: int, frequency: float = 0.0) -> Window:
        """The window that gives the least-squares slope between the points `first` and `last`.

        The fit includes an oscillation at `frequency`, if the window can resolve it.
        """
        inside = self._lags[first : last + 1]
        terms = [inside, np.ones_like(inside)]
        if np.ptp(frequency * inside) > 2 * np.pi and len(inside) > 3:
            terms.append(np.cos(frequency * inside))
        weights = np.zeros(len(self._lags))
        weights[first : last + 1] = np.linalg.pinv(np.stack(terms, axis=-1))[0]
        return Window(weights, inside[0], inside[-1])

    def ladder(self, means: np.ndarray) -> list[Window]:
        firsts = range(self.run.lags, len(self._lags) - 2)
        return [self._slope(n, n + 2) for n in firsts if np.isfinite(means[n + 2]).all()]

    def is_late_enough(self, window: Window) -> bool:
        return window.low >= self._earliest_lag

    def own_window(self) -> Window | None:
        run, config = self.run, self.run.config
        if not config.onsager.window:
            return None
        first = max(round(config.onsager.window[0] / run.step), 1) - 1
        # These moments include the pinned orbits, whose oscillation never dies away.
        return self._slope(first, run.lags - 1, config.field.magnetic / config.gas.masses[0])

    def excess(self, tail: Tail) -> np.ndarray:
        return tail.in_moments(self._lags)

    def shown(self, by_point: np.ndarray) -> np.ndarray:
        return by_point[: self.run.lags or None]


class Spectra(Curve):
    """The currents' spectra, whose plateau at low frequencies is the matrix.

    The points are the frequencies of each mode in turn.
    """

    KEY, AXIS = "onsager.plateau", "frequencies"
    UNSETTLED = "The spectra are not flat"
    LONGER = "Start anew with a longer run.time: an extension keeps its frequencies"
    LAGS_IN_RUN = 100

    def __init__(self, run: Run, sums: dict[str, np.ndarray]) -> None:
        super().__init__(run)
        window_power = 3 / 8 * run.segment_steps * run.step  # of the Hann window
        scale = 2 * run.geometry.length * window_power
        spectra = _mean_products(sums["spectra"]) / scale[:, np.newaxis]
        self.values = spectra.reshape(len(spectra), -1, 3)

    def _mean(self, chosen: np.ndarray) -> Window:
        """The window that averages the chosen points, each weighted by its number of segments.

        A wave counts twice, since it has both a cosine's and a sine's segments.
        """
        weights = chosen * np.where(self.run.modes, 2, 1)[:, np.newaxis] / self.run.segment_steps
        used = self.run.frequencies[chosen.any(axis=0)]
        return Window((weights / weights.sum()).ravel(), used.min(), used.max())

    def _usable(self, means: np.ndarray) -> np.ndarray:
        """Which points may be read, by mode and frequency.

        They are those of the total current, and those of the longest wave well above its knee.
        """
        run, modes = self.run, np.array(self.run.modes)
        spectra = self.shown(means)
        usable = np.isfinite(spectra).all(axis=-1)
        low = usable.all(axis=0) & (run.frequencies <= self._highest_frequency)
        rough = spectra[modes.argmin(), low if low.any() else usable.all(axis=0)][-2:]
        if rough.size:
            diffusivity = Ring.of(run).diffusivities(rough.mean(axis=0)).max()
            knees = diffusivity * (2 * np.pi * modes / run.geometry.length) ** 2
            usable &= run.frequencies >= _CLEAR_OF_KNEE * knees[:, np.newaxis]
        longest = min(filter(None, run.modes), default=0)
        return usable & np.isin(modes, (0, longest))[:, np.newaxis]

    def ladder(self, means: np.ndarray) -> list[Window]:
        usable = self._usable(means)
        order = np.arange(usable.shape[1])
        return [
            self._mean(usable & (top - _FREQUENCIES_IN_BAND < order) & (order <= top))
            for top in np.flatnonzero(usable.any(axis=0))[::-1]
        ]

    @property
    def _highest_frequency(self) -> float:
        return _PHASE / self._earliest_lag

    def is_late_enough(self, window: Window) -> bool:
        return window.high <= self._highest_frequency

    def own_window(self) -> Window | None:
        run, plateau = self.run, self.run.config.onsager.plateau
        if not plateau:
            return None
        inside = (plateau[0] <= run.frequencies) & (run.frequencies <= plateau[1])
        return self._mean(np.outer(np.isin(run.modes, plateau_modes(run.config, plateau)), inside))

    def excess(self, tail: Tail) -> np.ndarray:
        return np.tile(tail.in_spectrum(self.run.frequencies), len(self.run.modes))

    def shown(self, by_point: np.ndarray) -> np.ndarray:
        return by_point.reshape(len(self.run.modes), -1, *by_point.shape[1:])
