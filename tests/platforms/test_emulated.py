"""The kernel gives the same bits on ARM, under qemu-user, and as a DLL, under Wine."""

import os
import shutil
import subprocess

import pytest

from gpu_lorentz.backends.processors import own_families
from gpu_lorentz.backends.toolchain import MINGW_FLAGS, Compiler
from gpu_lorentz.diagnostics.selftest import runs_for
from gpu_lorentz.native.source import source_of
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.cross import PORTABLE_FLAGS, UNLIKE, WINDOWS, build_program, library_for
from tests.support.standalone import MAIN, assert_gives_the_bits_of

pytestmark = pytest.mark.slow
needs_wine = pytest.mark.skipif(not shutil.which("wine"), reason="needs Wine")
MINGW = "x86_64-w64-mingw32-g++"
FAMILIES = [pytest.param(one.flags, id=one.name) for one in own_families() if one.flags]

LOADER = """
#include <windows.h>
#undef free
typedef long long Int;
typedef void* Any;
typedef void Advance(Any, Any, Any, Any, Any, Any, Any, Any, Any,
                     Int, Int, Int, Int, Int, Int, Int, Int, Int, Int*, Int);
auto advance = (Advance*)GetProcAddress(LoadLibraryA("kernel.dll"), "advance");
"""


def batches_for(variant):
    """With many replicas, with a pack of them or less, and with one."""
    runs = runs_for(variant)
    yield Batch([Block(run, 0, 6) for run in runs])
    yield from (Batch([Block(run, 0, size)]) for run in runs for size in (1, 4))


@pytest.mark.skipif(not shutil.which("qemu-aarch64"), reason="needs qemu-user")
@pytest.mark.parametrize("variant", UNLIKE, ids=str)
def test_on_arm(cpu, variant, tmp_path):
    source = source_of("host.cpp", variant) + MAIN
    program = build_program("aarch64-linux-musl", source, tmp_path / "kernel")
    assert_gives_the_bits_of(cpu, ["qemu-aarch64", program], batches_for(variant))


@pytest.fixture(scope="module")
def check_under_wine(cpu, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wine")
    loader = build_program(WINDOWS, LOADER + MAIN, folder / "loader.exe")
    own = {"WINEPREFIX": str(folder / "prefix"), "WINEDLLOVERRIDES": "mscoree,mshtml="}
    environment = os.environ | own | {"WINEDEBUG": "-all"}
    subprocess.run(["wine", "wineboot"], env=environment, check=True, capture_output=True)

    def check(library, variant):
        (folder / "kernel.dll").write_bytes(library)
        assert_gives_the_bits_of(cpu, ["wine", loader], batches_for(variant), env=environment)

    return check


@needs_wine
@pytest.mark.parametrize("processor", FAMILIES)
@pytest.mark.parametrize("variant", UNLIKE, ids=str)
def test_as_zigs_bare_dll(check_under_wine, variant, processor):
    check_under_wine(library_for(WINDOWS, variant, *processor), variant)


@needs_wine
@pytest.mark.skipif(not shutil.which(MINGW), reason="needs MinGW")
@pytest.mark.parametrize("processor", FAMILIES)
@pytest.mark.parametrize("variant", UNLIKE, ids=str)
def test_as_mingws_dll(check_under_wine, variant, processor, monkeypatch):
    monkeypatch.setattr("gpu_lorentz.backends.toolchain.LIBRARY_SUFFIX", ".dll")
    flags = [*PORTABLE_FLAGS, *MINGW_FLAGS, *processor]
    library = Compiler(MINGW, (MINGW,)).build(source_of("host.cpp", variant), flags)
    check_under_wine(library, variant)
