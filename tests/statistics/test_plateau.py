"""The window comes from the data, and a warning tells how far off another one is."""

import re

import numpy as np
import pytest

from gpu_lorentz.measures.transport.controls import controlled
from gpu_lorentz.measures.transport.ladder import MatrixLadder
from tests.support.setups import assert_alike, assert_estimate, closed, run, warnings_of


def narrow(method="helfand", time=100, **more):
    """Particles stay between three discs for some fifty flights."""
    sizes = {"discs": 16, "replicas": 96, "time": time, "onsager__ensemble": "isolated"}
    return run(closed(particles=14, channel__spacing=2.02, **sizes, **more), method=method)


@pytest.fixture(scope="module")
def settled():
    return narrow(time=250)


def test_the_window_waits_for_narrow_gaps(settled):
    """A window of lags from 6 to 14 gives 4.0(2)."""
    assert_estimate(settled, "kappa", 4.0, uncertainty=0.2, error_below=0.25)
    assert settled["lag"].max() > 1000 * settled["lag"].min()
    assert warnings_of(settled) == []


@pytest.mark.thorough
def test_the_plateau_of_the_spectra_does_too(settled):
    data = narrow("green-kubo", time=250, run__seed=2)
    assert_alike(data, settled, "kappa", error_below=0.4)


@pytest.mark.parametrize(
    ("method", "key"), [("helfand", "onsager__window"), ("green-kubo", "onsager__plateau")]
)
def test_an_early_window_is_told_how_far_off_it_is(settled, method, key):
    data = narrow(method, 250, **{key: [0.1875, 0.5] if method == "helfand" else [2, 4]})
    (warning,) = warnings_of(data)
    told, error = (
        float(n) / 100 for n in re.search(r"([+-][\d.]+)% ± ([\d.]+)%", warning).groups()
    )
    true = data["kappa"] / settled["kappa"] - 1
    assert true > 0.4
    assert told + 2 * error > true > told / 2


@pytest.mark.parametrize(("method", "time"), [("helfand", 4), ("green-kubo", 12)])
def test_a_run_that_reaches_no_plateau_says_so(method, time):
    assert re.search("no plateau|confirm a plateau", str(warnings_of(narrow(method, time))))


def test_the_data_move_the_window_where_the_geometry_gives_no_hint():
    """Heavy discs send a particle back along its own path, so that currents have a long memory."""
    settings = closed(particles=11, replicas=256, time=400, channel__eta=300)
    data = run(settings, method="helfand")
    early, late = (
        run(settings, method="helfand", overrides={"onsager.window": window, "run.seed": 2})
        for window in ([0.7, 1.4], [7.5, 15])
    )
    assert data["fit_low"] > 2
    assert early["diffusion"] - late["diffusion"] > 4.5 * np.hypot(
        early["diffusion_sem"], late["diffusion_sem"]
    )
    assert_alike(data, late, "diffusion", error_below=0.03 * late["diffusion"].item())


@pytest.mark.parametrize("method", ["helfand", "green-kubo"])
def test_long_blocks_of_unlike_discs_need_time_to_act_in_series(method):
    """At short lags they act in parallel, on a plateau that looks true."""
    blocks = closed(particles=94, discs=128, replicas=32, channel__eta=[0.1] * 32 + [20] * 32)
    assert "too short to confirm" in str(warnings_of(run(blocks, method=method)))


def test_a_strong_field_needs_time_too():
    """Particles that skip round one disc sway to and fro, and can make an early slope negative."""
    data = run(closed(particles=8, time=10, field__magnetic=300, channel__eta=0), method="helfand")
    assert "too short to confirm" in str(warnings_of(data))


def test_a_ladder_settles_where_its_bias_sinks_into_the_noise():
    random = np.random.default_rng(1)
    errors = 0.01 * 2 ** (np.arange(12) / 4)
    noise = random.normal(size=(400, 12, 3)) * 20 * errors[:, np.newaxis]
    flat = (1 + noise) * (1, 0.2, 1)
    assert MatrixLadder(flat).first_settled(0, 12) == 0
    bent = flat + np.outer(np.arange(12) < 4, (0, 0, 0.3))
    assert MatrixLadder(bent).first_settled(0, 12) == 4


def test_pseudo_values_are_those_of_leaving_out_each_replica():
    random = np.random.default_rng(2)
    controls = random.normal(size=(40, 2))
    values = np.exp(controls @ random.normal(size=(2, 3)) / 2)

    def intercept(rows):
        return np.linalg.lstsq(np.c_[np.ones(40), controls][rows], values[rows])[0][0]

    everyone = np.arange(40)
    expected = [40 * intercept(everyone) - 39 * intercept(everyone != n) for n in everyone]
    np.testing.assert_allclose(controlled(values, controls), expected)


@pytest.mark.thorough
@pytest.mark.parametrize("eta", [0, 1])
def test_the_bulk_s_errors_match_its_scatter_and_few_windows_stray(eta):
    seeds = 100
    sizes = {"replicas": 64, "time": 30, "sweep": {"run.seed": list(range(seeds))}}
    data = run(closed(channel__eta=eta, **sizes), method="helfand")
    for name in ("onsager_reduced", "kappa", "lorenz_number"):
        claimed = np.sqrt((data[f"{name}_sem"] ** 2).mean("run.seed"))
        np.testing.assert_allclose(
            data[name].std("run.seed"), claimed, rtol=4.5 / (2 * seeds) ** 0.5
        )
    assert (data["fit_low"] > 1).mean() < 0.05
