"""Builds the kernel for other systems, with Zig and in the way that the package does there."""

import subprocess

from gpu_lorentz.backends.compiler import FLAGS
from gpu_lorentz.backends.processors import NATIVE
from gpu_lorentz.backends.toolchain import zig_compilers
from gpu_lorentz.native.source import Variant, source_of
from tests.support.variants import LATTICE, TRACED_CURVED

# Between them, they have each flight and each switch.
UNLIKE = (LATTICE, TRACED_CURVED, Variant("straight", True, "single"))
PORTABLE_FLAGS = tuple(flag for flag in FLAGS if flag not in (*NATIVE, "-fPIC"))
WINDOWS = "x86_64-windows-gnu"


def library_for(target, variant, *processor):
    flags = [*PORTABLE_FLAGS, *["-fPIC"] * (target != WINDOWS), "-target", target, *processor]
    return zig_compilers()[0].build(source_of("host.cpp", variant), flags)


def build_program(target, source, path):
    flags = [flag for flag in PORTABLE_FLAGS if flag != "-shared"]
    command = [*zig_compilers()[0].command, *flags, "-target", target, "-x", "c++", "-", "-o", path]
    subprocess.run(command, input=source.encode(), check=True)
    return path
