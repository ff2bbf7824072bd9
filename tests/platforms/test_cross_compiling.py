"""The kernel compiles and links for macOS, Windows, ARM Linux and other processors. None is run."""

import pytest

from gpu_lorentz.backends.compiler import flags_for
from gpu_lorentz.backends.processors import FAMILIES
from gpu_lorentz.backends.toolchain import zig_compilers
from gpu_lorentz.native.source import source_of
from tests.support.cross import UNLIKE, WINDOWS, library_for
from tests.support.variants import LATTICE

pytestmark = pytest.mark.thorough

MACH_O = b"\xcf\xfa\xed\xfe"
# The processor, and what a library for the system holds: at its start, and to name the processor.
TARGETS = {
    "aarch64-macos": ((), MACH_O + b"\x0c\0\0\x01", b""),
    "x86_64-macos": (("-march=haswell",), MACH_O + b"\x07\0\0\x01", b""),
    "aarch64-linux-gnu": ((), b"\x7fELF", b"\x03\0\xb7\0"),
    WINDOWS: (("-march=haswell",), b"MZ", b"PE\0\0\x64\x86"),
}


@pytest.mark.parametrize("variant", UNLIKE, ids=str)
@pytest.mark.parametrize("target", TARGETS)
def test_a_library_for(target, variant):
    processor, start, mark = TARGETS[target]
    library = library_for(target, variant, *processor)
    assert library.startswith(start)
    assert mark in library[:1024]
    assert b"advance\0" in library


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_zig_compiles_ahead_for_each_family_of_processors(family):
    library = zig_compilers()[0].build(source_of("host.cpp", LATTICE), flags_for(family))
    assert b"advance\0" in library
