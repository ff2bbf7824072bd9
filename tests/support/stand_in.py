"""The part of CuPy that the backend uses, with devices that run the real kernel on the host."""

import ctypes
import sys
import threading
import weakref
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from gpu_lorentz.backends.compiler import FLAGS, load_library

_SHIM = Path(__file__).with_suffix(".h").read_text()
_GUARD = np.full(4096, 0xA5, np.uint8)
_LAUNCH_BOUND = 128


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    pass


class DeviceArray:
    """A copy of the host's bytes, between guards that show a write out of bounds."""

    def __init__(self, host, device):
        if host.dtype.kind not in "biufc":
            raise ValueError(f"Unsupported dtype {host.dtype}")
        self.device, self.shape, self.dtype = device, host.shape, host.dtype
        self._memory = np.concatenate([_GUARD, np.frombuffer(host.tobytes(), np.uint8), _GUARD])
        self._data = self._memory[len(_GUARD) : -len(_GUARD)]
        self.address = self._data.ctypes.data if host.size else 0

    def get(self, out):
        if (out.dtype, out.shape) != (self.dtype, self.shape) or not out.flags.c_contiguous:
            raise ValueError("`out` does not match the array")
        out[...] = self._data.view(self.dtype).reshape(self.shape)

    def set(self, host):
        if (host.dtype, host.shape) != (self.dtype, self.shape):
            raise ValueError("`host` does not match the array")
        self._data.view(self.dtype).reshape(self.shape)[...] = host

    def is_intact(self):
        return (self._memory[: len(_GUARD)] == _GUARD).all() and (
            self._memory[-len(_GUARD) :] == _GUARD
        ).all()


def as_argument(value):
    """CuPy's rules: a scalar goes as its own type, whatever the kernel expects."""
    if isinstance(value, DeviceArray):
        return np.array(value.address, np.uint64)
    if isinstance(value, np.generic | int | float):
        return np.array(value)
    raise TypeError(f"Unsupported type {type(value)}")


@cache
def _launcher(code, options, name):
    contraction = () if "--fmad=false" in options else ("-ffp-contract=fast",)
    return load_library(f"{_SHIM}{code}\nEXPORT_LAUNCHER({name})", FLAGS + contraction).launch


class StandIn:
    """`reported_memory` can promise more than `memory`, as when another process takes some."""

    def __init__(self, devices=1, memory=2**30, reported_memory=None, multiprocessors=2):
        self.launches = []
        self.failed_allocations = self.uploads = 0
        self._used = [0] * devices
        self._memory = memory
        self._thread = threading.local()
        reported = reported_memory or memory
        runtime = SimpleNamespace(
            CUDARuntimeError=CUDARuntimeError,
            getDeviceCount=self._count,
            getDeviceProperties=lambda index: {
                "name": b"Stand-in",
                "multiProcessorCount": multiprocessors,
            },
            memGetInfo=lambda: (reported - self._used[self._current], reported),
        )
        self.cuda = SimpleNamespace(runtime=runtime, Device=self._select)

    def _count(self):
        if not self._used:
            raise CUDARuntimeError("cudaErrorNoDevice")
        return len(self._used)

    @property
    def _current(self):
        return getattr(self._thread, "device", 0)

    @contextmanager
    def _select(self, index):
        before, self._thread.device = self._current, index
        try:
            yield
        finally:
            self._thread.device = before

    def get_default_memory_pool(self):
        return SimpleNamespace(free_all_blocks=lambda: None)

    def _book(self, device, size):
        self._used[device] += size

    def asarray(self, host):
        if self._used[self._current] + host.nbytes > self._memory:
            self.failed_allocations += 1
            raise OutOfMemoryError
        array = DeviceArray(host, self._current)
        self.uploads += 1
        self._book(array.device, host.nbytes)
        weakref.finalize(array, self._book, array.device, -host.nbytes)
        return array

    def RawModule(self, code, options):
        def get_function(name):
            launcher, home = _launcher(code, options, name), self._current
            return lambda *launch: self._launch(launcher, home, *launch)

        return SimpleNamespace(get_function=get_function)

    def _launch(self, launcher, home, grid, block, arguments):
        arrays = [value for value in arguments if isinstance(value, DeviceArray)]
        if {home, *(array.device for array in arrays)} != {self._current}:
            raise ValueError("The kernel or an array belongs to another device")
        if grid[0] < 1 or not 1 <= block[0] <= _LAUNCH_BOUND:
            raise CUDARuntimeError("cudaErrorInvalidConfiguration")
        values = [as_argument(value) for value in arguments]
        addresses = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        launcher(ctypes.c_uint(*grid), ctypes.c_uint(*block), addresses)
        assert all(array.is_intact() for array in arrays), "the kernel wrote out of bounds"
        self.launches.append(
            SimpleNamespace(device=self._current, grid=grid[0], block=block[0], values=values)
        )


def install_stand_in():
    """For good, in a process of the test's own."""
    sys.modules["cupy"] = StandIn()
