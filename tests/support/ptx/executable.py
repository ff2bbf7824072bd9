"""A kernel's PTX, built for the host."""

import ctypes
import threading

import numpy as np

from gpu_lorentz.backends.compiler import FLAGS, load_library

from .module import Module

_FLAGS = (*FLAGS, "-fwrapv", "-fno-strict-aliasing", "-w")
_LOCK = threading.Lock()  # a library runs one launch at a time


class KernelFaultError(Exception):
    """No error of CUDA's, so that the backend does not catch it."""


class Executable:
    def __init__(self, ptx, entry):
        self.module = Module(ptx, entry)
        self._library = load_library(self.module.source, _FLAGS)
        self._library.launch.restype = ctypes.c_char_p
        counts = ctypes.c_uint64 * len(self.module.blocks)
        self.entered = np.ctypeslib.as_array(counts.in_dll(self._library, "entered"))
        self.trace = ctypes.c_uint64.in_dll(self._library, "trace")
        self.trace_end = ctypes.c_uint64.in_dll(self._library, "trace_end")

    def launch(self, grid, block, shared_bytes, values, arrays, seed=0):
        """`values` are NumPy scalars, and `arrays` the (address, size) of each array.

        The seed sets the order in which threads run.
        """
        if [value.nbytes for value in values] != self.module.parameter_sizes:
            raise KernelFaultError("the arguments' sizes are not those of the kernel's parameters")
        packed = b"".join(value.tobytes().ljust(8, b"\0") for value in values)
        places = np.array(arrays, np.uint64).tobytes()
        with _LOCK:
            sizes = grid, block, shared_bytes
            fault = self._library.launch(*sizes, packed, places, len(arrays), seed)
        if fault:
            raise KernelFaultError(fault.decode())
