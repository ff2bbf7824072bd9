"""Stores that began under version 1 of the plan go on under it, and say what is wrong with them."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest

import gpu_lorentz
from tests.support.setups import warnings_of

ARCHIVE = Path(__file__).with_name("format-1-plan-1.tar.xz")
FAULTS = {
    "helfand": "isolated ring",
    "green-kubo": "isolated ring",
    "field": "differ in total energy",
    "series": "half a step",
}

pytestmark = pytest.mark.filterwarnings("ignore::gpu_lorentz.LorentzWarning")


@pytest.fixture
def stores(tmp_path):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    return lambda name: [tmp_path / f"{name}-{state}.zarr" for state in ("finished", "stopped")]


@pytest.mark.parametrize("name", FAULTS)
def test_it_resumes_to_its_own_numbers(stores, name):
    finished, stopped = stores(name)
    stored = gpu_lorentz.load(finished)
    so_far = str(warnings_of(gpu_lorentz.load(stopped)))
    assert ("unequal times" in so_far) == (name == "series")  # the others happen to be level
    resumed = gpu_lorentz.resume(stopped, progress=False)
    for variable in stored.variables:
        if stored[variable].dtype.kind in "fi":
            np.testing.assert_allclose(
                resumed[variable], stored[variable], 1e-9, 1e-12, err_msg=variable
            )
    assert resumed.attrs["plan_version"] == 1
    assert FAULTS[name] in str(warnings_of(resumed))


@pytest.mark.thorough
@pytest.mark.parametrize("name", FAULTS)
def test_it_is_extended_replayed_and_shown(stores, name, cli):
    finished, _ = stores(name)
    stored = gpu_lorentz.load(finished)
    assert FAULTS[name] in cli("show", finished).out
    assert gpu_lorentz.trajectory(finished, time=0.1).sizes["event"] > 0
    assert gpu_lorentz.jackknife(finished, lambda data: data["collision_rate"]).sem.min() > 0
    longer = gpu_lorentz.resume(finished, time=100, replicas=9, progress=False)
    assert (longer["collisions"] > 5 * stored["collisions"]).all()
    if "method" in stored.attrs:
        assert json.loads(longer.attrs["config"])["onsager"]["ensemble"] == "isolated"
        assert (longer["particles_sem"] < 1e-9).all()


def test_the_config_that_began_it_still_takes_it_up(stores):
    finished, stopped = stores("green-kubo")
    stored = gpu_lorentz.load(finished)
    config = json.loads(stored.attrs["config"])
    again = gpu_lorentz.onsager(config, "green-kubo", stopped, existing="resume", progress=False)
    np.testing.assert_allclose(again["onsager"], stored["onsager"], rtol=1e-9)
    with pytest.raises(gpu_lorentz.InputError, match="another config"):
        gpu_lorentz.onsager(
            config, "green-kubo", stopped, overrides={"run.seed": 2}, existing="resume"
        )
