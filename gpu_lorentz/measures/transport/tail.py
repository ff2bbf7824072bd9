"""The long-time tail: what a finite ring and a finite lag add to the bulk's coefficients.

The matrix depends on the local state, so a wave of density and one of energy with opposite wave
numbers drive a current together. The pair decays at the rate Γk², where Γ is the sum of the two
diffusivities. To leading order in this coupling, the Helfand slope at the lag t is

    ℒ_ab + V_a V_b / (Γ det χ) · Σ_k exp(−Γk²t) / length,    V_a = ⟨ℒ_au δN⟩ − ⟨ℒ_aρ δE⟩,

summed over all wave numbers of the ring. The excess falls only as 1/√t, and ends at a term in
1/length. Each factor is measured in the run itself. In a wide ring, waves also run across it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.geometry import Geometry
from .ring import Ring, conductivity_weights


class Waves(NamedTuple):
    """The terms of the sum over k."""

    squares: np.ndarray  # k² of each wave with k_x > 0 and k_y ≥ 0
    weights: np.ndarray  # each wave's weight, its mirror images included
    lasting: float  # what is left of the sum once all these waves have decayed


def waves_in(geometry: Geometry) -> Waves:
    """The waves of a ring that enter the sum over k, with their weights.

    Waves shorter than a disc's radius are left out, as are those across two rows or fewer. A
    slanted wave has the weight k_x²/k². The ring's k_x are discrete where an endless channel's are
    not, and for each k_y that leaves a lasting term q/(exp(q) − 1), with q = |k_y| · length.
    """
    shortest = min(geometry.spacing / 2, 1)
    along = 2 * np.pi * np.arange(1, np.ceil(geometry.length / shortest)) / geometry.length
    across = 2 * np.pi * np.arange(np.ceil(geometry.rows / 2)) / geometry.height
    squares = along**2 + across[:, np.newaxis] ** 2
    weights = np.where(across > 0, 4, 2)[:, np.newaxis] * (along**2 / squares)
    q = across[1:] * geometry.length
    return Waves(squares.ravel(), weights.ravel(), 1 + 2 * np.sum(q * np.exp(-q) / -np.expm1(-q)))


@dataclass(frozen=True)
class Tail:
    ring: Ring
    amplitudes: np.ndarray  # by replica, to be averaged: V_a V_b / (Γ det χ length)
    waves: Waves
    diffusivity: float  # Γ
    share: float  # the share of κ that one wave number adds
    guessed: float  # the amplitudes' possible relative error, where V is not measured

    def in_moments(self, lags: np.ndarray) -> np.ndarray:
        """The sum over k, integrated up to each lag."""
        squares, weights, lasting = self.waves
        rates = self.diffusivity * squares
        return np.array(
            [lasting * t - np.sum(weights * np.expm1(-rates * t) / rates) for t in lags]
        )

    def in_spectrum(self, frequencies: np.ndarray) -> np.ndarray:
        """The sum over k, as it shows at each frequency."""
        squares, weights, lasting = self.waves
        rates = self.diffusivity * squares
        return np.array([lasting + np.sum(weights / (1 + (rates / w) ** 2)) for w in frequencies])

    def left_after_subtraction(self, waves: float) -> float:
        """The relative bias that κ may keep after subtraction, where the sum over k is `waves`.

        The next order is smaller by the tail's own share, or by the inverse number of particles
        within a diffusion length. This sets windows and warnings, and enters no estimate.
        """
        share = self.share * waves
        share /= max(1 - share, 0.1)  # as a share of κ without the tail
        return share * (max(share / 2, 0.6 / (1 + self.ring.particles / waves)) + self.guessed)

    def left_in_ring(self, waves: float) -> float:
        """The relative bias of κ from an isolated ring's plateau, which keeps the lasting term."""
        return self.share * (waves - self.waves.lasting) * (1 + self.guessed)


def _measured_couplings(ring: Ring, contents: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Values, one for each replica, whose mean is the coupling V.

    The covariances are regression slopes times the exact χ, which is far less noisy than products.
    """
    excess, deviations = contents - contents.mean(axis=0), matrices - matrices.mean(axis=0)
    slopes = np.linalg.lstsq(excess, deviations)[0]
    residuals = deviations - excess @ slopes
    covariances = ring.length * ring.susceptibility @ slopes
    covariances = covariances + excess[:, :, np.newaxis] * residuals[:, np.newaxis]
    return covariances[:, 0, 1:] - covariances[:, 1, :2]


def tail_of(ring: Ring, mean: np.ndarray, own: np.ndarray, contents: np.ndarray | None) -> Tail:
    """The tail, from the best matrix `mean` and each replica's `own` one without controls.

    An isolated ring, which has no `contents` to vary, does not measure V, and a large one varies
    too little. To that extent V is taken from the scaling ℒ_ab ∝ density · T^p instead, whose two
    exponents hold to about 0.4 and 0.5.
    """
    of_number, of_energy = (mean / ring.units)[:2], (mean / ring.units)[1:]
    couplings = np.tile(of_energy - np.array([1.5, 2.5]) * of_number, (len(own), 1))
    leeway, trust = np.hypot(0.4 * of_energy, 0.5 * of_number), np.zeros(2)
    if contents is not None:
        measured = _measured_couplings(ring, contents, own / ring.units)
        trust = leeway**2 / (leeway**2 + measured.var(axis=0) / len(measured))
        couplings += trust * (measured - couplings)

    coupling, diffusivity = couplings.mean(axis=0), ring.diffusivities(mean).sum()
    # V_a V_b is linearised in each replica's own V, so that the replicas' spread carries V's noise.
    halves = coupling[:, np.newaxis] * (couplings - coupling / 2)[:, np.newaxis]
    products = (halves + halves.swapaxes(1, 2))[:, [0, 0, 1], [0, 1, 1]]
    scale = diffusivity * np.linalg.det(ring.susceptibility) * ring.length
    amplitudes, weights = products * ring.units / scale, conductivity_weights(mean)
    return Tail(
        ring,
        amplitudes,
        waves_in(ring.geometry),
        diffusivity,
        share=abs(amplitudes.mean(axis=0) @ weights / (mean @ weights)),
        guessed=min(2 * (1 - trust[1]) * leeway[1] / abs(coupling[1]), 1),
    )
