"""A pool of dask.distributed workers, which may join, leave, or prove unfit for the job."""

import dataclasses
import logging
import pkgutil
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ..backends.base import UntrustedGpuError
from ..backends.selection import FAMILIES
from ..errors import BackendError, InputError, ResourceError, SimulationError, warn
from ..state.block import Block
from . import remote
from .workers import Outcome, Pool, TaskMayBeAtFault, Watch, Worker, WorkerLost

# Progress arrives, and can be saved, only when a task returns.
_TASK_SECONDS = 20.0
_CONNECT_SECONDS = 10
_ROLL_CALL_SECONDS = 1.0
# How long to wait for a fit worker, once all that are there have proved unfit.
_PATIENCE_SECONDS = 60.0
# An adaptive Dask cluster asks for a thread for each 5 s of pending work, and assumes that an
# unknown task takes 0.5 s.
_PLACEHOLDERS_PER_THREAD = 10
_MOST_PLACEHOLDERS = 10_000


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


@contextmanager
def _own_client(address: str) -> Iterator[Any]:
    """Connects a client to the scheduler at `address`, and closes it afterwards.

    Dask's tracebacks are not logged: a lost scheduler would bring several, and is reported in one
    plain message instead.
    """
    try:
        from distributed import Client
    except ImportError:
        raise BackendError('scheduler: needs Dask: `pip install ".[dask]"`.') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach {address}: {error}") from None
    logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for log in logs:
        log.addFilter(_has_no_traceback)
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close()
        for log in logs:
            log.removeFilter(_has_no_traceback)


def _is_lost(future: Future) -> bool:
    from distributed import KilledWorker

    return future.cancelled() or isinstance(future.exception(), KilledWorker | CancelledError)


@dataclasses.dataclass
class _Member:
    """One worker of the cluster. It is asked for its version first, and then for its backend."""

    threads: int
    question: Future
    tasks: list[Future] = dataclasses.field(default_factory=list)  # those under way
    has_package: bool = False
    worker: Worker | None = None
    fault: str | None = None


class ClusterPool(Pool):
    """Runs one task at a time on each Dask worker, while the next travels there or waits.

    A task is tied to its worker, so Dask never moves it: only the driver deals its blocks again.
    """

    stops_early = False
    tasks_per_worker = 2

    def __init__(self, scheduler: Any, request: remote.Request, say: Callable[[str], None]) -> None:
        if not isinstance(scheduler, str) and not hasattr(scheduler, "get_executor"):
            raise InputError("scheduler: must be an address or a distributed.Client")
        self._owned, self._client = ExitStack(), scheduler
        if isinstance(scheduler, str):
            self._client = self._owned.enter_context(_own_client(scheduler))
        # All workers must give the same bits, so none may fall back to another family.
        self.family = FAMILIES[request.names[0]]
        alike = tuple(name for name in request.names if FAMILIES[name] == self.family)
        self._request, self._say = dataclasses.replace(request, names=alike), say
        self._members: dict[str, _Member] = {}
        self._addresses: dict[Future, str] = {}  # of the tasks under way
        self._placeholders: list[Any] = []
        self._next_roll_call = self._out_of_patience = 0.0
        try:
            self._check_scheduler()
            self._meet_those_present()
        except BaseException:
            self.close()
            raise

    def __str__(self) -> str:
        kinds = Counter((worker.backend, worker.device) for worker in self.workers())
        listed = [f"{count} × {name} ({device})" for (name, device), count in kinds.items()]
        return f"Dask workers: {', '.join(listed) or 'none yet; waiting for the first'}."

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            if self._client.status != "running":
                raise OSError("the connection has closed")
            yield
        except Exception as error:  # Dask reports a lost scheduler in many ways
            raise ResourceError(f"The Dask scheduler is gone ({error}).") from error

    def _check_scheduler(self) -> None:
        """Raises unless the scheduler has our version of the package, needed to unpickle tasks."""
        with self._talking():
            try:
                found = self._client.run_on_scheduler(pkgutil.resolve_name, remote.VERSION)
            except (ImportError, AttributeError) as error:
                found = f"none that works ({error})"
        if found != self._request.version:
            raise ResourceError(
                f"The Dask scheduler needs gpu-lorentz {self._request.version}, and has {found}. "
                "Install it there. Then run this again, or `gpu-lorentz resume` the store."
            )

    def _submit(self, address: str, function: Any, *arguments: Any) -> Future:
        with self._talking(), warnings.catch_warnings():
            # Blocks travel inside their task on purpose: scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            executor = self._client.get_executor(workers=[address], pure=False)
            return executor.submit(function, *arguments)

    def _call_roll(self) -> None:
        with self._talking():
            present = self._client.nthreads()
        for address in self._members.keys() - present.keys():
            member = self._members.pop(address)
            member.question.cancel()
            if [task for task in member.tasks if task.cancel()]:
                self._say(f"Worker {address} is gone; its replicas go on from their last report.")
        for address in present.keys() - self._members.keys():
            greeting = self._submit(address, pkgutil.resolve_name, remote.VERSION)
            self._members[address] = _Member(present[address], greeting)
        self._next_roll_call = time.monotonic() + _ROLL_CALL_SECONDS

    def _dismiss(self, address: str, fault: object) -> None:
        member = self._members[address]
        member.worker, member.fault = None, f"Worker {address} is skipped: {fault}"
        warn(member.fault)

    def _hear(self, address: str, member: _Member) -> None:
        """Handles a new worker's answer: first its version, and then its choice of backend."""
        if _is_lost(member.question):
            del self._members[address]
        elif error := member.question.exception():
            self._dismiss(address, error)
        elif member.has_package:
            member.worker = member.question.result()
        elif (version := member.question.result()) != self._request.version:
            self._dismiss(address, f"it has gpu-lorentz {version}, not {self._request.version}.")
        else:
            member.has_package = True
            member.question = self._submit(address, remote.introduce, self._request, address)

    def _newcomers(self) -> dict[str, _Member]:
        members = self._members.items()
        return {address: one for address, one in members if not (one.worker or one.fault)}

    def _meet_those_present(self) -> None:
        self.workers()
        while newcomers := self._newcomers():
            wait([member.question for member in newcomers.values()], _ROLL_CALL_SECONDS)
            self.workers()
        self._out_of_patience = time.monotonic() + _PATIENCE_SECONDS

    def workers(self) -> list[Worker]:
        if time.monotonic() >= self._next_roll_call:
            self._call_roll()
        for address, member in self._newcomers().items():
            if member.question.done():
                self._hear(address, member)
        faults = [member.fault for member in self._members.values()]
        if faults and all(faults):
            if time.monotonic() > self._out_of_patience:
                raise ResourceError(f"No Dask worker can run this job. {faults[0]}")
        elif self._out_of_patience:
            self._out_of_patience = time.monotonic() + _PATIENCE_SECONDS
        return [member.worker for member in self._members.values() if member.worker]

    def expect(self, blocks: int) -> None:
        """Queues placeholder tasks, so that an adaptive cluster grows to suit the work left.

        Such a cluster grows with its pending tasks, but ours are submitted only once a worker is
        there. So tasks that no worker can run stand in for the work that more workers could share.
        """
        members = self._members.values()
        fit, unfit = (sum(bool(getattr(one, n)) for one in members) for n in ("worker", "fault"))
        workers = min(blocks, 2 * fit + 1) + unfit
        threads = workers * max((member.threads for member in members), default=1)
        wanted = min(_PLACEHOLDERS_PER_THREAD * threads, _MOST_PLACEHOLDERS)
        del self._placeholders[wanted:]
        if more := wanted - len(self._placeholders):
            keys = [f"wanted-{uuid.uuid4().hex}" for _ in range(more)]
            with self._talking():
                self._placeholders += self._client.map(
                    int, range(more), key=keys, resources={"gpu-lorentz-placeholder": 1}
                )

    def submit(
        self, worker: Worker, blocks: list[Block], seconds: float, watch: Watch
    ) -> Future[Outcome]:
        seconds = min(seconds, _TASK_SECONDS)
        task = self._submit(worker.key, remote.advance, self._request, blocks, seconds)
        self._members[worker.key].tasks.append(task)
        self._addresses[task] = worker.key
        return task

    def result(self, future: Future[Outcome]) -> Outcome:
        address = self._addresses.pop(future)
        if (member := self._members.get(address)) and future in member.tasks:
            member.tasks.remove(future)
        if _is_lost(future):
            self._next_roll_call = 0
            raise TaskMayBeAtFault(f"the worker {address} died")
        error = future.exception()
        # No retry would help a replica's fault, and a wrong GPU casts doubt on others like it.
        if error is None or isinstance(error, SimulationError | UntrustedGpuError):
            return future.result()
        if isinstance(error, MemoryError):
            raise TaskMayBeAtFault(f"the worker {address} ran out of memory")
        if member and member.worker:
            self._dismiss(address, str(error) or repr(error))
        raise WorkerLost

    def close(self) -> None:
        self._placeholders.clear()
        self._owned.close()
