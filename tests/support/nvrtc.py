"""Compiles for a GPU without having one."""

import re
from functools import cache
from typing import NamedTuple

import pytest

from gpu_lorentz.backends.cuda import OPTIONS


class Compiled(NamedTuple):
    ptx: str
    report: str

    def figure(self, pattern):
        return int(re.search(pattern, self.report)[1])


@cache
def compiled(source, architecture):
    """To machine code for `sm_..`, or only to PTX for `compute_..`."""
    nvrtc = pytest.importorskip("cupy", reason="needs the extra `cuda12` or `cuda13`").cuda.nvrtc
    program = nvrtc.createProgram(source, "device.cu", [], [])
    try:
        options = [*OPTIONS, f"--gpu-architecture={architecture}", "--ptxas-options=-v"]
        try:
            nvrtc.compileProgram(program, options)
        except nvrtc.NVRTCError:
            pytest.fail(nvrtc.getProgramLog(program))
        if architecture.startswith("sm"):
            assert nvrtc.getCUBIN(program).startswith(b"\x7fELF")
        return Compiled(nvrtc.getPTX(program).decode(), nvrtc.getProgramLog(program))
    finally:
        nvrtc.destroyProgram(program)
