"""The studies' fluctuating hydrodynamics, against models that are solved exactly."""

import numpy as np
import pytest
import xarray as xr

from experiments.bulk import FREE_AREA_PER_DISC
from experiments.macroscopic import additivity, contents_covariance, onsager_of, state_covariance

LEFT, RIGHT = 0.8, 0.1
ENDS = np.log([[1 / LEFT - 1, 1 / RIGHT - 1]])


def occupation(y):
    return 1 / (1 + np.exp(y))


def exclusion(y):
    """The symmetric exclusion process."""
    return (occupation(y) * (1 - occupation(y)))[np.newaxis]


def bulk_of(reduced):
    return xr.Dataset(
        {"onsager_reduced": (("n", "a", "b"), [reduced] * 4), "mean_density": ("n", [1, 2, 3, 4])}
    )


def test_the_cumulants_of_the_exclusion_process():
    drop, total = LEFT - RIGHT, LEFT + RIGHT
    second = total - 2 * LEFT * RIGHT - 2 * drop**2 / 3
    third = drop * (1 - 2 * total + (16 * (LEFT**2 + RIGHT**2) + 28 * LEFT * RIGHT) / 15)
    assert additivity(exclusion, ENDS, 0) == pytest.approx([drop, second, third], rel=1e-3)


def test_its_long_range_correlations():
    y, covariance = state_covariance(exclusion, occupation, ENDS, 64)
    x, response = (np.arange(64) + 0.5) / 64, exclusion(y)[0, 0]
    law = -((LEFT - RIGHT) ** 2) * np.minimum.outer(x, x) * (1 - np.maximum.outer(x, x))
    ours = np.outer(response, response) * covariance[:, 0, :, 0]
    np.testing.assert_allclose(np.triu(ours, 1), np.triu(law, 1), atol=0.003)


def test_independent_particles_with_their_energy():
    ends = np.array([-np.log([1.0, 0.2]), [1, 1]])
    rates = additivity(onsager_of(bulk_of([[1, 1.5], [1.5, 3.75]])), ends, 0)
    assert rates / FREE_AREA_PER_DISC == pytest.approx([0.8, 1.2, 0.8], rel=1e-3)


def test_equilibrium_has_no_excess():
    excess = contents_covariance(bulk_of([[0.16, 0.2], [0.2, 1]]), np.ones((2, 2)), 8)
    np.testing.assert_allclose(excess, 0, atol=1e-9)
