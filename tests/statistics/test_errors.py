"""Error bars are honest, and doubts are raised when they should be."""

import json
import math

import numpy as np
import pytest

import gpu_lorentz
from gpu_lorentz.estimation.jackknife import Ensemble
from tests.support.expected import FEW_REPLICAS, SHORT_WARM_UP, allowing
from tests.support.setups import (
    FREE_AREA_PER_DISC,
    assert_estimate,
    assert_within,
    closed,
    config,
    reservoir,
    run,
    small,
)

SEEDS = 400


def test_two_sigma_intervals_cover_exact_values():
    sweep = {"run.seed": list(range(SEEDS))}
    data = run(config(discs=4, replicas=64, time=20, run__warmup=0, sweep=sweep)).isel(x=0)
    exact = {
        "temperature": 150,
        "density": 0.9,
        "mu_over_t": math.log(0.9 / 150),
        "particles": 0.9 * 4 * FREE_AREA_PER_DISC,
        "energy_current": 0,
        "particle_current_y": 0,
        "collision_rate": 1.69688 * math.sqrt(150),
    }
    for name, value in exact.items():
        scores = ((data[name] - value) / data[f"{name}_sem"]).values
        assert abs(np.mean(np.abs(scores) < 2) - 0.95) < 4 * math.sqrt(0.95 * 0.05 / SEEDS), name
        assert abs(scores.std() - 1) < 4.5 / math.sqrt(2 * SEEDS), name
        assert abs(scores.mean()) < 4.5 / math.sqrt(SEEDS), name


def test_errors_of_the_onsager_matrix_match_its_scatter():
    sweep = {"run.seed": list(range(200))}
    data = run(closed(replicas=32, time=15, sweep=sweep), method="helfand")
    for name in ("onsager_reduced", "kappa", "thermopower"):
        claimed = np.sqrt((data[f"{name}_sem"] ** 2).mean("run.seed"))
        np.testing.assert_allclose(data[name].std("run.seed"), claimed, rtol=4.5 / math.sqrt(400))


def test_the_error_of_a_ratio_respects_the_correlation():
    random = np.random.default_rng(1)
    number = random.uniform(5, 15, 5000)
    energy = 3 * number + random.normal(size=5000)
    value, sem = Ensemble({"n": number, "e": energy}).estimate(lambda sums: sums("e") / sums("n"))
    assert value == pytest.approx(energy.sum() / number.sum())
    linearised = np.std(energy - value * number, ddof=1) / number.mean() / math.sqrt(5000)
    assert sem == pytest.approx(linearised, rel=1e-3)


def test_the_user_s_own_function_gets_the_same_error(store):
    data = run(small(replicas=50), store)
    value, sem = gpu_lorentz.jackknife(store, lambda d: d["temperature"])
    np.testing.assert_allclose(value, data["temperature"], rtol=1e-12)
    np.testing.assert_allclose(sem, data["temperature_sem"], rtol=1e-9)


def test_also_where_the_number_of_replicas_is_swept(store):
    data = run(small(sweep={"run.replicas": [2, 7, 90]}), store)
    sem = gpu_lorentz.jackknife(store, lambda d: d["particles"]).sem
    np.testing.assert_allclose(sem, data["particles_sem"], rtol=1e-9)


@allowing(SHORT_WARM_UP)
def test_a_short_warm_up_is_noticed():
    filling = config(discs=30, time=50, run__warmup=0, gas__particles=5)
    with pytest.warns(gpu_lorentz.LorentzWarning, match="warm-up was too short"):
        data = gpu_lorentz.run(filling, progress=False)
    assert "run.warmup" in json.loads(data.attrs["warnings"])[0]


def test_the_default_warm_up_raises_no_alarm():
    data = run(config(reservoir(100, 1.4), reservoir(200, 0.5), replicas=512, time=30))
    assert json.loads(data.attrs["warnings"]) == []


@allowing(SHORT_WARM_UP, FEW_REPLICAS)
def test_one_replica_has_no_errors_and_says_so():
    with pytest.warns(gpu_lorentz.LorentzWarning, match="One replica"):
        data = gpu_lorentz.run(small(replicas=1), progress=False)
    assert data["temperature"].notnull().all()
    assert data["temperature_sem"].isnull().all()


@allowing("is rounded")
def test_a_helfand_window_that_is_too_early_is_noticed():
    early = closed(time=100, onsager__window=[0.02, 0.3])
    with pytest.warns(gpu_lorentz.LorentzWarning, match="do not yet grow linearly"):
        gpu_lorentz.onsager(early, progress=False)


@allowing(FEW_REPLICAS)
@pytest.mark.parametrize(
    ("settings", "words"),
    [({"field__electric": 1}, "without bound"), ({"channel__spacing": 2.5}, "infinite horizon")],
)
def test_a_doubtful_set_up_gets_a_warning(settings, words):
    with pytest.warns(gpu_lorentz.LorentzWarning, match=words):
        gpu_lorentz.run(closed(replicas=2, time=1, **settings), progress=False)


def test_the_boltzmann_fit_passes_equilibrium_and_fails_one_speed():
    measure = {"measure__distributions": ["energy"], "measure__max_energy": 450}
    at_rest = run(config(**measure))
    assert_estimate(at_rest, "boltzmann_temperature", 150, error_below=1)
    assert_estimate(at_rest, "boltzmann_chi2", 1, error_below=0.6)
    unmixed = run(closed(time=0.3, run__warmup=0, gas__start="unpinned", **measure))
    assert (unmixed["boltzmann_chi2"] > 1 + 5 * unmixed["boltzmann_chi2_sem"]).all()


def test_errors_from_unequal_groups_are_unbiased():
    counts, columns = np.array([8] * 20 + [1, 3]), 20_000
    noise = np.random.default_rng(3).normal(size=(len(counts), columns))
    sums = 5 * counts[:, np.newaxis] + np.sqrt(counts)[:, np.newaxis] * noise
    estimate = Ensemble({"a": sums}, counts).estimate(lambda means: means("a"))
    variances = counts.sum() * estimate.sem**2
    assert_within(variances.mean(), variances.std() / np.sqrt(columns), 1, error_below=0.003)
