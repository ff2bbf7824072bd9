"""Each config of `init`, run smaller, shows the effect that it is named for."""

import numpy as np
import pytest

from gpu_lorentz.cli.simulate import TEMPLATES
from gpu_lorentz.plots.gallery import figures_of
from tests.support.setups import SIGMAS, assert_estimate, run

pytestmark = pytest.mark.thorough


def template(name, **more):
    overrides = {"run.replicas": 64} | {key.replace("__", "."): more[key] for key in more}
    return run(TEMPLATES / f"{name}.toml", overrides=overrides)


def sigmas(data, name, level=0):
    return (data[name] - level) / data[f"{name}_sem"]


def maxwell(data):
    return data["speed"] / 150 * np.exp(-(data["speed"] ** 2) / 300)


@pytest.mark.parametrize("name", ["steady-state", "heat"])
def test_heat_flows_to_the_cold_side(name):
    assert sigmas(template(name), "energy_current") < -SIGMAS


def test_an_isolated_gas_is_maxwellian():
    data = template("isolated").sel(speed=slice(0, 25))
    # The canonical law is off by about 1/(particles + discs/2) at a fixed energy.
    slack = {"uncertainty": maxwell(data).values / 60, "error_below": 1e-3}
    assert_estimate(data, "speed_distribution", maxwell(data).values, **slack)


def test_an_electric_field_drives_a_current_and_heats_the_middle():
    data = template("electric")
    assert sigmas(data, "particle_current") < -SIGMAS
    assert sigmas(data.sel(x=15), "temperature", 150) > SIGMAS


def test_a_magnetic_field_leaves_a_gap_that_the_eye_can_see():
    data = template("magnetic", run__replicas=16)
    lack = maxwell(data) - data["speed_distribution"]
    assert lack.max() > 0.15 * maxwell(data).max()
    assert (lack / data["speed_distribution_sem"]).sel(speed=slice(1, 4)).min() > SIGMAS


def test_the_field_drives_a_hall_bar_s_particles_towards_the_bottom():
    data = template("hall")
    assert sigmas(data, "particle_inflow").sel(terminal="bottom") < -SIGMAS
    assert sigmas(data, "particle_inflow").sel(terminal="top") > SIGMAS
    lines = {one.get_label(): one for one in figures_of(data)["density_map"].axes[0].collections}
    np.testing.assert_allclose(
        lines["_bottom reservoir"].get_segments(), [[[3.5, -0.6], [6.5, -0.6]]]
    )
    assert "_top mirror" in lines


def test_disorder_is_drawn():
    figure = figures_of(template("disorder", run__replicas=4, run__time=20))["disorder"]
    first, second = (ax.collections[0].get_widths() for ax in figure.axes[:2])
    assert np.ptp(first) > 0.1
    assert not np.array_equal(first, second)


def test_chaos_has_a_positive_exponent():
    assert sigmas(template("chaos", run__time=500), "lyapunov")[0] > SIGMAS


def test_the_engine_has_a_loop():
    data = template("engine")
    for name in ("power", "efficiency"):
        rise = data[name].max() - data[name][[0, -1]].fillna(0)
        assert (rise > 2 * SIGMAS * data[f"{name}_sem"][data[name].argmax(...)]).all()
    assert data["efficiency"].argmax(...)["right.mu_over_t"] > np.argmax(data["power"].values)
    assert "engine" in figures_of(data)


def test_the_sweep_s_current_depends_on_the_density():
    data = template("sweep")
    thin, dense = (data.sel(eta=1, left_density=one) for one in (0.5, 1))
    error = np.hypot(thin["energy_current_sem"], dense["energy_current_sem"])
    assert thin["energy_current"] - dense["energy_current"] > SIGMAS * error
