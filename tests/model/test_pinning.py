"""Orbits that touch nothing, in a magnetic field."""

import numpy as np
from scipy import stats

from experiments.paper.pinning import FIELD, TEMPERATURE, pinned_share
from tests.support.setups import assert_estimate, closed, config, reservoir, run

HISTOGRAM = {
    "measure__distributions": ["energy"],
    "measure__slabs": 1,
    "measure__max_energy": 100,
    "measure__bins": 20,
    "field__magnetic": FIELD,
}
ENERGIES = (np.arange(4000) + 0.5) / 40


def test_a_maxwellian_start_has_the_exact_share_pinned():
    data = run(closed(particles=200, replicas=3000, time=0.05, run__warmup=0, **HISTOGRAM))
    weights = stats.expon.pdf(ENERGIES, scale=TEMPERATURE) / 40
    assert_estimate(data, "pinned_share", weights @ pinned_share(ENERGIES), error_below=1.5e-4)


def test_a_maxwellian_start_stays_boltzmann():
    data = run(config(reservoir(), replicas=4000, time=5, run__warmup=5, **HISTOGRAM))
    expected = np.diff(stats.expon.cdf(np.arange(0, 101, 5), scale=TEMPERATURE)) / 5
    assert_estimate(data, "energy_distribution", expected, error_below=1.2e-4)
    assert data["pinned_share"] > 0


def test_an_unpinned_start_lacks_the_pinned_orbits():
    settings = {"discs": 120, "replicas": 32, "time": 100, "run__warmup": 10}
    data = run(closed(particles=120, gas__start="unpinned", **settings, **HISTOGRAM))
    assert data["pinned_share"] == 0
    density = data["energy_distribution"].values[0]
    errors = data["energy_distribution_sem"].values[0] / density
    # No orbit is pinned from E = 10 to 45; Boltzmann's law is carried on from there.
    smooth = np.polyval(np.polyfit(np.arange(2, 9), np.log(density[2:9]), 1), 0)
    deficit = 1 - density[0] / np.exp(smooth)
    assert errors[:9].max() < 0.01
    assert abs(deficit - pinned_share(ENERGIES[:200]).mean()) < 4.5 * errors[:9].max()
