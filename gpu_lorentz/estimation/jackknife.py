"""Any smooth function of ensemble means, with its standard error over replicas."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..estimation.estimate import Estimate
from ..machine import in_threads

# Large ensembles are taken in parts this size, so that a formula's arrays stay in the cache.
_NUMBERS_AT_ONCE = 2**18
# An ensemble up to this size is worked on whole, in the calling thread.
_FEW_NUMBERS = 2**21
_MOST_PSEUDO_VALUES = 256
_EVERY = slice(None)


class Sums:
    """Gives a tally by name. Formulas must allow any leading axes before a tally's own shape."""

    def __init__(self, fetch: Callable[[str], np.ndarray]) -> None:
        self._fetch = fetch
        self._known: dict[Any, Any] = {}

    def __call__(self, name: str) -> np.ndarray:
        if name not in self._known:
            self._known[name] = self._fetch(name)
        return self._known[name]

    def once(self, formula: Callable[..., Any], *arguments: Any) -> Any:
        """Caches `formula(self, *arguments)`. The result is shared, so do not change it."""
        if formula not in self._known:
            self._known[formula] = formula(self, *arguments)
        return self._known[formula]


Formula = Callable[[Sums], np.ndarray]
_Pair = tuple[np.ndarray, np.ndarray]


class _Rows:
    """The means that formulas are applied to: of all rows, of all but one, and of one alone."""

    def __init__(self, tallies: dict[str, np.ndarray], counts: np.ndarray | None) -> None:
        self._tallies, self._counts = tallies, counts
        self._replicas = len(next(iter(tallies.values()))) if counts is None else counts.sum()
        self._totals = Sums(lambda name: tallies[name].sum(axis=0))

    def _count(self, rows: slice, like: np.ndarray) -> np.ndarray | int:
        """The number of replicas in each of `rows`, shaped to broadcast against `like`."""
        return 1 if self._counts is None else self._counts[rows].reshape(-1, *[1] * (like.ndim - 1))

    def mean(self, name: str) -> np.ndarray:
        return self._totals(name) / self._replicas

    def own(self, name: str, rows: slice) -> np.ndarray:
        tally = self._tallies[name][rows]
        return tally if self._counts is None else tally / self._count(rows, tally)

    def without(self, name: str, rows: slice) -> np.ndarray:
        # NumPy is slow along short axes, so a part of a large ensemble is laid out with its rows as
        # the fastest axis.
        others = np.array(self._tallies[name][rows], order="K" if rows is _EVERY else "F")
        np.subtract(self._totals(name), others, out=others)
        others /= self._replicas - self._count(rows, others)
        return others

    def all_three(self, name: str) -> np.ndarray:
        """Stacks `mean`, `without` and `own`, so a small ensemble needs one call of a formula."""
        mean = self.mean(name)[np.newaxis]
        return np.concatenate([mean, self.without(name, _EVERY), self.own(name, _EVERY)])

    def weighted(self, shifts: np.ndarray, rows: slice) -> np.ndarray:
        """Scales the shift from leaving out a group to what it would be for groups of one size."""
        if self._counts is None:
            return shifts
        others = self._replicas / self._count(rows, shifts) - 1
        return shifts * np.sqrt(others / (len(self._counts) - 1))


class Ensemble:
    """Tallies whose rows are independent replicas, or the sums of groups of `counts` replicas."""

    def __init__(self, tallies: dict[str, np.ndarray], counts: np.ndarray | None = None) -> None:
        self.tallies = tallies
        self.size = len(next(iter(tallies.values())))
        self._numbers = sum(tally.size for tally in tallies.values())
        self.is_small = self._numbers <= _FEW_NUMBERS
        self._rows, self._counts = _Rows(tallies, counts), counts
        self._means, self._all = Sums(self._rows.mean), Sums(self._rows.all_three)

    def mapped(self, name: str, matrix: np.ndarray) -> "Ensemble":
        """An ensemble of the one tally `name`, with `matrix` applied to its last axis."""
        parts = in_threads(
            lambda rows: self.tallies[name][rows] @ matrix, self._parts(0, self.size)
        )
        return Ensemble({name: np.concatenate(list(parts))}, self._counts)

    @np.errstate(all="ignore")
    def value(self, formula: Formula) -> np.ndarray:
        return np.asarray(formula(self._means))

    @np.errstate(all="ignore")
    def by_replica(self, formula: Formula, rows: slice = _EVERY) -> np.ndarray:
        if self.is_small:
            return formula(self._all)[1 + self.size :][rows].copy()
        parts = self._parts(*rows.indices(self.size)[:2])
        values = np.empty((parts[-1].stop - parts[0].start, *self.value(formula).shape))
        for part in parts:
            place = slice(part.start - parts[0].start, part.stop - parts[0].start)
            values[place] = formula(Sums(partial(self._rows.own, rows=part)))
        return values

    @np.errstate(all="ignore")
    def pseudo_values(self, formula: Formula) -> np.ndarray:
        """Tukey's, by group of rows. They scatter as if the formula's value were their mean."""
        groups = min(self.size, _MOST_PSEUDO_VALUES)
        starts = np.arange(groups) * self.size // groups
        counts = np.ones(self.size) if self._counts is None else self._counts
        grouped = Sums(lambda name: np.add.reduceat(self.tallies[name], starts))
        left = counts.sum() - np.add.reduceat(counts, starts)
        others = formula(Sums(lambda name: ((grouped(name).sum(0) - grouped(name)).T / left).T))
        return self.value(formula) + (groups - 1) * (others.mean(axis=0) - others)

    def _parts(self, start: int, stop: int) -> list[slice]:
        step = max(_NUMBERS_AT_ONCE * self.size // self._numbers, 1)
        return [slice(first, min(first + step, stop)) for first in range(start, stop, step)]

    def _moments(
        self, formulas: Sequence[Formula], square: Callable[[np.ndarray], np.ndarray]
    ) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each formula's value, and the sum and summed square of its leave-one-out shifts."""

        def of_shifts(without: np.ndarray, value: np.ndarray, rows: slice) -> _Pair:
            shifts = self._rows.weighted(without - value, rows)
            return shifts.sum(axis=0), square(shifts)

        if self.is_small:
            found = [formula(self._all) for formula in formulas]
            pairs = (of_shifts(one[1 : 1 + self.size], one[0], _EVERY) for one in found)
            return [(one[0, ...].copy(), a, b) for one, (a, b) in zip(found, pairs, strict=True)]
        values = [self.value(formula) for formula in formulas]

        @np.errstate(all="ignore")
        def of_part(rows: slice) -> list[_Pair]:
            sums = Sums(partial(self._rows.without, rows=rows))
            return [of_shifts(f(sums), v, rows) for f, v in zip(formulas, values, strict=True)]

        totals: list[Any] = [(0, 0)] * len(formulas)
        for part in in_threads(of_part, self._parts(0, self.size)):
            totals = [(a + c, b + d) for (a, b), (c, d) in zip(totals, part, strict=True)]
        return [(value, a, b) for value, (a, b) in zip(values, totals, strict=True)]

    @property
    def _factor(self) -> float:
        return 1 - 1 / self.size if self.size > 1 else math.nan

    @np.errstate(all="ignore")
    def estimates(self, formulas: Sequence[Formula]) -> list[Estimate]:
        """Each formula's value and jackknife error, in one pass. One row gives NaN errors."""
        values, totals, squares = zip(
            *self._moments(formulas, lambda shifts: np.square(shifts, out=shifts).sum(axis=0)),
            strict=True,
        )
        total, square = (np.concatenate(sums, axis=None) for sums in (totals, squares))
        errors = np.sqrt(self._factor * np.maximum(square - total**2 / self.size, 0))
        ends = itertools.accumulate(value.size for value in values)
        return [
            Estimate(value, errors[end - value.size : end].reshape(value.shape))
            for value, end in zip(values, ends, strict=True)
        ]

    def estimate(self, formula: Formula) -> Estimate:
        return self.estimates([formula])[0]

    @np.errstate(all="ignore")
    def covariance(self, formula: Formula) -> np.ndarray:
        """The jackknife covariance between the entries along the formula's last axis."""

        def products(shifts: np.ndarray) -> np.ndarray:
            by_row = np.ascontiguousarray(np.moveaxis(shifts, 0, -1))
            return by_row @ by_row.swapaxes(-1, -2)

        ((_, total, squares),) = self._moments([formula], products)
        return self._factor * (squares - products(total[np.newaxis]) / self.size)
