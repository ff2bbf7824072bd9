"""Memory and disk follow the data, and a job that cannot fit is refused before it is planned."""

import tracemalloc

import numpy as np
import pytest

import gpu_lorentz
from gpu_lorentz.state import block
from gpu_lorentz.workflow import cost
from tests.support.doomed import doomed
from tests.support.setups import assert_close, assert_same_bits, closed, run, small
from tests.support.stores import contents, in_plain_xarray, quietly, resumed

LEAN = {"measure.per_replica": False}
MANY = small(
    replicas=5001,
    time=2,
    run__warmup=1,
    run__step=0.25,
    measure__frames=2,
    measure__distributions=["vx"],
)


def disk_of(folder):
    return sum(map(len, contents(folder).values()))


def values_of(data):
    return data[[name for name in data.data_vars if not name.endswith("_sem")]]


@pytest.fixture(scope="module")
def lean():
    return run(MANY, overrides=LEAN)


def test_without_per_replica_values_the_estimates_are_the_same(lean):
    full = run(MANY)
    assert_close(values_of(lean), values_of(full))
    for name in ("temperature_sem", "energy_current_sem", "density_series_sem"):
        # Four standard deviations of an error from 626 groups.
        np.testing.assert_allclose(lean[name], full[name], rtol=4 / np.sqrt(2 * 626), err_msg=name)


@pytest.mark.parametrize("method", [None, "helfand", "gradient"])
def test_and_so_are_the_errors_of_a_small_ensemble(method):
    settings = closed(replicas=40, time=30) if method == "helfand" else small()
    assert_same_bits(run(settings, method=method, overrides=LEAN), run(settings, method=method))


def test_the_store_keeps_what_the_jackknife_needs_and_no_more(store, lean, cli):
    assert_same_bits(run(MANY, store, overrides=LEAN), lean)
    run(MANY, full := store.with_name("full.zarr"))
    assert disk_of(store) < disk_of(full) / 20
    estimate = gpu_lorentz.jackknife(store, lambda data: data["particles"].item())
    assert estimate.value == pytest.approx(lean["particles"].item())
    assert estimate.sem == pytest.approx(lean["particles_sem"].item(), rel=4 / np.sqrt(2 * 100))
    assert "measure.per_replica = false" in cli("export", store, "--replicas").err


def test_it_resumes_to_the_same_bits(store, lean):
    doomed(gpu_lorentz.load_config(MANY, LEAN), store, moment=(".npz", 9))
    assert 0 < quietly(gpu_lorentz.load, store).attrs["progress"] < 1
    assert_same_bits(resumed(store), lean)


def test_the_size_of_the_blocks_changes_no_bit(lean, monkeypatch):
    monkeypatch.setattr(block, "_MOST_REPLICAS", 3)
    assert_same_bits(run(MANY, overrides=LEAN), lean)


@pytest.mark.parametrize("collisions_per_byte", [0, np.inf], ids=["states kept", "run again"])
def test_it_can_be_extended(store, lean, monkeypatch, collisions_per_byte):
    monkeypatch.setattr(block, "_COLLISIONS_PER_BYTE", collisions_per_byte)
    run(MANY, store, overrides=LEAN | {"run.replicas": 1500})
    assert_same_bits(resumed(store, replicas=5001), lean)
    assert_close(resumed(store, time=4), run(MANY, overrides=LEAN | {"run.time": 4}))


def test_until_counts_its_groups(store):
    run(small(replicas=1100, time=1), store, overrides=LEAN)
    assert 0.04 < resumed(store, until={"particles": 0.05})["particles_sem"] <= 0.05


def test_padding_takes_neither_memory_nor_disk(store, cli):
    sizes = {"channel.discs": [4, 1024], "run.replicas": [20_000, 2]}
    settings = gpu_lorentz.load_config(small(time=0.1, run__warmup=0), {"sweep.zip": sizes})
    padded = 20_000 * 512 * 8  # of one profile
    tracemalloc.start()
    try:
        run(settings, store)
        assert tracemalloc.get_traced_memory()[1] < padded
    finally:
        tracemalloc.stop()
    assert disk_of(store / "replicas" / "density") < padded / 100

    density = gpu_lorentz.load(store, "replicas")["density"]
    assert density.notnull().sum(("replica", "x")).values.tolist() == [20_000 * 2, 2 * 512]
    np.testing.assert_allclose(density.mean("replica"), in_plain_xarray(store)["density"])
    next(
        path for path in (store / "replicas" / "density" / "c").rglob("*") if path.is_file()
    ).unlink()
    with pytest.raises(gpu_lorentz.InputError, match="chunk of replicas/density is missing"):
        gpu_lorentz.load(store, "replicas")


def test_nor_rows_of_a_table(store, cli):
    sizes = {"channel.discs": [4, 8], "run.replicas": [5, 2]}
    run(small(), store, overrides={"sweep.zip": sizes})
    assert cli("export", store, "--replicas").status == 0
    assert store.with_name("run.csv").read_text().count("\ndensity,") == 5 * 2 + 2 * 4


def test_a_sweep_that_is_too_large_is_refused_from_a_sample(monkeypatch):
    monkeypatch.setattr(cost, "plan_for", None)
    sweep = {"sweep.channel.eta": "linspace(1, 2, 100000)", "run.replicas": 10**6}
    with pytest.raises(gpu_lorentz.InputError, match=r"at least .* TB.*per_replica = false"):
        run(None, overrides=sweep)


def test_a_sample_refuses_no_sweep_that_fits(monkeypatch):
    settings = gpu_lorentz.load_config(small(), {"sweep.run.replicas": "linspace(1, 1e5, 1100)"})
    needed = cost.cost_of(cost.plan_for(settings)).memory
    monkeypatch.setattr(cost, "usable_memory", lambda: needed)
    assert len(cost.planned(settings).runs) == 1100
    monkeypatch.setattr(cost, "usable_memory", lambda: needed / 2)
    with pytest.raises(gpu_lorentz.InputError, match="at least"):
        cost.planned(settings)
