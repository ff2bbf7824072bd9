"""Finds the plateau in a ladder of estimates at ever longer times, or says that there is none.

A window is a range of lags, or of frequencies, from which one estimate is read. A ladder is a
sequence of windows at ever longer times, two to an octave.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model import scales
from ..model.config import ModelConfig

# The one-sided chance below which two windows are taken to differ: that of four standard errors.
_LUCK = 3e-5
# The windows in an octave. A bias that is too small to detect in one window may still exceed its
# error. An octave later the bias has fallen and the error has grown, so the estimate is read there.
# It takes another octave to confirm that.
OCTAVE = 2


def slow_pattern(config: ModelConfig, lags_in_run: float, *, only_along: bool) -> str:
    """A sentence to add to a warning of no plateau, if unlike discs are what delays it.

    To confirm a window, a run must be `lags_in_run` times as long as the window's first lag.
    """
    lag = scales.pattern_time(config, only_along=only_along)
    is_cause = lag == scales.settling_time(config, only_along=only_along)
    if not is_cause or lags_in_run * lag <= config.run.time:
        return ""
    return (
        f" Diffusion takes a time of about {lag:.2g} to even out over the unlike discs, which "
        f"calls for a run.time of about {lags_in_run * lag:.2g}."
    )


class Difference(NamedTuple):
    """A quantity's difference between two windows, as a share of its value in the second."""

    name: str
    share: float
    error: float
    second: int


class Ladder:
    """Estimates by replica, window and quantity, and the tests of whether windows agree."""

    def __init__(self, estimates: np.ndarray, names: Sequence[str]) -> None:
        from scipy.special import stdtrit  # slow to import

        self._estimates, self._names = estimates, names
        self._bound = -stdtrit(len(estimates) - 1, _LUCK)

    def _sizes(self, means: np.ndarray) -> np.ndarray:
        """The size against which rounding errors are judged, by window and quantity."""
        return np.abs(means)

    def _error(self, values: np.ndarray) -> np.ndarray:
        return values.std(axis=0, ddof=1) / np.sqrt(len(values))

    def _reach_of_chance(self, changes: np.ndarray) -> np.ndarray:
        """The largest mean change that chance can explain, by window and quantity.

        The estimates are squares, and so skewed: a sample that misses their rare large values has
        too small an error. So no window gets a smaller error than an earlier one, and Student's
        bound is widened by the first term of the Edgeworth series.
        """
        replicas, error = len(changes), self._error(changes)
        skew = np.mean((changes - changes.mean(axis=0)) ** 3, axis=0) / changes.std(axis=0) ** 3
        widening = 1 + np.abs(np.nan_to_num(skew)) * self._bound / (3 * np.sqrt(replicas))
        return np.maximum.accumulate(self._bound * widening * error, axis=0)

    def difference(self, first: int, others: Sequence[int]) -> Difference | None:
        """The largest significant difference between window `first` and any of `others`, if any."""
        values = self._estimates[:, others]
        changes = self._estimates[:, [first]] - values
        change, error, scale = changes.mean(axis=0), self._error(changes), values.mean(axis=0)
        rounding = 1e-9 * self._sizes(scale)
        is_real = np.abs(change) > self._reach_of_chance(changes) + rounding
        if not is_real.any():
            return None
        shares = change / np.abs(scale)
        # Rank the differences by their size less three errors. Among many noisy windows, the
        # largest raw difference would mostly be the largest fluctuation.
        at_least = np.where(is_real, (np.abs(change) - 3 * error) / np.abs(scale), -np.inf)
        other, name = place = np.unravel_index(at_least.argmax(), shares.shape)
        return Difference(
            self._names[int(name)],
            shares[place],
            error[place] / abs(scale[place]),
            others[int(other)],
        )

    def first_settled(self, start: int, end: int, reach: int | None = None) -> int:
        """The first window from `start` on that agrees with the later ones before `end`.

        That is with all of them, or with the next `reach`.
        """
        later = ((n, range(n + 1, end)[:reach]) for n in range(start, end))
        return next(n for n, others in later if not self.difference(n, others))
