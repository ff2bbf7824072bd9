"""Finds a backend that works here."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

from ..errors import BackendError, InputError, ResourceError, tells_of_a_disk_fault
from ..native.source import Variant
from .base import Backend
from .cpu import CpuBackend
from .cuda.backend import CudaBackend
from .cuda.devices import device_count

Devices = Sequence[int] | Literal["all"] | None

FAMILIES = {"cuda": "kernel", "cpu": "kernel", "reference": "reference"}
_MOST_THREADS = 4096


@dataclass(frozen=True)
class Choice:
    backends: list[Backend]  # one for each device
    passed_over: list[str]  # why the faster ones were not taken

    def __str__(self) -> str:
        devices = " and ".join(backend.device for backend in self.backends)
        reasons = "".join(f"\n  Not {reason}" for reason in self.passed_over)
        return f"Backend {self.backends[0].name}, on {devices}.{reasons}"


def open_backends(name: str, threads: int | None, devices: Devices) -> list[Backend]:
    """Opens the backend called `name`: one instance for each GPU, or a single one for the host."""
    if threads is not None and not 1 <= threads <= _MOST_THREADS:
        raise InputError(f"threads: must be from 1 to {_MOST_THREADS}, not {threads}")
    if name == "cuda":
        indices = range(device_count()) if devices == "all" else devices or (0,)
        return [CudaBackend(index) for index in indices]
    if name == "cpu":
        return [CpuBackend(threads)]
    from .reference.backend import ReferenceBackend  # importing Numba takes a second

    return [ReferenceBackend(threads)]


def candidates(name: str, family: str | None = None, devices: Devices = None) -> list[str]:
    """The backends that `name` allows, fastest first.

    A run that has begun passes its `family`, since only backends of that family give its bits.
    """
    if name not in ("auto", *FAMILIES):
        raise InputError(f"backend: {name!r} is not one of auto, {', '.join(FAMILIES)}")
    names = list(FAMILIES) if name == "auto" else [name]
    if devices is not None:
        if "cuda" not in names:
            raise InputError(f"devices: are GPUs, which backend {name} does not use")
        if devices != "all" and (isinstance(devices, str) or len(set(devices)) != len(devices)):
            raise InputError("devices: must be 'all', or list each GPU's number once")
        names = ["cuda"]
    able = [other for other in FAMILIES if family in (None, FAMILIES[other])]
    if not set(names) & set(able):
        raise InputError(f"backend: only {' or '.join(able)} can go on with this run, or replay it")
    return [other for other in names if other in able]


def choose(
    names: Sequence[str],
    variants: Collection[Variant],
    threads: int | None = None,
    devices: Devices = None,
) -> Choice:
    """Opens the first backend of `names` that can run all of `variants`."""
    reasons: list[str] = []
    for name in names:
        try:
            backends = open_backends(name, threads, devices)
            for backend in backends:
                for variant in variants:
                    backend.prepare(variant)
            return Choice(backends, reasons)
        except (BackendError, ResourceError) as error:
            reasons.append(f"{name}: {error}")
    refusal = BackendError("\n".join(f"Cannot use backend {reason}" for reason in reasons))
    if tells_of_a_disk_fault(str(refusal)):  # a compiler reports that only in words
        refusal.exit_status = 1
    raise refusal
