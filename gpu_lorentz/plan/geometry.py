"""The channel's measures."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..config.schema import CRITICAL_SPACING, Config, as_tuple


@dataclass(frozen=True)
class Geometry:
    columns: int
    spacing: float

    @staticmethod
    def of(config: Config) -> "Geometry":
        """One object for each geometry, so that a sweep works out its measures once."""
        return _shared(config.channel.discs // 2, config.channel.spacing)

    @cached_property
    def pitch(self) -> float:
        """The distance between columns."""
        return 2.0 if self.spacing == CRITICAL_SPACING else self.spacing * math.sqrt(3) / 2

    @cached_property
    def length(self) -> float:
        return self.columns * self.pitch

    @cached_property
    def height(self) -> float:
        return 2 * self.spacing

    @cached_property
    def free_area(self) -> float:
        return self.columns * (self.pitch * self.height - 2 * math.pi)

    @cached_property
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
        return _slab_areas(self, slabs)


_shared = lru_cache(maxsize=256)(Geometry)


@lru_cache(maxsize=64)
def _slab_areas(geometry: Geometry, slabs: int) -> np.ndarray:
    edges = np.linspace(0, geometry.length, slabs + 1)
    own = np.floor(edges / geometry.pitch)
    # At a small spacing the discs of the neighbouring columns reach the edge too.
    near = own[:, np.newaxis] + (-1, 0, 1)
    cut = np.clip(edges[:, np.newaxis] - (near + 0.5) * geometry.pitch, -1, 1)
    segments = np.arccos(-cut) + cut * np.sqrt(1 - cut**2)
    covered = 2 * (math.pi * own + segments.sum(axis=1))
    return np.diff(geometry.height * edges - covered)


def disc_etas(config: Config) -> np.ndarray:
    """The moment of inertia of every disc, column by column."""
    given = as_tuple(config.channel.eta)
    return np.array(given, dtype=float).repeat(config.channel.discs // len(given))


def disc_heat_capacity(config: Config) -> float:
    """A half for each disc that spins."""
    return float(np.count_nonzero(disc_etas(config)) / 2)
