"""Compiles for a GPU without having one, with the options that CuPy would pass."""

import hashlib
import json
import os
import re
import sys
from functools import cache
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
def real_cupy():
    """Call this before a stand-in takes CuPy's place."""
    cupy = pytest.importorskip("cupy", reason="needs the extra `cuda12` or `cuda13`")
    # Hypothesis looks into every module, and this lazy one would then load against the stand-in.
    getattr(sys.modules.get("cupyx"), "__file__", None)
    return cupy


def _compile(source, options):
    nvrtc = real_cupy().cuda.nvrtc
    program = nvrtc.createProgram(source, "device.cu", [], [])
    try:
        nvrtc.compileProgram(program, options)
        if any("=sm_" in option for option in options):
            assert nvrtc.getCUBIN(program).startswith(b"\x7fELF")
        return Compiled(nvrtc.getPTX(program).decode(), nvrtc.getProgramLog(program))
    except nvrtc.NVRTCError:
        raise AssertionError(nvrtc.getProgramLog(program)) from None
    finally:
        nvrtc.destroyProgram(program)


def compiled(source, architecture, options=OPTIONS):
    """To machine code for `sm_..`, or only to PTX for `compute_..`. Processes share the results."""
    options = [*options, *CUPY_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v"]
    key = repr((source, options, real_cupy().cuda.nvrtc.getVersion()))
    path = next(cache_folders()) / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.nvrtc"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(_compile(source, options)))
        draft.replace(path)
    return Compiled(*json.loads(path.read_text()))
