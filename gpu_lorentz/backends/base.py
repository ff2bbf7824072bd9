"""What a backend does: it advances a batch of replicas, and nothing else."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from ..errors import ResourceError
from ..machine import processor_name, usable_cores
from ..native.source import Variant
from ..state.batch import Batch


class Room(NamedTuple):
    """The limits on a batch: how many bytes and replicas a backend should advance together."""

    bytes: float
    most_replicas: float = math.inf
    fewest_replicas: int = 1  # taken even if they exceed `bytes`

    def for_replicas_of(self, replica_bytes: int) -> int:
        return int(max(min(self.bytes // replica_bytes, self.most_replicas), self.fewest_replicas))


# A launch is one call of the kernel. It gives every replica about the given number of events, takes
# none beyond the stop (a step number) now in `batch.points`, and updates `batch.replicas`.
Launch = Callable[[int], None]


class GpuCheck(NamedTuple):
    """How a kind of launch shape did, before it first worked on a model of GPU and a driver."""

    gpu: str
    driver: str
    kernel: str  # the variant
    shape: str
    against: str  # what it was compared with
    fault: str | None

    def report(self, meaning: str) -> str:
        """The fault and what it means for the job, in words that are enough for a bug report."""
        return (
            f"{self.gpu} ({self.driver}) fails its check in the launch shape {self.shape}, with "
            f"the kernel variant `{self.kernel}`, against {self.against}: {self.fault}. {meaning} "
            "Please report this, with the config. To check again, delete any .failed files in "
            "the kernels' cache, which is usually ~/.cache/gpu_lorentz."
        )


class UntrustedGpuError(ResourceError):
    """A GPU fails its check even in the plainest shape."""

    check: GpuCheck


def warnings_of(checks: Sequence[GpuCheck]) -> list[str]:
    """A warning for each fault, which names all the shapes that have it."""
    shapes = defaultdict(list)
    for check in checks:
        if check.fault:
            shapes[check._replace(shape="")].append(check.shape)
    unused = "None of the work was done that way."
    unjudged = (
        f"{unused} But either of the two may be the wrong one. Do not trust these results until "
        "they pass on a machine with a C++ compiler."
    )
    joined = (check._replace(shape=" and ".join(names)) for check, names in shapes.items())
    return [check.report(unused if check.against == "cpu" else unjudged) for check in joined]


class Backend(ABC):
    name: str
    device: str
    # A family is a set of backends that give the same bits, and can continue each other's states.
    family = "kernel"
    # The fewest replicas that keep the device busy, or 0 if too few to be worth telling the user.
    replicas_to_fill = 0
    # The checks of the device that the work so far has relied on, or that have failed.
    checks: Sequence[GpuCheck] = ()

    def prepare(self, variant: Variant) -> None:  # noqa: B027
        """Compiles what `variant` needs, or raises BackendError."""

    @abstractmethod
    def room(self) -> Room: ...

    @property
    def full_batch(self) -> int:
        """The fewest replicas in a batch that runs at full speed."""
        return self.replicas_to_fill

    def batch_size(self, replica_bytes: int) -> int:
        """How many replicas of this size to advance together."""
        return self.room().for_replicas_of(replica_bytes)

    def least_budget(self, batch: Batch) -> int:
        """The fewest events for each replica that are worth a launch."""
        return 1

    @abstractmethod
    def hold(self, batch: Batch) -> AbstractContextManager[Launch]:
        """Keeps the batch on the device, and yields the function that launches the kernel on it.

        On leaving, all the batch's arrays are up to date. Raises MemoryError if it does not fit.
        """


class HostBackend(Backend):
    """Works on the batch in place, with threads that share its rows."""

    # Few enough that a replica gets many events each time that it enters the cache.
    _REPLICAS_PER_THREAD = 2048
    _BYTES_PER_THREAD = 2**27
    _FULL_THREAD = 128  # a few replicas for each SIMD lane

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or usable_cores()
        self.device = f"{processor_name()}, {self.threads} thread{'s' * (self.threads > 1)}"

    def room(self) -> Room:
        threads = self.threads
        return Room(threads * self._BYTES_PER_THREAD, threads * self._REPLICAS_PER_THREAD, threads)

    @property
    def full_batch(self) -> int:
        return self.threads * self._FULL_THREAD

    @abstractmethod
    def _shared_work(self, batch: Batch, budget: int, threads: int) -> Callable[[int], None]:
        """A function that each thread calls with its own number, and that releases the GIL."""

    @contextmanager
    def hold(self, batch: Batch) -> Iterator[Launch]:
        threads = min(self.threads, batch.size)
        with ThreadPoolExecutor(threads) as pool:

            def launch(budget: int) -> None:
                work = self._shared_work(batch, budget, threads)
                others = [pool.submit(work, thread) for thread in range(1, threads)]
                work(0)
                for other in others:
                    other.result()

            yield launch
