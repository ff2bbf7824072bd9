"""CuPy makes its cache folder on import, and Dask imports CuPy. A bad home must stop neither."""

import os
import subprocess
import sys

import pytest

from gpu_lorentz.backends import cache
from tests.support.nvrtc import real_cupy

NOWHERE = "/dev/null/home"  # which not even root can make


@pytest.fixture
def environment(monkeypatch, tmp_path):
    (tmp_path / "cupy.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(os, "environ", {"HOME": NOWHERE, "GPU_LORENTZ_CACHE": str(tmp_path)})
    return os.environ


def test_a_folder_that_works_is_left_alone(environment, tmp_path):
    environment["HOME"] = str(tmp_path)
    cache.give_cupy_a_cache()
    assert "CUPY_CACHE_DIR" not in environment
    environment |= {"HOME": NOWHERE, "CUPY_CACHE_DIR": str(tmp_path / "mine")}
    cache.give_cupy_a_cache()
    assert environment["CUPY_CACHE_DIR"] == str(tmp_path / "mine")


@pytest.mark.parametrize("own", [{}, {"CUPY_CACHE_DIR": NOWHERE}])
def test_one_that_does_not_is_replaced(environment, tmp_path, own):
    environment |= own
    cache.give_cupy_a_cache()
    assert environment["CUPY_CACHE_DIR"] == str(tmp_path / "cupy")


def test_with_no_folder_at_all_the_cache_stays_in_memory(environment, monkeypatch):
    monkeypatch.setattr(cache, "cache_folders", list)
    cache.give_cupy_a_cache()
    assert environment["CUPY_CACHE_IN_MEMORY"] == "1"
    assert os.path.isdir(environment["CUPY_CACHE_DIR"])  # noqa: PTH112


@pytest.mark.thorough
def test_the_real_cupy_loads_and_a_job_runs(cpu):
    real_cupy()
    job = "{'run.replicas': 4, 'run.time': 5, 'run.warmup': 0}"
    ours = f"import gpu_lorentz; gpu_lorentz.run({job}, backend='cpu'); import cupy, dask.array"
    settings = {"HOME": NOWHERE, "GPU_LORENTZ_CACHE": str(next(cache.cache_folders()))}
    variables = {name: value for name, value in os.environ.items() if "CUPY" not in name} | settings
    for program, works in ((ours, True), ("import cupy", False)):
        done = subprocess.run([sys.executable, "-c", program], env=variables, capture_output=True)
        assert (done.returncode == 0) == works, done.stderr
