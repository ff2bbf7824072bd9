"""What single particles are known to do."""

import math

import numpy as np
import pytest

import gpu_lorentz
from tests.support.setups import (
    FREE_AREA_PER_DISC,
    MIRROR,
    SPACING,
    assert_alike,
    assert_estimate,
    assert_same_bits,
    assert_within,
    closed,
    config,
    reservoir,
    run,
    warnings_of,
)

TRACED = {"measure__tracers": True}
UNIT_SPEED = {"temperature": 0.5, "channel__eta": 0, "gas__start": "unpinned", "discs": 4}
GENERAL_FIELD = {"gas__masses": [1, 3], "channel__radius": 0.98, "channel__spacing": 2.25}


def says(data, words):
    return any(words in warning for warning in warnings_of(data))


@pytest.mark.thorough
def test_self_diffusion_at_unit_speed():
    """0.250 is Machta and Zwanzig's, and has three digits."""
    data = run(closed(particles=32, time=5000, channel__spacing=2.3, **UNIT_SPEED, **TRACED))
    assert data["self_diffusion_sem"] < 6e-4
    assert data["self_diffusion"] == pytest.approx(0.250, rel=0.01)
    assert not warnings_of(data)
    # No particle gets further than it flies, and at first most have not yet turned.
    lag, squares = data["lag"].values, data["mean_square_displacement"].values
    assert 0.9 < squares[1] / lag[1] ** 2 < 1
    assert data["velocity_autocorrelation"][0] == pytest.approx(1)
    assert lag[1] < 0.1 < 1000 < lag[-1]


def test_independent_particles_diffuse_alone_as_they_do_together():
    data = run(closed(particles=24, time=200, channel__eta=0, **TRACED), method="helfand")
    error = math.hypot(data["self_diffusion_sem"], data["diffusion_sem"])
    assert_within(data["self_diffusion"], error, data["diffusion"].item(), error_below=0.06)
    assert data["mean_square_displacement"].dims == ("tracer_lag",)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"run__step": 0.02, "time": 60},
        {"field__magnetic": 15, "particles": [24, 12]} | GENERAL_FIELD,
    ],
    ids=["plain", "short steps", "pinned orbits"],
)
def test_the_autocorrelation_integrates_to_self_diffusion(store, more):
    data = run(closed(**{"particles": 32, "time": 300, "run__warmup": 0} | TRACED | more), store)

    def ratio(one):
        correlation = one["velocity_autocorrelation"].sel(lag=slice(0, data["diffusion_high"]))
        return correlation.integrate("lag") / (2 * one["self_diffusion"])

    # The trapezoid rule is 0.3% off at the kink that the correlation has at lag 0.
    assert_within(*gpu_lorentz.jackknife(store, ratio), 1, error_below=0.015, uncertainty=1e-3)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (closed(time=20, channel__spacing=3.0, **TRACED), "as t ln t"),
        (closed(particles=96, time=100, channel__spacing=4.0, **TRACED), "linearly: its slope"),
        (closed(MIRROR, time=20, **TRACED), "The walls bound x"),
        (closed(time=4, field__electric=1, **TRACED), "the gas drifts"),
        (closed(time=4, **TRACED), "too short to confirm"),
        (closed(time=100, replicas=10_000, **UNIT_SPEED, **TRACED), "whether it settles"),
        (closed(time=1, **TRACED), "self_diffusion is NaN"),
        (closed(time=4, replicas=8, **TRACED), "no step has sampled"),
        (closed(time=200, run__step=10, **TRACED), "too far to resolve"),
        (closed(time=4, run__warmup=0, measure__distributions=["free_path"]), "first flight"),
        (config(discs=30, time=30, run__warmup=0, **TRACED), "transmission misses longer stays"),
        (config(reservoir(), MIRROR, field__electric=40, channel__eta=0, **TRACED), "for good"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubt_is_told(settings, words):
    assert says(run(settings), words)


def test_a_settled_ring_and_channel_have_no_doubts():
    histograms = {"measure__distributions": ["free_path"], "time": 200}
    assert warnings_of(run(closed(**TRACED, **histograms))) == []
    assert warnings_of(run(config(**TRACED, **histograms))) == []


@pytest.mark.parametrize("eta", [0, 1, 10])
def test_the_mean_path_between_equal_reservoirs(eta):
    """π times the free area over the walls' heights, also in a run far shorter than many stays."""
    data = run(config(discs=30, replicas=4096, time=5, run__warmup=0, channel__eta=eta, **TRACED))
    path = math.pi * 30 * FREE_AREA_PER_DISC / (4 * SPACING)
    assert path == pytest.approx(15.07, abs=0.005)
    assert_estimate(data, "mean_path", path, error_below=0.05)
    assert_estimate(data, "mean_residence_time", path / math.sqrt(75 * math.pi), error_below=0.004)


@pytest.mark.thorough
def test_pinned_particles_are_no_visitors():
    baths = reservoir(density=[0.6, 0.3])
    data = run(config(baths, field__magnetic=40, time=30, run__warmup=0, **GENERAL_FIELD, **TRACED))
    assert data["pinned_share"] > 0.05
    entering = 4 * 2.25 * np.array([0.6, 0.3]) @ np.sqrt(150 / (2 * np.pi * np.array([1, 3])))
    free = (data["particles"] * (1 - data["pinned_share"])).item()
    assert_estimate(data, "mean_residence_time", free / entering, error_below=0.004)


@pytest.mark.thorough
def test_an_empty_start_leaves_out_those_that_a_field_holds():
    held = config(field__magnetic=20, channel__eta=0, time=200, run__warmup=100, **TRACED)
    full, empty = run(held), run(held, overrides={"gas.particles": 0})
    assert says(full, "gas.particles = 0")
    assert not says(empty, "since the start")
    error = math.hypot(full["mean_path_sem"], empty["mean_path_sem"])
    assert full["mean_path"] - empty["mean_path"] > 4 * error


def test_walls_leave_less_than_half_of_the_diffusion():
    walls, ring = (
        run(closed(wall, time=3000, **UNIT_SPEED, **TRACED))
        for wall in (MIRROR, {"kind": "periodic"})
    )
    assert walls["self_diffusion"] + 4 * walls["self_diffusion_sem"] < ring["self_diffusion"] / 3


def test_at_eta_0_the_transmission_gives_the_current(store):
    left, right = reservoir(100, 1.5), reservoir(200, 0.3)
    data = run(config(left, right, replicas=256, channel__eta=0, **TRACED), store)
    offered = 2 * SPACING * data["bath_density"] * np.sqrt(data["bath_temperature"] / (2 * np.pi))

    def ratio(one):
        crossing = (offered * one["transmission"]).values
        return (crossing[0] - crossing[1]) / one["particle_current"]

    assert_within(*gpu_lorentz.jackknife(store, ratio), 1, error_below=0.003)


@pytest.mark.thorough
def test_neither_the_start_nor_the_end_biases_the_stays():
    """Unweighted, a run of ten relaxation times would find a transmission 12% too low."""
    stays = {"measure__distributions": ["residence_time"], "measure__max_residence_time": 12.0}
    stays |= {"measure__bins": 6} | TRACED
    short = run(config(replicas=8192, time=40, run__warmup=0, **stays))
    long = run(config(replicas=256, time=600, run__warmup=100, run__seed=2, **stays))
    assert_alike(short, long, "transmission", error_below=1e-4)
    assert_alike(short, long, "residence_time_distribution", error_below=1e-4)


def test_a_stay_longer_than_the_run_is_not_known():
    stays = {"measure__distributions": ["residence_time"], "measure__max_residence_time": 8.0}
    data = run(config(time=3, run__warmup=1, measure__bins=4, **stays))
    known = data["residence_time_distribution"].dropna("residence_time")
    assert known["residence_time"].values.tolist() == [1, 3]
    assert 0.8 < 2 * known.sum() < 1
    np.testing.assert_array_equal(data["residence_time_outside"], [0, np.nan])
    assert says(data, "is NaN beyond 4,")
    assert "transmission" not in data


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("wall", "more"),
    [
        ({"kind": "periodic"}, {}),
        (MIRROR, {}),
        (
            MIRROR,
            {"field__electric": 10, "field__magnetic": 2, "particles": [8, 4]} | GENERAL_FIELD,
        ),
    ],
    ids=["ring", "mirrors", "fields"],
)
def test_the_mean_free_path_is_the_speed_over_the_collision_rate(store, wall, more):
    bins = {"measure__bins": 2000, "measure__max_free_path": 20.0, "measure__max_energy": 4000.0}
    run(closed(wall, measure__distributions=["free_path", "speed"], **bins, **more), store)

    def mean(one, name):
        return (one[f"{name}_distribution"] * one[name]).sum() * (one[name][1] - one[name][0])

    ratio = gpu_lorentz.jackknife(
        store, lambda one: mean(one, "free_path") * one["collision_rate"] / mean(one, "speed")
    )
    assert_within(*ratio, 1, error_below=1e-3)


@pytest.mark.parametrize(
    "settings", [config(time=20), closed(MIRROR, time=20)], ids=["open", "closed"]
)
def test_tracers_change_no_other_result(settings):
    plain = run(settings)
    traced = run(
        settings, overrides={"measure.tracers": True, "measure.distributions": "free_path"}
    )
    assert_same_bits(traced.drop_vars({*traced.variables} - {*plain.variables}), plain)
