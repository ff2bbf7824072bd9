"""Side walls, spans and thermostats against what is known of them exactly."""

import numpy as np
import pytest

from gpu_lorentz.model.geometry import Geometry
from tests.support.setups import (
    MIRROR,
    PERIODIC,
    SPACING,
    assert_estimate,
    assert_within,
    closed,
    config,
    reservoir,
    run,
    thermal,
)
from tests.support.variants import in_tiers

T, DENSITY = 150.0, 0.9
EQUAL_BATHS = {
    "four reservoirs": config(sides=reservoir(), channel__rows=2),
    "spans in a field": config(
        reservoir(span=[0.5, 3]),
        thermal(span=[-1, 2]),
        bottom=reservoir(alpha=8, span=[2, 7]),
        top=thermal(),
        field__magnetic=25,
        run__warmup=20,
    ),
    "thermostatted hops": config(
        reservoir(span=[1, 2]), MIRROR, thermostat__temperature=[T, 0, T, T], channel__eta=0.4
    ),
    "a disordered ring": config(
        PERIODIC,
        bottom=reservoir(span=[1, 4]),
        top=MIRROR,
        discs=12,
        channel__rows=3,
        channel__spacing=2.2,
        disorder__radius=[0.4, 1],
        disorder__eta=[0.2, 3],
        thermostat__temperature=T,
        thermostat__coupling=0.3,
        field__magnetic=-6,
        run__warmup=20,
    ),
    "one small disc": config(
        sides=reservoir(), discs=1, channel__rows=1, channel__radius=0.4, run__step=0.02
    ),
}


@pytest.mark.parametrize("name", in_tiers(EQUAL_BATHS, first=["four reservoirs"]))
def test_equal_baths_keep_the_equilibrium(name):
    settings = EQUAL_BATHS[name]
    data = run(settings, overrides={"measure.map": [4, 3], "run.replicas": 512, "run.time": 100})
    assert_estimate(data, "density_map", DENSITY, error_below=0.05)
    assert_estimate(data, "temperature_map", T, error_below=2)
    assert_estimate(data, "disc_temperature", T, error_below=1)
    for current in ("particle_current_map", "particle_current_y_map"):
        assert_estimate(data, current, 0, error_below=0.15)
    for inflow, error in (("particle_inflow", 0.03), ("energy_inflow", 10)):
        baths = data.isel(terminal=data[f"{inflow}_sem"].values > 0)
        assert_estimate(baths, inflow, 0, error_below=error)
    rate = np.sqrt(np.pi * T / 2) / Geometry.of(settings).mean_free_path
    assert_estimate(data, "collision_rate", rate, error_below=0.01 * rate)
    assert data["entropy_production_steady"] == 0


def test_a_span_emits_at_the_rate_of_effusion_and_the_rest_of_its_wall_is_a_mirror():
    """Without discs, all that a span sends off crosses to the empty reservoir opposite."""
    walls = {"bottom": reservoir(span=[1, 3.5]), "top": reservoir(density=0)}
    data = run(config(MIRROR, channel__radius=0, run__warmup=200, time=400, **walls))
    rate = 2.5 * DENSITY * np.sqrt(T / (2 * np.pi))
    sides = data.sel(terminal=["bottom", "top"])
    assert_estimate(sides, "particle_inflow", [rate, -rate], error_below=0.02)
    assert_estimate(sides, "energy_inflow", np.multiply([rate, -rate], 1.5 * T), error_below=6)


def test_a_thermostat_gives_the_gas_and_the_free_discs_its_temperature():
    data = run(closed(temperature=40, thermostat__temperature=[T, 0, 0, 0], time=300))
    assert_estimate(data, "temperature", T, error_below=1)
    assert_estimate(data, "disc_temperature", T, error_below=1)


@pytest.mark.parametrize(("coupling", "eta"), [(1, 1), (0.25, 3)])
def test_the_heat_of_the_first_collisions(coupling, eta):
    """In a short time few discs are hit twice. A draw then takes (T_gas − T)/2 on average."""
    keys = {"thermostat__temperature": 50, "thermostat__coupling": coupling, "channel__eta": eta}
    size = {"replicas": 4000, "discs": 400, "time": 0.01, "run__warmup": 0}
    data = run(config(PERIODIC, gas__density=0.02, gas__temperature=T, **keys, **size))
    hits = data["collisions"].item() / (4000 * 0.01)
    heat = data.sel(terminal="thermostat")
    assert_estimate(
        heat, "heat_inflow", coupling * hits * (50 - T) / 2, error_below=400 * coupling**0.5
    )


@pytest.fixture(scope="module")
def driven():
    walls = {"bottom": reservoir(120, 2.5, span=[2, 6]), "top": thermal(190)}
    keys = {"thermostat__temperature": [0, 220, 90, 0], "field__electric": 40, "field__magnetic": 5}
    measured = {"measure__current_profiles": True, "measure__entropy_window": 10}
    return run(config(reservoir(100), reservoir(200), time=400, **walls, **keys, **measured))


@pytest.mark.thorough
def test_the_inflows_balance(driven):
    assert list(driven["terminal"].values) == ["left", "right", "bottom", "top", "thermostat"]
    assert list(driven["side"].values) == ["left", "right"]
    # What is left is the change of the channel's contents, which is far below any inflow's error.
    assert abs(driven["particle_inflow"].sum()) < 0.3 * driven["particle_inflow_sem"].max()
    work = 40 * driven["wall_x"][1] * driven["particle_current"]
    assert abs(work) > 10 * driven["energy_inflow_sem"].max()
    assert abs(driven["energy_inflow"].sum() + work) < 0.3 * driven["energy_inflow_sem"].max()


def test_the_three_entropy_productions_agree(driven):
    steady, error = driven["entropy_production_steady"], driven["entropy_production_steady_sem"]
    assert error < 0.01 * steady
    assert_within(steady, error, driven["entropy_production"].item(), error_below=0.1)
    np.testing.assert_allclose(driven["entropy_mean"] / 10, driven["entropy_production"])


def test_the_current_changes_along_x_by_what_the_sides_let_in(driven):
    """The bottom's span lies within the two middle slabs."""
    inflow = driven["particle_inflow"]
    ends = [inflow.sel(terminal="left"), -inflow.sel(terminal="right")]
    assert_estimate(driven.isel(x=[0, -1]), "particle_current_profile", ends, error_below=0.02)
    assert abs(ends[0] - ends[1]) > 1


def test_the_energy_current_changes_at_a_thermostatted_column():
    keys = {"thermostat__temperature": [0, 300, 0, 0], "measure__current_profiles": True}
    data = run(config(thermal(100), gas__particles=12, time=400, **keys))
    left, right, _ = data["energy_inflow"].values
    assert max(left, right) < -50
    expected = [left, (left - right) / 2, -right, -right]
    assert_estimate(data, "energy_current_profile", expected, error_below=0.02 * abs(left))


@pytest.mark.thorough
def test_orbits_that_touch_a_side_wall_are_not_pinned():
    """Without discs, an orbit of radius r is free if its centre is r or more from both walls."""
    field, keys = 12.0, {"channel__radius": 0, "sides": MIRROR, "run__warmup": 0, "time": 1}
    data = run(
        config(
            PERIODIC,
            gas__density=2,
            gas__temperature=T,
            field__magnetic=field,
            replicas=2000,
            **keys,
        )
    )
    height, speeds = 2 * SPACING, np.linspace(0, 100, 100_001)
    free = np.maximum(1 - 2 * speeds / field / height, 0)
    share = np.average(free, weights=speeds * np.exp(-(speeds**2) / (2 * T)))
    assert_estimate(data, "pinned_share", share, error_below=0.002)


@pytest.mark.thorough
def test_a_thermostatted_ring_obeys_einstein_s_relation():
    ring = {"particles": 8, "thermostat__temperature": T, "replicas": 512, "time": 400}
    spreading = run(closed(measure__tracers=True, **ring))
    drift = run(closed(field__electric=6, run__warmup=5, **ring))
    per_current = T * drift["wall_x"][1] / (6 * 8)
    diffusion, error = (per_current * drift[f"particle_current{end}"] for end in ("", "_sem"))
    assert_estimate(
        spreading, "self_diffusion", diffusion.item(), uncertainty=error.item(), error_below=0.02
    )
    assert error < 0.03 * diffusion


@pytest.mark.thorough
def test_the_exponents_between_four_mirrors_come_in_pairs():
    """With smooth discs each particle is a billiard: one exponent λ, two of 0, and −λ."""
    keys = {"channel__eta": 0, "channel__radius": 0.9, "measure__exponents": "all", "discs": 4}
    box = closed(MIRROR, 1, sides=MIRROR, replicas=32, time=500, **keys)
    ours, theirs = (run(box, backend=backend) for backend in ("cpu", "reference"))
    largest, error = ours["lyapunov"][0].item(), ours["lyapunov_sem"][0].item()
    assert largest > 100 * error
    np.testing.assert_allclose(ours["lyapunov"], [largest, 0, 0, -largest], atol=0.005 * largest)
    assert_within(
        theirs["lyapunov"][0],
        theirs["lyapunov_sem"][0],
        largest,
        uncertainty=error,
        error_below=0.1,
    )
