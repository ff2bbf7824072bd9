"""The package in Windows's Python, under Wine. WINE_PYTHON names the folder of `make_wine_python`.

Zig does not run under Wine, so CXX is a script that hands over a DLL which Zig has built here.
"""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from tests.support.cross import WINDOWS, library_for
from tests.support.setups import run
from tests.support.variants import LATTICE

PYTHON = Path(os.environ.get("WINE_PYTHON", ""), "python.exe").absolute()
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not PYTHON.exists(), reason="needs WINE_PYTHON"),
]

COMPILER = """
import pathlib, shutil, sys
if "-o" in sys.argv:
    sys.stdin.read()
    shutil.copy(pathlib.Path(__file__).with_name("kernel.dll"), sys.argv[-1])
"""
JOB = {"run.replicas": 40, "run.time": 20, "run.warmup": 5}
SETTINGS = [word for key, value in JOB.items() for word in ("--set", f"{key}={value}")]


def as_on_windows(path):
    return "Z:" + str(path).replace("/", "\\")


@pytest.fixture(scope="module")
def compiler(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tools") / "my tools"
    folder.mkdir()
    (folder / "kernel.dll").write_bytes(library_for(WINDOWS, LATTICE, "-march=haswell"))
    (folder / "compiler.py").write_text(COMPILER)
    return f'{as_on_windows(PYTHON)} "{as_on_windows(folder / "compiler.py")}"'


@pytest.fixture
def python(compiler, tmp_path):
    def call(*arguments, status=0, **changes):
        environment = os.environ | {
            "WINEPREFIX": str(PYTHON.parent / "wine"),
            "WINEDLLOVERRIDES": "mscoree,mshtml=;ucrtbase=n,b",
            "WINEDEBUG": "-all",
            "PYTHONPATH": as_on_windows(Path(gpu_lorentz.__file__).parents[1]),
            "PYTHONPYCACHEPREFIX": as_on_windows(PYTHON.parent / "bytecode"),
            "GPU_LORENTZ_CACHE": as_on_windows(tmp_path / "cache"),
            "CXX": compiler,
        }
        done = subprocess.run(
            ["wine", PYTHON, *arguments],
            env=environment | changes,
            cwd=tmp_path,
            input="",
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == status, done.stderr
        return done

    return call


def command(python, *arguments, before="", **options):
    script = f"{before}\nfrom gpu_lorentz.cli import main\nmain()"
    return python("-c", script, *arguments, **options)


def kernel_arrays(store):
    (file,) = store.glob("checkpoint/*.npz")
    with np.load(file) as saved:
        return [saved[name].tobytes() for name in ("replicas", "particles", "discs", "tallies")]


def assert_as_on_linux(store):
    linux = store.with_name("linux.zarr")
    assert kernel_arrays(store) == kernel_arrays(linux)
    # The estimates use NumPy's logarithm, which may be the system's own.
    xr.testing.assert_allclose(gpu_lorentz.load(store), gpu_lorentz.load(linux), rtol=1e-12, atol=0)


def test_a_run_has_the_bits_of_linux_and_then_needs_no_compiler(python, tmp_path):
    run(gpu_lorentz.load_config(None, JOB), tmp_path / "linux.zarr")
    assert "ρ" in command(python, "run", *SETTINGS, "-o", "first.zarr").stdout
    command(python, "run", *SETTINGS, "-o", "second.zarr", CXX="")
    for name in ("first.zarr", "second.zarr"):
        assert gpu_lorentz.load(tmp_path / name).attrs["backend"] == "cpu"
        assert_as_on_linux(tmp_path / name)
    command(python, "plot", "first.zarr")
    assert list(tmp_path.glob("first-plots/*.png"))


def test_memory_is_finite(python):
    assert "of memory" in command(python, "run", "--set", "run.replicas=1e8", status=2).stderr


def test_a_home_that_cannot_be_written(python, tmp_path):
    (tmp_path / "file").touch()
    nowhere = as_on_windows(tmp_path / "file")
    folders = {"GPU_LORENTZ_CACHE": nowhere, "XDG_CACHE_HOME": nowhere}
    before = "import os, tempfile; tempfile.tempdir = os.getcwd()"
    done = command(python, "run", *SETTINGS, before=before, **folders)
    assert "Backend cpu" in done.stderr
    assert list(tmp_path.glob("gpu_lorentz/*.dll"))


BREAKS = """
import signal
from gpu_lorentz.execution.driver import Job
turn = Job._turn
Job._turn = lambda *given: (signal.raise_signal(signal.SIGBREAK), turn(*given))[1]
"""


def test_ctrl_break_stops_a_run_that_can_be_resumed(python):
    done = command(python, "run", *SETTINGS, "-o", "my run.zarr", before=BREAKS, status=149)
    assert 'gpu-lorentz resume "my run.zarr"' in done.stderr
    command(python, "resume", "my run.zarr")


READS = """
import gpu_lorentz.store.in_use as in_use
in_use.PATIENCE_SECONDS = {patience}
reader = open("run.zarr/zarr.json")
wait = in_use.time.sleep
def sleep(seconds):
    if {patience} > 1: reader.close()
    wait(seconds)
in_use.time = type("time", (), dict(sleep=sleep, monotonic=in_use.time.monotonic))
"""


def test_a_reader_is_waited_for_and_at_last_named(python, tmp_path):
    command(python, "run", *SETTINGS, "-o", "run.zarr")
    longer = ("resume", "run.zarr", "--time", "40")
    done = command(python, *longer, before=READS.format(patience=0.2), status=1)
    assert "zarr.json is read-only, or open in another program. Close" in done.stderr
    command(python, *longer, before=READS.format(patience=15))
    run(gpu_lorentz.load_config(None, JOB), tmp_path / "linux.zarr")
    with pytest.warns(gpu_lorentz.LorentzWarning, match="warm-up"):
        gpu_lorentz.resume(tmp_path / "linux.zarr", time=40, progress=False)
    assert_as_on_linux(tmp_path / "run.zarr")
