"""A user's formulas get all that our own profiles get."""

import json
import re

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz import InputError, load_config, plots
from gpu_lorentz.plots.gallery import figures_of
from gpu_lorentz.statistics.profiles import PROFILES, declare, density, temperature
from tests.support.doomed import doomed
from tests.support.expected import allowing
from tests.support.setups import (
    MIRROR,
    assert_close,
    assert_estimate,
    assert_same_bits,
    closed,
    config,
    reservoir,
    run,
    small,
    warnings_of,
)
from tests.support.stores import quietly, resumed
from tests.support.variants import cuda_in_second_tier

OWN = {"Pxy": "mass*vx*vy", "turning": "eta*spin**2"}


def test_between_equal_baths_they_have_maxwell_s_moments():
    formulas = {"square": "energy**2", "stress": "mass*vx*vy", "fast": "energy > 150"}
    formulas |= {"kurtosis": "(eta*spin**2/150)**2", "wave": "cos(vx/sqrt(150))"}
    data = run(config(replicas=256, channel__eta=2, measure__observables=formulas))
    assert_estimate(data, "square", 2 * 150**2, error_below=450)
    assert_estimate(data, "square_mean", 2 * 150**2, error_below=400)
    assert_estimate(data, "stress", 0, error_below=0.3)
    assert_estimate(data, "fast", np.exp(-1), error_below=0.002)
    assert_estimate(data, "wave", np.exp(-0.5), error_below=0.002)
    assert_estimate(data, "kurtosis", 3, error_below=0.04)


@cuda_in_second_tier
def test_our_own_temperatures_as_formulas_give_every_variable_again(backend, store):
    settings = config(
        reservoir(100, [0.4, 0.3]),
        reservoir(200, [0.2, 0.6]),
        replicas=10,
        time=4,
        run__warmup=0,
        gas__masses=[1, 3],
        field__magnetic=4,
        measure__frames=3,
        measure__slabs=5,
        measure__map=[7, 4],
        measure__observables={"own": "mass*(vx**2 + vy**2)/2", "own_disc": "eta*spin**2"},
    )
    run(settings, store, backend.name)
    names = {
        "own": "temperature",
        "own_disc": "disc_temperature",
        "species_own": "species_temperature",
    }
    names |= {f"{own}_series": f"{ours}_series" for own, ours in names.items()}
    names["own_map"] = "temperature_map"
    errors = {f"{own}_sem": f"{ours}_sem" for own, ours in names.items()}
    for group, pairs in ((None, names | errors), ("replicas", names)):
        data = gpu_lorentz.load(store, group)
        for own, ours in pairs.items():
            assert data[own].dims == data[ours].dims
            np.testing.assert_allclose(data[own], data[ours], 1e-9, 1e-5, err_msg=own)


@allowing("no steady state", "infinite horizon")
@pytest.mark.parametrize(
    "settings",
    [
        closed(particles=[5, 4], gas__masses=[1, 2], field__electric=2, field__magnetic=3),
        config(run__precision="single", run__warmup=1),
        closed(MIRROR, channel__rows=3, discs=9, disorder__eta=[0, 2], disorder__vacancies=0.3),
        config(channel__eta=[1, 0, 2, 0.5], run__warmup=1),
    ],
    ids=["fields", "single", "disorder", "some discs at rest"],
)
def test_they_are_the_means_over_the_snapshots(settings):
    formulas = {"mixed": "x*y + mass*vx - vy*species + energy/50", "turn": "spin + eta"}
    settings = load_config(settings, {"run.time": 1, "run.step": 0.1, "run.replicas": 20})
    data = run(load_config(settings, {"measure.observables": formulas, "measure.slabs": 3}))
    seen = xr.concat(gpu_lorentz.snapshots(settings, backend="cpu"), "time", join="outer")
    values = seen.x * seen.y + seen.mass * seen.vx - seen.vy * seen.species
    values += seen.mass * (seen.vx**2 + seen.vy**2) / 100
    slabs = [values.where(np.floor(3 * seen.x / seen.length) == slab).mean() for slab in range(3)]
    turn = seen.spin + seen.disc_eta
    columns = [
        turn.where(np.isclose(seen.centre_x, x) & turn.notnull()).mean() for x in data.disc_x.values
    ]
    error = 1e-5 if settings.run.precision == "single" else 1e-10
    for name, expected in (
        ("mixed", slabs),
        ("mixed_mean", values.mean()),
        ("turn", columns),
        ("turn_mean", turn.mean()),
    ):
        np.testing.assert_allclose(data[name], expected, error, err_msg=name)


def test_they_change_no_other_variable():
    plain = run(settings := small(measure__frames=2, measure__map=[3, 2]))
    data = run(load_config(settings, {"measure.observables": OWN}))
    assert_same_bits(data[list(plain.data_vars)].assign_coords(plain.coords), plain)


def test_a_restart_an_extension_a_merge_and_until(tmp_path):
    settings = small(measure__observables=OWN, measure__frames=2, measure__map=[3, 2])
    whole, stopped, other = run(settings), tmp_path / "stopped", tmp_path / "other"
    assert doomed(settings, stopped, moment=(".npz", 9))
    assert_same_bits(resumed(stopped), whole)
    more = resumed(stopped, time=20, replicas=14)
    assert_close(more, run(json.loads(more.attrs["config"])))

    changes = {"run.seed": 2, "measure.observables": dict(reversed(OWN.items()))}
    changes["measure.observables"]["Pxy"] = "mass * vx * vy"
    run(load_config(json.loads(more.attrs["config"]), changes), other)
    run(load_config(json.loads(more.attrs["config"]), {"run.seed": 2}), other, existing="resume")
    pooled = quietly(gpu_lorentz.merge, [stopped, other])
    turning = more["turning"] + gpu_lorentz.load(other)["turning"]
    np.testing.assert_allclose(pooled["turning"], turning / 2)

    goal = pooled["Pxy_sem"].max().item() / 2
    assert resumed(stopped, until={"Pxy": goal})["Pxy_sem"].max() <= goal


def test_another_formula_is_another_job(tmp_path):
    stores = [tmp_path / "a", tmp_path / "b"]
    for seed, (store, text) in enumerate(zip(stores, ("vx", "vy"), strict=True)):
        run(settings := small(run__seed=seed, measure__observables={"v": text}), store)
    with pytest.raises(InputError, match=r"measure\.observables\.v: is vx in .* and vy in"):
        gpu_lorentz.merge(stores)
    with pytest.raises(InputError, match=r"its measure\.observables\.v is vy"):
        run(load_config(settings, {"measure.observables.v": "vx"}), stores[1], existing="resume")


def test_a_sweep_its_table_and_its_figures(cli, store):
    formulas = [f"--set=measure.observables.{name}={text}" for name, text in OWN.items()]
    sizes = [
        "run.time=5",
        "run.replicas=8",
        "sweep.channel.discs=4,8",
        "measure.frames=2",
        "measure.map=4,2",
    ]
    done = cli("run", "-o", store, *formulas, *(f"--set={one}" for one in sizes))
    assert "⟨mass*vx*vy⟩: Pxy_mean" in done.out
    data = gpu_lorentz.load(store)
    assert data["Pxy"].dims == ("channel.discs", "x")
    assert repr(gpu_lorentz.summary(data, "Pxy")) == repr(gpu_lorentz.summary(data, "Pxy_mean"))
    endings = ("", "_relaxation", "_mean_sweep")
    assert {"Pxy_map", *(name + end for name in OWN for end in endings)} <= set(figures_of(data))
    (line,) = plots.profile(data.sel(discs=8), "turning").get_lines()
    np.testing.assert_array_equal(line.get_ydata(), data["turning"].sel(discs=8))
    with pytest.raises(InputError, match="not a profile"):
        plots.profile(data, "Pxy_mean")


def test_a_value_that_is_not_finite_is_reported_and_spoils_nothing_else(backend):
    formulas = {
        "half": "log(x - 4)",
        "guarded": "where(x > 4, log(x - 4), 0)",
        "huge": "exp(9*energy)",
    }
    data = run(
        small(measure__observables=formulas, measure__frames=2, time=2), backend=backend.name
    )
    assert data["half"].isnull().values.tolist() == [True, True, False, False]
    np.testing.assert_array_equal(data["half"][2:], data["guarded"][2:])
    assert data["huge"].isnull().all()
    assert data["guarded_series"].notnull().all()
    told = [text.split()[3] for text in warnings_of(data) if "not finite" in text]
    assert told == ["half", "huge"]


def test_so_is_one_at_the_start_alone():
    settings = closed(
        gas__start="unpinned", run__warmup=0, run__step=2, measure__frames=2, replicas=8
    )
    data = run(load_config(settings, {"measure.observables.slow": "1/abs(spin)"}))
    assert data["slow"].notnull().all()
    assert data["slow_series"].isnull().all("disc_x").values.tolist() == [True, False]
    assert "formula of slow" in str(warnings_of(data))


def test_a_drift_is_still_found_beside_such_a_value():
    settings = config(
        gas__particles=0, run__warmup=0, time=5, measure__observables={"bad": "log(vx)"}
    )
    assert "two halves" in str(warnings_of(run(settings)))


def test_a_formula_from_a_store_is_only_parsed(tmp_path):
    data = run(small(measure__observables={"own": "vx"}))
    text = f"open({str(tmp_path / 'made')!r}, 'w')"
    data.attrs["config"] = data.attrs["config"].replace('"vx"', json.dumps(text))
    with pytest.raises(InputError, match="unknown name 'open'"):
        gpu_lorentz.trajectory(data)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name",
    [
        "a b",
        "../up",
        "_own",
        "9",
        "n" * 41,
        "Temperature",
        "eta",
        "left_density",
        "gas_masses_1",
        "replicas",
        "nul",
        "species_own",
        "PXY",
        "Pxy_sem",
        "Pxy_mean_series",
    ],
)
def test_a_bad_or_taken_name_is_refused(name):
    with pytest.raises(InputError, match=r"measure\.observables\..*: (a name|the name)"):
        small(measure__observables={name: "vx", "Pxy": "vy"})


@pytest.mark.thorough
def test_every_name_of_ours_is_taken(store):
    """A variable that comes after a release is to be left out here: it gives way instead."""
    everything = ["vx", "speed", "spin", "energy", "number", "free_path", "residence_time"]
    measure = {"measure__frames": 2, "measure__map": [2, 2], "measure__tracers": True}
    names = set()
    for settings, method in (
        (
            small(
                measure__distributions=everything,
                measure__entropy_window=2,
                field__magnetic=1,
                **measure,
            ),
            "gradient",
        ),
        (small(disorder__eta=[1, 2], **measure), "helfand"),
        (small(time=300, replicas=2), "green-kubo"),
        (closed(particles=1, replicas=2, time=1, discs=4, measure__exponents="all"), None),
    ):
        names |= set(run(settings, store, method=method, existing="overwrite").variables)
        names |= set(gpu_lorentz.load(store, "replicas").variables)
    for name in [name for name in names if not re.search("inflow|terminal", name)]:
        with pytest.raises(InputError, match="name"):
            load_config({"measure": {"observables": {name: "vx"}}})


def test_a_later_variable_gives_way_to_a_formula(monkeypatch):
    monkeypatch.setattr(PROFILES, "observables", list(PROFILES.observables))

    @declare("x", "pressure of the ideal gas", "energy/length^2")
    def pressure(sums, run):
        return density(sums, run) * temperature(sums, run)

    data = run(small(measure__frames=2))
    np.testing.assert_array_equal(data["pressure"], data["density"] * data["temperature"])
    data = run(small(measure__frames=2, measure__observables={"pressure": "7"}))
    np.testing.assert_allclose(data["pressure"], 7)
    np.testing.assert_allclose(data["pressure_series"], 7)


def test_until_says_where_it_cannot_judge(store):
    run(small(replicas=40, measure__observables={"half": "sqrt(x - 4)"}), store)
    with pytest.warns(gpu_lorentz.LorentzWarning, match="until: .* half, or it is NaN"):
        gpu_lorentz.resume(store, "cpu", until={"half": "50%"}, progress=False)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("measure.observables.pxy", None, "cannot be unset, since there is only Pxy, turning"),
        ("measure.observable.own", "vx", r"Did you mean measure\.observables"),
        ("measure.tracer", True, r"Did you mean measure\.tracers"),
        ("measure.observables.PXY", "vx", "taken by the formula PXY, in any letter case"),
    ],
)
def test_a_slip_in_an_override_is_named(key, value, words):
    with pytest.raises(InputError, match=words):
        load_config(small(measure__observables=OWN), {key: value})


def test_a_condition_that_few_replicas_meet_is_told():
    formulas = {
        "rare": "energy > 1300",
        "usual": "energy > 100",
        "ahead": "x > 4",
        "stress": "vx*vy",
    }
    data = run(config(replicas=40, time=10, measure__observables=formulas))
    (told,) = (text for text in warnings_of(data) if "fewer than 8 replicas" in text)
    assert [name for name in formulas if name in told] == ["rare"]
