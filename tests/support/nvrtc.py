"""Compiles for a GPU without having one, with the options that CuPy would pass."""

import ctypes
import hashlib
import json
import os
import re
import sys
from functools import cache
from importlib import metadata
from typing import NamedTuple

import pytest

from gpu_lorentz.backends.cache import cache_folders
from gpu_lorentz.backends.cuda.backend import OPTIONS

# What CuPy's RawModule adds to ours. A test reads them from CuPy itself.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


class Compiled(NamedTuple):
    ptx: str
    report: str

    def figure(self, pattern):
        return int(re.search(pattern, self.report)[1])


@cache
def load_real_cupy():
    """CuPy, or None if it is not installed. Call this before a stand-in takes its place."""
    try:
        import cupy
    except ImportError:
        return None
    # Hypothesis looks into every module, and this lazy one would then load against the stand-in.
    getattr(sys.modules.get("cupyx"), "__file__", None)
    return cupy


def real_cupy():
    return load_real_cupy() or pytest.skip("needs the extra `cuda12` or `cuda13`")


@cache
def _library():
    """The NVRTC of the extra `test`, which needs no CuPy, or else the one that CuPy uses."""
    try:
        files = metadata.files("nvidia-cuda-nvrtc-cu12")
    except metadata.PackageNotFoundError:
        pathfinder = pytest.importorskip("cuda.pathfinder", reason="needs NVRTC")
        return ctypes.CDLL(pathfinder.load_nvidia_dynamic_lib("nvrtc").abs_path)
    builtins, library = (
        next(file.locate() for file in files if file.name.startswith(name))
        for name in ("libnvrtc-builtins.so", "libnvrtc.so")
    )
    ctypes.CDLL(str(builtins))  # which NVRTC asks for by its name alone
    return ctypes.CDLL(str(library))


def version():
    major, minor = ctypes.c_int(), ctypes.c_int()
    _library().nvrtcVersion(ctypes.byref(major), ctypes.byref(minor))
    return major.value, minor.value


def _output(program, name):
    size = ctypes.c_size_t()
    getattr(_library(), f"nvrtcGet{name}Size")(program, ctypes.byref(size))
    text = ctypes.create_string_buffer(size.value)
    getattr(_library(), f"nvrtcGet{name}")(program, text)
    return text.value


def _compile(source, options):
    nvrtc, program = _library(), ctypes.c_void_p()
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"device.cu", 0, None, None)
    try:
        flags = (ctypes.c_char_p * len(options))(*map(str.encode, options))
        has_failed = nvrtc.nvrtcCompileProgram(program, len(options), flags)
        report = _output(program, "ProgramLog").decode()
        assert not has_failed, report
        if any("=sm_" in option for option in options):
            assert _output(program, "CUBIN").startswith(b"\x7fELF")
        return Compiled(_output(program, "PTX").decode(), report)
    finally:
        nvrtc.nvrtcDestroyProgram(ctypes.byref(program))


def compiled(source, architecture, options=OPTIONS):
    """To machine code for `sm_..`, or only to PTX for `compute_..`. Processes share the results."""
    options = [*options, *CUPY_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v"]
    key = repr((source, options, version()))
    path = next(cache_folders()) / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.nvrtc"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(_compile(source, options)))
        draft.replace(path)
    return Compiled(*json.loads(path.read_text()))
