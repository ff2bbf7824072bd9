"""The kernel compiles and links for macOS, Windows and ARM Linux. None of it is run here."""

import pytest

from tests.support.cross import UNLIKE, WINDOWS, library_for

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
