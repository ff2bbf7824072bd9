"""The response between terminals."""

import numpy as np
import pytest

import gpu_lorentz
from gpu_lorentz.model.geometry import Geometry
from gpu_lorentz.plots.gallery import figures_of
from tests.support.setups import (
    MIRROR,
    SIGMAS,
    assert_alike,
    assert_estimate,
    assert_same_bits,
    assert_within,
    config,
    reservoir,
    run,
    thermal,
    warnings_of,
)

T, DENSITY, FIELD = 150.0, 0.9, 10.0
MU = T * np.log(DENSITY / T)
STEPS = {"onsager__temperature_step": 0.2, "onsager__density_step": 0.6, "run__warmup": 10}
# Among small discs the Hall angle is large.
BAR = {"sides": reservoir(span=[1, 3]), "discs": 4, "channel__radius": 0.6} | STEPS
HALL_BAR = config(sweep={"field.magnetic": [FIELD, -FIELD]}, **BAR)


@pytest.fixture(scope="module")
def hall_bar():
    return run(HALL_BAR, method="gradient")


def test_an_empty_channel_has_the_conductances_of_free_effusion():
    """Each particle crosses, with the mean energy 3T/2 and the mean square 15T²/4."""
    empty = config(sides=MIRROR, channel__radius=0, discs=2, replicas=256, **STEPS)
    data = run(empty, method="gradient")
    rate = Geometry.of(empty).height * DENSITY * np.sqrt(T / (2 * np.pi))
    heat = 1.5 * T - MU
    exact = rate * np.array([[1, heat], [heat, heat**2 + 1.5 * T**2]])
    for terminal, source, sign in (
        ("left", "left", 1),
        ("left", "right", -1),
        ("right", "right", 1),
    ):
        part = data.sel(terminal=terminal, source=source)
        assert_within(
            part["conductance"] / exact, part["conductance_sem"] / exact, sign, error_below=0.01
        )
    assert not data["conductance"].sel(terminal=["bottom", "top"]).any()


@pytest.mark.thorough
def test_each_species_of_a_mixture_has_its_own_row():
    bath = reservoir(density=[0.9, 0.3])
    empty = config(bath, sides=MIRROR, channel__radius=0, discs=2, gas__masses=[1, 4], **STEPS)
    data = run(empty, method="gradient").sel(terminal="left", source="left")
    assert list(data["inflow"].values) == ["particle 0", "particle 1", "heat"]
    assert "kappa" not in data
    densities = np.array([0.9, 0.3])
    rates = Geometry.of(empty).height * densities * np.sqrt(T / (2 * np.pi * np.array([1, 4])))
    assert_estimate(
        data.isel(inflow=[0, 1], affinity=[0, 1]), "conductance", np.diag(rates), error_below=0.2
    )
    heats = rates * T * (1.5 - np.log(densities / T))
    assert_estimate(
        data.isel(inflow=2, affinity=[0, 1]), "conductance", heats, error_below=0.03 * heats.max()
    )


@pytest.mark.thorough
def test_the_sum_rules(hall_bar):
    """Nothing piles up; and the same change of all baths drives nothing."""
    errors = np.sqrt((hall_bar["conductance_sem"] ** 2).sum("source"))
    scale = abs(hall_bar["conductance"]).max("source")
    assert_within(
        hall_bar["conductance"].sum("source") / scale, errors / scale, 0, error_below=0.06
    )
    assert (
        abs(hall_bar["conductance"].sum("terminal")) < hall_bar["conductance_sem"].max("terminal")
    ).all()


@pytest.mark.thorough
def test_reversing_the_field_transposes_the_matrix(hall_bar):
    plus, minus, plus_error, minus_error = (
        hall_bar[name].values[n].reshape(8, 8)
        for name in ("conductance", "conductance_sem")
        for n in (0, 1)
    )
    scale = np.sqrt(np.outer(*[np.diag(plus)] * 2))
    assert_within(
        plus / scale, np.hypot(plus_error, minus_error.T) / scale, minus.T / scale, error_below=0.04
    )
    assert np.max(np.abs(plus - plus.T) / np.hypot(plus_error, plus_error.T)) > 3 * SIGMAS


@pytest.mark.thorough
def test_without_a_mirror_symmetry_the_probes_have_an_offset(hall_bar):
    gap = hall_bar["nernst_coefficient"].diff("field.magnetic")
    assert abs(gap) > SIGMAS * np.hypot(*hall_bar["nernst_coefficient_sem"].values)
    assert "average each over B and −B" in str(warnings_of(hall_bar))


@pytest.mark.thorough
def test_with_one_the_coefficients_are_even_in_the_field():
    keys = BAR | {"discs": 2, "sides": reservoir(span=[0.2, 1.8])}
    data = run(config(sweep={"field.magnetic": [FIELD, -FIELD]}, **keys), method="gradient")
    assert "offset" not in str(warnings_of(data))
    plus, minus = (data.isel({"field.magnetic": n}) for n in (0, 1))
    assert plus["hall_coefficient"] > SIGMAS * plus["hall_coefficient_sem"]
    assert_alike(plus, minus, "hall_coefficient", error_below=0.5)
    assert_alike(plus, minus, "nernst_coefficient", error_below=0.04)


@pytest.mark.thorough
def test_the_coefficients_are_those_of_probes_without_inflows(hall_bar):
    """Solved here in terms of heat, with the right end held at the mean state."""
    data = hall_bar.isel({"field.magnetic": 0})
    matrix, geometry = data["conductance"].values.reshape(8, 8), Geometry.of(HALL_BAR)
    free = [0, 4, 5, 6, 7]
    # A unit current between ends of one temperature; and none, between ends a unit of T apart.
    ends = np.array([[0.5, 0, -0.5, 0, 0, 0, 0, 0], [0, 0.5, 0, -0.5, 0, 0, 0, 0]])
    rows = np.vstack([ends[0] @ matrix, matrix[4:]])
    system = np.column_stack([rows @ ends[0], rows[:, free[1:]]])
    hall = np.linalg.solve(system, [1, 0, 0, 0, 0])
    nernst = np.linalg.solve(system, -rows @ ends[1] / T**2)
    np.testing.assert_allclose(data["hall_coefficient"], T * (hall[1] - hall[3]) / FIELD)
    expected = T * (nernst[1] - nernst[3]) / FIELD * geometry.length / geometry.height
    np.testing.assert_allclose(data["nernst_coefficient"], expected)


@pytest.mark.thorough
def test_a_probe_that_is_set_from_the_matrix_takes_no_current():
    bar = config(field__magnetic=FIELD, time=300, **BAR)
    matrix = run(bar, method="gradient")["conductance"].values.reshape(8, 8)
    drive = np.array([0.1, 0, -0.1, 0])
    probes = np.linalg.solve(matrix[4:, 4:], -matrix[4:, :4] @ drive)
    keys = {}
    for wall, (chemical, thermal_) in zip(
        ("left", "right", "bottom", "top"), np.append(drive, probes).reshape(4, 2), strict=True
    ):
        keys[f"{wall}.temperature"] = T + T**2 * thermal_
        keys[f"{wall}.mu_over_t"] = MU / T + chemical - MU * thermal_
    data = run(bar, overrides=keys | {"run.time": 200})
    assert data["particle_inflow"][0] > 5 * SIGMAS * data["particle_inflow_sem"][0]
    assert_estimate(
        data.sel(terminal=["bottom", "top"]),
        "particle_inflow",
        0,
        error_below=0.03,
        uncertainty=0.02,
    )


@pytest.mark.thorough
def test_between_two_ends_it_is_the_matrix_of_the_plain_method():
    plain = config(discs=4, replicas=256, time=200, **STEPS)
    whole_span = gpu_lorentz.load_config(plain, {"left.span": [0, Geometry.of(plain).height]})
    ours, theirs = (run(one, method="gradient") for one in (whole_span, plain))
    assert_alike(ours, theirs, "onsager_reduced", error_below=0.04)
    assert ours["mean_temperature"] == T
    assert ours["mean_density"] == DENSITY


@pytest.mark.thorough
def test_thermal_walls_and_a_thermostat_pass_only_heat():
    box = config(
        thermal(),
        MIRROR,
        gas__particles=12,
        thermostat__temperature=[0, 0, 0, T],
        time=1000,
        **STEPS,
    )
    data = run(box, method="gradient")
    assert list(data["drive"].values) == [
        "hot left",
        "cold left",
        "hot thermostat",
        "cold thermostat",
    ]
    assert not data["conductance"].sel(inflow="particle").any()
    baths = ["left", "thermostat"]
    heat = data.sel(inflow="heat", affinity="heat", terminal=baths, source=baths)
    first = heat["conductance"][0, 0].item()
    assert_estimate(
        heat,
        "conductance",
        first * np.array([[1, -1], [-1, 1]]),
        error_below=0.05 * first,
        uncertainty=heat["conductance_sem"][0, 0].item(),
    )


@pytest.mark.filterwarnings("ignore::gpu_lorentz.LorentzWarning")
@pytest.mark.thorough
def test_its_store_extends_merges_and_is_shown(tmp_path):
    bar = config(
        sides=reservoir(),
        replicas=8,
        time=5,
        run__warmup=1,
        disorder__eta=[1, 2],
        sweep={"field.magnetic": [0, 5]},
    )
    first, second = tmp_path / "first.zarr", tmp_path / "second.zarr"
    run(bar, first, method="gradient")
    more = gpu_lorentz.resume(first, replicas=12, progress=False)
    assert_same_bits(more, run(bar, method="gradient", overrides={"run.replicas": 12}))
    run(bar, second, method="gradient", overrides={"run.seed": 2})
    merged = gpu_lorentz.merge([first, second])
    assert merged["hall_coefficient"].isnull().values.tolist() == [True, False]
    assert "NaN at B = 0" in repr(gpu_lorentz.summary(merged, ["hall_coefficient"]))
    assert "conductance" in figures_of(merged[["conductance", "conductance_sem"]])


def test_a_formula_of_the_same_name_stays():
    named = {
        "measure__observables": {"source": "vx", "top_density": "vy"},
        "replicas": 2,
        "time": 1,
    }
    data = run(config(sides=reservoir(), run__warmup=0, **named), method="gradient")
    assert data["source"].dims == data["top_density"].dims == ("drive", "x")
    assert "left out, since a formula takes a name that they need: conductance" in str(
        warnings_of(data)
    )


def test_its_table_and_warnings_leave_out_the_single_drives():
    box = config(
        thermal(),
        sides=MIRROR,
        gas__particles=3,
        replicas=8,
        time=3,
        measure__map=[30, 20],
        run__warmup=0,
    )
    data = run(box, method="gradient", overrides={"onsager.density_step": 0.1})
    rows = [
        line.split("]")[0] for line in repr(gpu_lorentz.summary(data)).splitlines() if "±" in line
    ]
    pairs = [(one, other) for one in ("left", "right") for other in ("left", "right")]
    assert rows == [f"conductance[{one}, heat, {other}, heat" for one, other in pairs]
    assert sum("of the map's" in warning for warning in warnings_of(data)) == 1
    assert "onsager.density_step has no effect" in str(warnings_of(data))


@pytest.mark.filterwarnings("ignore::gpu_lorentz.LorentzWarning")
def test_a_target_is_met_although_mirrors_have_no_inflow(store):
    run(config(reservoir(100), reservoir(200), sides=MIRROR, replicas=16, time=20), store)
    data = gpu_lorentz.resume(store, until={"energy_inflow": "20%"}, progress=False)
    assert "target is not met" not in str(warnings_of(data))
