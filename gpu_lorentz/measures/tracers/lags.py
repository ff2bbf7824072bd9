"""The lags at which a run takes its particles' displacements.

Marks are the evenly spaced times within a step at which that is done.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ...model import scales
from ...model.config import ModelConfig
from ...model.setup import Setup
from ...native.layout import RECENT_STEPS, TRACER_OCTAVES

_MARKS_PER_FREE_TIME = 16
_MARKS_PER_RADIAN = 4
_MOST_MARKS = 256


def resolving_time(config: ModelConfig) -> float:
    """The spacing of lags that resolves a free flight, and a turn in the magnetic field."""
    turning = abs(config.field.magnetic) / min(config.gas.masses)
    return 1 / max(
        _MARKS_PER_FREE_TIME / scales.shortest_free_time(config), _MARKS_PER_RADIAN * turning
    )


class Lags(NamedTuple):
    probes: int  # the number of marks in a step

    @classmethod
    def of(cls, run: Setup) -> Self:
        marks = math.ceil(run.step / resolving_time(run.config) - 1e-9)
        return cls(min(max(marks, 1), _MOST_MARKS))

    @property
    def short_lags(self) -> int:
        """How many of the lags lie on the even grid of the marks, from 0 on."""
        return RECENT_STEPS * self.probes + 1

    @property
    def lag_steps(self) -> np.ndarray:
        """Every lag that the tallies have room for, in steps. The long ones go 6, 8, 12, 16, ..."""
        long = np.outer(2.0 ** np.arange(1, TRACER_OCTAVES + 1), (3, 4)).ravel()
        return np.concatenate([np.arange(self.short_lags) / self.probes, long])
