"""The long-time tail, against fluctuating hydrodynamics that is summed up by brute force.

That calculation knows neither V nor Γ nor the lasting term. It takes the whole second order of
J_a = −ℒ_ab(y) ∂y_b, pairs its four fields by Wick's rule, and compares a ring with a long one.
"""

import numpy as np
import pytest

from gpu_lorentz.measures.transport.ring import SQUARE, Ring
from gpu_lorentz.measures.transport.tail import tail_of
from gpu_lorentz.model.geometry import Geometry
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.statistics.dataset import results_of
from tests.support.setups import SPACING, closed
from tests.support.states import final_state

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

ENDLESS = 1000  # times the ring's length


class Hydrodynamics:
    """`chi` is the covariance of (n, e) per length, and `slopes[a, b, c]` is ∂ℒ_ab/∂(n, e)_c."""

    def __init__(self, geometry, chi, matrix, slopes):
        self.geometry, self.chi, self.matrix = geometry, chi, matrix
        # A wave of y = χ⁻¹(δn, δe) decays as exp(−k² χ⁻¹L t). A pair of them has four modes.
        inverse, one = np.linalg.inv(chi), np.eye(2)
        single = inverse @ matrix
        self.rates, modes = np.linalg.eig(np.kron(single, one) + np.kron(one, single))
        second_order = slopes @ chi
        paired = second_order - second_order.swapaxes(1, 2)  # the two ways to pair the fields
        left = second_order.reshape(2, 4) @ modes
        right = np.linalg.solve(modes, np.kron(inverse, inverse) @ paired.reshape(2, 4).T)
        self.amplitudes = np.einsum("am,mb->mab", left, right).real
        self.rates = self.rates.real

    def _beyond(self, lag, length, shape=lambda x: np.exp(-x)):
        """Minus the currents' correlation in a ring, integrated from `lag` on."""
        rows, height = self.geometry.rows, self.geometry.height
        along = 2 * np.pi / length * np.arange(1, 8 * length)
        across = 2 * np.pi / height * np.arange(-((rows - 1) // 2), (rows + 1) // 2)
        squares = along**2 + across[:, np.newaxis] ** 2
        sums = [np.sum(along**2 / (r * squares) * shape(r * squares * lag)) for r in self.rates]
        return 2 * np.tensordot(sums, self.amplitudes, 1) / length

    def lasting(self):
        """What a ring's plateau exceeds an endless channel's by. The shortest waves cancel."""
        length, early = self.geometry.length, 0.05 / self.rates.min()
        return self._beyond(early, ENDLESS * length) - self._beyond(early, length)

    def in_slope(self, lag):
        return self.lasting() + self._beyond(lag, self.geometry.length)

    def in_moments(self, lags):
        length = self.geometry.length
        grown = [t * self._beyond(t, length, lambda x: -np.expm1(-x) / x) for t in lags]
        return np.multiply.outer(lags, self.lasting()) + grown

    def in_spectrum(self, frequency):
        lorentzian = self._beyond(1 / frequency, self.geometry.length, lambda x: 1 / (1 + x**2))
        return self.lasting() + lorentzian

    def logarithm(self, data):
        """b, from how the tail between open ends grows when a long channel's length is doubled.

        There the fields are sine waves, and a pair of unlike parities drives a net current.
        """
        slow, fast = np.linalg.eigvals(np.linalg.solve(self.chi, self.matrix)).real
        m, n = np.arange(1.0, 800)[:, np.newaxis], np.arange(1.0, 800)
        overlaps = np.where((m + n) % 2, 4 * m * n / (m**2 - n**2), 0)  # L ∫ y_m ∂y_n
        rates = np.pi**2 * (slow * m**2 + fast * n**2) / (slow + fast)
        # The same short waves are cut off at each length. The sum's part ∝ length is the bulk's.
        sums = [np.sum(overlaps**2 / rates * np.exp(-rates / L**2)) for L in (50, 100, 200)]
        per_octave = np.diff(sums) @ (-2, 1)
        matrix, ring = data["onsager"].values, self.lasting() * self.geometry.length
        weights = np.array([-matrix[0, 1] / matrix[0, 0], 1])
        return per_octave / np.log(2) * (weights @ ring @ weights) / (weights @ matrix @ weights)


def covariance(ring):
    """Of an ideal gas in the plane, with discs that each hold one quadratic degree of freedom."""
    number, t = ring.particles, ring.temperature
    moments = [[number, number * t], [number * t, (2 * number + ring.disc_capacity) * t**2]]
    return np.array(moments) / ring.length


@pytest.mark.parametrize(("columns", "rows"), [(16, 2), (4, 24)], ids=["long", "high"])
def test_the_tail_of_a_known_law(columns, rows):
    """The law is far from the scaling that the estimate falls back on."""
    ring = Ring(Geometry(columns, SPACING, rows, is_periodic=True), 3.0, 40_000, 25_000)

    def law(number, energy):
        density, t = number / ring.length, energy / (number + ring.disc_capacity)
        crowding = (number / ring.particles)[..., np.newaxis] ** np.array([-0.3, 0.4, 1.1])
        powers = t[..., np.newaxis] ** np.array([0.5, 1.9, 2.5])
        return density[..., np.newaxis] * np.array([0.16, 0.1, 1.0]) * crowding * powers

    random, capacity = np.random.default_rng(1), ring.particles + ring.disc_capacity
    number = random.poisson(ring.particles, 20_000).astype(float)
    energy = ring.temperature * random.gamma(number + ring.disc_capacity)
    mean = np.array([ring.particles, capacity * ring.temperature])
    contents = np.column_stack([number, energy / ring.temperature])
    tail = tail_of(ring, law(*mean), law(number, energy), contents)

    slopes = [(law(*mean + step) - law(*mean - step)) * ring.length / 2 for step in np.eye(2)]
    slopes = np.moveaxis(np.array(slopes)[:, SQUARE], 0, -1)
    theory = Hydrodynamics(ring.geometry, covariance(ring), law(*mean)[SQUARE], slopes)
    amplitude = tail.amplitudes.mean(axis=0)[SQUARE]
    for lag in (0.5, 3.0, 20.0, 1000.0):
        found = np.diff(tail.in_moments(np.array([0.999, 1.001]) * lag)) / (0.002 * lag)
        np.testing.assert_allclose(found * amplitude, theory.in_slope(lag), rtol=0.01)
        found = tail.in_spectrum(np.array([0.1 / lag]))
        np.testing.assert_allclose(found * amplitude, theory.in_spectrum(0.1 / lag), rtol=0.01)


@pytest.mark.parametrize(
    "method", ["helfand", pytest.param("green-kubo", marks=pytest.mark.thorough)]
)
def test_what_a_real_ring_loses(cpu, method):
    """The matrix's slopes come from fitting a plane to the replicas' own raw readings."""
    plan = plan_for(closed(particles=11, replicas=1500, time=40), method)
    (one,), rows = plan.runs, final_state(cpu, plan.runs[0]).tallies
    data = results_of(plan, [rows], keeps_replicas=False).averages
    sums = one.tallies.totals(rows)
    is_helfand = method == "helfand"
    weights = data["slope_weight" if is_helfand else "plateau_weight"].values.ravel()
    curves = one.method.measurement.curve(one, sums).values
    raw = np.einsum("p,rpe->re", weights[weights != 0], curves[:, weights != 0])

    ring = Ring.of(one)
    number, energy = sums["gas"].sum(axis=(1, 2)).T
    state = np.column_stack([number, energy + sums["discs"].sum(axis=1)]) / one.steps / ring.length
    plane = np.linalg.lstsq(np.column_stack([state, np.ones(len(state))]), raw)[0]
    matrix = (data["onsager"] + data["onsager_tail"]).values
    slopes = np.moveaxis(plane[:2, SQUARE], 0, -1)
    theory = Hydrodynamics(ring.geometry, covariance(ring), matrix, slopes)
    if is_helfand:
        points = theory.in_moments(data["lag"].values)
    else:
        points = [theory.in_spectrum(w) for w in data["frequency"].values] * data.sizes["mode"]
    expected = np.tensordot(weights, points, 1)[1, 1]
    # The two share their noise, but for the little that the estimate borrows from the scaling law.
    assert data["onsager_tail"][1, 1].item() == pytest.approx(expected, rel=0.04)
    assert data["kappa_logarithm"].item() == pytest.approx(theory.logarithm(data), rel=0.05)
