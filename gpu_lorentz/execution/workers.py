"""Who advances blocks: the interface, and the workers of this process."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from ..backends.base import Backend
from ..backends.selection import Choice
from ..state.batch import Batch
from ..state.block import Block
from .launching import advance

# Is told each block's finished steps before every launch, and answers whether to go on.
Watch = Callable[[Sequence[int]], bool]


@dataclass(frozen=True)
class Worker:
    key: str
    backend: str
    device: str
    batch_size: int
    replicas_to_fill: int

    @classmethod
    def of(cls, key: str, backend: Backend, replica_bytes: int) -> "Worker":
        size = backend.batch_size(replica_bytes)
        return cls(key, backend.name, backend.device, size, backend.replicas_to_fill)


def advance_blocks(
    backend: Backend, blocks: Sequence[Block], seconds: float, watch: Watch = lambda _: True
) -> list[Block]:
    batch = Batch(blocks)
    deadline = time.monotonic() + seconds
    advance(
        backend, batch, lambda: watch(batch.steps_done().tolist()) and time.monotonic() < deadline
    )
    return batch.to_blocks()


class Pool(ABC):
    family: str
    # Whether a task that is under way heeds its Watch, and so is worth waiting for on a signal.
    stops_early: bool

    @abstractmethod
    def workers(self) -> list[Worker]:
        """Those that are there now."""

    @abstractmethod
    def submit(
        self, worker: Worker, blocks: list[Block], seconds: float, watch: Watch
    ) -> Future[list[Block]]:
        """Has the blocks advanced for at most about `seconds`."""

    @abstractmethod
    def close(self) -> None: ...


class LocalPool(Pool):
    """One thread for each device, which leaves the main thread to signals and progress."""

    stops_early = True

    def __init__(self, choice: Choice, replica_bytes: int) -> None:
        self._choice = choice
        self.family = choice.backends[0].family
        self._backends = {
            Worker.of(str(key), backend, replica_bytes): backend
            for key, backend in enumerate(choice.backends)
        }
        self._threads = ThreadPoolExecutor(len(self._backends))

    def __str__(self) -> str:
        return str(self._choice)

    def workers(self) -> list[Worker]:
        return list(self._backends)

    def submit(
        self, worker: Worker, blocks: list[Block], seconds: float, watch: Watch
    ) -> Future[list[Block]]:
        return self._threads.submit(advance_blocks, self._backends[worker], blocks, seconds, watch)

    def close(self) -> None:
        self._threads.shutdown()
