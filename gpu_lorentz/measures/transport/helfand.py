"""The Onsager matrix from the growth of the Helfand moments: the currents' integrals over time."""

from typing import Any

import numpy as np

from ...estimation.labelled import Labelled, along
from ...estimation.tallies import Span, Sum
from ...model.setup import Setup, whole_steps
from ...native.layout import LAGS_PER_OCTAVE
from ..measurement import Along
from .curves import Curve, Window, mean_products
from .fluctuations import Fluctuations
from .tail import Tail

# The octaves of lags that are kept, which reach 2^19 steps. Their number does not depend on the
# run's time, so that an extension can fill the later ones.
_OCTAVES = 18


def window_lags(run: Setup) -> int:
    """How many lags, one step apart, reach the end of the user's window; else 0."""
    window = run.config.onsager.window
    return whole_steps(window[1], run.step) if window else 0


def _octaves(run: Setup) -> int:
    return _OCTAVES * (run.plan_version > 1)


def _ladder_steps(run: Setup) -> np.ndarray:
    """The ladder's lags in steps: 1, 2, 3, 4, 6, 8, 12 and so on, up to half of the run."""
    later = np.outer(2 ** np.arange(_octaves(run)), (3, LAGS_PER_OCTAVE)).ravel()
    steps = np.concatenate([(1, 2), later])[: 2 + later.size if _octaves(run) else 0]
    return steps[steps <= run.steps / 2]


def _lag_times(run: Setup) -> np.ndarray:
    """The lags that the results show: every step to the end of a user's window, or the ladder's."""
    lags = window_lags(run)
    return (np.arange(1, lags + 1) if lags else _ladder_steps(run)) * run.step


class MomentCurve(Curve):
    """The Helfand moments' mean products over twice the length, whose slope is the matrix.

    The points are every step up to the end of the user's window, if any, and then the ladder's
    lags.
    """

    KEY, AXIS = "onsager.window", "lags"
    UNSETTLED = "The Helfand moments do not yet grow linearly"
    LONGER = "Raise run.time"
    LAGS_IN_RUN = 12

    def __init__(self, run: Setup, sums: dict[str, np.ndarray]) -> None:
        super().__init__(run, sums)
        steps = _ladder_steps(run)
        self._lags = np.concatenate([np.arange(1, window_lags(run) + 1), steps]) * run.step
        correlations = mean_products(sums["correlations"])
        growths = [2 * np.cumsum(correlations, axis=1) - correlations[:, :1]]
        # Only moments of one octave share their time origins. So the curve is put together from
        # the growth within each, in which the noise of those origins cancels.
        within = np.diff(mean_products(sums["displacements"]), axis=2, prepend=0)
        is_new = (
            np.arange(LAGS_PER_OCTAVE) >= np.where(np.arange(_octaves(run)), 2, 0)[:, np.newaxis]
        )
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
        firsts = range(window_lags(self.run), len(self._lags) - 2)
        return [self._slope(n, n + 2) for n in firsts if np.isfinite(means[n + 2]).all()]

    def is_late_enough(self, window: Window) -> bool:
        return window.low >= self._earliest_lag

    def own_window(self) -> Window | None:
        run, config = self.run, self.run.config
        if not config.onsager.window:
            return None
        first = max(round(config.onsager.window[0] / run.step), 1) - 1
        # These moments include the pinned orbits, whose oscillation never dies away.
        return self._slope(
            first, window_lags(run) - 1, config.field.magnetic / config.gas.masses[0]
        )

    def excess(self, tail: Tail) -> np.ndarray:
        return tail.in_moments(self._lags)

    def shown(self, by_point: np.ndarray) -> np.ndarray:
        return by_point[: window_lags(self.run) or None]


class HelfandMoments(Fluctuations):
    dims = {"lag": Along.CURVE}
    curve, axis = MomentCurve, ("time lag", "time")
    variable = (
        "helfand_moment",
        ("lag", "flux", "force"),
        "product of Helfand moments over 2L",
        "energy^n length",
    )

    def sums(self, run: Setup) -> dict[str, Sum]:
        lags, octaves = window_lags(run), _octaves(run)
        return super().sums(run) | {
            "history": Sum((lags, 2), Span.SCRATCH),
            "moments": Sum((2 * (octaves > 0),), Span.SCRATCH),
            "past_moments": Sum((octaves, LAGS_PER_OCTAVE, 2), Span.SCRATCH),
            "correlations": Sum((lags, 4)),
            "displacements": Sum((octaves, LAGS_PER_OCTAVE, 4)),
        }

    def parameters(self, run: Setup) -> dict[str, Any]:
        return super().parameters(run) | {"lags": window_lags(run), "octaves": _octaves(run)}

    def result_size(self, run: Setup) -> int:
        return 4 * (window_lags(run) or 2 * _octaves(run))

    def _weights(self, run: Setup, window: Window) -> dict[str, Labelled]:
        return {
            "lag": along("lag", _lag_times(run), *self.axis),
            "slope_weight": Labelled(("lag",), window.weights, "weight in the slope", "1/time"),
        }
