"""However a run is stopped, it goes on to the bits of an unbroken one."""

import signal

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from tests.support.doomed import doomed
from tests.support.setups import assert_close, assert_same_bits, run, small
from tests.support.stores import resumed

SETTINGS = small(replicas=40, measure__distributions=["vx"], sweep={"channel.eta": [1, 2]})

# The warm-up lasts for about the first 42 changes to the blocks' files, of 130.
_RANDOM = np.random.default_rng(8)
MOMENTS = [
    *((("", int(n)), 0) for n in _RANDOM.integers(1, 20, 4)),
    *(((".npz", int(n)), _RANDOM.uniform(0, 0.003)) for n in _RANDOM.integers(1, 38, 5)),
    *(((".npz", int(n)), _RANDOM.uniform(0, 0.003)) for n in _RANDOM.integers(48, 100, 5)),
    *(((".npz", int(n)), 0) for n in _RANDOM.integers(1, 100, 3)),
    (("replicas", 7), 0),
    (("temperature_sem", 2), 0),
    (("run.zarr/zarr.json", 4), 0),
]


@pytest.fixture(scope="module")
def unbroken():
    return run(SETTINGS)


def assert_plainly_unfinished(store):
    opened = xr.open_zarr(store)
    assert opened.attrs["status"] == "unfinished"
    assert not opened.data_vars


@pytest.mark.thorough
@pytest.mark.parametrize(("moment", "delay"), MOMENTS, ids=range(len(MOMENTS)))
def test_a_kill_at_any_moment(store, unbroken, moment, delay):
    assert doomed(SETTINGS, store, moment=moment, delay=delay) == -signal.SIGKILL
    if store.exists():
        assert_plainly_unfinished(store)
        assert_same_bits(resumed(store), unbroken)
    else:
        assert_same_bits(run(SETTINGS, store, existing="resume"), unbroken)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGXFSZ, -signal.SIGXFSZ), (0, 1)])
def test_a_disk_that_fills_in_the_middle_of_a_checkpoint(store, unbroken, number, status):
    doomed(SETTINGS, store, moment=(".npz", 40))
    assert doomed(None, store, room=20_000, number=number) == status
    with pytest.warns(gpu_lorentz.LorentzWarning, match="unfinished"):
        assert gpu_lorentz.load(store).attrs["progress"] > 0.2
    assert_same_bits(resumed(store), unbroken)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_a_checkpoint(store, number):
    endless = small(time=1e7)
    fate = {"moment": ("run.zarr/zarr.json", 1), "delay": 0.5, "checkpoint_interval": 1000}
    assert doomed(endless, store, number=number, **fate) == 128 + number
    with pytest.warns(gpu_lorentz.LorentzWarning, match="unfinished"):
        data = gpu_lorentz.load(store)
    assert data.attrs["status"] == "unfinished"
    assert 0 < data["measured_time"] < 1e7


def test_a_gpu_goes_on_from_a_cpu_and_back(store, unbroken, cuda):
    doomed(SETTINGS, store, moment=(".npz", 50))
    data = resumed(store, "cuda")
    assert_same_bits(data, unbroken)
    assert data.attrs["backend"] == "cpu+cuda"
    assert_same_bits(resumed(store, replicas=50), run(SETTINGS, overrides={"run.replicas": 50}))


def test_the_reference_keeps_to_its_own_runs(store):
    run(small(), store, "reference")
    with pytest.raises(gpu_lorentz.InputError, match="only reference"):
        resumed(store, replicas=20)
    assert_same_bits(
        resumed(store, "auto", replicas=20), run(small(replicas=20), None, "reference")
    )


@pytest.mark.parametrize("method", [None, "helfand", "gradient"])
def test_extending_by_time_and_replicas(store, method):
    run(small(), store, method=method)
    longer = resumed(store, time=70, replicas=13)
    assert_close(longer, run(small(time=70, replicas=13), method=method))


def test_extending_until_an_error_is_reached(store):
    assert run(small(), store)["particles_sem"] > 0.1
    data = resumed(store, until={"particles": 0.1, "temperature": "1%"})
    assert 0.05 < data["particles_sem"] <= 0.1
    assert (data["temperature_sem"] <= 0.01 * data["temperature"]).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time": 5}, "time: cannot be less"),
        ({"replicas": 5}, "replicas: cannot be fewer"),
        ({"until": {"particle": 1}}, "'particle' is not an average"),
        ({"until": "particles=1%"}, "until: must be a dict"),
        ({"until": {"particles": "soon"}}, "positive error"),
        ({"until": {"particles": 1e-9}}, "would take about"),
    ],
)
def test_a_bad_extension_leaves_the_store_as_it_is(store, options, words):
    data = run(small(), store)
    with pytest.raises(gpu_lorentz.InputError, match=words):
        resumed(store, **options)
    assert_same_bits(gpu_lorentz.load(store), data)
