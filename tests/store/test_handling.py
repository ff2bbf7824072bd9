"""Stores as people treat them: copied, linked, added to, and saved again."""

import errno
import fcntl
import hashlib
import json
import os
import shutil
import signal
import socket

import numpy as np
import pytest
import xarray as xr
import zarr

import gpu_lorentz
from gpu_lorentz.store.writer import sole_writer
from tests.support.doomed import doomed
from tests.support.expected import SHORT_WARM_UP, allowing
from tests.support.setups import assert_same_bits, run, small
from tests.support.stores import contents, in_plain_xarray, resumed

pytestmark = pytest.mark.filterwarnings("ignore:(Consolidated metadata|The data type|Object at)")


@pytest.fixture
def data(store):
    return run(small(), store)


@pytest.fixture(scope="module")
def extended():
    return run(small(replicas=12))


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_extending_a_linked_copy_leaves_the_original(store, data, extended, link):
    before = contents(store)
    copy = shutil.copytree(store, store.with_name("copy.zarr"), copy_function=link)
    assert_same_bits(resumed(copy, replicas=12), extended)
    assert contents(store) == before


@pytest.mark.parametrize(
    "name",
    [
        *("zarr.json.partial", "density/zarr.json.partial", "density/0", "density/c/0"),
        *("checkpoint/job.json.partial", "checkpoint/lock", "checkpoint/lock-holder.json"),
        "checkpoint/JOB-gen1-1.npz.partial",
    ],
)
def test_nothing_is_written_through_a_link_to_a_file(store, data, extended, name):
    (mine := store.with_name("thesis.tex")).write_text("mine")
    job = next(store.glob("checkpoint/*.npz")).name[:8]
    (link := store / name.replace("JOB", job)).unlink(missing_ok=True)
    link.symlink_to(mine)
    assert_same_bits(resumed(store, replicas=12), extended)
    assert mine.read_text() == "mine"


@pytest.mark.parametrize("name", ["checkpoint", "replicas", "density", "density/c"])
def test_nor_through_a_link_to_a_folder(store, data, name):
    outside = shutil.move(store / name, store.with_name("outside"))
    (store / name).symlink_to(outside)
    before = contents(outside)
    with pytest.raises(gpu_lorentz.InputError, match=f"{name} is a link"):
        resumed(store, replicas=12)
    with pytest.raises(gpu_lorentz.InputError, match=f"{name}, which is not ours"):
        run(small(), store, existing="overwrite")
    assert contents(outside) == before
    assert_same_bits(gpu_lorentz.load(store), data)


def test_a_name_in_the_record_leads_nowhere_else(store, data):
    record = json.loads((path := store / "checkpoint" / "job.json").read_text())
    del record["sha256"]
    record["job"] = "../../my" + record["job"][8:]
    digest = hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()
    path.write_text(json.dumps(record | {"sha256": digest}))
    before = contents(store.parent)
    with pytest.raises(gpu_lorentz.InputError, match="not the name of a job"):
        resumed(store, replicas=12)
    assert contents(store.parent) == before


def test_the_user_s_files_outlive_an_extension(store, data):
    names = ("checkpoint/backup.npz", "checkpoint/notes.partial", "density/notes.txt", "fit.py")
    for name in names:
        (store / name).write_text("mine")
    resumed(store, replicas=12)
    assert [(store / name).read_text() for name in names] == ["mine"] * len(names)
    with pytest.raises(gpu_lorentz.InputError, match="not ours"):
        run(small(), store, existing="overwrite")


def assert_commands_work(cli, store, data):
    shown = cli("show", store, "--json")
    assert json.loads(shown.out)["estimates"]["particles"]["value"] == data["particles"]
    for arguments in (("show",), ("plot", "-o", "plots"), ("export", "-o", "table.csv")):
        done = cli(*arguments, store)
        assert done.status == 0, done.err


def add_a_new_dataset(store):
    """This replaces the root's attributes."""
    pressure = in_plain_xarray(store)["density"].values * 150
    xr.Dataset({"pressure": ("x", pressure)}).to_zarr(store, mode="a")


def add_a_derived_variable(store):
    (xr.open_zarr(store)["density"] * 150).rename("pressure").to_zarr(store, mode="a")


def add_to_the_whole(store):
    whole = in_plain_xarray(store)
    whole.assign(pressure=whole["density"] * 150).to_zarr(store, mode="a")


@pytest.mark.thorough
@pytest.mark.parametrize("add", [add_a_new_dataset, add_a_derived_variable, add_to_the_whole])
def test_an_added_variable_is_read_and_kept(store, data, extended, cli, add):
    add(store)
    loaded = gpu_lorentz.load(store)
    xr.testing.assert_identical(loaded.drop_vars("pressure"), data)
    assert_commands_work(cli, store, data)
    assert "\npressure," in (store.parent / "table.csv").read_text()
    resumed(store)
    xr.testing.assert_identical(in_plain_xarray(store).drop_vars("pressure"), data)
    assert_same_bits(resumed(store, replicas=12), extended)
    np.testing.assert_array_equal(in_plain_xarray(store)["pressure"], data["density"] * 150)


def test_so_are_a_group_and_an_attribute(store, data):
    xr.Dataset({"slope": ("k", [1.5])}).to_zarr(store, group="fits")
    zarr.open_group(store).attrs["purpose"] = "figure 2"
    resumed(store, replicas=12)
    assert in_plain_xarray(store, "fits")["slope"].values.tolist() == [1.5]
    assert in_plain_xarray(store).attrs["purpose"] == "figure 2"


def add_here_and_there(store):
    for group in ("replicas", "work", "replicas/fits", "work/old", None):
        xr.Dataset({"mine": ("k", [1.0, 2.0])}).to_zarr(store, group=group, mode="a")
    xr.Dataset({"density_value": 3.0}).to_zarr(store, mode="a")


def test_and_any_number_of_groups(store, data):
    add_here_and_there(store)
    resumed(store, time=20)
    for group in ("replicas", "work", "replicas/fits", "work/old", None):
        assert in_plain_xarray(store, group)["mine"].values.tolist() == [1, 2]
    assert in_plain_xarray(store / "replicas", "fits")["mine"].size == 2
    assert in_plain_xarray(store)["density_value"] == 3


def test_a_listing_that_zarr_cannot_read_is_loaded_and_mended(store, data):
    """Earlier versions wrote the user's members first."""
    add_here_and_there(store)
    resumed(store)
    root = json.loads((store / "zarr.json").read_text())
    members = root["consolidated_metadata"]["metadata"].items()
    root["consolidated_metadata"]["metadata"] = dict(
        sorted(members, key=lambda m: "mine" not in m[0])
    )
    (store / "zarr.json").write_text(json.dumps(root))
    assert gpu_lorentz.load(store, "replicas")["mine"].size == 2
    resumed(store)
    assert {"mine", "density"} < {*in_plain_xarray(store, "replicas").data_vars}


@allowing(SHORT_WARM_UP)
def test_one_that_no_longer_fits_is_kept_out_of_the_way(store, data):
    xr.Dataset({"weight": ("replica", np.arange(10.0))}).to_zarr(store, mode="a", group="replicas")
    with pytest.warns(gpu_lorentz.LorentzWarning, match="weight no longer fits"):
        gpu_lorentz.resume(store, replicas=12, progress=False)
    assert in_plain_xarray(store, "replicas").sizes["replica"] == 12
    assert zarr.open_array(store / "replicas" / "weight")[9] == 9


@allowing(SHORT_WARM_UP, "measure.frames has changed")
@pytest.mark.parametrize("times", [[20], [12, 20]], ids=str)
def test_nor_does_it_come_to_lie_under_other_labels(store, times):
    run(small(measure__frames=10), store)
    mine = {"early": ("time", np.arange(10.0)), "shape": ("x", np.ones(4))}
    xr.Dataset(mine).to_zarr(store, mode="a")
    resumed(store, replicas=12)
    assert "early" in in_plain_xarray(store)
    for time in times:
        with pytest.warns(gpu_lorentz.LorentzWarning, match="early no longer fits"):
            gpu_lorentz.resume(store, time=time, progress=False)
    data = in_plain_xarray(store)
    assert (data.sizes["time"], "early" in data, "shape" in data) == (10, False, True)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("opened", "options"),
    [(xr.open_zarr, {}), (gpu_lorentz.load, {"consolidated": False}), (None, {"zarr_format": 2})],
)
def test_a_dataset_that_xarray_saved_again(store, data, cli, opened, options):
    (opened(store) if opened else data).to_zarr(again := store.with_name("again.zarr"), **options)
    assert_same_bits(gpu_lorentz.load(again), data)
    assert_commands_work(cli, again, data)
    assert "job.json is missing" in cli("resume", again, "--replicas", 12).err


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("select", "figure"),
    [
        (lambda data: data[["temperature", "temperature_sem"]], "temperature"),
        (lambda data: data[["entropy_production_steady", "entropy_production_steady_sem"]], None),
        (lambda data: data.isel(x=1), "particles_sweep"),
        (lambda data: data.drop_vars("density"), "temperature"),
    ],
)
def test_so_is_a_selection(store, cli, select, figure):
    settings = small(measure__distributions=["vx", "energy"], sweep={"channel.eta": [1, 2]})
    select(run(settings)).to_zarr(store)
    assert [cli(name, store).status for name in ("show", "plot", "export")] == [0, 0, 0]
    assert not figure or store.with_name("run-plots").joinpath(f"{figure}.png").exists()


def test_a_selected_point_is_the_one_that_is_shown_and_replayed(store, cli):
    data = run(small(sweep={"channel.eta": [0.5, 2]}))
    (point := data.sel({"channel.eta": 2})).to_zarr(store)
    assert "eta = 2," in cli("show", store).out
    for source in (point, store, data.isel({"channel.eta": [1, 0]})):
        assert (gpu_lorentz.trajectory(source, time=0.1)["eta"] == 2).all()
    with pytest.raises(gpu_lorentz.InputError, match="run: is needed"):
        gpu_lorentz.trajectory(point.drop_vars("channel.eta"))


@pytest.mark.parametrize("name", ["zarr.json", "replicas/zarr.json", "density/zarr.json"])
def test_empty_metadata_is_repaired_from_the_checkpoint(store, data, cli, name):
    (store / name).write_text("")
    assert "gpu-lorentz resume" in cli("show", store).err
    assert cli("resume", store).status == 0
    xr.testing.assert_identical(in_plain_xarray(store), data)
    assert in_plain_xarray(store, "replicas").sizes["replica"] == 10


def test_without_its_root_a_store_still_loads(store, data):
    (store / "zarr.json").write_text("")
    with pytest.warns(gpu_lorentz.LorentzWarning, match="read from the checkpoint"):
        assert_same_bits(gpu_lorentz.load(store), data)


@pytest.mark.filterwarnings("ignore:flock")
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_dead_writer_s_lock_is_explained(store, extended, monkeypatch, number):
    def no_flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", no_flock)
    run(small(), store)
    lock = store / "checkpoint" / "lock"
    with sole_writer(store):
        left_behind = {path: path.read_text() for path in store.glob("checkpoint/lock*")}
    for path, text in left_behind.items():
        path.write_text(text.replace(socket.gethostname(), "node17"))
    with pytest.raises(gpu_lorentz.InputError) as refusal:
        resumed(store, replicas=12)
    assert f"{lock} is held by process {os.getpid()} on node17" in str(refusal.value)
    assert "delete that file" in str(refusal.value)
    lock.unlink()
    assert_same_bits(resumed(store, replicas=12), extended)


def test_with_flock_a_kill_leaves_no_lock(store, data, extended):
    assert doomed(None, store, moment=(".npz", 1), replicas=12) == -signal.SIGKILL
    assert_same_bits(resumed(store), extended)
