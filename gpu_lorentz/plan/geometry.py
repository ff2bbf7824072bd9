"""The channel's measures."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..config.schema import CRITICAL_SPACING, Config, as_tuple


@dataclass(frozen=True)
class Geometry:
    columns: int
    spacing: float

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(config.channel.discs // 2, config.channel.spacing)

    @property
    def pitch(self) -> float:
        """The distance between columns."""
        return 2.0 if self.spacing == CRITICAL_SPACING else self.spacing * math.sqrt(3) / 2

    @property
    def length(self) -> float:
        return self.columns * self.pitch

    @property
    def height(self) -> float:
        return 2 * self.spacing

    @property
    def free_area(self) -> float:
        return self.columns * (self.pitch * self.height - 2 * math.pi)

    @property
    def mean_free_path(self) -> float:
        """π times the free area over the discs' perimeter."""
        return self.free_area / (4 * self.columns)

    @property
    def column_x(self) -> np.ndarray:
        return (np.arange(self.columns) + 0.5) * self.pitch

    @property
    def centres(self) -> np.ndarray:
        """x and y of every disc, column by column."""
        column, row = np.divmod(np.arange(2 * self.columns), 2)
        return np.stack([self.column_x[column], (row + column % 2 / 2) * self.spacing], axis=-1)

    def free_height(self, x: np.ndarray) -> np.ndarray:
        """The part of the height that no disc covers, where columns do not overlap."""
        off_centre = x % self.pitch - self.pitch / 2
        return self.height - 4 * np.sqrt(np.maximum(1 - off_centre**2, 0))

    def slab_x(self, slabs: int) -> np.ndarray:
        return (np.arange(slabs) + 0.5) * (self.length / slabs)

    def slab_areas(self, slabs: int) -> np.ndarray:
        """The free area of each of `slabs` equal slabs."""
        edges = np.linspace(0, self.length, slabs + 1)
        own = np.floor(edges / self.pitch)
        # At a small spacing the discs of the neighbouring columns reach the edge too.
        near = own[:, np.newaxis] + (-1, 0, 1)
        cut = np.clip(edges[:, np.newaxis] - (near + 0.5) * self.pitch, -1, 1)
        segments = np.arccos(-cut) + cut * np.sqrt(1 - cut**2)
        covered = 2 * (math.pi * own + segments.sum(axis=1))
        return np.diff(self.height * edges - covered)


def disc_etas(config: Config) -> np.ndarray:
    """The moment of inertia of every disc, column by column."""
    given = as_tuple(config.channel.eta)
    return np.repeat(np.array(given, dtype=float), config.channel.discs // len(given))


def disc_heat_capacity(config: Config) -> float:
    """A half for each disc that spins."""
    return float(np.count_nonzero(disc_etas(config)) / 2)
