"""The part of CuPy that the backend uses, with devices that execute NVRTC's PTX on the host."""

import ctypes
import math
import re
import sys
import threading
import weakref
from collections import Counter
from functools import cache
from types import SimpleNamespace

import numpy as np

from gpu_lorentz.state.batch import Batch
from tests.support.nvrtc import compiled, load_real_cupy, version
from tests.support.ptx.executable import Executable

# An A100's.
SHARED_BYTES = 163 * 1024


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    pass


class CUDADriverError(RuntimeError):
    pass


class DeviceArray:
    """As from cudaMalloc: full of junk, aligned to 256 bytes and no better, and null if empty."""

    def __init__(self, cupy, shape, dtype):
        self.shape, self.dtype = tuple(shape), np.dtype(dtype)
        if self.dtype.kind not in "biufc":
            raise ValueError(f"Unsupported dtype {self.dtype}")
        self._cupy, self.device = cupy, cupy.current
        self.nbytes = math.prod(self.shape) * self.dtype.itemsize
        memory = np.full(self.nbytes + 1024, 0xF7, np.uint8)
        self._data = memory[(256 - memory.ctypes.data) % 512 :][: self.nbytes]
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


def as_argument(value):
    """CuPy's rules: a scalar goes as its own type, whatever the kernel expects."""
    if isinstance(value, DeviceArray):
        return np.array(value.address, np.uint64)
    if isinstance(value, np.generic | int | float):
        return np.array(value)
    raise TypeError(f"Unsupported type {type(value)}")


@cache
def executable(code, options, name, architecture="sm_80", edit_ptx=str):
    """The compilation is the one that test_device_code.py inspects, so the two share it."""
    return Executable(edit_ptx(compiled(code, architecture, options).ptx), name)


class Kernel:
    """CuPy's RawKernel, with the attributes that can be set."""

    __slots__ = ("_launch", "max_dynamic_shared_size_bytes", "preferred_shared_memory_carveout")

    def __init__(self, launch):
        self._launch = launch
        self.max_dynamic_shared_size_bytes = 48 * 1024
        self.preferred_shared_memory_carveout = -1

    def __call__(self, grid, block, arguments, shared_mem=0):
        self._launch(self, *grid, *block, arguments, shared_mem)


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
    `edit_ptx` is for showing that a check can fail. A device without `teams` claims to be too old
    for them, which saves compiling their kernels.
    """

    def __init__(
        self,
        devices=1,
        memory=2**30,
        reported_memory=None,
        multiprocessors=2,
        fails_at=(None, 0),
        failing=None,
        shared_bytes=SHARED_BYTES,
        architecture="sm_80",
        edit_ptx=str,
        driver=12090,
        teams=True,
    ):
        load_real_cupy()
        self.launches = []
        self.failed_allocations = self.allocations = self.pinned_bytes = 0
        self.contexts, self.calls = set(), Counter()
        self._used = [0] * devices
        self._memory, self._reported = memory, reported_memory or memory
        self._multiprocessors, self._shared_bytes = multiprocessors, shared_bytes
        self._translation = architecture, edit_ptx
        self._capability = int(architecture.removeprefix("sm_")) if teams else 60
        self._fails_at, self._failing, self._broken = fails_at, failing, set()
        self._thread = threading.local()
        self._parameters = {}  # their names, by program
        runtime = SimpleNamespace(
            CUDARuntimeError=CUDARuntimeError,
            getDeviceCount=self._count,
            getDeviceProperties=self._properties,
            memGetInfo=self._memory_info,
            driverGetVersion=lambda: driver,
        )
        self.cuda = SimpleNamespace(
            runtime=runtime,
            nvrtc=SimpleNamespace(getVersion=version),
            Device=lambda index: Device(self, index),
        )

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
        major, minor = divmod(self._capability, 10)
        return {
            "major": major,
            "minor": minor,
            "name": b"Stand-in",
            "uuid": bytes([index + 1] * 16),
            "multiProcessorCount": self._multiprocessors,
            "sharedMemPerBlockOptin": self._shared_bytes,
        }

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
            program, home = executable(code, options, name, *self._translation), self.current
            signature = re.search(rf"__global__.*? {name}\((.*?\))", code, re.DOTALL)[1]
            self._parameters[program] = re.findall(r"(\w+)[,)]", signature)
            return Kernel(lambda *launch: self._launch(program, home, *launch))

        return SimpleNamespace(get_function=get_function)

    def _launch(self, program, home, kernel, grid, block, arguments, shared_bytes):
        self.call("launch", CUDADriverError)
        arrays = [value for value in arguments if isinstance(value, DeviceArray)]
        if {home, *(array.device for array in arrays)} != {self.current}:
            raise ValueError("The kernel or an array belongs to another device")
        fits = shared_bytes <= kernel.max_dynamic_shared_size_bytes <= self._shared_bytes
        is_share = -1 <= kernel.preferred_shared_memory_carveout <= 100
        if not (fits and is_share and grid >= 1 and 1 <= block <= program.module.largest_block):
            raise CUDADriverError("CUDA_ERROR_INVALID_VALUE: invalid argument")
        launch = SimpleNamespace(
            device=self.current,
            grid=grid,
            block=block,
            shared_bytes=shared_bytes,
            values=[as_argument(value) for value in arguments],
            arrays=[(array.address, array.nbytes) for array in arrays],
        )
        if program in self._parameters:  # a subclass may load its programs in another way
            vars(launch).update(zip(self._parameters[program], launch.values, strict=True))
        self.execute(program, launch)
        self.launches.append(launch)

    def execute(self, program, launch):
        sizes = launch.grid, launch.block, launch.shared_bytes
        program.launch(*sizes, launch.values, launch.arrays)


def flipping(cupy, is_faulty, array="discs"):
    """After each faulty launch, sets the last bit of the array's first numbers."""
    execute = cupy.execute

    def faulty_execute(program, launch):
        flips = is_faulty(launch)
        execute(program, launch)
        if flips:
            address, _ = launch.arrays[Batch.ARRAYS.index(array)]
            for number in range(3):
                ctypes.c_uint8.from_address(address + 8 * number).value |= 1

    cupy.execute = faulty_execute
    return cupy


def install_stand_in(**properties):
    """For good, in a process of the test's own."""
    sys.modules["cupy"] = StandIn(**properties)
