"""The states that `snapshots` yields."""

import itertools
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz import InputError, LorentzWarning, snapshots
from tests.support.setups import (
    FREE_AREA_PER_DISC,
    MIRROR,
    assert_within,
    closed,
    config,
    reservoir,
    run,
    small,
)


def assert_mean(values, expected, error_below):
    by_replica = values.mean([dim for dim in values.dims if dim != "replica"])
    sem = by_replica.std(ddof=1) / np.sqrt(len(by_replica))
    assert_within(by_replica.mean(), sem, expected, error_below=error_below)


def test_between_equal_baths_the_numbers_are_poisson_s():
    moments = snapshots(config(replicas=2000, run__warmup=0), every=2, count=20, backend="cpu")
    halves = [[(one.x < 4).sum("particle"), (one.x >= 4).sum("particle")] for one in moments]
    mean = 4 * FREE_AREA_PER_DISC * 0.9
    first, second = xr.DataArray(
        np.array(halves) - mean, dims=("time", "half", "replica")
    ).transpose("half", ...)
    for order, cumulant, error in ((1, 0, 0.03), (2, mean, 0.08), (3, mean, 0.6)):
        assert_mean(first**order, cumulant, error)
    assert_mean(first * second, 0, 0.06)
    assert_mean(1.0 * (first + mean < 0.5), np.exp(-mean), 0.0005)


def test_they_are_the_states_of_the_run_s_own_replicas(backend):
    settings = config(reservoir(140), reservoir(160), replicas=6, time=2, run__warmup=30)
    data, moments = (
        run(settings, backend=backend.name),
        list(snapshots(settings, backend=backend.name)),
    )
    assert moments[-1].time == pytest.approx(2)
    assert np.mean([one.x.count("particle") for one in moments]) == pytest.approx(data["particles"])
    turning = np.mean([one.spin**2 for one in moments], axis=(0, 1)).reshape(-1, 2).mean(axis=1)
    np.testing.assert_allclose(turning, data["disc_temperature"])


def test_the_spacing_and_the_parts_change_no_state(monkeypatch):
    settings = config(replicas=300, run__step=0.25, run__warmup=0)
    *_, often = snapshots(settings, 0.5, 4, backend="cpu", threads=1)
    monkeypatch.setattr("gpu_lorentz.analysis.snapshots._BYTES_AT_ONCE", 1)
    (once,) = snapshots(settings, 2, 1, backend="cpu", threads=1)
    xr.testing.assert_equal(once, often)
    assert (once.x.notnull() == once.species.notnull()).all()
    assert once.x.isnull().any()


def test_a_box_in_fields_keeps_its_energy_and_its_particles_outside_the_discs():
    settings = closed(
        MIRROR, [4, 3], replicas=5, gas__masses=[1, 4], field__electric=9, field__magnetic=6
    )
    energies = []
    for one in snapshots(settings, every=0.123, count=5, backend="cpu"):
        gas = one.mass * (one.vx**2 + one.vy**2) / 2 - 9 * one.x
        energies.append(gas.sum("particle") + (one.disc_eta * one.spin**2 / 2).sum("disc"))
        across = (one.y - one.centre_y + one.height / 2) % one.height - one.height / 2
        assert np.hypot(one.x - one.centre_x, across).min() > 1 - 1e-9
        assert (one.species.sum("particle") == 3).all()
    assert one.time == 0.615
    np.testing.assert_allclose(energies, [energies[0]] * 5, 1e-11)


def test_an_empty_channel_and_replicas_that_outgrow_their_slots(monkeypatch):
    assert next(snapshots(closed(particles=0), backend="cpu")).sizes["particle"] == 0
    roomy = list(snapshots(config(replicas=20), 1, 3, backend="cpu"))
    monkeypatch.setattr("gpu_lorentz.plan.run.Run.capacity", 1)
    xr.testing.assert_equal(
        list(snapshots(config(replicas=20), 1, 3, backend="cpu"))[-1], roomy[-1]
    )


def test_the_memory_does_not_grow_with_their_number():
    moments, held = snapshots(config(replicas=200, run__warmup=0), count=10**9, backend="cpu"), []
    tracemalloc.start()
    for _ in itertools.islice(moments, 40):
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert min(held[-10:]) < 1.5 * min(held[:10])


@pytest.mark.parametrize(
    ("settings", "options", "words"),
    [
        *(
            (config(), {"every": bad}, "every: must be a positive")
            for bad in (0, -1, np.nan, np.inf, "1")
        ),
        *((config(), {"count": bad}, "count: must be a positive whole") for bad in (0, 2.5, True)),
        (config(run__step=0.2), {"every": 0.3}, r"every: must be a multiple of run\.step"),
        (config(time=1), {"every": 2}, "Give a count"),
        (config(), {"every": 1e30, "count": 1}, "every, count: need more"),
        (config(sweep={"channel.eta": [1, 2]}), {}, "sweep: "),
        (config(replicas=10**8, discs=1000), {}, "run.replicas: .* memory"),
    ],
)
def test_bad_input_is_refused_before_the_first_is_asked_for(settings, options, words):
    with pytest.raises(InputError, match=words):
        snapshots(settings, **options)


def test_a_short_warm_up_is_told():
    with pytest.warns(LorentzWarning, match="warm-up is short"):
        gpu_lorentz.snapshots(small(run__warmup=12, time=1000), every=1)
