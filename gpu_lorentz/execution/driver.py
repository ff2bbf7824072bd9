"""Deals a plan's blocks to workers until all are finished, saving what comes back."""

import math
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from itertools import product
from typing import Protocol

import numpy as np

from ..backends.base import GpuCheck, Room, UntrustedGpuError, warnings_of
from ..errors import LorentzError, warn
from ..plan.plan import Plan
from ..state.block import Block, BlockSizes, blocks_of, replica_bytes
from ..state.ledger import Ledger
from .losses import Losses
from .progress import progress_meter
from .signals import deferred_signals
from .workers import Outcome, Pool, TaskMayBeAtFault, Worker, WorkerLost

_POLL_SECONDS = 0.25


class Keeper(Protocol):
    """Where blocks are saved."""

    def fetch(self, block: Block) -> Block: ...

    def keep(self, blocks: Sequence[Block]) -> None: ...


class NoKeeper:
    def fetch(self, block: Block) -> Block:
        return block

    def keep(self, blocks: Sequence[Block]) -> None:
        pass


def _work(block: Block, steps: int) -> float:
    """The cost of `steps` replica steps of a block, in collisions, with a share for snapshots."""
    return steps * (block.run.collisions_per_step + block.run.geometry.discs / 16)


@dataclass
class _Task:
    worker: Worker
    blocks: list[Block]
    work: float = 0.0  # collisions' worth of work done since the task was dealt


class Job:
    """The blocks of a plan, and their sums so far.

    `keep_checks` gets the GPUs' new checks, before any block that relies on them is kept.
    """

    def __init__(
        self,
        plan: Plan,
        block_sizes: BlockSizes,
        keeper: Keeper,
        keep_checks: Callable[[Sequence[GpuCheck]], None] = lambda _: None,
    ) -> None:
        self.ledger = Ledger(plan, block_sizes)
        self.places: list[tuple[str, str]] = []  # each (backend, device) that has done a task
        self.checks: list[GpuCheck] = []
        self._keeper, self._keep_checks = keeper, keep_checks
        self._replica_bytes = [replica_bytes(run) for run in plan.runs]
        self._waiting: deque[Block] = deque()
        self._tasks: dict[Future[Outcome], _Task] = {}
        self._unsaved: list[Outcome] = []
        self._total_work = self._work_done = 0.0
        self._bytes_left = self._replicas_left = 0  # in unfinished blocks
        self._batch_bytes = math.inf
        self._is_stopping = False
        self._failure: Exception | None = None
        self._losses = Losses()
        self._unlevel: set[tuple[int, ...]] = set()
        for block in blocks_of(plan, block_sizes):
            saved = keeper.fetch(block)
            self._collect(saved)
            self._total_work += _work(block, block.steps)
            self._work_done += _work(block, saved.steps_done)
            if not saved.is_finished:
                self._waiting.append(block)  # no state: all of them may not fit in memory
                self._count_unfinished(block, +1)

    @property
    def is_finished(self) -> bool:
        return not self._replicas_left

    @property
    def share_done(self) -> float:
        work = self._work_done + sum(task.work for task in self._tasks.values())
        return 1.0 if self.is_finished else min(work / self._total_work, 0.999)

    @property
    def is_level(self) -> bool:
        """Whether the tallies so far are a fair sample; see `Block.is_level`."""
        return not self._unlevel

    def _count_unfinished(self, block: Block, sign: int) -> None:
        self._replicas_left += sign * block.size
        self._bytes_left += sign * block.size * self._replica_bytes[block.run.index]

    def _collect(self, block: Block) -> None:
        (self._unlevel.discard if block.is_level else self._unlevel.add)(block.key)
        self.ledger.enter(block)

    def _next_batch(self, room: Room, share: float) -> list[Block]:
        """Takes the first waiting block, and as many of its variant as fit in `share` of the room.

        A batch pads every replica to the size of its largest, so that is the size that counts.
        """
        blocks, others = [self._waiting.popleft()], []
        size, largest = blocks[0].size, self._replica_bytes[blocks[0].run.index]
        while self._waiting:
            block = self._waiting[0]
            padded = max(largest, self._replica_bytes[block.run.index])
            if size + block.size > math.ceil(share * room.for_replicas_of(padded)):
                break
            if not all(self._losses.allows(len(blocks) + 1, one) for one in (blocks[0], block)):
                break
            self._waiting.popleft()
            if block.run.variant == blocks[0].run.variant:
                blocks.append(block)
                size, largest = size + block.size, padded
            else:
                others.append(block)
        self._waiting.extendleft(reversed(others))
        return [block if block.state else self._keeper.fetch(block) for block in blocks]

    def _submit(self, pool: Pool, task: _Task, seconds: float) -> None:
        before = [block.steps_done for block in task.blocks]
        weights = [_work(block, 1) for block in task.blocks]

        def watch(steps: Sequence[int]) -> bool:
            task.work = float(np.dot(np.subtract(steps, before), weights))
            return not self._is_stopping

        self._tasks[pool.submit(task.worker, task.blocks, seconds, watch)] = task

    def _may_follow(self, tasks: list[_Task]) -> bool:
        """Whether the first waiting block may queue behind these tasks: a suspect runs alone."""
        firsts = (self._waiting[0], *(task.blocks[0] for task in tasks))
        return not (tasks and any(map(self._losses.is_suspect, firsts)))

    def _deal(self, pool: Pool, seconds: float) -> None:
        """Gives each worker a share of the work left, in proportion to its room.

        Where a worker can hold two tasks, its share is cut in two, if each half keeps it full.
        """
        depth, workers = pool.tasks_per_worker, pool.workers()
        workers = [worker.within(self._batch_bytes / len(workers) / depth) for worker in workers]
        pool.expect(len(self._waiting) + sum(len(task.blocks) for task in self._tasks.values()))
        if not (workers and self._waiting):
            return
        usual = self._bytes_left // self._replicas_left
        appetite = {worker: worker.room.for_replicas_of(usual) for worker in workers}
        share = self._replicas_left / sum(appetite.values())
        held = defaultdict(list)
        for task in self._tasks.values():
            held[task.worker.key].append(task)
        for count, worker in product(range(depth), sorted(workers, key=lambda w: -appetite[w])):
            tasks, full = held[worker.key], min(worker.full_batch, appetite[worker])
            parts = depth if share * appetite[worker] >= depth * full else 1
            if self._waiting and len(tasks) == count < parts and self._may_follow(tasks):
                own = min(share / parts, 1) if workers[1:] or parts > 1 else 1
                tasks.append(_Task(worker, self._next_batch(worker.room, own)))
                self._submit(pool, tasks[-1], seconds)

    def _outcome(self, pool: Pool, future: Future[Outcome], task: _Task) -> Outcome:
        try:
            outcome = pool.result(future)
        except TaskMayBeAtFault as loss:
            self._losses.note_loss(task.blocks, str(loss))
            raise
        self._losses.note_return(task.blocks)
        return outcome

    def _take_back(self, pool: Pool, future: Future[Outcome]) -> None:
        task = self._tasks.pop(future)
        try:
            outcome = self._outcome(pool, future, task)
        except WorkerLost:
            self._waiting.extendleft(reversed(task.blocks))
            return
        except LorentzError as error:
            self._failure = self._failure or error
            if isinstance(error, UntrustedGpuError):
                self._keep_checks([error.check])
            return
        self._unsaved.append(outcome)
        if (place := (task.worker.backend, task.worker.device)) not in self.places:
            self.places.append(place)
        for old, block in reversed(list(zip(task.blocks, outcome.blocks, strict=True))):
            self._work_done += _work(block, block.steps_done - old.steps_done)
            if block.is_finished:
                self._count_unfinished(block, -1)
            else:
                self._waiting.appendleft(block)

    def _save(self) -> None:
        outcomes, self._unsaved = self._unsaved, []
        checks = dict.fromkeys(check for outcome in outcomes for check in outcome.checks)
        if new := [check for check in checks if check not in self.checks]:
            self.checks += new
            self._keep_checks(new)
        blocks = [block for outcome in outcomes for block in outcome.blocks]
        self._keeper.keep(blocks)
        for block in blocks:
            self._collect(block)
        warn(*warnings_of(new))

    def _turn(self, pool: Pool, seconds: float, signals: list[int]) -> bool:
        """Deals, saves and takes back what is due. Returns whether to go on."""
        self._is_stopping = bool(signals or self._failure)
        try:
            if not self._is_stopping:
                self._deal(pool, seconds)
        finally:
            self._save()  # after dealing, so that no device waits for the disk
        if self._is_stopping and not (self._tasks and pool.stops_early):
            return False
        if not self._tasks:
            time.sleep(_POLL_SECONDS)
        wait(self._tasks, _POLL_SECONDS, FIRST_COMPLETED)
        # `wait` overlooks a task that was cancelled because its result died with its worker.
        for future in [future for future in self._tasks if future.done()]:
            self._take_back(pool, future)
        return not self.is_finished

    def finish(
        self,
        pool: Pool,
        checkpoint_seconds: float,
        batch_bytes: float,
        show_progress: bool,
        name: str = "",
    ) -> None:
        """Runs the job to its end. On a signal or a device's failure, saves what it can and raises.

        This process holds every worker's batch, and has `batch_bytes` for all of them.
        """
        self._batch_bytes = batch_bytes
        with (
            deferred_signals(lambda: f"Stopped at {self.share_done:.0%}.") as caught,
            progress_meter(self.share_done, show_progress, name) as show,
        ):
            try:
                goes_on = not self.is_finished
                while goes_on:
                    goes_on = self._turn(pool, checkpoint_seconds, caught)
                    show(self.share_done)
                self._save()
                if self._failure:
                    raise self._failure
            finally:
                self._is_stopping = True
                for future in self._tasks:
                    future.cancel()
