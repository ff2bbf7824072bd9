"""Advances one batch in short launches, growing and shrinking it as needed.

A launch has a budget of events, which takes emptier replicas further. Results so far would be
biased by that, so launches come in rounds, and a round takes all replicas of a block to one step.
"""

import itertools
import math
import time
from collections.abc import Callable

import numpy as np

from ..backends.base import Backend, Launch
from ..config import limits
from ..errors import LorentzError, SimulationError
from ..native.layout import Status
from ..state.batch import Batch

# Well below a display watchdog's two seconds, and short enough for Ctrl-C.
LAUNCH_SECONDS = 0.2
_ROUND_SECONDS = 0.5
# How long a stop waits for its round to end.
GRACE_SECONDS = 5.0
_FIRST_BUDGET = 128
_LARGEST_BUDGET = 2**24
_MOST_SLOTS = 2**22

_FAILURES = {
    Status.IMPOSSIBLE: "has a particle inside a disc, beyond a wall or without a finite energy",
    Status.STALLED: "has endless events in a finite time",
    Status.FULL: f"holds more than twice the limit of {limits.PARTICLES:,} particles",
}


def _failure(batch: Batch, row: int) -> SimulationError:
    replica = batch.replicas[row]
    run = batch.blocks[replica["point"]].run
    step = int(replica["step"]) - run.warmup_steps
    step_length = float(run.point["warmup_step" if step < 0 else "step"])
    return SimulationError(
        f"Replica {replica['index']} of run {run.index} (seed {run.config.run.seed}) "
        f"{_FAILURES[replica['status']]}, in step {replica['step']}. Please report this, with the "
        f"config. To replay it: gpu-lorentz trajectory CONFIG_OR_STORE --run {run.index} "
        f"--replica {replica['index']} --start {step * step_length:.17g} --time {step_length:.17g}"
    )


def _scaled(events: int, seconds: float, wanted_seconds: float) -> int:
    return min(math.ceil(events * min(wanted_seconds / (seconds + 1e-9), 8)), _LARGEST_BUDGET)


class _Pace:
    """The lengths of launches and of rounds, in events of each replica; and when to stop."""

    def __init__(self, go_on: Callable[[], bool]) -> None:
        self._go_on = go_on
        self._deadline = math.inf
        self.begin_anew()

    def begin_anew(self) -> None:
        """For other replicas, whose events may cost more."""
        self._budget = self._reach = _FIRST_BUDGET
        self.is_within_round = False

    @property
    def has_stopped(self) -> bool:
        is_asked = self._deadline < math.inf
        return is_asked and (not self.is_within_round or time.monotonic() > self._deadline)

    def do_round(self, part: Batch, launch: Launch) -> None:
        """Breaks off if a replica needs attention; the next call goes on with that round."""
        is_new, budget, began = not self.is_within_round, self._budget, time.perf_counter()
        if is_new:
            part.set_horizon(self._reach)
        for number in itertools.count():
            start = time.perf_counter()
            launch(budget)
            budget = _scaled(budget, time.perf_counter() - start, LAUNCH_SECONDS)
            self.is_within_round = not part.is_at_horizon()
            # Only a launch that all replicas used to the full shows that there is time to spare.
            if budget < self._budget or (is_new and number == 0 and self.is_within_round):
                self._budget = budget
            if not self._go_on():
                self._deadline = min(self._deadline, time.monotonic() + GRACE_SECONDS)
            if not self.is_within_round or self.has_stopped or part.replicas["status"].any():
                break
        if is_new and not self.is_within_round:
            self._reach = _scaled(self._reach, time.perf_counter() - began, _ROUND_SECONDS)


def _launch_while(backend: Backend, part: Batch, pace: _Pace) -> None:
    with backend.hold(part) as launch:
        while True:
            pace.do_round(part, launch)
            if pace.has_stopped or part.replicas["status"].any() or part.is_finished():
                return


def _make_room(batch: Batch) -> None:
    """Grows the batch if a replica is full; raises if one cannot go on."""
    status = batch.replicas["status"]
    can_grow = batch.capacity < _MOST_SLOTS
    failed = np.flatnonzero(status > (Status.FULL if can_grow else Status.HEALTHY))
    if failed.size:
        raise _failure(batch, failed[0])
    if status.any():
        batch.grow(min(batch.capacity * 3 // 2 + 8, _MOST_SLOTS))


def advance(backend: Backend, batch: Batch, go_on: Callable[[], bool] = lambda: True) -> None:
    """Runs the batch to its end, or to the end of the round in which `go_on` says no.

    That is asked after each launch.
    """
    backend.prepare(batch.variant)
    start, size, pace = 0, backend.batch_size(batch.replica_bytes), _Pace(go_on)
    while start < batch.size and not pace.has_stopped:
        part = batch.part(start, size)
        if part.is_finished():
            start += part.size
            pace.begin_anew()
            continue
        try:
            _launch_while(backend, part, pace)
        except MemoryError:
            if part.size == 1:
                raise LorentzError(f"Not even one replica fits on {backend.device}.") from None
            size = part.size // 2
            continue
        _make_room(batch)
    batch.clear_horizon()
