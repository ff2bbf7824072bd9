"""The reference backend, which advances replicas by whole steps."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit

from ...errors import BackendError
from ...native.layout import PAST, TRACER, EventKind, Phase, Status
from ...native.source import Variant
from ...state.batch import Batch
from ..activity import compiling
from ..base import HostBackend
from .channel import Channel, is_logging, log_event
from .events import do_events
from .lattice import discs_of
from .measure import between_steps, is_possible, on_start, on_step_end
from .start import start_replica

_TRACER_NUMBERS = TRACER.itemsize // 8


@njit
def _advance_replica(channel: Channel, budget: int) -> None:
    point, replica = channel.point, channel.replica
    last_step = min(point.warmup_steps + point.steps, point.stop_step)
    while budget > 0 and replica.status == Status.HEALTHY and replica.step < last_step:
        if replica.phase == Phase.UNBORN:
            if not start_replica(channel):
                replica.status = Status.FULL.value
                return
            on_start(channel)
        replica.phase = Phase.BETWEEN_STEPS.value
        if is_logging(channel) and replica.logged == 0:
            for slot in range(replica["count"]):
                log_event(channel, EventKind.PRESENT.value, slot, -1)
            for disc in range(discs_of(point)):
                log_event(channel, EventKind.SPINNING.value, -1, disc)
        events = do_events(channel)
        if events < 0:
            replica.status = Status.FULL.value
        elif not is_possible(channel):
            replica.status = Status.IMPOSSIBLE.value
        else:
            on_step_end(channel)
            replica.step += 1
            between_steps(channel)
            budget -= events + point.columns


@cache
def _compiled() -> Any:
    # Numba's disk cache notices changes only in this file and in the values that a function closes
    # over. So `advance` closes over a digest of every file in this folder.
    sources = sorted(Path(__file__).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()[:7]
    revision = int.from_bytes(digest)

    def advance(arrays: Any, budget: int, thread: int, threads: int) -> int:
        points, replicas, particles, discs, radii, _, tallies, logs, tracers = arrays
        split = particles.shape[1] * _TRACER_NUMBERS
        for row in range(thread, len(replicas), threads):
            point, replica = points[replicas[row].point], replicas[row]
            channel = Channel(
                point,
                replica,
                particles[row],
                discs[row],
                radii[row],
                tallies[row],
                logs[row],
                tracers[row, :split].view(TRACER),
                tracers[row, split:].view(PAST),
            )
            _advance_replica(channel, budget)
        return revision

    try:
        return njit(nogil=True, cache=True)(advance)
    except RuntimeError:  # there is nowhere to write a cache
        return njit(nogil=True)(advance)


class ReferenceBackend(HostBackend):
    name = "reference"
    family = "reference"

    def prepare(self, variant: Variant) -> None:
        if variant.precision != "double":
            raise BackendError("run.precision = single needs the backend cpu or cuda.")

    def _shared_work(self, batch: Batch, budget: int, threads: int) -> Callable[[int], None]:
        advance, arrays = _compiled(), tuple(getattr(batch, name) for name in batch.ARRAYS)
        if not advance.signatures:
            with compiling("the reference with Numba"):
                advance(arrays, 0, 0, threads)
        return lambda thread: advance(arrays, budget, thread, threads)
