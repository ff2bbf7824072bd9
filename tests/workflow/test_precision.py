"""What users do with `run.precision`, and what it refuses."""

import signal

import pytest

import gpu_lorentz
from gpu_lorentz.native.layout import TYPES
from gpu_lorentz.plan.plan import plan_for
from tests.support.doomed import doomed
from tests.support.setups import (
    MIRROR,
    PERIODIC,
    assert_close,
    assert_same_bits,
    closed,
    config_of,
    run,
    small,
)
from tests.support.stores import quietly, resumed

SINGLE = {"run__precision": "single"}


def test_double_is_the_default_and_a_single_record_is_half_of_it():
    assert config_of(run(small()))["run"]["precision"] == "double"
    assert [TYPES[name].particle.itemsize for name in ("double", "single")] == [64, 32]


@pytest.mark.thorough
@pytest.mark.parametrize(
    "settings",
    [
        small(replicas=40, sweep={"channel.discs": [4, 8], "field.magnetic": [0, 3]}, **SINGLE),
        closed(MIRROR, 2, replicas=40, time=400, **SINGLE),
    ],
    ids=["a sweep", "a held energy"],
)
def test_a_killed_run_goes_on_to_the_same_bits(store, settings):
    run(settings)  # which compiles
    assert doomed(settings, store, moment=(".npz", 20)) == -signal.SIGKILL
    assert_same_bits(resumed(store), run(settings))


def test_an_extension_retraces_a_longer_run(store):
    run(closed(MIRROR, 2, replicas=4, time=100, **SINGLE), store)
    longer = resumed(store, time=800, replicas=6)
    assert_close(longer, run(config_of(longer)))


def test_precisions_are_not_mixed(tmp_path):
    stores = [tmp_path / "double.zarr", tmp_path / "single.zarr"]
    run(small(run__step=0.1), stores[0])
    run(small(run__step=0.1, run__seed=2, **SINGLE), stores[1])
    with pytest.raises(gpu_lorentz.InputError, match=r"run\.precision"):
        quietly(gpu_lorentz.merge, stores)
    with pytest.raises(gpu_lorentz.InputError, match=r"double\.zarr"):
        run(small(run__step=0.1, **SINGLE), stores[0], existing="resume")
    with pytest.raises(gpu_lorentz.InputError, match=r"run\.precision"):
        run(small(sweep={"run.precision": ["single", "double"]}))


def test_the_reference_refuses_it(store):
    with pytest.raises(gpu_lorentz.InputError, match=r"reference.*run\.precision"):
        run(small(**SINGLE), store, "reference")
    assert not store.exists()


@pytest.mark.parametrize(
    ("key", "served", "refused"),
    [
        ("channel.discs", 4000, 4004),
        ("channel.spacing", 2.01, 2.005),
        ("channel.spacing", 6, 7),
        ("channel.eta", 1e3, 1.1e3),
        ("channel.eta", 1e-3, 1e-4),
        ("channel.eta", [0, 1, 2, 3], [0, 1, 2, 3e3]),
        ("gas.temperature", 1e4, 1e5),
        ("gas.temperature", 1e-4, 1e-5),
        ("gas.masses", [1e-3], [1e-5]),
        ("field.magnetic", -120, -130),
        ("field.magnetic", 1e-4, 1e-9),
        ("field.electric", 0, 0.1),
        ("run.step", 4, 6),
        ("run.step", 1e-4, 1e-5),
    ],
)
def test_ranges_beyond_float32_are_refused_by_name(key, served, refused):
    def plan(value, precision="single"):
        changes = {key: value, "run.precision": precision}
        return plan_for(gpu_lorentz.load_config(closed(PERIODIC), changes))

    plan(served)
    plan(refused, "double")
    with pytest.raises(gpu_lorentz.InputError, match=rf"{key}.*single precision.*double"):
        plan(refused)


def test_the_default_step_of_a_crowd_shrinks_to_what_is_served():
    (crowd,) = plan_for(closed(particles=100_000, **SINGLE)).runs
    assert 1.5e5 < crowd.collisions_per_step < 2.1e5
    with pytest.raises(gpu_lorentz.InputError, match=r"run\.step.*a step from .* to 0\.09"):
        plan_for(closed(particles=100_000, run__step=0.4, **SINGLE))


def test_a_refusal_says_that_it_is_of_a_derived_run():
    with pytest.raises(gpu_lorentz.InputError, match=r"gradient derives.*right\.temperature"):
        plan_for(closed(temperature=1e4, **SINGLE), "gradient")


def test_a_sweep_is_refused_at_its_first_point_beyond_them():
    with pytest.raises(gpu_lorentz.InputError, match=r"\|E\|/T.*at field.electric = 50"):
        run(small(sweep={"field.electric": [5, 50]}, **SINGLE))
