"""What the two measurements of a ring's fluctuations share.

kernels/measure/correlations.h keeps their sums.
A product of two pairs (particles, energy) is kept as four numbers: pp, pe, ee and their count.
"""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...estimation.evidence import Estimator
from ...estimation.labelled import Labelled, scalar
from ...estimation.observable import Observable
from ...estimation.significance import FEWEST_REPLICAS
from ...estimation.tallies import Sum
from ...model.setup import Setup
from ..measurement import Warnings
from ..profiles.checks import lost_in_bulk
from .coefficients import symmetric
from .curves import Curve, Window
from .reading import read_matrix
from .transport import Totals, Transport

# With 64 replicas the bulk's values lie beyond 3 errors over twice as often as a normal law allows,
# and with 32 four times as often.
_ENOUGH_FOR_BULK = 128


def _few_in_fit(run: Setup, fitted: int, measuring: int) -> Iterator[str]:
    """Warns if an equilibrium method has too few replicas for errors that can be read as usual.

    Of those that are `measuring` in an unfinished run, only the foremost are `fitted`.
    """
    if fitted < FEWEST_REPLICAS <= measuring:
        yield (
            f"Fewer than {FEWEST_REPLICAS} replicas have got far enough to give the coefficients. "
            f"So their errors are rough{lost_in_bulk(run)}, and no plateau can be checked."
        )
    elif run.is_bulk_ring and FEWEST_REPLICAS <= fitted < _ENOUGH_FOR_BULK:
        yield (
            "The errors of the bulk's coefficients can be too small with fewer than "
            f"{_ENOUGH_FOR_BULK} replicas, which may lack the rare hot and crowded rings: a value "
            "can then lie 5 errors off, or more. Take more run.replicas, and a shorter run.time."
        )


class Fluctuations(Transport):
    curve: type[Curve]
    variable: tuple[str, tuple[str, ...], str, str]  # the curve's name, dimensions, words and units
    axis: tuple[str, str]  # the words and units of the window's ends

    @abstractmethod
    def _weights(self, run: Setup, window: Window) -> dict[str, Labelled]:
        """The curve's coordinates, and the window's weights along them."""

    def sums(self, run: Setup) -> dict[str, Sum]:
        return {"start_powers": Sum((3 * run.is_bulk_ring,))}

    def parameters(self, run: Setup) -> dict[str, Any]:
        return {"keeps_powers": run.is_bulk_ring}

    def working_size(self, run: Setup) -> int:
        return 6 * self.result_size(run)

    def read_point(self, estimator: Estimator, totals: Totals) -> Warnings:
        ((run, sums),), (axis, units) = totals, self.axis
        found, window, warnings = read_matrix(self.curve, run, sums)
        samples = sums["samples"]
        ensemble, fitted = (
            estimator.ensemble_of(found),
            int(np.count_nonzero(found["present"] * samples)),
        )
        estimator.apply(
            [Observable(*self.variable, lambda own, _: symmetric(own, "curve"))], ensemble
        )
        yield from self._find(estimator, ensemble, fitted)
        estimator.found.coordinates |= self._weights(run, window) | {
            "fit_low": scalar(window.low, f"lowest {axis} of the fit", units),
            "fit_high": scalar(window.high, f"highest {axis} of the fit", units),
        }
        yield from (*warnings, *_few_in_fit(run, fitted, int(np.count_nonzero(samples))))
