"""What runs on a Dask worker. Blocks travel to and fro; workers touch no store."""

import dataclasses
import threading
from functools import cache

from ..backends.base import Backend
from ..backends.selection import choose
from ..machine import usable_cores, usable_memory
from ..native.source import Variant
from ..state.block import Block
from ..version import __version__
from .workers import Outcome, Worker, do_task

# The version's name for `pkgutil.resolve_name`, so that a worker can be asked for it even if it
# lacks this package.
VERSION = f"{__name__}:__version__"

_USUAL_TASK_BYTES = 2**29
# A task's memory, in multiples of its batch: a worker also holds the blocks that came, those that
# go back, and the next task.
_COPIES = 5


@dataclasses.dataclass(frozen=True)
class Request:
    """What a worker needs to choose its own backend."""

    names: tuple[str, ...]
    variants: frozenset[Variant]
    threads: int | None
    replica_bytes: int  # the memory of the plan's largest replica
    version: str = __version__


@cache
def _turns(address: str) -> threading.Lock:
    """A Dask worker with several threads would begin its next task at once, but that must wait."""
    return threading.Lock()


@cache
def _own_backend(request: Request) -> Backend:
    from distributed import get_worker

    threads = request.threads or min(get_worker().state.nthreads, usable_cores())
    return choose(request.names, request.variants, threads).backends[0]


def introduce(request: Request, address: str) -> Worker:
    """Chooses this Dask worker's backend, and returns its description for the driver.

    Tasks pass through the scheduler, so their size is kept small, unless a GPU needs more.
    """
    from distributed import get_worker

    worker = Worker.of(address, _own_backend(request))
    memory = get_worker().memory_manager.memory_limit or usable_memory()
    to_fill = worker.replicas_to_fill * request.replica_bytes
    _turns(get_worker().address)  # made before two tasks can ask for it at once
    return worker.within(min(max(_USUAL_TASK_BYTES, 2 * to_fill), memory / _COPIES))


def advance(request: Request, blocks: list[Block], seconds: float) -> Outcome:
    from distributed import get_worker

    with _turns(get_worker().address):
        return do_task(_own_backend(request), blocks, seconds)
