"""Deals a plan's blocks to workers until all are finished, saving what comes back."""

import math
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..errors import Interrupted
from ..plan.plan import Plan
from ..state.block import Block, blocks_of
from .progress import progress_meter
from .signals import caught_signals
from .workers import Pool, Worker

_POLL_SECONDS = 0.25


class Keeper(Protocol):
    """Where blocks are saved."""

    def fetch(self, block: Block) -> Block: ...

    def keep(self, block: Block) -> None: ...


class NoKeeper:
    def fetch(self, block: Block) -> Block:
        return block

    def keep(self, block: Block) -> None:
        pass


def _work(block: Block, steps: int) -> float:
    """In collisions, with a share for the snapshots."""
    return steps * (block.run.collisions_per_step + block.run.geometry.columns / 8)


@dataclass
class _Task:
    worker: Worker
    blocks: list[Block]
    work: float = 0.0  # done since it was dealt


class Job:
    """The blocks of a plan, and the tallies of every replica so far."""

    def __init__(self, plan: Plan, block_size: int, keeper: Keeper) -> None:
        self.tallies = [np.zeros((run.replicas, run.tallies.size)) for run in plan.runs]
        self._keeper = keeper
        self._waiting: deque[Block] = deque()
        self._tasks: dict[Future[list[Block]], _Task] = {}
        self._total_work = self._work_done = 0.0
        self._is_stopping = False
        self._unlevel: set[tuple[int, int]] = set()
        for block in blocks_of(plan, block_size):
            saved = keeper.fetch(block)
            self._collect(saved)
            self._total_work += _work(block, block.steps)
            self._work_done += _work(block, saved.steps_done)
            if not saved.is_finished:
                self._waiting.append(block)  # without its state, which may not all fit in memory

    @property
    def is_finished(self) -> bool:
        return not self._waiting and not self._tasks

    @property
    def share_done(self) -> float:
        work = self._work_done + sum(task.work for task in self._tasks.values())
        return 1.0 if self.is_finished else min(work / self._total_work, 0.999)

    @property
    def is_level(self) -> bool:
        """Whether the tallies so far are a fair sample."""
        return not self._unlevel

    def _collect(self, block: Block) -> None:
        note = self._unlevel.discard if block.is_level else self._unlevel.add
        note((block.run.index, block.first))
        if block.state:
            rows = slice(block.first, block.first + len(block.state.tallies))
            self.tallies[block.run.index][rows] = block.state.tallies

    def _next_batch(self, most_replicas: float) -> list[Block]:
        """The first waiting block, and as many others of its variant as fit."""
        blocks, others = [self._waiting.popleft()], []
        size = blocks[0].size
        while self._waiting and size + self._waiting[0].size <= most_replicas:
            block = self._waiting.popleft()
            if block.run.variant == blocks[0].run.variant:
                blocks.append(block)
                size += block.size
            else:
                others.append(block)
        self._waiting.extendleft(reversed(others))
        return [block if block.state else self._keeper.fetch(block) for block in blocks]

    def _submit(self, pool: Pool, task: _Task, seconds: float) -> None:
        before = [block.steps_done for block in task.blocks]

        def watch(steps: Sequence[int]) -> bool:
            gains = zip(task.blocks, steps, before, strict=True)
            task.work = sum(_work(block, now - then) for block, now, then in gains)
            return not self._is_stopping

        self._tasks[pool.submit(task.worker, task.blocks, seconds, watch)] = task

    def _deal(self, pool: Pool, seconds: float) -> None:
        """Each idle worker gets a share of what is left, in proportion to its appetite."""
        workers = pool.workers()
        busy = {task.worker for task in self._tasks.values()}
        idle = [worker for worker in workers if worker not in busy]
        if not idle:
            return
        dealt = [block for task in self._tasks.values() for block in task.blocks]
        left = sum(block.size for block in (*self._waiting, *dealt))
        share = min(left / sum(worker.batch_size for worker in workers), 1)
        for worker in sorted(idle, key=lambda worker: -worker.batch_size):
            if self._waiting:
                blocks = self._next_batch(math.ceil(share * worker.batch_size))
                self._submit(pool, _Task(worker, blocks), seconds)

    def _take_back(self, future: Future[list[Block]]) -> None:
        task = self._tasks.pop(future)
        for old, block in reversed(list(zip(task.blocks, future.result(), strict=True))):
            self._keeper.keep(block)
            self._collect(block)
            self._work_done += _work(block, block.steps_done - old.steps_done)
            if not block.is_finished:
                self._waiting.appendleft(block)

    def finish(self, pool: Pool, checkpoint_seconds: float, show_progress: bool) -> None:
        """Raises Interrupted on a signal, once all that can be saved is saved."""
        with caught_signals() as caught, progress_meter(self.share_done, show_progress) as show:
            try:
                while not self.is_finished:
                    self._is_stopping = bool(caught)
                    if not self._is_stopping:
                        self._deal(pool, checkpoint_seconds)
                    elif not (self._tasks and pool.stops_early):
                        raise Interrupted(f"Stopped at {self.share_done:.0%}.", caught[0])
                    if not self._tasks:
                        time.sleep(_POLL_SECONDS)
                    for future in wait(self._tasks, _POLL_SECONDS, FIRST_COMPLETED).done:
                        self._take_back(future)
                    show(self.share_done)
            finally:
                self._is_stopping = True
                for future in self._tasks:
                    future.cancel()
