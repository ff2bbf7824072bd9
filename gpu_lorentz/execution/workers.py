"""Workers, which advance blocks: the interface of a pool, and the pool within this process."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..backends.base import Backend, GpuCheck, Room
from ..backends.selection import Choice
from ..state.batch import Batch
from ..state.block import Block
from .launching import advance

# A callback that gets each block's finished steps before every launch, and says whether to go on.
Watch = Callable[[Sequence[int]], bool]


class WorkerLost(Exception):
    """A task will not come back, and its blocks can be dealt again."""


class TaskMayBeAtFault(WorkerLost):
    """The worker died or ran out of memory, perhaps of this very task. The message says which."""


@dataclass(frozen=True)
class Worker:
    key: str
    backend: str
    device: str
    room: Room
    replicas_to_fill: int
    full_batch: int

    @classmethod
    def of(cls, key: str, backend: Backend) -> "Worker":
        sizes = backend.room(), backend.replicas_to_fill, backend.full_batch
        return cls(key, backend.name, backend.device, *sizes)

    def within(self, most_bytes: float) -> "Worker":
        """The same worker, with its batches limited to `most_bytes`."""
        if most_bytes >= self.room.bytes:
            return self
        return replace(self, room=Room(most_bytes, self.room.most_replicas))


def advance_blocks(
    backend: Backend, blocks: Sequence[Block], seconds: float, watch: Watch = lambda _: True
) -> list[Block]:
    batch = Batch(blocks)
    deadline = time.monotonic() + seconds
    advance(
        backend, batch, lambda: watch(batch.steps_done().tolist()) and time.monotonic() < deadline
    )
    return batch.to_blocks()


class Outcome(NamedTuple):
    """What comes back from a task."""

    blocks: list[Block]
    checks: list[GpuCheck]


def do_task(
    backend: Backend, blocks: Sequence[Block], seconds: float, watch: Watch = lambda _: True
) -> Outcome:
    return Outcome(advance_blocks(backend, blocks, seconds, watch), list(backend.checks))


class Pool(ABC):
    family: str
    # Whether a task that is under way heeds its Watch, and so is worth waiting for on a signal.
    stops_early: bool
    # With a second task waiting for it, a worker has work while its last one travels.
    tasks_per_worker = 1

    @abstractmethod
    def workers(self) -> list[Worker]:
        """The workers that are present and fit for the job now."""

    @abstractmethod
    def submit(
        self, worker: Worker, blocks: list[Block], seconds: float, watch: Watch
    ) -> Future[Outcome]:
        """Starts a task in which `worker` advances the blocks for at most about `seconds`."""

    def result(self, future: Future[Outcome]) -> Outcome:
        """That of a finished task. Raises WorkerLost if another worker should take its blocks."""
        return future.result()

    def expect(self, blocks: int) -> None:  # noqa: B027
        """Tells the pool how many blocks are unfinished, and so how many workers it could use."""

    @abstractmethod
    def close(self) -> None: ...


class LocalPool(Pool):
    """One thread for each device, which leaves the main thread to signals and progress."""

    stops_early = True

    def __init__(self, choice: Choice) -> None:
        self._choice = choice
        self.family = choice.backends[0].family
        self._backends = {str(key): backend for key, backend in enumerate(choice.backends)}
        self._workers = [Worker.of(*item) for item in self._backends.items()]
        self._threads = ThreadPoolExecutor(len(self._backends))

    def __str__(self) -> str:
        return str(self._choice)

    def workers(self) -> list[Worker]:
        return self._workers

    def submit(
        self, worker: Worker, blocks: list[Block], seconds: float, watch: Watch
    ) -> Future[Outcome]:
        return self._threads.submit(do_task, self._backends[worker.key], blocks, seconds, watch)

    def close(self) -> None:
        self._threads.shutdown()
