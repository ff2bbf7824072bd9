"""Stores of every format open, resume and extend. See README.md for the archives."""

import json
import shutil
import signal
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz.estimation.tallies import Layout, Span, Sum
from gpu_lorentz.measures.profiles.profiles import Profiles
from gpu_lorentz.state.sums import laid_out_for
from tests.support.doomed import doomed
from tests.support.setups import assert_close, assert_same_bits, config, config_of, run, small
from tests.support.states import run_of
from tests.support.stores import contents, in_plain_xarray, quietly, resumed


def unpacked(name, folder):
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return lambda store: folder / f"{store}.zarr"


@pytest.fixture
def first(tmp_path):
    return unpacked("format-1", tmp_path)


@pytest.fixture
def second(tmp_path):
    return unpacked("format-2", tmp_path)


def without_short_names(data):
    """`load` adds them to a store that has none."""
    return data.drop_vars([name for name in data.coords if "short_for" in data[name].attrs])


def assert_holds(data, stored):
    """A later version may have more variables."""
    for name in stored.data_vars:
        np.testing.assert_allclose(data[name], stored[name], 1e-9, 1e-12, err_msg=name)


@pytest.mark.parametrize("family", ["cpu", "reference"])
def test_format_1_opens_resumes_and_extends(first, family):
    finished, stopped = first(f"{family}-finished"), first(f"{family}-stopped")
    before = contents(finished)
    stored = gpu_lorentz.load(finished)
    assert_same_bits(without_short_names(stored), xr.open_zarr(finished))
    assert stored["temperature"].notnull().all()
    assert_same_bits(resumed(finished, "auto"), stored)
    assert contents(finished) == before

    data, longer = resumed(stopped, "auto"), resumed(finished, "auto", time=4, replicas=6)
    assert (longer["collisions"] > 2 * stored["collisions"]).all()
    assert (stored.attrs["format_version"], longer.attrs["format_version"]) == (1, 2)
    assert not list(finished.parent.glob(f"{family}-*/checkpoint/*-from*.npz"))
    if family == "cpu":
        assert_holds(data, stored)
        assert_same_bits(resumed(stopped, time=4, replicas=6), longer)
    else:  # which rounds as the platform's own functions do
        assert (data["measured_time"] == stored["measured_time"]).all()


@pytest.mark.thorough
@pytest.mark.parametrize(
    "moment", [("job.json", 2), (".npz", 5), ("density/0", 1), ("zarr/zarr.json", 4)], ids=str
)
def test_a_kill_during_the_migration_loses_nothing(first, moment):
    store = first("cpu-finished")
    twin, stored = shutil.copytree(store, first("twin")), gpu_lorentz.load(store)
    assert doomed(None, store, moment=moment, time=4) == -signal.SIGKILL
    assert_same_bits(without_short_names(in_plain_xarray(store)), without_short_names(stored))
    assert_same_bits(quietly(gpu_lorentz.load, store), stored)
    assert_same_bits(resumed(store, time=4), resumed(twin, time=4))


@pytest.mark.filterwarnings("ignore:(Consolidated metadata|Object at)")
def test_format_1_is_merged_added_to_and_repaired(first):
    store = first("cpu-finished")
    stored = gpu_lorentz.load(store)
    assert_holds(quietly(gpu_lorentz.merge, [store], first("merged")), stored)
    xr.Dataset({"mine": ("k", [1.0])}).to_zarr(store, mode="a")
    assert set(gpu_lorentz.load(store).data_vars) == {*stored.data_vars, "mine"}
    (store / "zarr.json").write_text("")
    assert_holds(resumed(store), stored)
    assert "mine" in in_plain_xarray(store)


@pytest.mark.parametrize("job", ["sweep", "ring"])
def test_format_2_opens_and_resumes(second, job):
    stored = gpu_lorentz.load(second(f"{job}-finished"))
    assert 0 < quietly(gpu_lorentz.load, second(f"{job}-stopped")).attrs["progress"] < 1
    assert_holds(resumed(second(f"{job}-stopped")), stored)
    assert_holds(
        *(gpu_lorentz.load(second(f"{job}-{end}"), "replicas") for end in ("stopped", "finished"))
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("archive", "job"),
    [("single", job) for job in ("sweep", "isolated")]
    + [("tracers", job) for job in ("open", "closed", "chaos")]
    + [("geometry", job) for job in ("rows", "disorder")],
)
def test_each_kind_of_job_opens_and_resumes(tmp_path, archive, job):
    store = unpacked(f"format-2-{archive}", tmp_path)
    assert 0 < quietly(gpu_lorentz.load, store(f"{job}-stopped")).attrs["progress"] < 1
    assert_holds(resumed(store(f"{job}-stopped")), gpu_lorentz.load(store(f"{job}-finished")))


def test_format_2_goes_on_with_an_extension(second):
    with pytest.warns(gpu_lorentz.LorentzWarning, match="extension that is unfinished"):
        assert gpu_lorentz.load(second("extending"))["measured_time"] == pytest.approx(2)
    data = resumed(second("extending"))
    assert config_of(data)["run"]["replicas"] == 4
    assert_close(data, run(config_of(data)))


@pytest.mark.parametrize("name", ["merged", "grouped"])
def test_format_2_keeps_merged_and_grouped_sums(second, name):
    stored = gpu_lorentz.load(second(name))
    assert_holds(copy := quietly(gpu_lorentz.merge, [second(name)]), stored)
    assert copy.attrs["plan_version"] == 3  # which tells it from results that need correcting
    longer = resumed(second(name), time=10 * stored["measured_time"].item())
    assert longer["collisions"] > 5 * stored["collisions"]


def test_a_checkpoint_describes_itself(store):
    run(small(measure__distributions=["vx"], measure__bins=7), store)
    record = json.loads((store / "checkpoint" / "job.json").read_text())
    with zipfile.ZipFile(next(store.glob("checkpoint/*.npz"))) as archive:
        header = json.loads(archive.read("header.json"))
    assert record["written_by"] == header["written_by"] == gpu_lorentz.__version__
    assert header["blocks"][0]["layout"]["sums"]["vx"] == [1, 9]


def test_sums_are_found_by_name_and_not_by_place():
    one = run_of(small(measure__distributions=["vx", "spin"], measure__frames=2))
    tallies, now = one.tallies, one.tallies.layout
    rows = np.random.default_rng(0).random((3, tallies.size))
    reversed_sums = dict(reversed(now.sums.items()))
    saved = np.hstack([tallies.view(rows, name).reshape(3, -1) for name in reversed_sums])
    found = laid_out_for(one, saved, Layout(reversed_sums, now.frame), one.frame_steps)
    np.testing.assert_array_equal(found, rows)
    other = Layout(now.sums | {"vx": (2, 31)}, now.frame)
    assert laid_out_for(one, rows, other, one.frame_steps) is None


def test_an_old_sweep_gets_short_names_but_a_user_s_variable_keeps_its_name(second):
    plain, added_to = second("sweep-finished"), second("sweep-stopped")
    assert "discs" not in in_plain_xarray(plain).variables
    data = gpu_lorentz.load(plain)
    last = data["channel.discs"].values[-1]
    assert_same_bits(data.sel(discs=last), data.sel({"channel.discs": last}))

    xr.Dataset({"discs": ("mine", [7.0])}).to_zarr(added_to, mode="a", consolidated=False)
    quietly(gpu_lorentz.resume, added_to, progress=False)
    assert gpu_lorentz.load(added_to)["discs"].values.tolist() == [7]


def with_a_sum(monkeypatch, shape):
    """As a later version might have it."""
    sums, more = Profiles.sums, {"later": Sum(shape, Span.SNAPSHOTS)}
    monkeypatch.setattr(Profiles, "sums", lambda own, run: more | sums(own, run))


def test_a_new_sum_that_is_empty_leaves_old_checkpoints_fit(tmp_path, monkeypatch):
    store = unpacked("format-2-geometry", tmp_path)("rows-stopped")
    before = quietly(gpu_lorentz.load, store)
    with_a_sum(monkeypatch, (3, 0))
    assert quietly(gpu_lorentz.load, store).attrs["progress"] == before.attrs["progress"] > 0.4
    assert_same_bits(quietly(gpu_lorentz.load, store), before)


def test_replicas_that_do_not_fit_say_so(second, monkeypatch):
    with_a_sum(monkeypatch, (3,))
    with pytest.warns(gpu_lorentz.LorentzWarning) as told:
        gpu_lorentz.load(second("sweep-stopped"))
    assert "start anew: their saved sums are not those" in str([one.message for one in told])


@pytest.mark.parametrize(("per_replica", "why"), [(True, "missing"), (False, "groups' sums")])
def test_no_replica_starts_again_in_silence(store, per_replica, why):
    run(config(replicas=10, time=1, run__warmup=0, measure__per_replica=per_replica), store)
    for path in store.glob("checkpoint/*.npz") if per_replica else ():
        path.unlink()
    with pytest.warns(gpu_lorentz.LorentzWarning, match=f"10 replicas in .* start anew: .*{why}"):
        gpu_lorentz.resume(store, "cpu", time=2, progress=False)
