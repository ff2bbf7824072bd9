"""The thermodynamics of a ring, and what each replica holds of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...plan.geometry import disc_heat_capacity
from ...plan.run import Run
from ...plan.start import expected_particles

# Where the entries of a symmetric matrix lie.
SQUARE = [[0, 1], [1, 2]]


def conductivity_weights(mean: np.ndarray) -> np.ndarray:
    """With which the entries of a matrix near `mean` add up to its κT², to first order."""
    carried = mean[..., 1] / mean[..., 0]
    return np.stack([carried**2, -2 * carried, np.ones_like(carried)], axis=-1)


@dataclass(frozen=True)
class Ring:
    length: float
    temperature: float
    particles: float  # on average
    disc_capacity: float  # the heat capacity of the discs

    @classmethod
    def of(cls, run: Run) -> Self:
        config = run.config
        assert config.gas.temperature, "a ring has its temperature in [gas]"
        capacity = disc_heat_capacity(config)
        return cls(
            run.geometry.length, config.gas.temperature, expected_particles(config), capacity
        )

    @property
    def units(self) -> np.ndarray:
        """Dividing a matrix by these measures energy in units of T."""
        return self.temperature ** np.arange(3.0)

    @property
    def susceptibility(self) -> np.ndarray:
        """χ: the covariance of the number and of energy/T, per unit length."""
        number = self.particles
        return np.array([[number, number], [number, 2 * number + self.disc_capacity]]) / self.length

    def diffusivities(self, matrix: np.ndarray) -> np.ndarray:
        """Of the two hydrodynamic modes: the eigenvalues of L χ⁻¹."""
        rates = (matrix / self.units)[SQUARE] @ np.linalg.inv(self.susceptibility)
        return np.abs(np.linalg.eigvals(rates))

    def contents(self, sums: dict[str, np.ndarray]) -> np.ndarray:
        """By replica: its number of particles and its energy over T, which never change."""
        held = sums["gas"].sum(axis=(1, 2))
        held[:, 1] = (held[:, 1] + sums["discs"].sum(axis=1)) / self.temperature
        return held / sums["samples"][:, np.newaxis]
