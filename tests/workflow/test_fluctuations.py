"""Inflows, engines, cumulants and covariances go through all that a job can do."""

import json
from contextlib import suppress

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz import InputError, plots
from gpu_lorentz.estimation.plateau import Ladder
from gpu_lorentz.plots.gallery import figures_of
from tests.plots.test_plots import assert_draws
from tests.store.test_formats import unpacked
from tests.support.doomed import doomed
from tests.support.expected import allowing
from tests.support.setups import (
    MIRROR,
    assert_close,
    assert_same_bits,
    closed,
    config,
    reservoir,
    run,
    small,
    thermal,
    warnings_of,
)
from tests.support.stores import in_plain_xarray, quietly, resumed

ALL = {f"measure__{key}": True for key in ("cumulants", "covariances", "current_profiles")}
FIGURES = {"inflows", "particle_cumulant", "energy_cumulant", "energy_covariance"}


def engine(**more):
    sizes = {"discs": 4, "replicas": 16, "time": 100.0, "run__step": 0.25}
    return config(reservoir(200, 1.0), reservoir(100, 0.2), **(sizes | ALL | more))


def says(data, words):
    return any(words in one for one in warnings_of(data))


def test_a_killed_job_goes_on_to_the_same_bits(store):
    doomed(engine(), store, moment=(".npz", 12))
    assert_same_bits(resumed(store), run(engine()))


@pytest.mark.parametrize("more", [{}, {"disorder__eta": [0.5, 2]}], ids=["plain", "disorder"])
def test_an_extension_fills_the_longer_windows(store, more):
    short = run(engine(time=25, **more), store)
    longer = resumed(store, time=100, replicas=20)
    assert longer.sizes["window"] == short.sizes["window"] + 4
    whole = run(engine(replicas=20, **more))
    if more:  # The frames differ, and with them the parts that give the spread between channels.
        whole = whole[["power", "collisions", "energy_current_profile"]]
    assert_close(longer, whole)


def test_merged_seeds_pool_their_windows_and_products(tmp_path):
    paths = [tmp_path / f"{seed}.zarr" for seed in (1, 2)]
    parts = xr.concat([run(engine(run__seed=n), p) for n, p in enumerate(paths)], "job")
    merged = quietly(gpu_lorentz.merge, paths)
    np.testing.assert_allclose(merged["power"], parts["power"].mean("job"))
    for name in ("energy_cumulant_running", "number_covariance"):
        gap = abs(merged[name] - parts[name].mean("job")) / merged[f"{name}_sem"]
        assert gap.median() < 0.2
        assert 0.6 < (merged[f"{name}_sem"] / parts[f"{name}_sem"].mean("job")).median() < 0.85


@pytest.mark.parametrize("name", ["fano_factor", "efficiency", "number_covariance"])
def test_until(store, name):
    target = 0.6 * run(engine(), store)[f"{name}_sem"].max().item()
    assert resumed(store, until={name: target})[f"{name}_sem"].max() <= target


@pytest.mark.parametrize("more", [{}, {"disorder__eta": [0.5, 2]}], ids=["plain", "disorder"])
def test_groups_of_replicas_give_the_same_means(more):
    settings = engine(replicas=3000, time=8, run__warmup=0, discs=2, **more)
    full, lean = run(settings), run(settings, overrides={"measure.per_replica": False})
    np.testing.assert_allclose(lean["energy_cumulant_running"], full["energy_cumulant_running"])
    gap = abs(lean["energy_covariance"] - full["energy_covariance"])
    assert (gap < 0.05 * full["energy_covariance_sem"]).all()


def test_the_user_s_jackknife_gives_the_same_errors(store):
    data, names = (
        run(engine(), store),
        ["efficiency", "energy_cumulant", "number_covariance_excess"],
    )
    errors = gpu_lorentz.jackknife(store, lambda averages: averages[names]).sem
    for name in names:
        np.testing.assert_allclose(errors[name], data[f"{name}_sem"], rtol=1e-7)


def test_a_sweep_over_the_length_is_padded_shown_drawn_and_exported(store, cli):
    sweep = {"channel.discs": [4, 6], "right.density": [0.1, 0.3, 3.0]}
    data = run(engine(sweep=sweep), store)
    assert data["number_covariance"].count(["x", "x2"]).values.tolist() == [[4] * 3, [9] * 3]
    assert data["efficiency"].notnull().values.tolist() == [[True, True, False]] * 2
    shown = " ".join(cli("show", store).out.split())
    assert "μ = T ln(density/T)" in shown
    assert "NaN where the channel is no engine" in shown
    assert cli("export", store, "-o", "table.csv").status == 0
    assert "fano_factor" in json.loads(cli("show", store, "--json").out)["estimates"]
    curves = plots.engine(data).containers
    for curve, (_, part) in zip(curves, data.groupby("channel.discs"), strict=True):
        drawn = np.array(curve[0].get_data(), float)[:, :2]
        np.testing.assert_array_equal(
            drawn, part[["power", "efficiency_over_carnot"]].to_array()[:, 0, :2]
        )


@pytest.mark.thorough
@pytest.mark.parametrize(
    "more",
    [{}, {"replicas": 1}, {"time": 0.25}, {"sweep": {"right.density": [0.1, 3]}}],
    ids=["one run", "one replica", "one step", "a sweep"],
)
def test_the_figures_cope(more):
    assert set(assert_draws(run(engine(**more)))) >= FIGURES


@pytest.mark.thorough
def test_only_a_load_makes_a_loop_and_only_few_runs_get_panels():
    assert "engine" not in figures_of(run(engine(sweep={"run.seed": [1, 2]})))
    drawn = figures_of(run(engine(sweep={"right.density": "linspace(0.1, 0.5, 9)"})))
    assert {"engine", "inflows", "particle_cumulant"} & set(drawn) == {"engine"}


def test_each_map_of_a_sweep_is_square():
    data = run(engine(sweep={"channel.discs": [2, 6]}))
    panels = [ax for ax in plots.covariance(data).figure.axes if ax.get_xlabel()]
    assert [(*ax.get_xlim(), *ax.get_ylim()) for ax in panels] == [(0, 2, 0, 2), (0, 6, 0, 6)]


def test_between_thermal_walls_the_table_has_the_energy_alone():
    walls = thermal(100), thermal(200)
    table = str(gpu_lorentz.summary(run(config(*walls, gas__particles=4, discs=2, **ALL))))
    assert "energy_cumulant[left, 2]" in table
    assert "particle_cumulant[" not in table
    assert "fano_factor[" not in table


@pytest.mark.thorough
@pytest.mark.parametrize(
    "names",
    [
        ["power", "heat_inflow", "particle_cumulant", "energy_covariance_excess"],
        ["efficiency", "net_power", "particle_inflow", "cumulant_window", "fano_factor"],
        ["efficiency_over_carnot", "particle_cumulant_running", "energy_current_profile", "x2"],
        ["terminal"],
        ["order", "window"],
    ],
    ids=lambda names: names[0],
)
def test_no_figure_takes_a_formula_for_ours(names):
    formulas = dict.fromkeys(names, "vx**2")
    data = run(engine(measure__observables=formulas, sweep={"right.density": [0.1, 0.2]}))
    drawn = quietly(figures_of, data)
    assert ("engine" in drawn) == (names[0] not in ("power", "efficiency_over_carnot"))
    assert gpu_lorentz.summary(data)
    for draw in (plots.engine, plots.inflows, plots.cumulants, plots.covariance):
        with suppress(InputError):
            draw(data)


def test_a_map_shows_the_excess_with_x_across():
    data = run(engine())
    (mesh,) = plots.covariance(data, "number_energy_covariance").collections
    np.testing.assert_array_equal(mesh.get_array(), data["number_energy_covariance_excess"].T)


def test_what_a_channel_has_follows_from_its_walls(store, cli):
    assert "terminal" not in run(closed(replicas=2, time=1)).dims
    walled = run(config(thermal(), MIRROR, gas__particles=4, replicas=8, time=5))
    assert walled["heat_inflow"].values.astype(bool).tolist() == [True, False]
    assert "power" not in walled
    isothermal = run(config(reservoir(150, 1), reservoir(150, 0.5), replicas=8, time=50), store)
    assert isothermal["power"] < 0
    assert "efficiency" not in isothermal
    assert "the baths have one temperature" in " ".join(cli("show", store, "--all").out.split())


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"time": 10}, "no plateau"),
        ({"time": 1}, "shorter than the cumulants' first windows"),
        ({"replicas": 3, "time": 400}, "The check for a plateau"),
        ({"replicas": 1, "time": 10}, "too short to tell slow fluctuations"),
        ({"time": 400}, "The fourth cumulants rest on fewer than 10,000 windows"),
        ({"right__density": 0}, "μ = −∞"),
    ],
)
def test_a_doubt_is_raised(settings, words):
    assert says(run(engine(**settings)), words)


def test_a_high_order_that_is_read_after_the_second_is_doubted(monkeypatch):
    assert not says(run(engine(time=1000)), "settles later")
    settled = iter([0, 5, 0])
    monkeypatch.setattr(Ladder, "first_settled", lambda _, start, *__: start + next(settled))
    assert says(run(engine(time=1000)), "settles later")


def test_the_time_that_the_warning_asks_for_is_enough():
    (warning,) = (one for one in warnings_of(run(engine(time=10))) if "no plateau" in one)
    time = float(warning.split("run.time to ")[1].split()[0])
    assert not says(run(engine(time=time)), "plateau")


def test_what_cannot_be_measured_is_refused_by_name():
    with pytest.raises(InputError, match=r"measure\.cumulants: needs a reservoir or a thermal"):
        run(closed(measure__cumulants=True))
    with pytest.raises(InputError, match=r"at most 128 slabs.*has 129.*Lower measure\.slabs"):
        run(small(discs=258, measure__covariances=True))


@pytest.mark.parametrize(
    ("name", "lost"),
    [
        ("power", "power"),
        ("Efficiency", "efficiency"),
        ("terminal", "heat_inflow"),
        ("x2", "energy_covariance"),
    ],
)
def test_a_formula_keeps_a_name_that_we_took_later(name, lost, store, cli):
    data = run(engine(measure__observables={name: "vx**2"}), store)
    plain = run(engine(measure__observables={"own": "vx**2"}))
    np.testing.assert_array_equal(data[name], plain["own"])
    assert lost == name or lost not in data
    assert says(data, lost)
    assert cli("show", store).status == 0


@allowing("Consolidated metadata", "a Zarr hierarchy")
@pytest.mark.thorough
@pytest.mark.parametrize(
    ("mine", "lost"),
    [
        ({"power": ("k", [7.0, 8.0])}, "power_sem"),
        ({"efficiency": ((), 0.25)}, "efficiency_sem"),
        ({"drop": ("terminal", [1.0, 2.0, 3.0])}, "heat_inflow"),
    ],
)
def test_what_a_user_added_to_a_released_store_is_kept(mine, lost, tmp_path, cli):
    old, (name,) = unpacked("format-2", tmp_path)("sweep-finished"), mine
    xr.Dataset(mine).to_zarr(old, mode="a")
    with pytest.warns(gpu_lorentz.LorentzWarning) as said:
        gpu_lorentz.resume(old, replicas=5, progress=False)
    assert any("keeps your own" in str(one.message) for one in said)
    for data in (gpu_lorentz.load(old), in_plain_xarray(old)):
        np.testing.assert_array_equal(data[name], mine[name][1])
        assert lost not in data
    for command in (("show",), ("plot", "-o", "plots"), ("merge", "-o", "copy.zarr")):
        assert cli(*command, old).status == 0
    assert lost in gpu_lorentz.load(tmp_path / "copy.zarr")
