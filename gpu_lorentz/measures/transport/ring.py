"""The thermodynamics of a ring, and the particles and energy that each replica holds."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...model.areas import free_areas
from ...model.discs import Discs, disc_heat_capacity
from ...model.geometry import Geometry
from ...model.setup import Setup
from ...model.start import expected_particles
from ..disorder import mean_by_row

# Indexing the three entries of a symmetric matrix with this gives its 2 × 2 form.
SQUARE = [[0, 1], [1, 2]]


def conductivity_weights(mean: np.ndarray) -> np.ndarray:
    """The weights with which the entries of a matrix near `mean` add up to κT², to first order.

    They are the gradient of κT² = ℒ_uu − ℒ_ρu²/ℒ_ρρ.
    """
    carried = mean[..., 1] / mean[..., 0]
    return np.stack([carried**2, -2 * carried, np.ones_like(carried)], axis=-1)


def own_means(run: Setup) -> np.ndarray:
    """Each replica's mean number of particles and its discs' heat capacity, for drawn radii."""
    per_area = expected_particles(run.config) / run.geometry.free_area

    def measure(discs: Discs) -> np.ndarray:
        return np.column_stack(
            [per_area * free_areas(run.geometry, discs.radius), discs.heat_capacity]
        )

    return mean_by_row(run, measure)


@dataclass(frozen=True)
class Ring:
    geometry: Geometry
    temperature: float
    particles: float  # on average
    disc_capacity: float  # the heat capacity of the discs

    @classmethod
    def of(cls, run: Setup) -> Self:
        config = run.config
        assert config.gas.temperature, "a ring has its temperature in [gas]"
        capacity = disc_heat_capacity(config)
        return cls(run.geometry, config.gas.temperature, expected_particles(config), capacity)

    @property
    def length(self) -> float:
        return self.geometry.length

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
        """The diffusivities of the two hydrodynamic modes: the eigenvalues of L χ⁻¹."""
        rates = (matrix / self.units)[SQUARE] @ np.linalg.inv(self.susceptibility)
        return np.abs(np.linalg.eigvals(rates))

    def contents(self, sums: dict[str, np.ndarray]) -> np.ndarray:
        """Each replica's number of particles and its energy over T, both of which are conserved."""
        held = sums["gas"].sum(axis=(1, 2))
        held[:, 1] = (held[:, 1] + sums["discs"].sum(axis=1)) / self.temperature
        return held / sums["samples"][:, np.newaxis]

    def means(self, sums: dict[str, np.ndarray]) -> np.ndarray:
        """The rows of `own_means`, or one such row for all if the replicas have the same radii."""
        return sums.get("own_means", np.array([[self.particles, self.disc_capacity]]))

    def fluctuations(self, sums: dict[str, np.ndarray]) -> np.ndarray:
        """The `contents`, without the part of their spread that comes from unlike radii."""
        number, capacity = (self.means(sums) - (self.particles, self.disc_capacity)).T
        return self.contents(sums) - np.column_stack([number, number + capacity])
