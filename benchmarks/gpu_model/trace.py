"""Executes the real PTX for one multiprocessor, and notes every basic block and address."""

import sys
from collections import defaultdict
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from gpu_lorentz.backends.cuda.backend import CudaBackend
from gpu_lorentz.backends.cuda.shapes import Demand, Grid, Shape, grid_for
from gpu_lorentz.plan.run import Run
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.stand_in import StandIn

from .assumptions import A100

_MOST_WORDS = 2**29
_FIRST_STEPS = 2  # which are left out, for the start is unlike the rest
# A word of the trace with this bit alone in its upper half begins a thread.
_THREAD = 1 << 32


class Trace(NamedTuple):
    """What one launch executed, as it took all replicas through some whole steps."""

    blocks: list[list[Any]]  # the instructions of each basic block
    entered: np.ndarray  # how often each was
    words: np.ndarray
    starts: np.ndarray  # of each thread in `words`
    arrays: list[tuple[int, int]]  # address and size
    grid: Grid
    collisions: int

    def joins(self) -> dict[int, int]:
        """Where threads that part at each block meet again; -1 if only at the end.

        These are the immediate post-dominators, over the edges that were taken.
        """
        path = self.words[self.words < 2 * _THREAD].astype(np.int64)
        path[path >= _THREAD] = end = len(self.blocks)
        after = defaultdict(set)
        for edge in np.flatnonzero(np.bincount(path[:-1] * (end + 1) + path[1:])).tolist():
            after[edge // (end + 1)].add(edge % (end + 1))
        later, before = {block: set(after) for block in after} | {end: {end}}, None
        while later != before:
            before = dict(later)
            for block in sorted(set(after) - {end}, reverse=True):
                later[block] = {block} | set.intersection(*(later[n] for n in after[block]))
        nearest = {
            block: max(later[block] - {block}, key=lambda n: len(later[n]), default=end)
            for block in after
        }
        return {block: -1 if join == end else join for block, join in nearest.items()}


class _Recorder(StandIn):
    words: np.ndarray | None = None

    def execute(self, program: Any, launch: Any) -> None:
        self.program = program
        program.entered[:] = 0
        start = 0 if self.words is None else self.words.ctypes.data
        program.trace.value, program.trace_end.value = start, start + 8 * (_MOST_WORDS - 1)
        super().execute(program, launch)
        self.length, program.trace.value = (program.trace.value - start) // 8, 0


def _collisions(run: Run, batch: Batch) -> int:
    frames = run.tallies.split_frames(run.tallies.measured_frames(batch.tallies))
    return int(frames["collisions"].sum() + batch.replicas["collisions"].sum())


def trace_of(run: Run, replicas: int, shape: Shape, steps: int) -> Trace:
    cupy = _Recorder(multiprocessors=1, shared_bytes=A100.shared_bytes)
    with mock.patch.dict(sys.modules, cupy=cupy):
        backend = CudaBackend().with_shape(shape)
    batch = Batch([Block(run, 0, replicas)])
    grid = grid_for(shape, Demand.of(batch), backend.gpu)
    assert grid, "the shape does not fit"

    def collisions_until(step: int) -> int:
        batch.points["stop_step"] = step
        with backend.hold(batch) as launch:
            launch(2**30)
        assert batch.share_at(batch.points["stop_step"]) == 1, "a replica cannot go on"
        return _collisions(run, batch)

    before = collisions_until(_FIRST_STEPS)
    cupy.words = words = np.zeros(_MOST_WORDS, np.uint64)
    collisions = collisions_until(_FIRST_STEPS + steps) - before
    words[cupy.length] = _THREAD
    words = words[: cupy.length + 1]
    marks = np.flatnonzero(words >> 32 == 1)[:-1]
    return Trace(
        cupy.program.module.blocks,
        cupy.program.entered.astype(float),
        words,
        marks[np.argsort(words[marks])].astype(np.uint64),
        cupy.launches[-1].arrays,
        grid,
        collisions,
    )
