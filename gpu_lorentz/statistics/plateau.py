"""Finds the plateau in a ladder of estimates at ever longer times, or says that there is none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

# The chance that a window lies so far to one side of another by luck: four standard errors.
_LUCK = 3e-5
# In windows. A bias that is too small to see in one may still exceed its error; an octave later
# the bias has fallen and the error has grown. It takes another octave to confirm that.
OCTAVE = 2


class Difference(NamedTuple):
    """Between two windows, as a share of the value in the second."""

    name: str
    share: float
    error: float
    second: int


class Ladder:
    """Estimates by replica, window and quantity. The quantities have `names`."""

    def __init__(self, estimates: np.ndarray, names: Sequence[str]) -> None:
        self._estimates, self._names = estimates, names
        self._bound = -stdtrit(len(estimates) - 1, _LUCK)

    def _sizes(self, means: np.ndarray) -> np.ndarray:
        """By window and quantity: what its rounding errors are a share of."""
        return np.abs(means)

    def _error(self, values: np.ndarray) -> np.ndarray:
        return values.std(axis=0, ddof=1) / np.sqrt(len(values))

    def _reach_of_chance(self, changes: np.ndarray) -> np.ndarray:
        """Squares are skewed: a sample that misses their rare large values has too small an error.

        So no window gets a smaller error than an earlier one, and Student's bound gets the first
        term of the Edgeworth series.
        """
        replicas, error = len(changes), self._error(changes)
        skew = np.mean((changes - changes.mean(axis=0)) ** 3, axis=0) / changes.std(axis=0) ** 3
        widening = 1 + np.abs(np.nan_to_num(skew)) * self._bound / (3 * np.sqrt(replicas))
        return np.maximum.accumulate(self._bound * widening * error, axis=0)

    def difference(self, first: int, others: Sequence[int]) -> Difference | None:
        """The largest that is beyond chance, between one window and any of some others."""
        values = self._estimates[:, others]
        changes = self._estimates[:, [first]] - values
        change, error, scale = changes.mean(axis=0), self._error(changes), values.mean(axis=0)
        rounding = 1e-9 * self._sizes(scale)
        is_real = np.abs(change) > self._reach_of_chance(changes) + rounding
        if not is_real.any():
            return None
        shares = change / np.abs(scale)
        # Among many noisy windows, the largest as it stands would mostly be the luckiest.
        at_least = np.where(is_real, (np.abs(change) - 3 * error) / np.abs(scale), -np.inf)
        other, name = place = np.unravel_index(at_least.argmax(), shares.shape)
        return Difference(
            self._names[int(name)],
            shares[place],
            error[place] / abs(scale[place]),
            others[int(other)],
        )

    def first_settled(self, start: int, end: int) -> int:
        """The first window from `start` on that agrees with all later ones before `end`."""
        return next(n for n in range(start, end) if not self.difference(n, range(n + 1, end)))
