"""Advances one batch in short launches, growing and shrinking it as needed."""

import math
import time
from collections.abc import Callable

import numpy as np

from ..backends.base import Backend
from ..config import limits
from ..errors import LorentzError, SimulationError
from ..native.layout import Status
from ..state.batch import Batch

# Well below a display watchdog's two seconds, and short enough for Ctrl-C.
LAUNCH_SECONDS = 0.2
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


def _launch_while(backend: Backend, part: Batch, go_on: Callable[[], bool]) -> None:
    budget = _FIRST_BUDGET
    with backend.hold(part) as launch:
        while True:
            start = time.perf_counter()
            launch(budget)
            factor = min(LAUNCH_SECONDS / (time.perf_counter() - start + 1e-9), 8)
            budget = min(math.ceil(budget * factor), _LARGEST_BUDGET)
            if not go_on() or part.replicas["status"].any() or part.is_finished():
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
    """Runs the batch to its end, or until `go_on`, which is asked after each launch, says no."""
    backend.prepare(batch.variant)
    start, size = 0, backend.batch_size(batch.replica_bytes)
    while start < batch.size:
        part = batch.part(start, size)
        if part.is_finished():
            start += part.size
            continue
        try:
            _launch_while(backend, part, go_on)
        except MemoryError:
            if part.size == 1:
                raise LorentzError(f"Not even one replica fits on {backend.device}.") from None
            size = part.size // 2
            continue
        _make_room(batch)
        if not go_on():
            return
