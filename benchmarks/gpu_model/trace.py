"""Executes the real PTX for one multiprocessor, and notes every basic block and address."""

import sys
from collections import defaultdict
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from gpu_lorentz.backends.cuda.backend import CudaBackend
from gpu_lorentz.backends.cuda.shapes import Shape
from gpu_lorentz.plan.run import Run
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.stand_in import StandIn

from .assumptions import A100

_MOST_WORDS = 2**28
# A word of the trace with this bit alone in its upper half begins a thread.
_THREAD = 1 << 32


class Trace(NamedTuple):
    """What one launch executed, as it took all replicas from their first event to the run's end."""

    blocks: list[list[Any]]  # the instructions of each basic block
    entered: np.ndarray  # how often each was
    words: np.ndarray
    starts: np.ndarray  # of each thread in `words`
    arrays: list[tuple[int, int]]  # address and size
    shared_bytes: int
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

    @property
    def event_block(self) -> int:
        """One that is entered once for each collision."""
        return int(np.argmin(np.abs(self.entered - self.collisions)))


class _Recorder(StandIn):
    words: np.ndarray | None = None

    def execute(self, program: Any, launch: Any) -> None:
        self.program = program
        program.entered[:] = 0
        start = 0 if self.words is None else self.words.ctypes.data
        program.trace.value = start
        super().execute(program, launch)
        self.length, program.trace.value = (program.trace.value - start) // 8, 0


def _collisions(run: Run, batch: Batch) -> int:
    frames = run.tallies.split_frames(run.tallies.measured_frames(batch.tallies))
    return int(frames["collisions"].sum() + batch.replicas["collisions"].sum())


def trace_of(run: Run, replicas: int, shape: Shape) -> Trace:
    cupy = _Recorder(multiprocessors=1, shared_bytes=A100.shared_bytes)
    with mock.patch.dict(sys.modules, cupy=cupy):
        backend = CudaBackend().with_shape(shape)
    backend.prepare(run.variant)
    batch = Batch([Block(run, 0, replicas)])
    with backend.hold(batch) as launch:
        launch(1)  # the replicas' start is left out
        before = int(batch.replicas["collisions"].sum())
        cupy.words = words = np.zeros(_MOST_WORDS, np.uint64)
        launch(2**30)
    assert batch.is_finished(), "a replica cannot go on"
    words[cupy.length] = _THREAD
    words = words[: cupy.length + 1]
    marks = np.flatnonzero(words >> 32 == 1)[:-1]
    last = cupy.launches[-1]
    return Trace(
        cupy.program.module.blocks,
        cupy.program.entered.astype(float),
        words,
        marks[np.argsort(words[marks])].astype(np.uint64),
        last.arrays,
        last.shared_bytes,
        _collisions(run, batch) - before,
    )
