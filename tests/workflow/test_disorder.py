"""Each replica's own channel: how it is drawn, stored, and found again."""

import numpy as np
import pytest
from scipy import stats

import gpu_lorentz
from gpu_lorentz.config.checking import changed
from gpu_lorentz.measures.transport.controls import controls_for
from gpu_lorentz.measures.transport.ring import own_means
from gpu_lorentz.plan.methods.helfand import Helfand
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.plan.run import Run
from gpu_lorentz.state import block
from tests.support.setups import (
    SIGMAS,
    assert_close,
    assert_same_bits,
    assert_within,
    closed,
    config,
    run,
    small,
    warnings_of,
)
from tests.support.states import final_state, run_of
from tests.support.stores import quietly, resumed

DISORDER = {"disorder__radius": [0.4, 0.9], "disorder__eta": [0.5, 2], "disorder__vacancies": 0.2}


def disordered(**more):
    keys = {"discs": 9, "channel__rows": 3, "measure__map": [3, 2], "run__step": 0.25}
    return small(**DISORDER | keys | more)


def test_the_draws_are_uniform_and_independent():
    radius, eta = run_of(disordered(replicas=4000)).discs_in(range(4000))
    is_there = radius > 0
    assert (is_there == (eta > 0)).all()
    assert_within(1 - is_there.mean(), 0.4 / radius.size**0.5, 0.2, error_below=0.003)
    for values, (low, high) in ((radius, (0.4, 0.9)), (eta, (0.5, 2))):
        assert stats.kstest(values[is_there], stats.uniform(low, high - low).cdf).pvalue > 1e-5
    neighbours = (radius[1:], radius[:-1]), (radius[:, 1:], radius[:, :-1])
    for first, second in (*neighbours, (radius[is_there], eta[is_there])):
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < SIGMAS / first.size**0.5


def test_a_channel_depends_on_the_seed_the_point_and_the_replica_alone():
    first, second = plan_for(disordered(sweep={"field.magnetic": [1, 2]})).runs
    whole = first.discs_in(range(10)).radius
    np.testing.assert_array_equal(first.discs_in(range(7, 9)).radius, whole[7:9])
    others = second, run_of(disordered(run__seed=2))
    assert len({one.discs_in(range(1)).radius.tobytes() for one in (first, *others)}) == 3
    # Promise of a seed: these are NumPy's Philox words for the key 1.
    words = np.random.Philox(key=1).random_raw(4)
    assert whole[0, 0] == pytest.approx((0.4 + 0.5 * words[0] / 2**64) * (words[2] / 2**64 > 0.2))


def test_both_drives_of_gradient_meet_the_same_channels():
    runs = plan_for(disordered(sweep={"field.magnetic": [1, 2]}), "gradient").runs
    radii = [one.discs_in(range(10)).radius.tobytes() for one in runs]
    assert radii[0] == radii[1] != radii[2] == radii[3]


def test_the_store_has_the_channels_that_ran(store):
    data = run(disordered(sweep={"channel.discs": [6, 9]}), store)
    own = gpu_lorentz.load(store, "replicas").sel({"channel.discs": 9}).isel(replica=7)
    assert "disc" not in data.dims
    events = gpu_lorentz.trajectory(store, 7, run=1, time=10)
    np.testing.assert_array_equal(events["radius"], own["disc_radius"])
    np.testing.assert_array_equal(events["eta"], own["disc_eta"])
    hits = events.isel(event=events["kind"] == "collision")
    discs = own.isel(disc=hits["disc"].values)
    across = (hits["y"].values - discs["centre_y"].values + 3) % run_of(
        disordered()
    ).geometry.height - 3
    distances = np.hypot(hits["x"].values - discs["centre_x"].values, across)
    assert len(distances) > 500
    np.testing.assert_allclose(distances, discs["disc_radius"], rtol=1e-10)


@pytest.mark.thorough
def test_blocks_and_extensions_keep_the_channels(backend, store, monkeypatch):
    expected = run(disordered(replicas=12, time=20), backend=backend.name)
    monkeypatch.setattr(block, "_MOST_REPLICAS", 4)
    run(disordered(), store, backend.name)
    assert_same_bits(
        resumed(store, backend.name, replicas=12),
        run(disordered(replicas=12), backend=backend.name),
    )
    assert_close(resumed(store, backend.name, time=20), expected)


def test_a_merge_keeps_each_job_s_channels(tmp_path):
    stores = [tmp_path / f"{seed}.zarr" for seed in (1, 2)]
    parts = [run(disordered(run__seed=seed), path) for seed, path in enumerate(stores, start=1)]
    merged = quietly(gpu_lorentz.merge, stores, tmp_path / "all.zarr")
    own = [gpu_lorentz.load(path, "replicas") for path in (*stores, tmp_path / "all.zarr")]
    for name in ("disc_radius", "density", "density_map"):
        np.testing.assert_allclose(own[2][name], np.concatenate([own[0][name], own[1][name]]))
    assert merged["collisions"] == parts[0]["collisions"] + parts[1]["collisions"]


def test_groups_of_replicas_give_the_same_means():
    sizes = {"replicas": 2500, "time": 1, "run__warmup": 0, "measure__frames": 2}
    each, grouped = (run(disordered(measure__per_replica=keep, **sizes)) for keep in (True, False))
    for name in ("density", "disc_temperature", "density_map", "density_series"):
        np.testing.assert_allclose(grouped[name], each[name], rtol=1e-10)


@pytest.mark.parametrize(
    ("method", "name", "keys"),
    [
        (None, "temperature", {}),
        (None, "density", {"measure__per_replica": False, "sweep": {"channel.discs": [6, 9]}}),
        ("gradient", "kappa", {}),
    ],
)
def test_a_jackknife_of_one_variable_gives_its_own_error(store, method, name, keys):
    data = run(disordered(**keys), store, method=method)
    found = gpu_lorentz.jackknife(store, lambda averages: averages[name])
    np.testing.assert_allclose(found, [data[name], data[f"{name}_sem"]], rtol=1e-8)


def test_the_replicas_average_to_the_result_by_their_areas(store):
    settings = small(sweep={"disorder.vacancies": [0, 0.4]})
    data, own = run(settings, store), gpu_lorentz.load(store, "replicas")
    for name, weight in (("density", 1), ("temperature", own["density"])):
        mean = own[name].weighted(own["slab_area"] * weight).mean("replica")
        np.testing.assert_allclose(mean, data[name], rtol=1e-12)


def test_the_errors_include_the_spread_between_channels():
    """A long time leaves little else, and other seeds must then scatter by those errors."""
    seeds = 60
    data = run(disordered(replicas=16, time=60, sweep={"run.seed": list(range(seeds))}))
    scores = (data["collision_rate"] - data["collision_rate"].mean()) / data["collision_rate_sem"]
    assert abs(float(scores.std()) - 1.07) < SIGMAS / (2 * seeds) ** 0.5  # Student's, for 16
    fixed = run(small(discs=9, channel__rows=3, channel__radius=0.6, replicas=16, time=60))
    assert data["collision_rate_sem"].mean() > 5 * fixed["collision_rate_sem"]


def test_the_controls_of_a_disordered_ring_have_no_mean(cpu):
    (ring,) = plan_for(closed(particles=6, replicas=6000, time=50, **DISORDER), "helfand").runs
    short = Run(changed(ring.config, {"run.time": ring.step}), 0, Helfand())
    rows = final_state(cpu, short).tallies
    sums = short.tallies.split_frames(short.tallies.measured_frames(rows).sum(axis=1))
    sums |= {
        "start_powers": short.tallies.view(rows, "start_powers"),
        "own_means": own_means(short),
    }
    controls = controls_for(1, short, sums)
    assert_within(controls.mean(axis=0) / controls.std(axis=0), 6000**-0.5, 0, error_below=0.02)


def test_drawn_moments_of_inertia_run_in_single_precision():
    data = run(config(disorder__eta=[0.2, 5], run__precision="single", measure__map=[4, 2]))
    assert_within(data["disc_temperature"], data["disc_temperature_sem"], 150, error_below=2)
    assert_within(data["density_map"], data["density_map_sem"], 0.9, error_below=0.02)


def test_a_map_too_fine_for_its_run_says_so():
    assert any("measure.map" in text for text in warnings_of(run(small(measure__map=[60, 40]))))
    assert not any("measure.map" in text for text in warnings_of(run(small(measure__map=[2, 2]))))


@pytest.mark.parametrize("method", ["helfand", "gradient"])
def test_a_mean_over_short_channels_says_that_it_is_not_the_endless_one(method):
    def is_doubted(**keys):
        data = run(config(replicas=32, time=100, **keys), method=method)
        return any("in series" in text for text in warnings_of(data))

    assert is_doubted(disorder__eta=[0, 2])
    assert not is_doubted()
    assert not is_doubted(disorder__eta=[1, 1], disorder__vacancies=0)
