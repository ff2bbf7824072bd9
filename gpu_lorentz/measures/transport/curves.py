"""A curve from which the matrix is read, and the windows in which it may be read.

A point here is one lag or one frequency.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...model import scales
from ...model.setup import Setup
from .tail import Tail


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

    def __init__(self, run: Setup, sums: dict[str, np.ndarray]) -> None:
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


def mean_products(products: np.ndarray) -> np.ndarray:
    return products[..., :3] / products[..., 3:]
