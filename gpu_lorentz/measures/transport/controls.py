"""Control variates: they take out the noise of drawing each replica's energy and number.

A control is a function of a replica's start whose mean is known exactly. Whatever part of a
result is linear in the controls' excess over those means is noise, and can be subtracted.
"""

import math

import numpy as np

from ...model.setup import Setup
from .ring import Ring

# Without a field, the three entries scale with these powers of the temperature.
POWERS = (0.5, 1.5, 2.5)

_REPLICAS_PER_CONTROL = 8
# A replica with more leverage than this would decide the regression nearly alone.
_LARGEST_LEVERAGE = 0.5


def _mean_law(particles: float, disc_capacity: float, exponent: int, power: float) -> float:
    """The exact mean of N^exponent θ^power, where θ is a replica's own temperature over T.

    N follows Poisson's law. Given N, the energy follows a gamma law whose shape is the heat
    capacity.
    """
    from scipy.special import gammaln, poch  # slow to import

    reach = 12 * math.sqrt(particles) + 20
    numbers = np.arange(max(math.floor(particles - reach), 0), particles + reach)
    log_chances = numbers * math.log(particles) - gammaln(numbers + 1)
    capacities = numbers + disc_capacity
    means = np.nan_to_num(numbers**exponent * poch(capacities, power) / capacities**power)
    return np.average(means, weights=np.exp(log_chances - log_chances.max()))


def _scaling_law(
    means: np.ndarray, contents: np.ndarray, exponent: int, power: float
) -> np.ndarray:
    """N^exponent θ^power less its mean, where θ is the replica's own temperature over T."""
    number, energy = contents.T
    distinct, which = np.unique(means, axis=0, return_inverse=True)
    expected = np.array([_mean_law(n, c, exponent, power) for n, c in distinct.tolist()])
    law = number**exponent * (energy / (number + means[:, 1])) ** power
    return np.nan_to_num(law) - expected[which.ravel()]  # a ring may hold nothing at all


def controls_for(entry: int, run: Setup, sums: dict[str, np.ndarray]) -> np.ndarray:
    """By replica, the controls of one entry of the matrix. The most useful come first."""
    from scipy.special import poch

    ring, power = Ring.of(run), POWERS[entry]
    contents, means = ring.contents(sums), ring.means(sums)
    number = contents[:, 0] - means[:, 0]
    own_energies = sums["start_powers"] - means[:, :1] * poch(1, POWERS)
    if ring.disc_capacity:
        laws = ((1, power), (2, power), (1, power + 1))
        columns = [*(_scaling_law(means, contents, *law) for law in laws), own_energies[:, entry]]
    elif run.config.gas.start == "maxwell":  # no spins: each particle keeps its energy
        columns = [*np.roll(own_energies, -entry, axis=1).T, number]
    else:  # no spins, and all particles have the same energy
        columns = [number]
    return np.stack(columns, axis=1)


def _basis(controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An orthonormal basis of the centred controls, and the controls' means in that basis.

    It takes as many of the first controls as the replicas can support, which may be none.
    """
    replicas = len(controls)
    for count in range(min(controls.shape[1], replicas // _REPLICAS_PER_CONTROL), 0, -1):
        some = controls[:, :count]
        basis, triangle = np.linalg.qr(some - some.mean(axis=0))
        are_distinct = np.abs(np.diagonal(triangle)) > 1e-8 * np.linalg.norm(some, axis=0)
        if are_distinct.all() and np.square(basis).sum(axis=1).max() < _LARGEST_LEVERAGE:
            return basis, np.linalg.solve(triangle.T, some.mean(axis=0))
    return np.zeros((replicas, 0)), np.zeros(0)


def controlled(values: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """The jackknife's pseudo-values of the regression estimate, by replica and column.

    Their mean is that estimate less its bias of order 1/replicas. Their spread gives its error,
    with the noise of the regression's own coefficients in it.
    """
    basis, excess = _basis(controls)
    if not excess.size:
        return values
    replicas = len(values)
    weights = 1 / replicas - basis @ excess
    leverages = 1 / replicas + np.square(basis).sum(axis=1)
    residuals = values - values.mean(axis=0) - basis @ (basis.T @ values)
    influence = (replicas - 1) * weights / (1 - leverages)
    return weights @ values + influence[:, np.newaxis] * residuals
