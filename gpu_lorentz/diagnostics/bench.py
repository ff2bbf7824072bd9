"""Collisions per second of a backend, on the speed workload."""

import time
from collections.abc import Mapping
from typing import Any

from ..backends.base import Backend
from ..backends.cuda.backend import CudaBackend
from ..backends.cuda.candidates import candidates
from ..backends.cuda.shapes import Demand, Shape
from ..config.reading import load_config
from ..execution.launching import advance
from ..plan.plan import plan_for
from ..state.batch import Batch
from ..state.block import Block, replica_bytes

# The paper's 30-disc channel between two reservoirs, with the default observables.
WORKLOAD = {
    "left": {"temperature": 145.0, "density": 0.899},
    "right": {"temperature": 155.0, "density": 0.961},
    "run": {"warmup": 0.0, "time": 1e8},
}

SIZES = {
    "cuda": (64, 512, 4096, 32768, 262144),
    "cpu": (1, 8, 64, 512, 4096),
    "reference": (1, 8, 64),
}

_SETTLING_SECONDS = 0.3


def _batch(backend: Backend, replicas: int, overrides: Mapping[str, Any] | None) -> Batch:
    (run,) = plan_for(load_config(WORKLOAD, overrides)).runs
    return Batch([Block(run, 0, min(replicas, backend.batch_size(replica_bytes(run))))])


def collision_rate(
    backend: Backend, replicas: int, seconds: float, overrides: Mapping[str, Any] | None = None
) -> float:
    """A backend's collisions per second, without compiling, the start or the first launches."""
    batch = _batch(backend, replicas, overrides)
    run = batch.blocks[0].run
    marks: list[tuple[float, int]] = []

    def go_on() -> bool:
        marks.append((time.perf_counter(), int(batch.replicas["step"].sum())))
        settled = [mark for mark in marks if mark[0] > marks[0][0] + _SETTLING_SECONDS]
        return not settled or settled[-1][0] < settled[0][0] + seconds

    advance(backend, batch, go_on)
    start = next(mark for mark in marks if mark[0] > marks[0][0] + _SETTLING_SECONDS)
    end = next(mark for mark in marks if mark[0] >= start[0] + seconds)
    frames = run.tallies.split_frames(run.tallies.measured_frames(batch.tallies))
    per_step = frames["collisions"].sum() / frames["samples"].sum()
    return per_step * (end[1] - start[1]) / (end[0] - start[0])


def shape_rates(
    backend: CudaBackend, replicas: int, seconds: float, overrides: Mapping[str, Any] | None = None
) -> dict[Shape, float]:
    """Collisions per second in each launch shape that a run would time, and in a pinned one."""
    grids = candidates(Demand.of(_batch(backend, replicas, overrides)), backend.gpu)
    shapes = dict.fromkeys(filter(None, [*(grid.shape for grid in grids), backend.pinned]))
    return {
        shape: collision_rate(backend.with_shape(shape), replicas, seconds, overrides)
        for shape in shapes
    }
