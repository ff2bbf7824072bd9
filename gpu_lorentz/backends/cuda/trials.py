"""Launches that time the shapes on a run's own work, and then keep to the fastest.

A step's events cost less than its beginning and end. So a trial covers whole steps, the same for
all replicas of a block, however many runs of the kernel that takes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...state.batch import Batch
from .shapes import Grid
from .tuner import Tuner

# Shapes are timed once launches take this long, so that the cost of starting one does not count.
LONG_ENOUGH_SECONDS = 0.1
# The share of a launch's budget that one run of a trial gets. Even a shape that is thirty times
# slower than the best then ends long before a display's watchdog stops it.
_FIRST_SHARE, _SECOND_SHARE = 1 / 16, 1 / 2
# A trial counts only if this share of the replicas did all of its steps.
_LEAST_BUSY = 0.9


@dataclass
class _Trial:
    grid: Grid
    is_timed: bool  # or else it only brings each block's replicas to the same step
    last_steps: np.ndarray  # by block
    events_before: float
    seconds: float = 0.0


class TunedLaunch:
    """The `Launch` of a batch on a GPU.

    `run` runs the kernel once and returns its seconds. No grid runs unless `is_sound` allows it.
    """

    def __init__(
        self,
        batch: Batch,
        grids: Sequence[Grid],
        tuner: Tuner,
        run: Callable[[Grid, int], float],
        is_sound: Callable[[Grid], bool],
    ) -> None:
        self._batch, self._grids, self._tuner = batch, grids, tuner
        self._run, self._is_sound = run, is_sound
        self._trial: _Trial | None = None
        self._last_seconds = 0.0

    def best_grid(self) -> Grid:
        while not self._is_sound(grid := self._grids[self._tuner.best]):
            self._tuner.drop(self._tuner.best)
        return grid

    def _next_trial(self, events: int) -> _Trial | None:
        batch, tuner = self._batch, self._tuner
        while (number := tuner.next_trial) is not None and not self._is_sound(self._grids[number]):
            tuner.drop(number)
        if number is None:
            return None
        if not batch.is_level():
            return _Trial(self.best_grid(), False, batch.foremost_steps(), 0.0)
        # Half of the events leave room for the work around them, so that one run mostly does.
        steps = np.maximum(events // (2 * batch.points["step_allowance"] + 1), 1)
        return _Trial(
            self._grids[number], True, batch.foremost_steps() + steps, batch.events_done()
        )

    def _go_on_with(self, trial: _Trial, events: int) -> float:
        batch = self._batch
        with batch.held_back_to(trial.last_steps):
            seconds = self._run(trial.grid, events)
            is_over = batch.is_at_stop()
        trial.seconds += seconds
        self._trial = None if is_over else trial
        if is_over and trial.is_timed and batch.share_at(trial.last_steps) >= _LEAST_BUSY:
            self._tuner.report((batch.events_done() - trial.events_before) / trial.seconds)
        return seconds

    def __call__(self, budget: int) -> None:
        seconds, left = 0.0, budget
        may_time = self._last_seconds >= LONG_ENOUGH_SECONDS
        while (may_time or self._trial) and left > 0 and not self._batch.is_at_stop():
            share = _FIRST_SHARE if self._tuner.is_first_pass else _SECOND_SHARE
            events = math.ceil(share * budget)
            if not (trial := self._trial or self._next_trial(events)):
                break
            seconds += self._go_on_with(trial, events)
            left -= events
        if left > 0 and not self._trial:
            seconds += self._run(self.best_grid(), left)
        self._last_seconds = seconds
