"""Any smooth function of ensemble means, with its standard error over replicas."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

# Gives a tally by name. Formulas must allow any leading axes before a tally's own shape.
Sums = Callable[[str], np.ndarray]
Formula = Callable[[Sums], np.ndarray]

_NUMBERS_AT_ONCE = 2**21


class Estimate(NamedTuple):
    value: np.ndarray
    sem: np.ndarray


class Ensemble:
    """Tallies whose first axis counts independent replicas."""

    def __init__(self, tallies: dict[str, np.ndarray]) -> None:
        self.tallies = tallies
        self.size = len(next(iter(tallies.values())))
        self._totals = {name: tally.sum(axis=0) for name, tally in tallies.items()}

    @np.errstate(all="ignore")
    def value(self, formula: Formula) -> np.ndarray:
        return np.asarray(formula(lambda name: self._totals[name] / self.size))

    @np.errstate(all="ignore")
    def by_replica(self, formula: Formula) -> np.ndarray:
        return formula(self.tallies.__getitem__)

    def _without(self, rows: slice) -> Sums:
        return lambda name: (self._totals[name] - self.tallies[name][rows]) / (self.size - 1)

    def _shifts(self, formula: Formula) -> Iterator[np.ndarray]:
        """How the value moves when each replica in turn is left out, in bounded memory."""
        value = self.value(formula)
        count = max(_NUMBERS_AT_ONCE // sum(total.size for total in self._totals.values()), 1)
        for start in range(0, self.size, count):
            yield formula(self._without(slice(start, start + count))) - value

    @np.errstate(all="ignore")
    def estimate(self, formula: Formula) -> Estimate:
        """The error is NaN if there is only one replica."""
        total = squares = np.zeros(())
        for shifts in self._shifts(formula):
            total = total + shifts.sum(axis=0)
            squares = squares + np.square(shifts).sum(axis=0)
        spread = np.maximum(squares - total**2 / self.size, 0)
        factor = 1 - 1 / self.size if self.size > 1 else math.nan
        return Estimate(self.value(formula), np.asarray(np.sqrt(factor * spread)))

    @np.errstate(all="ignore")
    def covariance(self, formula: Formula) -> np.ndarray:
        """Between the entries along the formula's last axis."""
        shifts = np.concatenate(list(self._shifts(formula)))
        shifts -= shifts.mean(axis=0)
        return (1 - 1 / self.size) * np.einsum("r...i,r...j->...ij", shifts, shifts)
