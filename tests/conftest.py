"""The backends that tests share. `cuda` is a real GPU where there is one, and else the stand-in."""

import os
import sys
from types import SimpleNamespace

import pytest

from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.backends.cuda.backend import SHAPE_VARIABLE, CudaBackend
from gpu_lorentz.backends.cuda.devices import device_count
from gpu_lorentz.backends.cuda.first_contact import FirstContact
from gpu_lorentz.backends.cuda.shapes import Shape
from gpu_lorentz.cli import main
from gpu_lorentz.errors import BackendError
from gpu_lorentz.native.source import VARIANTS
from tests.support.stand_in import StandIn

os.environ.setdefault("MPLBACKEND", "agg")


def pytest_addoption(parser):
    parser.addoption("--require-gpu", action="store_true", help="fail if there is no real GPU")


def pytest_configure(config):
    """A test of the second tier may have slow cases, which are no part of it."""
    if config.option.markexpr == "thorough":
        config.option.markexpr = "thorough and not slow"


@pytest.fixture(scope="session")
def has_gpu(request):
    try:
        return device_count() > 0
    except BackendError as error:
        if request.config.getoption("--require-gpu"):
            pytest.fail(str(error))
        return False


@pytest.fixture(scope="session")
def cpu():
    return CpuBackend()


@pytest.fixture(scope="session")
def reference():
    from gpu_lorentz.backends.reference.backend import ReferenceBackend

    return ReferenceBackend()


@pytest.fixture
def stand_in(monkeypatch, tmp_path_factory):
    """Call it to put stand-in devices in CuPy's place. They know no shape from other tests.

    Their shapes pass the first contact unseen unless `checks` is given, so that all launches are
    the job's own. They are so slow that the tuner would begin at any time, so it never does.
    """
    folder = tmp_path_factory.mktemp("shapes")
    monkeypatch.setattr("gpu_lorentz.backends.memo.cache_folders", lambda: [folder])
    monkeypatch.setattr("gpu_lorentz.backends.cuda.trials.LONG_ENOUGH_SECONDS", float("inf"))
    monkeypatch.delenv(SHAPE_VARIABLE, raising=False)

    compare = FirstContact._compare

    def install(checks=False, **properties):
        monkeypatch.setattr(
            FirstContact, "_compare", compare if checks else lambda *_: (None, True)
        )
        monkeypatch.setitem(sys.modules, "cupy", cupy := StandIn(**properties))
        return cupy

    return install


@pytest.fixture
def cuda(has_gpu, stand_in):
    """With a thread to each replica. A real GPU may choose any shape."""
    if not has_gpu:
        stand_in(teams=False)
    return CudaBackend().with_shape(None)


@pytest.fixture
def in_shape(has_gpu, stand_in):
    """Call it with a shape's name, for a `cuda` backend that keeps to it."""
    if not has_gpu:
        stand_in()
    gpu = CudaBackend()
    return lambda name: gpu.with_shape(Shape.parse(name, "shape"))


@pytest.fixture(params=["cpu", "cuda", "reference"])
def backend(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(in_tmp_path, monkeypatch, capsys):
    """Call it with the arguments of `gpu-lorentz`."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["gpu-lorentz", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=out, err=err)

    return call


@pytest.fixture
def store(tmp_path):
    return tmp_path / "run.zarr"


@pytest.fixture
def one_variant(monkeypatch):
    """For `selftest`. The tests of the kernel go through all of them."""
    monkeypatch.setattr("gpu_lorentz.diagnostics.selftest.VARIANTS", VARIANTS[:1])
