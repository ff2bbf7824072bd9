"""A sweep grows in place: only the new points run, and the old ones keep their bits."""

import json
import signal

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz.execution import workers
from tests.store.test_formats import unpacked
from tests.support.doomed import doomed
from tests.support.setups import assert_same_bits, closed, config_of, run, small
from tests.support.stores import contents, in_plain_xarray, quietly, resumed

OLD = {"channel.discs": [4, 8], "channel.eta": [1, 2]}
NEW = {"channel.discs": [8, 6, 4], "channel.eta": [0.5, 1, 2]}


def grow(store, sweep, method=None, make=small, **more):
    return run(make(sweep=sweep, **more), store, method=method, existing="resume")


@pytest.fixture
def advanced(monkeypatch):
    """The runs that get any work."""
    runs, advance = [], workers.advance_blocks

    def noting(backend, blocks, *more):
        runs.extend(block.run for block in blocks)
        return advance(backend, blocks, *more)

    monkeypatch.setattr(workers, "advance_blocks", noting)
    return runs


def assert_keeps(data, old):
    """Its profiles may be padded further now."""
    for name in old.data_vars:
        kept = data[name].sel({dim: old[dim] for dim in old[name].dims if dim in old.coords})
        np.testing.assert_array_equal(kept, old[name], err_msg=name)


def streams_of(data):
    return [run[0][1] for run in json.loads(data.attrs["sources"])]


@pytest.mark.parametrize("method", [None, "gradient"])
def test_only_new_points_run_and_on_fresh_streams(store, advanced, method):
    old, drives = grow(store, OLD, method), 2 if method else 1
    replicas = gpu_lorentz.load(store, "replicas")
    advanced.clear()
    data = grow(store, NEW, method)
    assert data["particles"].shape[:2] == (3, 3)
    assert_keeps(data, old)
    assert_keeps(gpu_lorentz.load(store, "replicas"), replicas)
    assert sorted(one.sources[0].stream for one in advanced) == [*range(4 * drives, 9 * drives)]
    assert sorted(streams_of(data)) == [*range(9 * drives)]
    xr.testing.assert_identical(in_plain_xarray(store), data)
    assert len({path.name[:8] for path in store.glob("checkpoint/*.npz")}) == 1

    advanced.clear()
    assert_same_bits(grow(store, NEW, method), data)  # as when the job is queued again
    assert not advanced
    events = gpu_lorentz.trajectory(store, run=4 * drives, time=0.1)
    assert events.sizes["discs"] == 6


def test_a_growth_that_begins_is_not_called_unfinished(store, capsys):
    grow(store, OLD)
    quietly(gpu_lorentz.run, small(sweep=NEW), store, "cpu", existing="resume")
    told = capsys.readouterr().err
    assert "4 kept, 5 new" in told
    assert "unfinished" not in told


def test_values_added_at_the_end_give_the_bits_of_one_run(store):
    options = {"method": "helfand", "make": closed, "replicas": 10, "time": 30}
    grow(store, {"channel.eta": [1]}, **options)
    data = grow(store, {"channel.eta": [1, 2, 3]}, **options)
    whole = grow(store.with_name("whole.zarr"), {"channel.eta": [1, 2, 3]}, **options)
    xr.testing.assert_identical(data, whole)


def test_new_points_join_an_extended_store_at_its_time_and_replicas(store):
    twin = store.with_name("twin.zarr")
    for path, etas in ((store, [1]), (twin, [1, 2])):
        grow(path, {"channel.eta": etas}, measure__frames=5)
        wanted = resumed(path, time=30, replicas=12)
    data = grow(store, {"channel.eta": [1, 2]}, measure__frames=5)
    assert config_of(data) == config_of(wanted)
    xr.testing.assert_allclose(data, wanted, rtol=1e-9)
    longer = grow(store, {"channel.eta": [1, 2, 0]}, measure__frames=5, time=60, replicas=14)
    assert longer["measured_time"].values == pytest.approx([60] * 3)
    assert gpu_lorentz.load(store, "replicas")["particles"].count() == 3 * 14
    assert_keeps(longer, resumed(twin, time=60, replicas=14).sel(eta=[1]))


def test_zipped_replicas_that_until_has_raised_stay(store):
    def zipped(discs, replicas):
        return gpu_lorentz.load_config(
            small(), {"sweep.zip": {"channel.discs": discs, "run.replicas": replicas}}
        )

    run(zipped([4, 8], [10, 40]), store)
    old = resumed(store, until={"particles": 100})
    data = run(zipped([4, 6, 8], [10, 20, 40]), store, existing="resume")
    assert data["run.replicas"].values.tolist() == [32, 20, 40]
    assert_keeps(data, old)


@pytest.mark.parametrize(
    "moment", [(".npz", 1), ("job.json", 2), (".npz", 12), ("density/0", 1)], ids=str
)
@pytest.mark.thorough
def test_a_kill_leaves_the_old_results_until_the_new_are_whole(store, moment):
    old = grow(store, OLD)
    grow(twin := store.with_name("twin.zarr"), OLD)
    assert doomed(small(sweep=NEW), store, moment=moment, existing="resume") == -signal.SIGKILL
    assert_same_bits(quietly(gpu_lorentz.load, store), old)
    assert_same_bits(quietly(gpu_lorentz.merge, [store]), old)
    assert_same_bits(grow(store, NEW), grow(twin, NEW))


def test_an_unfinished_growth_is_named_and_can_be_resumed_or_dropped(store, cli):
    old = grow(store, OLD)
    for way in ("drop", "resume"):
        doomed(small(sweep=NEW), store, moment=(".npz", 12), existing="resume")
        assert "unfinished, to 9 points" in cli("show", store).err
        data = grow(store, OLD) if way == "drop" else resumed(store, replicas=12)
        assert data["particles"].size == (4 if way == "drop" else 9)
        if way == "drop":
            xr.testing.assert_identical(in_plain_xarray(store), old)


def test_an_unfinished_sweep_grows_too(store):
    doomed(small(sweep=OLD), store, moment=(".npz", 12))
    assert_keeps(grow(store, NEW), run(small(sweep=OLD)))


@pytest.mark.parametrize(
    ("sweep", "more", "words"),
    [
        (OLD | {"channel.eta": [2, 3]}, {}, "lacks points.*channel.discs = 4, channel.eta = 1"),
        (OLD | {"channel.eta": [2]}, {}, "lacks points"),
        (OLD | {"channel.eta": [2, 1]}, {}, r"it sweeps channel.eta = \[1, 2\], in that order"),
        (NEW, {"run__seed": 2}, "another config's run: its run.seed is 1"),
        (NEW | {"field.magnetic": [0, 1]}, {}, "and this channel.discs; channel.eta; field"),
        (dict(reversed(NEW.items())), {}, "and this channel.eta; channel.discs"),
        (OLD, {"method": "gradient"}, "its method is none"),
    ],
)
def test_any_other_change_is_refused(store, sweep, more, words):
    grow(store, OLD)
    before = contents(store)
    with pytest.raises(gpu_lorentz.InputError, match=words):
        grow(store, sweep, **more)
    assert contents(store) == before


def test_pooled_seeds_are_refused_as_such(store):
    parts = [store.with_name(f"{seed}.zarr") for seed in (1, 2)]
    for seed, part in enumerate(parts):
        grow(part, OLD, run__seed=seed)
    quietly(gpu_lorentz.merge, parts, store)
    with pytest.raises(gpu_lorentz.InputError, match=r"merged from several jobs.*`merge` adds"):
        grow(store, NEW, run__seed=0)


def test_a_released_store_grows(tmp_path):
    store = unpacked("format-2", tmp_path)("sweep-finished")
    old = gpu_lorentz.load(store)
    lengths = [12, *config_of(old)["sweep"]["channel.discs"]]
    data = run(config_of(old), store, existing="resume", overrides={"sweep.channel.discs": lengths})
    xr.testing.assert_allclose(data["particles"][1:], old["particles"], rtol=1e-12)
