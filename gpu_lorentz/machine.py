"""What this process may use of the machine, batch-system and container limits included."""

import ctypes
import itertools
import math
import os
import platform
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")

IS_WINDOWS = os.name == "nt"

_MOST_HELPING_THREADS = 8
# The address space that a new thread reserves: its stack, and an arena of glibc's malloc.
_THREAD_BYTES = (8 + 64) * 2**20
_MEMBERSHIP = Path("/proc/self/cgroup")
_CONTROL_GROUPS = Path("/sys/fs/cgroup")


def _control_group_values(*names: str, controller: str = "") -> Iterator[list[str]]:
    """Yields the words in the named files, for this process's control group and each above it.

    Version 2 of cgroups has no `controller`. Version 1 mounts each controller under its own name,
    or under a joint one.
    """
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controller in controllers.split(","):
                levels = (Path(group), *Path(group).parents)
                for mount, level in itertools.product({controller, controllers}, levels):
                    folder = _CONTROL_GROUPS / mount / str(level).lstrip("/")
                    with suppress(OSError):
                        yield " ".join((folder / name).read_text() for name in names).split()


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [*_control_group_values("cpu.max")]
    limits += _control_group_values("cpu.cfs_quota_us", "cpu.cfs_period_us", controller="cpu")
    quotas = [math.ceil(int(quota) / int(period)) for quota, period in limits if quota.isdigit()]
    return min([cores or 1, *quotas])


def _address_space_limits() -> Iterator[float]:
    """What `ulimit -v` and `ulimit -d` leave, less what is, or will be, reserved and not used."""
    with suppress(ImportError):  # Windows has no such limits
        import resource

        reserved = data = resident = 0
        with suppress(OSError):
            pages = [int(word) for word in Path("/proc/self/statm").read_text().split()]
            reserved, resident, data = (pages[n] * resource.getpagesize() for n in (0, 1, 5))
        threads = min(usable_cores() + 1, _MOST_HELPING_THREADS) * _THREAD_BYTES
        for kind, taken in ((resource.RLIMIT_AS, reserved), (resource.RLIMIT_DATA, data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield max(limit - max(taken - resident, 0) - threads, 0)


def _physical_memory() -> float:
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # a MEMORYSTATUSEX, which begins with its own size
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else math.inf
    with suppress(ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return math.inf


def usable_memory() -> float:
    """The memory that this process may use, in bytes; infinite if the system does not say."""
    limits = [*_control_group_values("memory.max")]
    limits += _control_group_values("memory.limit_in_bytes", controller="memory")
    sizes = [float(words[0]) for words in limits if words[0].isdigit()]
    sizes += _address_space_limits()
    return min([_physical_memory(), *sizes])


def _processor_facts() -> dict[str, str]:
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        facts = {}
        for line in lines:
            if not line.strip():
                break
            name, _, value = line.partition(":")
            facts[name.strip()] = value.strip()
        return facts
    return {}


def processor_name() -> str:
    return _processor_facts().get("model name") or platform.processor() or platform.machine()


@cache
def processor_features() -> frozenset[str]:
    """The processor's instruction sets and model. Machines that share them can share tuned code."""
    facts = _processor_facts()
    if sets := facts.get("flags") or facts.get("Features"):
        model = (f"{name} {facts.get(name)}" for name in ("cpu family", "model", "CPU part"))
        return frozenset([*sets.split(), *model])
    from llvmlite import binding  # Numba's, and slow to import

    found = {binding.get_host_cpu_name()}
    with suppress(RuntimeError):  # LLVM knows some processors by their name only
        found |= {name for name, is_there in binding.get_host_cpu_features().items() if is_there}
    return frozenset(found)


def in_threads(work: Callable[[T], U], items: Sequence[T]) -> Iterator[U]:
    """Like `map`, but in threads, for work in which NumPy or the disk releases the GIL."""
    threads = min(usable_cores(), _MOST_HELPING_THREADS) if len(items) > 1 else 1
    if threads < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        # Few items are submitted at a time, so that memory is bounded and an error stops the rest.
        under_way = deque(pool.submit(work, item) for item in items[: 4 * threads])
        for item in items[4 * threads :]:
            yield under_way.popleft().result()
            under_way.append(pool.submit(work, item))
        yield from (future.result() for future in under_way)
