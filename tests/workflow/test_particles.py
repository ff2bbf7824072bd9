"""Tracers and tangent vectors in stores, sweeps, commands and figures."""

import signal

import numpy as np
import pandas as pd
import pytest

import gpu_lorentz
from gpu_lorentz import plots
from gpu_lorentz.execution.launching import advance
from gpu_lorentz.plots.gallery import figures_of
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.doomed import doomed
from tests.support.setups import (
    MIRROR,
    assert_close,
    assert_same_bits,
    closed,
    config,
    reservoir,
    run,
)
from tests.support.states import bits_of, final_state, run_of
from tests.support.stores import quietly, resumed

SIZE = {"replicas": 12, "time": 40.0, "run__step": 0.25, "measure__tracers": True}
JOBS = {
    "open": config(measure__distributions=["free_path", "residence_time"], **SIZE),
    "closed": closed(measure__distributions=["free_path"], **SIZE),
    "chaos": closed(particles=2, discs=4, measure__exponents="all", **SIZE),
}
every_job = pytest.mark.parametrize("job", JOBS)


@pytest.mark.thorough
@every_job
def test_a_killed_run_and_an_extension_give_the_bits_of_a_whole_one(job, store):
    assert doomed(JOBS[job], store, moment=(".npz", 3)) == -signal.SIGKILL
    assert 0 < quietly(gpu_lorentz.load, store).attrs["progress"] < 1
    assert_same_bits(resumed(store), run(JOBS[job]))
    longer = run(JOBS[job], overrides={"run.time": 100, "run.replicas": 20})
    assert_close(resumed(store, time=100, replicas=20), longer)


@every_job
def test_stores_merge_and_have_a_jackknife(job, tmp_path):
    name = {"open": "transmission", "closed": "self_diffusion", "chaos": "ks_entropy"}[job]
    stores = [tmp_path / f"{seed}.zarr" for seed in (1, 2)]
    parts = [run(JOBS[job], stores[n], overrides={"run.seed": n + 1}) for n in range(2)]
    merged = quietly(gpu_lorentz.merge, stores, tmp_path / "merged.zarr")
    np.testing.assert_allclose(merged[name], (parts[0][name] + parts[1][name]) / 2, rtol=0.01)
    found = gpu_lorentz.jackknife(tmp_path / "merged.zarr", lambda data: data[name])
    np.testing.assert_allclose(found, (merged[name], merged[f"{name}_sem"]), rtol=1e-6)
    assert gpu_lorentz.load(stores[0], "replicas")[name].dims == ("replica", *merged[name].dims)


@every_job
def test_sums_by_group_give_the_same_values(job):
    many = {"run.replicas": 1100, "run.time": 10, "run.warmup": 2}
    own, grouped = (
        run(JOBS[job], overrides=many | {"measure.per_replica": keeps}) for keeps in (True, False)
    )
    for name in (name for name in own.data_vars if not name.endswith("_sem")):
        np.testing.assert_allclose(grouped[name], own[name], rtol=1e-7, atol=1e-9, err_msg=name)


@pytest.mark.thorough
@pytest.mark.parametrize("job", ["open", "closed"])
def test_tracers_move_with_storage_that_grows(backend, job):
    case = run_of(gpu_lorentz.load_config(JOBS[job], {"run.time": 3, "run.warmup": 0}))
    small = Batch([Block(case, 0, case.replicas)])
    small._allocate(1)
    advance(backend, small)
    assert bits_of(small.to_blocks()[0].state) == bits_of(final_state(backend, case))


FIGURES = {
    "open": {"free_path_distribution", "residence_time_distribution", "transmission"},
    "closed": {"free_path_distribution", "mean_square_displacement", "velocity_autocorrelation"},
    "chaos": {"lyapunov", "lyapunov_convergence"},
}


@every_job
@pytest.mark.parametrize("sweep", [{}, {"sweep.channel.eta": [0, 1], "sweep.run.step": [0.1, 0.2]}])
def test_each_has_its_figure(job, sweep):
    figures = figures_of(run(JOBS[job], overrides=sweep))
    for name in FIGURES[job]:
        assert not any(text.get_text() == "no data" for text in figures[name].axes[0].texts)
    swept = {"open": "mean_path", "closed": "self_diffusion", "chaos": "ks_entropy"}[job]
    assert (f"{swept}_sweep" in figures) == bool(sweep)


@pytest.mark.thorough
def test_no_figure_shows_what_has_no_meaning():
    assert "transmission" not in figures_of(run(config(reservoir(), MIRROR, **SIZE)))
    data = run(JOBS["chaos"], overrides={"sweep.channel.eta": [0, 1]})
    (curve,) = figures_of(data)["lyapunov_sweep"].axes[0].containers
    np.testing.assert_array_equal(curve[0].get_ydata(), data["lyapunov"].sel(exponent=0))
    data = run(closed(field__magnetic=60, **SIZE))
    (shade,) = plots.autocorrelation(data).patches
    assert shade.get_x() == data["lag"][32]


@pytest.mark.thorough
def test_a_mixture_has_a_curve_for_each_species():
    mixed = {"gas__masses": [1, 3], "channel__radius": 0.98, "field__magnetic": 2} | SIZE
    data = run(closed(particles=[4, 4], **mixed))
    for draw, name, scale in (
        (plots.displacement, "mean_square_displacement", 4 * data["lag"]),
        (plots.autocorrelation, "velocity_autocorrelation", 1),
    ):
        lines = [line for line in draw(data).lines if line.get_label().startswith("mass")]
        drawn = [line.get_ydata() for line in lines]
        np.testing.assert_allclose(drawn, data[f"species_{name}"] / scale)
    data = run(config(reservoir(density=[0.4, 0.4]), **mixed))
    assert len(plots.transmission(data).containers) == 2


def test_the_commands(cli):
    assert cli("init", "chaos").status == 0
    sizes = "--set", "run.replicas=8", "--set", "run.time=200"
    done = cli("lyapunov", "chaos.toml", *sizes)
    assert done.status == 0
    assert all(name in done.out for name in ("lyapunov[0]", "[…]", "lyapunov[15]", "ks_entropy"))
    assert cli("lyapunov", "chaos.toml", "--exponents", "2", "-o", "two.zarr", *sizes).status == 0
    assert gpu_lorentz.load("two.zarr").sizes["exponent"] == 2
    assert cli("lyapunov", "chaos.toml", "--exponents", "0").status == 2
    assert "lyapunov_convergence.png" in cli("plot", "chaos-lyapunov.zarr").out
    assert cli("export", "chaos-lyapunov.zarr").status == 0

    done = cli("trajectory", "chaos-lyapunov.zarr", "--section", "s.png", "--section", "s.csv")
    assert done.out.split() == ["s.png", "s.csv"]
    sines = pd.read_csv("s.csv")["sine"]
    events = gpu_lorentz.trajectory("chaos-lyapunov.zarr", time=200)
    np.testing.assert_allclose(sines, events["sine"].dropna("event"))
    assert len(plots.section(events).collections[0].get_offsets()) == len(sines) > 500
    assert cli("trajectory", "chaos.toml", "--section", "s.gif").status == 2
    assert cli("trajectory", "chaos.toml", "--section", "s.png").status == 2
    alone = "--set", "gas.particles=1", "--time", "50", "--section", "one.csv"
    assert "--set: changes a config" in cli("trajectory", "chaos-lyapunov.zarr", *alone).err
    assert cli("trajectory", "chaos.toml", *alone).status == 0
    assert [pd.read_csv(name)["serial"].nunique() for name in ("s.csv", "one.csv")] == [3, 1]


def test_a_relative_error_of_a_spectrum_is_a_share_of_the_largest_exponent(store):
    run(JOBS["chaos"], store)
    data = resumed(store, until={"lyapunov": "1%"})
    assert 0.003 < data["lyapunov_sem"].max() / data["lyapunov"][0] <= 0.01


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gas.particles": 20_000}, "the largest few with --exponents"),
        ({"sweep.measure.tracers": [True, False]}, "cannot be swept"),
        ({"gas.particles": 0}, r"at least one\.$"),
    ],
)
def test_a_refusal_names_its_cause(changes, words):
    with pytest.raises(gpu_lorentz.InputError, match=words):
        run(JOBS["chaos"], overrides=changes)
