"""Merged stores hold what one job with all their replicas would."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz.plots.gallery import figures_of
from tests.support.doomed import doomed
from tests.support.expected import SHORT_WARM_UP, allowing
from tests.support.setups import (
    assert_close,
    assert_same_bits,
    closed,
    config_of,
    run,
    small,
    warnings_of,
)
from tests.support.stores import contents, in_plain_xarray, quietly, resumed


@pytest.fixture
def job(tmp_path):
    """Call it as `small`, with a seed, for the path of a finished store."""

    def make(seed, method=None, backend="cpu", make=small, **more):
        path = tmp_path / f"job-{len(list(tmp_path.iterdir()))}.zarr"
        run(make(run__seed=seed, **more), path, backend, method)
        return path

    return make


def merge(stores, out=None, **options):
    return quietly(gpu_lorentz.merge, stores, out, **options)


def replicas_of(*stores):
    parts = [gpu_lorentz.load(store, "replicas") for store in stores]
    return xr.concat(parts, "replica", data_vars="all")


def test_seeds_pool_their_replicas(job, store):
    jobs = job(1), job(2, replicas=7), job(3, replicas=23)
    before = contents(store.parent)
    data, pooled = merge(jobs, store), replicas_of(*jobs)
    assert contents(store.parent).items() > before.items()
    xr.testing.assert_identical(in_plain_xarray(store), data)
    assert_same_bits(replicas_of(store), pooled)
    assert config_of(data)["run"]["replicas"] == 40
    assert json.loads(data.attrs["sources"]) == [[[1, 0, 10], [2, 0, 7], [3, 0, 23]]]
    assert data["collisions"] == sum(gpu_lorentz.load(one)["collisions"] for one in jobs)

    current = pooled["energy_current"].values
    assert data["energy_current"] == pytest.approx(current.mean())
    assert data["energy_current_sem"] == pytest.approx(current.std(ddof=1) / np.sqrt(40))
    number, heat = pooled["density"].values, (pooled["density"] * pooled["temperature"]).values
    without_each = (np.nansum(heat, 0) - np.nan_to_num(heat)) / (number.sum(0) - number)
    np.testing.assert_allclose(data["temperature_sem"], np.sqrt(39 * without_each.var(axis=0)))
    estimate = gpu_lorentz.jackknife(store, lambda averages: averages["temperature"])
    np.testing.assert_allclose(estimate.sem, data["temperature_sem"])


def test_a_numeric_key_becomes_a_sweep_and_sweeps_join(job, store):
    jobs = {eta: job(seed, channel__eta=eta) for seed, eta in enumerate([2, 0.5, 1])}
    data = merge(jobs.values(), store)
    assert data["channel.eta"].values.tolist() == [0.5, 1, 2]
    for eta, path in jobs.items():
        assert_same_bits(data.sel({"channel.eta": eta}, drop=True), gpu_lorentz.load(path))
    assert "random stream" not in str(warnings_of(data))

    wider = job(7, sweep={"channel.eta": [1, 4]})
    joined = merge([store, wider], store.with_name("joined.zarr"))
    assert joined["channel.eta"].values.tolist() == [0.5, 1, 2, 4]
    assert json.loads(joined.attrs["config_by_run"])["run.replicas"] == [10, 20, 10, 10]
    parts = (gpu_lorentz.load(path).sel({"channel.eta": 1})["particles"] for path in (store, wider))
    assert joined["particles"].sel({"channel.eta": 1}) == pytest.approx(sum(parts).item() / 2)


def test_two_keys_make_a_grid_or_else_a_list(job):
    cells = [(discs, eta) for discs in (4, 8) for eta in (1, 2)]
    jobs = [job(n, discs=discs, channel__eta=eta) for n, (discs, eta) in enumerate(cells)]
    grid = merge(jobs)
    assert grid["particles"].dims == ("channel.discs", "channel.eta")
    each = [gpu_lorentz.load(path)["particles"].item() for path in jobs]
    assert grid["particles"].values.ravel().tolist() == each
    with_a_gap = merge(jobs[:3])
    assert with_a_gap["particles"].values.tolist() == each[:3]
    assert with_a_gap["channel.eta"].values.tolist() == [1, 2, 1]


@pytest.mark.parametrize("method", ["helfand", "green-kubo", "gradient"])
def test_methods_merge(job, store, method):
    options = {"method": method, "make": small if method == "gradient" else closed, "time": 60}
    jobs = [job(seed, replicas=20, **options) for seed in (1, 2)]
    data = merge(jobs, store)
    parts = [gpu_lorentz.load(path) for path in jobs]
    xr.testing.assert_allclose(data["density"], sum(part["density"] for part in parts) / 2)
    assert data["onsager_sem"].notnull().all()
    assert_same_bits(merge([jobs[0]]), parts[0])
    swept = merge([store, job(3, replicas=20, channel__eta=2, **options)])
    assert_same_bits(swept.sel({"channel.eta": 1}, drop=True)[["onsager"]], data[["onsager"]])


def test_sums_by_group_merge(job):
    sizes = {1: 1500, 2: 701}
    lean, full = (
        merge([job(s, replicas=n, time=1, measure__per_replica=kept) for s, n in sizes.items()])
        for kept in (False, True)
    )
    assert_close(lean[["collisions", "temperature"]], full[["collisions", "temperature"]])
    # Four standard deviations of an error from 551 groups.
    np.testing.assert_allclose(lean["temperature_sem"], full["temperature_sem"], rtol=0.12)


def test_a_merged_store_is_extended_like_its_parts(job, store):
    jobs = job(1), job(2)
    merge(jobs, store)
    longer = resumed(store, time=20, replicas=25)
    resumed(jobs[0], time=20)
    resumed(jobs[1], time=20, replicas=15)
    assert_same_bits(longer, merge(jobs))


def test_a_merged_replica_can_be_watched(job, store):
    jobs = job(1), job(2)
    merge(jobs, store)
    events = gpu_lorentz.trajectory(store, 13, time=0.5)
    assert_same_bits(events, gpu_lorentz.trajectory(jobs[1], 3, time=0.5))


def test_duplicates_are_refused(job, store, cli):
    first, other, merged = job(1), job(2), store.with_name("merged.zarr")
    assert cli("merge", first, other).out.endswith("The results are in merged.zarr\n")
    swept = job(2, sweep={"channel.eta": [1, 2]})
    copy = shutil.copytree(first, store.with_name("copy.zarr"))
    for pair in [
        (first, first),
        (first, copy),
        (first, job(1, replicas=3)),
        (merged, other),
        (swept, other),
    ]:
        done = cli("merge", *pair, "-o", store)
        assert done.status == 2
        assert f"{pair[0]} and {pair[1]} hold duplicates" in done.err
        assert not store.exists()


@allowing(SHORT_WARM_UP)
def test_unlike_points_with_one_seed_draw_a_warning(job, store):
    jobs = job(1), job(1, channel__eta=2)
    with pytest.warns(gpu_lorentz.LorentzWarning, match="share a random stream"):
        gpu_lorentz.merge(jobs, store)
    assert "share a random stream" in str(warnings_of(resumed(store, replicas=12)))


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"measure__distributions": ["vx"]}, "measure.distributions: is"),
        ({"gas__start": "unpinned"}, "Only numbers can differ"),
        ({"measure__per_replica": False}, "measure.per_replica: is"),
        ({"method": "gradient"}, "method: is none in"),
        ({"backend": "reference"}, "was run on `reference`"),
    ],
)
def test_what_cannot_be_merged_is_named(job, store, other, words):
    with pytest.raises(gpu_lorentz.InputError, match=words):
        merge([job(1), job(2, **other)], store)
    assert not store.exists()


@allowing(SHORT_WARM_UP)
def test_only_finished_stores_with_their_checkpoints(job, store):
    first, second = job(1), job(2)
    doomed(small(run__seed=3), store, moment=(".npz", 9))
    with pytest.raises(gpu_lorentz.InputError, match=r"needs a finished run.*resume"):
        merge([first, store])
    wanted = merge([first, second])
    doomed(None, second, moment=(".npz", 9), time=50)
    with pytest.warns(gpu_lorentz.LorentzWarning, match="merged as it was before"):
        assert_same_bits(gpu_lorentz.merge([first, second]), wanted)
    shutil.rmtree(second / "checkpoint")
    with pytest.raises(gpu_lorentz.InputError, match="checkpoint, which is missing"):
        merge([first, second])


def test_it_overwrites_only_when_asked_and_never_an_input(job, store):
    jobs = job(1), job(2)
    merge(jobs[:1], store)
    with pytest.raises(gpu_lorentz.InputError, match="exists already"):
        merge(jobs, store)
    with pytest.raises(gpu_lorentz.InputError, match="one of the stores to merge"):
        merge(jobs, jobs[0], existing="overwrite")
    merge(jobs, store, existing="overwrite")
    assert_same_bits(gpu_lorentz.load(store), merge(jobs))


def test_points_that_fill_no_grid_are_all_shown_and_told_apart(job, store, cli):
    jobs = job(1), job(2, channel__eta=2), job(3, field__magnetic=1)
    shown = cli("merge", *jobs, "-o", store).out
    heading, _, *rows = (line.split()[:2] for line in shown.partition("\n\n")[0].splitlines())
    assert (heading, rows) == (["η", "B"], [["1", "0"], ["1", "1"], ["2", "0"]])
    ax = figures_of(gpu_lorentz.load(store))["particles_sweep"].axes[0]
    drawn = {bars.get_label(): bars[0].get_xdata().tolist() for bars in ax.containers}
    assert drawn == {"$B$ = 0": [1, 2], "$B$ = 1": [1]}


@allowing(SHORT_WARM_UP)
def test_a_default_that_keeps_stores_from_pooling_is_named(job):
    jobs = job(1, measure__frames=5, time=20), job(2, measure__frames=5, time=40)
    resumed(jobs[0], time=40)
    with pytest.warns(gpu_lorentz.LorentzWarning, match=r"differ in run\.step.*do not pool"):
        gpu_lorentz.merge(jobs)


def test_points_with_more_replicas_keep_them_and_an_extension_can_be_dropped(job, store):
    data = merge([job(1, replicas=25), job(2, channel__eta=2)], store)
    doomed(None, store, moment=(".npz", 3), replicas=900)
    with pytest.warns(gpu_lorentz.LorentzWarning, match="--replicas 10` drops it"):
        gpu_lorentz.load(store)
    assert_same_bits(resumed(store, replicas=10), data)
    counts = json.loads(resumed(store, replicas=20).attrs["config_by_run"])["run.replicas"]
    assert counts == [25, 20]


def wall(**keys):
    return {f"left.{key}": value for key, value in keys.items()}


@pytest.mark.parametrize(
    ("first", "second", "method"),
    [
        ({"channel.discs": 8}, {"channel.columns": 4}, None),
        ({"channel.columns": 4}, {"channel.discs": 8}, "gradient"),
        (wall(density=0.7), wall(mu_over_t=np.log(0.7 / 140)), None),
        (wall(mu_over_t=-5), wall(density=140 * np.exp(-5)), "gradient"),
        ({"channel.eta": [1, 1, 1, 1]}, {}, None),
        ({"channel.eta": [1, 2, 1, 3]}, {"channel.eta": [1, 1, 2, 2, 1, 1, 3, 3]}, None),
        ({"channel.eta": [1, 1, 2, 2, 1, 1, 3, 3]}, {"channel.eta": [1, 2, 1, 3]}, "helfand"),
        ({"disorder.eta": [2, 2]}, {"channel.eta": 2, "disorder.vacancies": 0}, None),
        ({"channel.radius": 0.9}, {"disorder.radius": [0.9, 0.9]}, None),
        ({}, wall(density=[0.9]), None),
        ({"onsager.mu_over_t": 1}, {"onsager.mu_over_t": 2}, None),
        ({"measure.bins": 7}, {"measure.max_energy": 9}, None),
        ({"field.electric": 1, "left.alpha": 3}, {}, "gradient"),
        ({}, {"left.temperature": 150, "right.temperature": 150}, "helfand"),
        ({"channel.discs": 6}, {"channel.discs": 8}, "helfand"),
    ],
    ids=str,
)
@pytest.mark.thorough
def test_equal_ensembles_pool_however_they_were_asked_for(store, first, second, method):
    jobs = [store.with_name(f"{seed}.zarr") for seed in (1, 2)]
    for seed, (path, changes) in enumerate(zip(jobs, (first, second), strict=True)):
        run(small(run__seed=seed, replicas=4), path, method=method, overrides=changes)
    data = merge(jobs, store)
    assert (config_of(data)["run"]["replicas"], config_of(data).get("sweep", {})) == (8, {})
    np.testing.assert_array_equal(
        *(one["particles"] for one in (replicas_of(store), replicas_of(*jobs)))
    )


@pytest.mark.parametrize(
    ("first", "second", "key", "values", "counts"),
    [
        (
            {"channel.discs": 4},
            {"sweep.channel.columns": [2, 3]},
            "channel.columns",
            [2, 3],
            [20, 10],
        ),
        ({"channel.discs": 4}, {"channel.columns": 3}, "channel.discs", [4, 6], None),
        (
            {"sweep.left.density": [0.7, 2]},
            {"sweep.left.mu_over_t": [np.log(2 / 140), np.log(3 / 140)]},
            *("left.density", [0.7, 2, 3], [10, 20, 10]),
        ),
        ({"measure.bins": 7}, {"channel.eta": 2}, "channel.eta", [1, 2], None),
        ({"channel.eta": [1] * 4}, {"channel.eta": [1, 1, 1, 2]}, "channel.eta.3", [1, 2], None),
    ],
    ids=str,
)
def test_and_unequal_ones_form_a_sweep_in_one_spelling(store, first, second, key, values, counts):
    jobs = [store.with_name(f"{seed}.zarr") for seed in (1, 2)]
    for seed, (path, changes) in enumerate(zip(jobs, (first, second), strict=True)):
        run(small(run__seed=seed), path, overrides=changes)
    data = merge(jobs, store)
    assert data["particles"].dims == (key,)
    assert data[key].values == pytest.approx(values)
    assert json.loads(data.attrs["config_by_run"]).get("run.replicas") == counts
    assert resumed(store, replicas=25)["particles"].dims == (key,)
