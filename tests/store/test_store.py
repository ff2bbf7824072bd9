"""Stores are whole or say what is wrong, and nothing of the user's is lost."""

import json
import shutil
import warnings
from pathlib import Path

import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz.store import arrays
from gpu_lorentz.store.writer import sole_writer
from tests.support.doomed import doomed
from tests.support.expected import SHORT_WARM_UP, allowing
from tests.support.setups import assert_same_bits, run, small
from tests.support.stores import contents


@pytest.fixture
def data(store):
    return run(small(), store)


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def test_plain_xarray_opens_it_silently(store, data):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        xr.testing.assert_identical(xr.open_zarr(store).load(), data)
        assert xr.open_zarr(store, group="replicas").sizes["replica"] == 10
        assert "replicas" in xr.open_datatree(store, engine="zarr").children


def test_arrays_of_many_chunks(store, data, monkeypatch):
    monkeypatch.setattr(arrays, "_NUMBERS_PER_CHUNK", 3)
    chunked = store.with_name("chunked.zarr")
    run(small(), chunked)
    for group in (None, "replicas"):
        assert_same_bits(gpu_lorentz.load(chunked, group), gpu_lorentz.load(store, group))


@allowing(SHORT_WARM_UP)
@pytest.mark.parametrize("chunk", ["temperature/c/0", "collisions/c", "replicas/density/c/0/0"])
@pytest.mark.parametrize(
    ("harm", "word"),
    [(Path.unlink, "missing"), (flip_a_bit, "damaged"), (lambda p: p.write_text(""), "damaged")],
)
def test_a_bad_chunk_is_named_and_can_be_written_again(store, data, chunk, harm, word):
    harm(store / chunk)
    with pytest.raises(gpu_lorentz.InputError, match=f"chunk {chunk} is {word}"):
        gpu_lorentz.load(store)
    gpu_lorentz.resume(store, progress=False)
    assert_same_bits(gpu_lorentz.load(store), data)


@allowing(SHORT_WARM_UP, "start anew")
def test_a_damaged_block_starts_anew(store, data):
    flip_a_bit(next(store.glob("checkpoint/*.npz")))
    with pytest.warns(gpu_lorentz.LorentzWarning, match="npz is damaged"):
        longer = gpu_lorentz.resume(store, replicas=12, progress=False)
    assert_same_bits(longer, run(small(replicas=12)))


@pytest.mark.parametrize("harm", [Path.unlink, flip_a_bit])
def test_results_outlive_their_checkpoint(store, data, harm):
    harm(store / "checkpoint" / "job.json")
    with pytest.raises(gpu_lorentz.InputError, match=r"job\.json is (missing|damaged)"):
        gpu_lorentz.resume(store, replicas=12)
    assert_same_bits(gpu_lorentz.load(store), data)


def test_a_newer_format_is_refused(store, data):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 3
    (store / "zarr.json").write_text(json.dumps(root))
    for use in (gpu_lorentz.load, gpu_lorentz.resume, gpu_lorentz.trajectory):
        with pytest.raises(gpu_lorentz.InputError, match="format version 3"):
            use(store)


def test_a_second_writer_is_refused(store, data):
    with sole_writer(store):
        assert doomed(None, store, replicas=12) == 2
        with pytest.raises(gpu_lorentz.InputError, match="being written by another"):
            run(small(), store, existing="overwrite")
    assert_same_bits(gpu_lorentz.load(store), data)


def test_it_is_overwritten_only_when_asked(store):
    run(small(measure__distributions=["vx"]), store)
    with pytest.raises(gpu_lorentz.InputError, match="exists already"):
        run(small(), store)
    with pytest.raises(gpu_lorentz.InputError, match="another config's run"):
        run(small(), store, existing="resume")
    run(small(run__seed=2), store, existing="overwrite")
    assert_same_bits(gpu_lorentz.load(store), run(small(run__seed=2)))
    assert not (store / "vx_distribution").exists()


def a_file(store):
    store.write_text("mine")


def a_folder(store):
    store.mkdir()
    (store / "thesis.tex").write_text("mine")


def another_s_zarr(store):
    xr.Dataset({"a": ("x", [1.0])}).to_zarr(store, consolidated=False)


def a_store_with_notes(store):
    run(small(), store)
    (store / "density" / "notes.txt").write_text("mine")


def a_store_with_an_added_array(store):
    run(small(), store)
    xr.Dataset({"mine": ("k", [1.0])}).to_zarr(store, mode="a", consolidated=False)


def a_store_with_an_added_group(store):
    run(small(), store)
    xr.Dataset({"mine": ("k", [1.0])}).to_zarr(store, group="analysis", consolidated=False)


@pytest.mark.parametrize(
    "make",
    [
        a_file,
        a_folder,
        another_s_zarr,
        a_store_with_notes,
        a_store_with_an_added_array,
        a_store_with_an_added_group,
    ],
)
def test_an_overwrite_deletes_nothing_that_is_not_ours(store, make):
    make(store)
    before = contents(store.parent)
    with pytest.raises(gpu_lorentz.InputError, match=r"not ours|not a gpu-lorentz store"):
        run(small(), store, existing="overwrite")
    assert contents(store.parent) == before


def test_a_store_can_be_moved_to_an_odd_path(store, data):
    moved = shutil.move(store, store.with_name("été [1] 50% a::b #x?.zarr"))
    assert_same_bits(gpu_lorentz.load(moved), data)
