"""Cumulants, covariances and the currents in each slab, against a calculation from event logs."""

import numpy as np
import pytest
from scipy.stats import moment

from tests.statistics.test_every_output import profiles, record_of
from tests.support.exact import REPLICAS, assert_holds, config_of, jackknifed
from tests.support.replay import Replay
from tests.support.setups import PERIODIC, closed, config, reservoir, run

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

STEP, STEPS = 0.125, 64
SIZE = {"discs": 4, "replicas": REPLICAS, "time": STEPS * STEP, "run__step": STEP}
MIXED = {"channel__eta": [0.5, 1, 2, 3], "gas__masses": [1, 3], "field__magnetic": 6, **SIZE}
DRIVEN = config(reservoir(200, [2.5, 1.5]), reservoir(100, [0.2, 0.1]), field__electric=20, **MIXED)
RING = closed(PERIODIC, [4, 3], field__electric=5, run__warmup=1, **MIXED)


def replays_of(data):
    return [Replay(data, config_of(data), n) for n in range(REPLICAS)]


def assert_adds(settings, keys, formulas, samples_of):
    """The keys add these variables and no others."""
    data = run(settings, overrides=keys)
    expected = jackknifed(lambda samples: formulas(data, samples), samples_of(replays_of(data)))
    assert_holds(data, expected)
    without = {key: value for key, value in keys.items() if value is not True}
    plain = run(settings, overrides=without)
    assert set(data.data_vars) - set(plain.data_vars) == set(expected)
    assert all(data[name].equals(plain[name]) for name in plain.data_vars)


def cumulants_of(records, window):
    """Of orders 2 to 4, by wall and by particles or energy; and the two's covariance."""
    totals = np.cumsum([[0 * r["inflows"][0], *r["inflows"]] for r in records], axis=1).sum(axis=2)
    stride = window // (3 if window % 3 == 0 else 4)
    inflows = (totals[:, window::stride] - totals[:, :-window:stride]).reshape(-1, 2, 2)
    second, third, fourth = moment(inflows, [2, 3, 4])
    mixed = (inflows - inflows.mean(axis=0)).prod(axis=-1).mean(axis=0)
    return np.array([second, third, fourth - 3 * second**2, np.transpose([mixed, mixed])])


def cumulants(data, records):
    windows = [6, 8, 12, 16]
    np.testing.assert_allclose(data["window"], STEP * np.array(windows))
    slopes = [(cumulants_of(records, 2 * n) - cumulants_of(records, n)) / n / STEP for n in windows]
    read = [windows.index(round(time / STEP)) for time in data["cumulant_window"].values[1:]]
    means = profiles(config_of(data), records, None, slice(None))
    found = {"inflow_covariance": slopes[read[0]][3, :, 0]}
    for column, (what, prefix) in enumerate([("particle", ""), ("energy", "energy_")]):
        mean = means[f"{what}_inflow"]
        running = np.transpose([[mean, *slope[:3, :, column]] for slope in slopes])
        found[f"{what}_cumulant_running"] = running
        found[f"{what}_cumulant"] = rates = running[:, range(4), [0, *read]]
        product = means["entropy_production_steady"] * rates[:, 1] / mean**2
        found[f"{prefix}uncertainty_product"] = product
    rates = found["particle_cumulant"]
    return found | {"fano_factor": rates[:, 1] / abs(rates[:, 0])}


def test_the_cumulants():
    assert_adds(DRIVEN, {"measure.cumulants": True}, cumulants, lambda r: [*map(record_of, r)])


def slab_samples(replays):
    """Each replica's means, and its share of the covariances within and between replicas."""
    totals = np.array(
        [
            [r["number"][1:].sum(axis=1), r["energy"][1:].sum(axis=1), r["discs"][1:]]
            for r in map(record_of, replays)
        ]
    )
    means = totals.mean(axis=2)
    within, between = totals - means[:, :, np.newaxis], means - means.mean(axis=0)
    shares = np.einsum("rati,rbtj->rabij", within, within) / STEPS
    shares += np.einsum("rai,rbj->rabij", between, between) * REPLICAS / (REPLICAS - 1)
    return list(zip(means, shares, strict=True))


def covariances(_, samples):
    (number, energy, discs), matrices = (np.mean(one, axis=0) for one in zip(*samples, strict=True))
    found = {}
    for name, pair, local in (
        ("number", (0, 0), number),
        ("energy", (1, 1), 2 * energy**2 / number),
        ("number_energy", (0, 1), energy),
        ("disc_energy", (2, 2), discs**2),  # two discs, of the variance T²/2 each
    ):
        found[f"{name}_covariance"] = matrices[pair]
        found[f"{name}_covariance_excess"] = matrices[pair] - np.diag(local)
    return found


@pytest.mark.parametrize("settings", [DRIVEN, RING], ids=["open", "ring"])
def test_the_covariances(settings):
    assert_adds(settings, {"measure.covariances": True}, covariances, slab_samples)


def currents_by_step(replays):
    """In three slabs, whose edges cut through discs."""
    width = replays[0].length / 3
    edges = [(n * width, (n + 1) * width) for n in range(3)]
    return [
        np.array([[one.carried_within(n, *slab) for slab in edges] for n in range(STEPS)]) / width
        for one in replays
    ]


def current_profiles(_, samples):
    particles, energy = np.mean(samples, axis=0).transpose(3, 0, 2, 1) / STEP
    by_step = {
        "species_particle_current_profile": particles,
        "particle_current_profile": particles.sum(axis=1),
        "energy_current_profile": energy.sum(axis=1),
    }
    series = {f"{n}_series": np.mean(np.split(v, 2), axis=1) for n, v in by_step.items()}
    return {name: values.mean(axis=0) for name, values in by_step.items()} | series


@pytest.mark.parametrize("settings", [DRIVEN, RING], ids=["open", "ring"])
@pytest.mark.thorough
def test_the_currents_in_each_slab(settings):
    keys = {"measure.current_profiles": True, "measure.slabs": 3, "measure.frames": 2}
    assert_adds(settings, keys, current_profiles, currents_by_step)
