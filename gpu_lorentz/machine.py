"""What this process may use of the machine, batch-system and container limits included."""

import math
import os
import platform
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def _control_group_values(name: str, controller: str = "") -> Iterator[list[str]]:
    """The words of file `name` in this process's control group and in each group above it."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controller in controllers.split(","):
                for level in (Path(group), *Path(group).parents):
                    with suppress(OSError):
                        yield Path(f"/sys/fs/cgroup/{controller}{level}", name).read_text().split()


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [
        math.ceil(int(quota) / int(period))
        for quota, period in _control_group_values("cpu.max")
        if quota.isdigit()
    ]
    return min([cores or 1, *quotas])


def usable_memory() -> float:
    """In bytes; infinite where the system does not say."""
    limits = [*_control_group_values("memory.max")]
    limits += _control_group_values("memory.limit_in_bytes", "memory")
    sizes = [float(words[0]) for words in limits if words[0].isdigit()]
    with suppress(AttributeError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(sizes, default=math.inf)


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


def processor_features() -> str:
    """Equal on two machines only if code tuned for one runs on the other."""
    facts = _processor_facts()
    names = ("cpu family", "model", "CPU part", "flags", "Features")
    known = [facts[name] for name in names if name in facts]
    return " ".join([platform.machine(), *(known or [platform.node()])])
