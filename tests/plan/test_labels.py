"""A label is a promise: a key takes effect as it is given, or the user is told by name."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_lorentz
from gpu_lorentz import InputError, load_config
from gpu_lorentz.config.declared import KEYS
from gpu_lorentz.model.config import value_of
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.plan.point import point_of
from gpu_lorentz.store.record import plan_of
from tests.support.expected import SHORT_WARM_UP, allowing
from tests.support.setups import (
    FREE_AREA_PER_DISC,
    MIRROR,
    closed,
    config,
    reservoir,
    run,
    small,
    thermal,
    warnings_of,
)
from tests.support.variants import in_tiers

SIZE = {"replicas": 2, "time": 100.0}
HISTOGRAMS = {"measure__distributions": ["energy", "number", "free_path"], "run__step": 0.125}
BASES = {
    "open": config(reservoir(140, 0.5), reservoir(170, 0.8), measure__entropy_window=5, **SIZE),
    "closed": config(thermal(), MIRROR, gas__particles=9, **SIZE),
    "ring": closed(**HISTOGRAMS, **SIZE),
    "probed": config(
        MIRROR, reservoir(), sides=reservoir(160), thermostat__temperature=140, discs=4, **SIZE
    ),
}


def reals(low, high):
    return st.lists(st.floats(low, high).map(lambda x: round(x, 2)), min_size=2, max_size=2)


def counts(low, high, unit=1):
    return st.lists(st.integers(low, high).map(lambda n: unit * n), min_size=2, max_size=2)


def choices(*values):
    return st.just(list(values))


WALLS = {
    "kind": choices("thermal", "mirror"),
    "temperature": reals(100, 130),
    "density": reals(0.1, 0.45),
    "mu_over_t": reals(-7, -6),
    "alpha": reals(1, 9),
    "span": choices([0.5, 2.0], [1.0, 3.0]),
}
# Two values of each key. Neither is its default, unless there is only one other.
VALUES = {
    "channel.discs": counts(5, 9, unit=2),
    "channel.columns": counts(5, 9, unit=2),
    "channel.rows": choices(1, 4),
    "channel.radius": reals(0.93, 0.99),
    "disorder.radius": choices([0.5, 0.9], [0.6, 0.9]),
    "disorder.eta": choices([0.5, 2.0], [0.6, 2.0]),
    "disorder.vacancies": reals(0.01, 0.05),
    "channel.eta": reals(1.5, 4),
    "channel.spacing": reals(2.35, 2.6),
    **{
        f"{side}.{name}": WALLS[name]
        for side in ("left", "right", "bottom", "top")
        for name in WALLS
    },
    "thermostat.temperature": reals(100, 130),
    "thermostat.coupling": reals(0.1, 0.9),
    "gas.particles": counts(13, 30),
    "gas.density": reals(0.1, 0.45),
    "gas.temperature": reals(100, 130),
    "gas.start": choices("maxwell", "unpinned"),
    "gas.masses": choices([2.0], [3.0]),
    "field.electric": reals(1, 5),
    "field.magnetic": reals(1, 5),
    "run.replicas": counts(3, 9),
    "run.warmup": reals(1, 5),
    "run.time": reals(101, 110),
    "run.seed": counts(2, 99),
    "run.step": reals(0.03, 0.11),
    "run.precision": choices("double", "single"),
    "measure.slabs": counts(5, 9),
    "measure.frames": counts(2, 70),
    "measure.map": choices([3, 2], [2, 3]),
    "measure.distributions": choices(["vx"], ["spin"]),
    "measure.bins": counts(2, 9),
    "measure.max_energy": reals(100, 900),
    "measure.max_number": counts(2, 9),
    "measure.entropy_window": reals(1, 4),
    "measure.max_entropy": reals(1, 9),
    "measure.tracers": choices(True, False),
    "measure.current_profiles": choices(True, False),
    "measure.covariances": choices(True, False),
    "measure.cumulants": choices(True, False),
    "measure.max_free_path": reals(1, 3),
    "measure.max_residence_time": reals(1, 3),
    "measure.exponents": counts(1, 9),
    "measure.observables": choices({"own": "vx"}, {"own": "spin"}),
    "measure.per_replica": choices(True, False),
    "onsager.ensemble": choices("bulk", "isolated"),
    "onsager.mu_over_t": reals(1, 5),
    "onsager.temperature_step": reals(0.25, 0.9),
    "onsager.density_step": reals(0.45, 0.9),
    "onsager.window": choices([0.5, 1.6], [1.0, 3.0]),
    "onsager.modes": choices([0], [0, 2]),
    "onsager.plateau": choices([1.0, 3.0], [2.0, 6.0]),
}
# A method replaces the walls and the gas by their mean state.
MEAN_STATE = (
    "left.",
    "right.",
    "bottom.",
    "top.",
    "thermostat.temperature",
    "gas.particles",
    "gas.density",
    "gas.temperature",
)


def attempt(base, method, changes, key):
    """The plan; or None if it is refused, which must be by the name of the key or its section."""
    try:
        return plan_for(load_config(base, changes), method)
    except InputError as error:
        refusal = str(error)
    assert key in refusal or key.partition(".")[0] + "." in refusal or key.endswith("kind")
    return None


def essence(plan):
    """All that the backends and the statistics go by."""
    found = []
    for one in plan.runs:
        onsager = one.config.onsager
        fit = {"helfand": onsager.window, "green-kubo": onsager.plateau}.get(plan.method.name)
        found += [
            point_of(one).tobytes(),
            np.array(one.discs_in(range(2))).tobytes(),
            [sums.tobytes() for sums in one.first_sums(one.discs_in(range(1))).values()],
            one.replicas,
            one.tallies.shapes,
        ]
        found += [one.config.measure.per_replica, one.variant]
        found += [fit, onsager.mu_over_t if plan.method else None]
    return found


def is_told(plan, key):
    return any(key in note for note in plan.key_warnings.values())


def test_every_key_has_values_to_try():
    assert set(VALUES) == set(KEYS)


@pytest.mark.parametrize("method", in_tiers([None, "helfand", "green-kubo", "gradient"], [None]))
@pytest.mark.parametrize("key", KEYS)
@settings(derandomize=True, database=None, deadline=None, max_examples=3)
@given(st.data())
def test_a_key_takes_effect_or_is_named(method, key, data):
    values = data.draw(VALUES[key].filter(lambda pair: pair[0] != pair[1]))
    is_carried = not (method and key.startswith(MEAN_STATE))
    for name, base in BASES.items():
        if name == "probed" and method not in (None, "gradient"):  # refused, whatever the key
            continue
        plans = [attempt(base, method, {key: value}, key) for value in values]
        if not all(plans):
            continue
        if essence(plans[0]) == essence(plans[1]):
            assert any(is_told(plan, key) for plan in plans) or key.endswith("kind")
        for plan, value in zip(plans, values, strict=True):
            ran = [np.array(value_of(one.config, key)).tolist() for one in plan.runs]
            assert (
                ran == [value] * len(ran)
                or is_told(plan, key)
                or not is_carried
                or (method == "gradient" and value == "maxwell")
            )

        swept = isinstance(values[0], int | float) and attempt(
            base, method, {f"sweep.{key}": values}, key
        )
        if swept:
            ((labels,),) = (axis.values() for axis in swept.axes)
            assert essence(plans[0]) != essence(plans[1]) or is_told(swept, key)
            assert "no effect" not in str(swept.key_warnings.get(key))
            assert labels == values or is_told(swept, key)
            if is_carried:
                ran = [value_of(one.config, key) for one in swept.runs[:: swept.runs_per_point]]
                assert labels == ran


@allowing(
    SHORT_WARM_UP,
    "is rounded",
    "has no effect",
    "fewer than 128",
    "long-time tail",
    "a finite channel",
)
@pytest.mark.parametrize("method", [None, "helfand", "green-kubo", "gradient"])
def test_the_dataset_says_what_ran(method, store):
    sweep = {"run.time": [50.1, 60.1], "run.replicas": [2, 3]}
    data = run(small(run__step=0.25, measure__frames=30, sweep=sweep), store, method=method)
    assert data["run.time"].values.tolist() == [50.25, 60.25]
    assert (data["measured_time"] == data["run.time"]).all()
    assert (data["particles_series"].notnull().sum("time").T == [29, 27]).all()
    runs = plan_of(data.attrs).runs
    assert {one.config.measure.frames for one in runs} == {29, 27}
    assert json.loads(data.attrs["config"])["sweep"]["run.time"] == [50.25, 60.25]
    longer = gpu_lorentz.resume(store, until={"particles": 100}, progress=False)
    for told in map(str, map(warnings_of, (data, longer))):
        assert "run.time is rounded from 50.1 to 50.25, 60.1 to 60.25" in told
        assert "measure.frames is rounded from 30 to 29, 30 to 27" in told


def test_a_swept_length_is_that_of_the_ring():
    data = run(small(sweep={"channel.discs": [10, 20]}), method="helfand")
    assert data["channel.discs"].values.tolist() == [12, 20]
    assert data["wall_x"].sel(side="right").values.tolist() == [12, 20]
    assert data["mean_temperature"] == 150
    assert "channel.discs is rounded from 10 to 12" in str(warnings_of(data))


def test_a_swept_density_is_that_of_the_isolated_ring():
    ring = closed(replicas=2, onsager__ensemble="isolated")
    data = run(ring, method="helfand", overrides={"sweep.gas.density": [0.1, 0.3]})
    np.testing.assert_allclose(data["gas.density"] * 8 * FREE_AREA_PER_DISC, [1, 4])
    assert "(gas.density) is rounded" in str(warnings_of(data))


@pytest.mark.parametrize(
    ("sweep", "method", "key"),
    [
        ({"left.density": [0.1, 5], "left.mu_over_t": [-5]}, None, "left.mu_over_t"),
        ({"gas.particles": [10, 40]}, "helfand", "gas.particles"),
        ({"gas.temperature": [10, 40]}, "green-kubo", "gas.temperature"),
        ({"left.alpha": [1, 2]}, "gradient", "left.alpha"),
        ({"field.electric": [0, 1]}, "helfand", "field.electric"),
        ({"onsager.mu_over_t": [0, 1]}, None, "onsager.mu_over_t"),
        ({"channel.discs": [8, 16]}, "green-kubo", "channel.discs"),
        ({"run.time": [50.1, 50.2], "run.step": [0.25]}, None, "run.time"),
    ],
)
def test_a_sweep_whose_labels_would_lie_is_refused(sweep, method, key):
    with pytest.raises(InputError, match=f"sweep.{key}"):
        plan_for(config(sweep=sweep), method)


@pytest.mark.parametrize(
    "changes",
    [
        {"left.density": 1, "left.mu_over_t": -5},
        {"sweep.left.density": [1, 2], "left.mu_over_t": -5},
        {"gas.density": 1, "gas.particles": 5},
    ],
)
def test_two_ways_to_say_one_thing_are_refused(changes):
    with pytest.raises(InputError, match="give only one"):
        load_config(None, changes)


def test_coordinates_can_be_selected_as_they_are_typed():
    more = {"measure__distributions": ["energy"], "measure__max_energy": 6, "measure__slabs": 40}
    data = run(small(time=1, measure__frames=10, **more))
    assert data.sel(time=0.15, x=0.7, energy=0.35)["time"] == 0.15
    lags = run(closed(replicas=2, run__step=0.1), method="helfand")["lag"]
    assert lags.values[:6].tolist() == [0.1, 0.2, 0.3, 0.4, 0.6, 0.8]
