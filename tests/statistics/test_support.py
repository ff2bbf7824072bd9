"""An estimate that rests on few replicas is withheld or warned of."""

import math

import numpy as np
import pytest

import gpu_lorentz
from gpu_lorentz.estimation.support import effective_replicas
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.statistics.dataset import results_of
from tests.support.setups import MIRROR, assert_within, closed, config, reservoir, run, warnings_of
from tests.support.states import final_state

HISTOGRAMS = ["vx", "speed", "spin", "energy", "number", "free_path"]
BRIEF = {"replicas": 32, "time": 20, "run__warmup": 0}


def on_few(warnings):
    """The warning of estimates that rest on few replicas, if there is one."""
    return "".join(text for text in warnings if "estimates rest on fewer than 8" in text)


def vacant(**more):
    keys = {"channel__spacing": 2.2, "disorder__vacancies": 0.05, "measure__map": [40, 12]}
    return config(
        reservoir(2, 1.5), discs=16, replicas=32, time=1000, run__warmup=0, **keys, **more
    )


def test_replicas_count_by_their_weights():
    amounts = np.array([[2, 5, 0, 3, np.nan], [2, 0, 0, 1, np.nan], [2, 0, 0, 0, np.nan]])
    np.testing.assert_allclose(effective_replicas(amounts), [3, 1, 0, 1.6, np.nan])


def test_a_cell_that_few_replicas_have_free_is_withheld(store):
    data, own = run(vacant(), store), gpu_lorentz.load(store, "replicas")
    is_shown = data["density_map"].notnull().values
    for name, exact in (("density_map", 1.5), ("temperature_map", 2)):
        found = (data[key].values[is_shown] for key in (name, f"{name}_sem"))
        assert_within(*found, exact, error_below=0.2)
    free = own["density_map"].notnull().sum("replica").values
    assert not is_shown[free < 8].any()
    assert ((free > 0) & (free < 4)).sum() > 50  # which those replicas still have
    assert is_shown.sum() > 200
    assert data["particle_current_y_map_sem"].isnull().values[~is_shown].all()
    (warning,) = warnings_of(data)
    assert f"({np.sum((free > 0) & ~is_shown)} of 480 entries" in warning
    mine = gpu_lorentz.jackknife(store, lambda averages: averages["density_map"])
    np.testing.assert_allclose(mine.sem, data["density_map_sem"], rtol=1e-6)


TRACE = {"gas__masses": [1, 2], "measure__tracers": True, "measure__distributions": ["speed"]}
RING = {"particles": None, "gas__density": [1, 0.01]}
FALLING = {"temperature": 1, "field__electric": 2}


@pytest.mark.parametrize(
    ("settings", "named", "spared"),
    [
        (closed(MIRROR, **FALLING, **BRIEF), ["density", "x = 1 to"], ["particles"]),
        (config(disorder__vacancies=0.95, **BRIEF), ["disc_temperature"], ["density"]),
        (
            config(reservoir(density=[1, 3e-4]), **TRACE, **BRIEF),
            ["species_particles", "species = 1", "species_mean_path", "species_speed_distribution"],
            [" particles", " mean_path"],
        ),
        (closed(**RING, **TRACE, **BRIEF), ["species_self_diffusion"], [" self_diffusion"]),
        (
            config(discs=30, gas__particles=0, measure__frames=20, **BRIEF | {"time": 40}),
            ["density_series", "time = 1"],
            [" density,"],
        ),
        (config(discs=80, measure__tracers=True, **BRIEF), ["transmission"], ["mean_path"]),
        (config(field__magnetic=10, **BRIEF), ["pinned_share"], ["density"]),
        (
            closed(particles=None, gas__density=1, measure__distributions=["number"], **BRIEF),
            ["number_distribution"],
            ["particles"],
        ),
        (config(reservoir(alpha=3e-4), **BRIEF), ["entropy_production"], ["density", "_steady"]),
        (config(reservoir(density=5e-4), **BRIEF), ["All estimates"], []),
        (
            config(
                reservoir(density=2e-6), measure__per_replica=False, **BRIEF | {"replicas": 4000}
            ),
            ["All estimates"],
            [],
        ),
    ],
    ids=[
        *("slabs", "discs", "a species", "its tracers", "frames", "crossings", "pinned orbits"),
        *("bins", "leaky walls", "the gas", "groups"),
    ],
)
@pytest.mark.thorough
def test_what_few_replicas_have_seen_is_named(settings, named, spared):
    warning = on_few(warnings_of(run(settings)))
    assert [words for words in named if words not in warning] == []
    assert [words for words in spared if words in warning] == []


@pytest.mark.parametrize("replicas", [8, 32])
def test_an_ordinary_run_is_not_warned_of(replicas):
    measures = {"measure__frames": 10, "measure__map": [8, 4], "measure__tracers": True}
    measures["measure__distributions"] = HISTOGRAMS
    for settings in (config, closed):
        assert not on_few(warnings_of(run(settings(replicas=replicas, **measures))))


@pytest.mark.thorough
def test_exact_zeros_are_not_warned_of():
    keys = {"field__magnetic": 5, "field__electric": 1, "channel__eta": 0, "measure__tracers": True}
    data = run(config(reservoir(), MIRROR, **keys, **BRIEF))
    assert data["pinned_share"] == data["transmission"][0] == 0
    assert not on_few(warnings_of(data))


def test_far_tails_keep_their_values_and_lose_the_errors_that_would_mislead(store):
    data = run(config(replicas=32, measure__distributions=["vx", "energy"]), store)
    own = gpu_lorentz.load(store, "replicas")
    seen = (own["energy_distribution"] > 0).sum("replica").values
    residual, error = (data[f"boltzmann_residual{end}"].values for end in ("", "_sem"))
    assert (seen == 0).any()
    assert np.isnan(error[seen < 8]).all()
    assert np.isfinite(residual).all()
    assert_within(residual[seen > 24], error[seen > 24], 0, error_below=0.3)
    # The distribution's own error shows how few they are.
    value, error = (data[f"energy_distribution{end}"].values[seen < 8] for end in ("", "_sem"))
    assert (error >= value * math.sqrt(1 / 8 - 1 / 32)).all()
    seen = (own["vx_distribution"] > 0).sum("replica").values
    assert np.isnan(data["vx_asymmetry_sem"][np.minimum(seen, seen[::-1]) < 8]).all()
    assert np.isfinite(data["vx_asymmetry_sem"][np.minimum(seen, seen[::-1]) > 24]).all()


def so_far(cpu, method, share):
    """The warnings on 64 replicas, of which all but three have done only this share."""
    plan = plan_for(closed(replicas=64, time=100, run__step=0.125, run__warmup=0), method)
    rows = final_state(cpu, plan.runs[0]).tallies
    rows[3:] *= share
    return results_of(plan, [rows], keeps_replicas=False).warnings


def test_an_unfinished_run_can_rest_on_its_foremost_replicas(cpu):
    assert "All estimates" in on_few(so_far(cpu, None, 0.01))
    assert not on_few(so_far(cpu, None, 0.4))
    assert "have got far enough to give the coefficients" in str(so_far(cpu, "helfand", 0.4))


@pytest.mark.parametrize(("replicas", "is_told"), [(32, True), (127, True), (128, False)])
def test_the_bulk_says_when_its_errors_have_heavy_tails(replicas, is_told):
    for ensemble in ("bulk", "isolated"):
        data = run(closed(replicas=replicas, time=30, onsager__ensemble=ensemble), method="helfand")
        assert ("can be too small" in str(warnings_of(data))) == (is_told and ensemble == "bulk")


@pytest.mark.slow
def test_from_there_on_few_values_lie_beyond_3_errors():
    seeds = 2000
    sizes = {"replicas": 128, "time": 60, "sweep": {"run.seed": list(range(seeds))}}
    data = run(closed(particles=11, **sizes), method="helfand")
    scores = abs(data["kappa"] - data["kappa"].mean()) / data["kappa_sem"]
    assert (scores > 3).mean() < 0.005 + 4 * math.sqrt(0.005 / seeds)
