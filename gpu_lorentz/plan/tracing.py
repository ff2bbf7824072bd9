"""What a run follows of its single particles, and at which lags.

A tracer is the record that follows one particle. Marks are the evenly spaced times within a step at
which displacements are taken. A stay lasts from a particle's entry to its exit.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ..config.schema import Config
from ..model import scales
from ..native.layout import RECENT_STEPS, TRACER_OCTAVES

# The histograms that count flights or stays, and so need tracers.
TRACED_HISTOGRAMS = ("free_path", "residence_time")

_MARKS_PER_FREE_TIME = 16
_MARKS_PER_RADIAN = 4
_MOST_MARKS = 256


def resolving_time(config: Config) -> float:
    """The spacing of lags that resolves a free flight, and a turn in the magnetic field."""
    turning = abs(config.field.magnetic) / min(config.gas.masses)
    return 1 / max(
        _MARKS_PER_FREE_TIME / scales.shortest_free_time(config), _MARKS_PER_RADIAN * turning
    )


class Tracing(NamedTuple):
    is_on: bool = False  # whether the particles have tracers at all
    probes: int = 0  # the number of marks in a step; 0 if no displacements are taken
    follows_stays: bool = False

    @classmethod
    def of(cls, config: Config) -> Self:
        measure = config.measure
        if not (measure.tracers or {*TRACED_HISTOGRAMS} & {*measure.distributions}):
            return cls()
        if config.reservoirs:
            return cls(True, 0, measure.tracers or "residence_time" in measure.distributions)
        marks = math.ceil((config.run.step or 0) / resolving_time(config) - 1e-9)
        return cls(True, min(max(marks, 1), _MOST_MARKS) * measure.tracers)

    @property
    def short_lags(self) -> int:
        """How many of the lags lie on the even grid of the marks, from 0 on."""
        return RECENT_STEPS * self.probes + 1 if self.probes else 0

    @property
    def lag_steps(self) -> np.ndarray:
        """Every lag that the tallies have room for, in steps. The long ones go 6, 8, 12, 16, ..."""
        if not self.probes:
            return np.zeros(0)
        long = np.outer(2.0 ** np.arange(1, TRACER_OCTAVES + 1), (3, 4)).ravel()
        return np.concatenate([np.arange(self.short_lags) / self.probes, long])
