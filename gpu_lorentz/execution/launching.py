"""Advances one batch in short launches, growing and shrinking it as needed.

A launch gives each replica a budget of events, which takes those with fewer particles further in
time. That would bias the results so far, so launches come in rounds: the replicas run freely for a
while, and then the others of each block catch up with its foremost.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from ..backends.base import Backend, Launch
from ..errors import ResourceError, SimulationError
from ..model import limits
from ..native.layout import Status
from ..state.batch import Batch

# The time that a launch aims for: well below a display watchdog's two seconds, and short enough for
# Ctrl-C to be heeded soon.
LAUNCH_SECONDS = 0.2
_FREE_SECONDS = 1.0
# How long a request to stop waits for the current round to end.
GRACE_SECONDS = 5.0
FIRST_BUDGET = 128
_LARGEST_BUDGET = 2**24
_MOST_SLOTS = 2**22

_FAILURES = {
    Status.IMPOSSIBLE: "has a particle inside a disc, beyond a wall or without a finite energy",
    Status.STALLED: "has endless events in a finite time",
    Status.COLLAPSED: "has a tangent vector that was lost to rounding",
    Status.FULL: f"holds more than twice the limit of {limits.PARTICLES:,} particles",
}


def _failure(batch: Batch, row: int) -> SimulationError:
    replica = batch.replicas[row]
    block = batch.blocks[replica["point"]]
    run = block.run
    number = replica["index"] + sum(source.replicas for source in run.sources[: block.source])
    step = int(replica["step"]) - run.warmup_steps
    step_length = run.warmup_step if step < 0 else run.step
    return SimulationError(
        f"Replica {number} of run {run.index} (seed {run.sources[block.source].seed}) "
        f"{_FAILURES[replica['status']]}, in step {replica['step']}. Please report this, with the "
        f"config. To replay it: gpu-lorentz trajectory CONFIG_OR_STORE --run {run.index} "
        f"--replica {number} --start {step * step_length:.17g} --time {step_length:.17g}"
    )


class _Rounds:
    """Sets each launch's budget and stop. A round goes on across a break to grow the batch."""

    def __init__(self, go_on: Callable[[], bool]) -> None:
        self._go_on = go_on
        self._deadline = math.inf  # by when a requested stop must happen
        self.begin_anew()

    def begin_anew(self) -> None:
        """Forgets the budget and the round, before other replicas whose events may cost more."""
        self._budget = self._free_budget = FIRST_BUDGET
        self._moving: np.ndarray | None = None  # the replicas of the round under way
        self._last_moving = 1
        self._free_until = 0.0  # when the free run ends; 0 while the replicas catch up

    @property
    def has_stopped(self) -> bool:
        is_asked = self._deadline < math.inf
        return is_asked and (self._moving is None or time.monotonic() > self._deadline)

    def _begin_round(self, part: Batch) -> np.ndarray:
        moving = part.release_hindmost()
        count = max(int(moving.sum()), 1)
        if count > self._last_moving:  # the budget was tuned for fewer replicas
            self._free_budget = min(self._free_budget, FIRST_BUDGET)
        self._budget, self._last_moving = self._free_budget, count
        self._free_until = time.monotonic() + _FREE_SECONDS
        return moving

    def _end_free_run_if_due(self, part: Batch, moving: np.ndarray) -> None:
        if not self._go_on():
            self._deadline = min(self._deadline, time.monotonic() + GRACE_SECONDS)
        if self._free_until and (self._deadline < math.inf or time.monotonic() > self._free_until):
            part.halt_at_foremost(moving)
            # The budget grows as ever fewer replicas have to catch up, and is then too large for
            # all of them. So the present one is kept for the next round.
            self._free_until, self._free_budget = 0.0, self._budget

    def launch_once(self, part: Batch, launch: Launch, least_budget: int) -> None:
        if self._moving is None:
            self._moving = self._begin_round(part)
        self._end_free_run_if_due(part, self._moving)
        start = time.perf_counter()
        self._budget = max(self._budget, least_budget)
        launch(self._budget)
        factor = min(LAUNCH_SECONDS / (time.perf_counter() - start + 1e-9), 8)
        self._budget = min(math.ceil(self._budget * factor), _LARGEST_BUDGET)
        if part.is_at_stop():
            self._moving = None


def _launch_while(backend: Backend, part: Batch, rounds: _Rounds) -> None:
    with backend.hold(part) as launch:
        while True:
            rounds.launch_once(part, launch, backend.least_budget(part))
            if rounds.has_stopped or part.replicas["status"].any() or part.is_finished():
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
    """Runs the batch to its end, or to the end of the round in which `go_on` returns False.

    `go_on` is called before each launch.
    """
    backend.prepare(batch.variant)
    start, size, rounds = 0, backend.batch_size(batch.replica_bytes), _Rounds(go_on)
    while start < batch.size and not rounds.has_stopped:
        part = batch.part(start, size)
        if part.is_finished():
            start += part.size
            rounds.begin_anew()
            continue
        try:
            _launch_while(backend, part, rounds)
        except MemoryError:
            if part.size == 1:
                raise ResourceError(f"Not even one replica fits on {backend.device}.") from None
            size = part.size // 2
            rounds.begin_anew()
            continue
        _make_room(batch)
    batch.clear_stop()
