"""Workers of a dask.distributed cluster. Blocks travel to and fro; workers touch no store."""

import dataclasses
import time
import warnings
from collections import Counter
from collections.abc import Collection, Sequence
from concurrent.futures import Future
from functools import cache
from typing import Any

from ..backends.base import Backend
from ..backends.selection import FAMILIES, choose
from ..errors import BackendError, InputError, LorentzError
from ..machine import usable_cores
from ..native.source import Variant
from ..state.block import Block
from ..version import __version__
from .workers import Pool, Watch, Worker, advance_blocks

# Progress arrives, and can be saved, only when a task returns.
_TASK_SECONDS = 20.0
_LARGEST_TASK_BYTES = 2**29
_CONNECT_SECONDS = 10
_ROLL_CALL_SECONDS = 1.0


@dataclasses.dataclass(frozen=True)
class _Request:
    """What a worker needs to choose its own backend."""

    names: tuple[str, ...]
    variants: frozenset[Variant]
    threads: int | None
    version: str


@cache
def _own_backend(request: _Request) -> Backend:
    from distributed import get_worker

    if request.version != __version__:
        raise BackendError(f"A worker has gpu_lorentz {__version__}, not {request.version}.")
    threads = request.threads or min(get_worker().state.nthreads, usable_cores())
    return choose(request.names, request.variants, threads).backends[0]


def _introduce(request: _Request, address: str, replica_bytes: int) -> Worker:
    worker = Worker.of(address, _own_backend(request), replica_bytes)
    sendable = max(_LARGEST_TASK_BYTES // replica_bytes, 1)
    return dataclasses.replace(worker, batch_size=min(worker.batch_size, sendable))


def _advance(request: _Request, blocks: list[Block], seconds: float) -> list[Block]:
    return advance_blocks(_own_backend(request), blocks, seconds)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise BackendError("scheduler: needs Dask: `pip install '.[dask]'`.") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach {address}: {error}") from None


class ClusterPool(Pool):
    """Keeps one task on each worker. If a worker dies, Dask runs its task on another."""

    stops_early = False

    def __init__(
        self,
        scheduler: Any,
        names: Sequence[str],
        variants: Collection[Variant],
        threads: int | None,
        replica_bytes: int,
    ) -> None:
        if not isinstance(scheduler, str) and not hasattr(scheduler, "get_executor"):
            raise InputError("scheduler: must be an address or a distributed.Client")
        self._owns_client = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owns_client else scheduler
        # All workers must give the same bits, so none may fall back to another family.
        self.family = FAMILIES[names[0]]
        alike = tuple(name for name in names if FAMILIES[name] == self.family)
        self._request = _Request(alike, frozenset(variants), threads, __version__)
        self._replica_bytes = replica_bytes
        self._introductions: dict[str, Future[Worker]] = {}
        self._next_roll_call = 0.0

    def __str__(self) -> str:
        kinds = Counter((worker.backend, worker.device) for worker in self.workers())
        listed = [f"{count} × {name} ({device})" for (name, device), count in kinds.items()]
        return f"Dask workers: {', '.join(listed) or 'none yet; waiting for the first'}."

    def _submit(self, address: str, function: Any, *arguments: Any) -> Future:
        executor = self._client.get_executor(
            workers=[address], allow_other_workers=True, pure=False
        )
        with warnings.catch_warnings():
            # Blocks travel inside their task on purpose: scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return executor.submit(function, self._request, *arguments)

    def _call_roll(self) -> None:
        try:
            addresses = self._client.nthreads()
        except Exception as error:  # Dask reports a lost scheduler in many ways
            raise LorentzError(f"The Dask scheduler is gone ({error}).") from error
        self._introductions = {
            address: self._introductions.get(address)
            or self._submit(address, _introduce, address, self._replica_bytes)
            for address in addresses
        }

    def workers(self) -> list[Worker]:
        is_first_call = not self._next_roll_call
        if time.monotonic() >= self._next_roll_call:
            self._call_roll()
            self._next_roll_call = time.monotonic() + _ROLL_CALL_SECONDS
        ready = [one for one in self._introductions.values() if is_first_call or one.done()]
        return [introduction.result() for introduction in ready]

    def submit(
        self, worker: Worker, blocks: list[Block], seconds: float, watch: Watch
    ) -> Future[list[Block]]:
        return self._submit(worker.key, _advance, blocks, min(seconds, _TASK_SECONDS))

    def close(self) -> None:
        if self._owns_client:
            self._client.close()
