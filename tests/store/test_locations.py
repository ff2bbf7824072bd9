"""Stores in zip files and at URLs, and what serves as an output."""

import errno
import os
import shutil
import signal
import zipfile
from pathlib import Path

import fsspec
import pytest
import xarray as xr

import gpu_lorentz
from tests.support.doomed import doomed
from tests.support.file_events import watching
from tests.support.setups import assert_same_bits, run, small
from tests.support.stores import quietly, resumed

SETTINGS = small(discs=4)
SMALL = ("--set", "run.time=5", "--set", "run.replicas=8")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    run(SETTINGS, store := tmp_path_factory.mktemp("store") / "run.zarr")
    return store


def zipped(store, folder):
    return shutil.make_archive(folder / "run.zarr", "zip", store)


def zipped_with_its_folder(store, folder):
    return shutil.make_archive(folder / "run", "zip", store.parent, store.name)


def zipped_on_a_mac(store, folder):
    archive = shutil.make_archive(folder / "a", "zip", store.parents[1], f"{store.parent.name}")
    with zipfile.ZipFile(archive, "a") as file:
        file.writestr("__MACOSX/run.zarr/._zarr.json", "")
    return Path(archive).rename(folder / "odd [1]::*")


def in_memory(store, folder):
    fsspec.filesystem("memory").put(str(store), f"/{folder.name}/run.zarr", recursive=True)
    return f"memory://{folder.name}/run.zarr/"


def zipped_in_memory(store, folder):
    fsspec.filesystem("memory").put(zipped(store, folder), f"/{folder.name}/run.zip")
    return f"memory://{folder.name}/run.zip"


def chained(store, folder):
    return f"zip://run.zarr::{zipped_with_its_folder(store, folder)}"


def as_a_file_url(store, folder):
    return shutil.copytree(store, folder / "a b%.zarr").as_uri()


@pytest.mark.parametrize(
    "put",
    [
        *(zipped, zipped_with_its_folder, zipped_on_a_mac),
        *(in_memory, zipped_in_memory, chained, as_a_file_url),
    ],
)
def test_it_is_read_from_there(original, tmp_path, put):
    place, data = put(original, tmp_path), gpu_lorentz.load(original)
    xr.testing.assert_identical(gpu_lorentz.load(place), data)
    assert_same_bits(*(gpu_lorentz.load(one, "replicas") for one in (place, original)))
    assert_same_bits(quietly(gpu_lorentz.merge, [place]), data)


@pytest.mark.parametrize("put", [zipped, pytest.param(in_memory, marks=pytest.mark.thorough)])
def test_the_commands_read_it(original, tmp_path, cli, put):
    place = put(original, tmp_path)
    assert cli("show", place).out == cli("show", original).out
    assert cli("export", place, "--replicas").out == "run.csv\n"
    assert cli("plot", place).out.endswith("run-plots/report.html\n")
    assert cli("trajectory", place, "--time", 0.1, "-o", "events.csv").status == 0
    refusal = cli("resume", place, "--replicas", 20)
    assert refusal.status == 2
    assert "not written" in refusal.err


def test_an_unfinished_one_too(store, tmp_path):
    doomed(small(), store, moment=(".npz", 9))
    so_far = quietly(gpu_lorentz.load, store)
    with pytest.warns(gpu_lorentz.LorentzWarning, match="unfinished"):
        assert_same_bits(gpu_lorentz.load(zipped(store, tmp_path)), so_far)


def test_a_link_to_nowhere_is_named(store):
    store.symlink_to("missing")
    with pytest.raises(gpu_lorentz.InputError, match="a link that leads nowhere"):
        run(SETTINGS, store)


def test_what_is_wrong_there_is_named(original, store, tmp_path):
    def refused(place, words):
        with pytest.raises(gpu_lorentz.InputError, match=words):
            gpu_lorentz.load(place)

    shutil.copytree(original, store).joinpath("density/c/0").unlink()
    refused(zipped(store, tmp_path), "chunk density/c/0 is missing")
    refused(in_memory(store, tmp_path), "chunk density/c/0 is missing")
    refused("memory://nowhere/run.zarr", "no such store")
    refused("memory://nowhere/run.zip", "no such store")
    refused("pigeon://loft/run.zarr", "cannot be read.*pigeon")
    (cut := tmp_path / "cut.zip").write_bytes((tmp_path / "run.zarr.zip").read_bytes()[:2000])
    refused(cut, "cut.zip cannot be read")
    with zipfile.ZipFile(several := tmp_path / "several.zip", "w") as file:
        file.writestr("notes.txt", "")
    refused(several, "holds no store")
    with zipfile.ZipFile(several, "a") as file:
        for name in "ab":
            file.writestr(f"{name}.zarr/zarr.json", "{}")
    refused(several, "several stores: a.zarr, b.zarr")


@pytest.mark.parametrize("url", ["memory://results/a", "simplecache::s3://bucket/a"])
def test_a_url_is_no_output(original, cli, in_tmp_path, url):
    for arguments in (
        ("run", *SMALL, "-o", url),
        ("onsager", "-o", url),
        ("merge", original, "-o", url),
        ("init", "-o", url),
        ("plot", original, "-o", url),
        ("export", original, "-o", f"{url}.csv"),
        ("trajectory", "-o", f"{url}.png"),
        ("trajectory", "--section", f"{url}.png"),
    ):
        done = cli(*arguments)
        assert (done.status, "is a URL" in done.err) == (2, True), arguments
    for out in (url, Path("memory://results/a")):
        with pytest.raises(gpu_lorentz.InputError, match=r"out: .* is a URL"):
            run(SETTINGS, out)
    assert not any(in_tmp_path.iterdir())


def test_but_a_file_url_is(store, cli):
    assert cli("run", *SMALL, "-o", store.as_uri()).status == 0
    assert cli("resume", store.as_uri(), "--replicas", 9).status == 0
    assert os.listdir(store.parent) == [store.name]  # noqa: PTH208


def a_link(folder):
    (link := folder.with_name("link")).symlink_to(folder)
    return link


def a_mount_point(folder):
    (folder / "lost+found").mkdir()
    return folder


@pytest.mark.parametrize("make", [Path, a_link, a_mount_point, lambda folder: Path()])
def test_an_empty_folder_is_one_and_stays_the_same_folder(store, original, monkeypatch, make):
    store.mkdir()
    monkeypatch.chdir(store)
    out, before = make(store), store.stat()
    there = {*store.iterdir()}
    assert_same_bits(run(SETTINGS, out), gpu_lorentz.load(original))
    run(small(), out, existing="overwrite")
    assert_same_bits(resumed(out, replicas=11), gpu_lorentz.load(store))
    assert os.path.samestat(before, store.stat())
    assert there <= {*store.iterdir()}


@pytest.mark.parametrize(
    "moment", [("job.json", 1), ("store/checkpoint", 6), ("lock-h", 1)], ids=str
)
def test_a_kill_as_it_becomes_a_store_does_not_block_it(store, original, moment):
    store.mkdir()
    assert doomed(SETTINGS, store, moment=moment) == -signal.SIGKILL
    assert_same_bits(run(SETTINGS, store, existing="resume"), gpu_lorentz.load(original))


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
def test_a_full_disk_exits_with_1(original, store, cli, number):
    def full(kind, path):
        is_in_the_way = path.startswith(str(store.parent)) and not Path(path).exists()
        if kind in ("create", "mkdir") and is_in_the_way:
            raise OSError(number, os.strerror(number))

    shutil.copytree(original, store)
    for arguments in (
        ("run", *SMALL, "-o", store.parent / "new.zarr"),
        ("run", *SMALL, "-o", store, "--overwrite"),
        ("resume", store, "--replicas", 12),
        ("merge", store, "-o", store.parent / "new.zarr"),
        ("export", store, "-o", store.parent / "table.csv"),
        ("init", "-o", store.parent / "job.toml"),
    ):
        with watching(full):
            done = cli(*arguments)
        assert (done.status, os.strerror(number) in done.err) == (1, True), arguments
    assert_same_bits(gpu_lorentz.load(store), gpu_lorentz.load(original))
