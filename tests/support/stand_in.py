"""The part of CuPy that the backend uses, with devices that run the real kernel on the host."""

import ctypes
import math
import sys
import threading
import weakref
from collections import Counter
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


class CUDADriverError(RuntimeError):
    pass


class DeviceArray:
    """Full of junk at first, between guards that show a write out of bounds."""

    def __init__(self, cupy, shape, dtype):
        self.shape, self.dtype = tuple(shape), np.dtype(dtype)
        if self.dtype.kind not in "biufc":
            raise ValueError(f"Unsupported dtype {self.dtype}")
        self._cupy, self.device = cupy, cupy.current
        self.nbytes = math.prod(self.shape) * self.dtype.itemsize
        self._memory = np.concatenate([_GUARD, np.full(self.nbytes, 0xF7, np.uint8), _GUARD])
        self._data = self._memory[len(_GUARD) : -len(_GUARD)]
        self.address = self._data.ctypes.data if self.nbytes else 0

    def get(self, out):
        self._cupy.call("get")
        if (out.dtype, out.shape) != (self.dtype, self.shape) or not out.flags.c_contiguous:
            raise ValueError("`out` does not match the array")
        out[...] = self._data.view(self.dtype).reshape(self.shape)

    def set(self, host):
        self._cupy.call("set")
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


class Device:
    """Selecting a device makes a context there, and leaving a `with` selects the one before."""

    def __init__(self, cupy, index):
        self._cupy, self._index = cupy, index

    def use(self):
        self._cupy.select(self._index)

    def __enter__(self):
        self._before = self._cupy.current
        self.use()

    def __exit__(self, *_):
        self._cupy.select(self._before)


class StandIn:
    """`reported_memory` can promise more than `memory`, as when another process takes some.

    `fails_at` is a kind of call, or "any", with its number. That call fails, on the device
    `failing` if one is named, and as in CUDA so does every later call on the same device.
    """

    def __init__(
        self,
        devices=1,
        memory=2**30,
        reported_memory=None,
        multiprocessors=2,
        fails_at=(None, 0),
        failing=None,
    ):
        self.launches = []
        self.failed_allocations = self.allocations = self.pinned_bytes = 0
        self.contexts, self.calls = set(), Counter()
        self._used = [0] * devices
        self._memory, self._reported = memory, reported_memory or memory
        self._multiprocessors = multiprocessors
        self._fails_at, self._failing, self._broken = fails_at, failing, set()
        self._thread = threading.local()
        runtime = SimpleNamespace(
            CUDARuntimeError=CUDARuntimeError,
            getDeviceCount=self._count,
            getDeviceProperties=self._properties,
            memGetInfo=self._memory_info,
        )
        self.cuda = SimpleNamespace(runtime=runtime, Device=lambda index: Device(self, index))

    @property
    def current(self):
        return getattr(self._thread, "device", 0)

    def call(self, kind, error=CUDARuntimeError):
        """Any call that needs a context makes one on the thread's current device."""
        self.contexts.add(self.current)
        if self._failing in (None, self.current):
            self.calls.update((kind, "any"))
            wanted, number = self._fails_at
            if wanted in (kind, "any") and self.calls[wanted] == number:
                self._broken.add(self.current)
        if self.current in self._broken:
            raise error("cudaErrorIllegalAddress: an illegal memory access was encountered")

    def select(self, index):
        self._thread.device = index
        self.call("select")

    def _count(self):
        if not self._used:
            raise CUDARuntimeError("cudaErrorNoDevice")
        return len(self._used)

    def _properties(self, index):
        self.call("properties")
        return {"name": b"Stand-in", "multiProcessorCount": self._multiprocessors}

    def _memory_info(self):
        self.call("memory")
        return self._reported - self._used[self.current], self._reported

    def get_default_memory_pool(self):
        return SimpleNamespace(free_all_blocks=lambda: self.call("free"))

    def _book(self, device, size):
        self._used[device] += size

    def empty(self, shape, dtype):
        self.call("allocate")
        if self._used[self.current] + math.prod(shape) * np.dtype(dtype).itemsize > self._memory:
            self.failed_allocations += 1
            raise OutOfMemoryError
        array = DeviceArray(self, shape, dtype)
        self.allocations += 1
        self._book(array.device, array.nbytes)
        weakref.finalize(array, self._book, array.device, -array.nbytes)
        return array

    def asarray(self, host):
        """Goes through pinned memory, of which a power of two stays in a pool."""
        array = self.empty(host.shape, host.dtype)
        array.set(host)
        self.pinned_bytes += 1 << max(host.nbytes - 1, 0).bit_length()
        return array

    def RawModule(self, code, options):
        def get_function(name):
            self.call("load", CUDADriverError)
            launcher, home = _launcher(code, options, name), self.current
            return lambda *launch: self._launch(launcher, home, *launch)

        return SimpleNamespace(get_function=get_function)

    def _launch(self, launcher, home, grid, block, arguments):
        self.call("launch", CUDADriverError)
        arrays = [value for value in arguments if isinstance(value, DeviceArray)]
        if {home, *(array.device for array in arrays)} != {self.current}:
            raise ValueError("The kernel or an array belongs to another device")
        if grid[0] < 1 or not 1 <= block[0] <= _LAUNCH_BOUND:
            raise CUDARuntimeError("cudaErrorInvalidConfiguration")
        values = [as_argument(value) for value in arguments]
        addresses = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        launcher(ctypes.c_uint(*grid), ctypes.c_uint(*block), addresses)
        assert all(array.is_intact() for array in arrays), "the kernel wrote out of bounds"
        self.launches.append(
            SimpleNamespace(device=self.current, grid=grid[0], block=block[0], values=values)
        )


def install_stand_in(**properties):
    """For good, in a process of the test's own."""
    sys.modules["cupy"] = StandIn(**properties)
