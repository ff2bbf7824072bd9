"""Where the discs and the walls stand, and the channel's lengths and areas."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .config import CRITICAL_SPACING, ENDS, ModelConfig, has_side_walls
from .keys import as_tuple


@dataclass(frozen=True)
class Geometry:
    """A channel's triangular lattice of discs, in columns along x, and its walls.

    Where replicas draw their own radii, the areas and lengths here are means over the draws.
    """

    columns: int
    spacing: float
    rows: int = 2
    radius: tuple[float, ...] = (1.0,)  # one value for all discs, for each column, or for each disc
    is_periodic: bool = False
    drawn_radius: tuple[float, float] | None = None
    vacancies: float = 0.0
    side_margins: tuple[float, float] | None = None  # from the outermost centres to the side walls

    @staticmethod
    def of(config: ModelConfig) -> "Geometry":
        """The config's geometry. Equal ones share an object, so their areas are computed once."""
        channel, disorder = config.channel, config.disorder
        return _shared(
            channel.discs // channel.rows,
            channel.spacing,
            channel.rows,
            disorder.radius[1:] if disorder.radius else as_tuple(channel.radius),
            config.left.kind == "periodic",
            disorder.radius,
            disorder.vacancies or 0.0,
            has_side_walls=has_side_walls(config),
        )

    @property
    def discs(self) -> int:
        """The number of lattice sites, empty ones included."""
        return self.rows * self.columns

    def by_disc(self, given: float | tuple[float, ...]) -> np.ndarray:
        """A value for each disc, from one for all discs, for each column, or for each disc."""
        values = np.array(given, dtype=float, ndmin=1)
        return values.repeat(self.discs // len(values))

    def by_column(self, values: np.ndarray) -> np.ndarray:
        """Splits a last axis of discs into columns and rows."""
        return values.reshape(*values.shape[:-1], self.columns, self.rows)

    @cached_property
    def radii(self) -> np.ndarray:
        """The radius of each disc. Where radii are drawn, the largest that each can be."""
        return self.by_disc(self.radius)

    @cached_property
    def largest_radius(self) -> float:
        return max(self.radius)

    @cached_property
    def has_random_radii(self) -> bool:
        low, high = self.drawn_radius or (0, 0)
        return low < high or self.vacancies > 0

    @cached_property
    def has_unit_discs(self) -> bool:
        return set(self.radius) == {1} and not self.has_random_radii

    @cached_property
    def common_radius(self) -> float:
        """The radius that all discs share, or 0 if they differ."""
        is_uniform = len(set(self.radius)) == 1 and not self.has_random_radii
        return self.largest_radius if is_uniform else 0.0

    @cached_property
    def goes_on_beyond_walls(self) -> bool:
        """Whether the same discs could go on beyond the walls, with none of them cut."""
        return self.common_radius > 0 and not any(self.overhangs)

    @cached_property
    def has_whole_unit_columns(self) -> bool:
        """Whether every radius is 1, and the walls stand half a pitch from the end columns."""
        return self.has_unit_discs and self.goes_on_beyond_walls

    @cached_property
    def is_general(self) -> bool:
        """Whether the channel needs the kernel for general geometries.

        It does unless it has the paper's two rows of unit discs, ends that leave whole columns, and
        no side walls.
        """
        return self.rows != 2 or not self.has_whole_unit_columns or self.has_side_walls

    @cached_property
    def is_critical(self) -> bool:
        """Whether unit discs just close every corridor, so a flight ends on one of three discs."""
        return self.has_unit_discs and self.spacing == CRITICAL_SPACING and not self.has_side_walls

    @cached_property
    def pitch(self) -> float:
        """The distance between columns."""
        return 2.0 if self.spacing == CRITICAL_SPACING else self.spacing * math.sqrt(3) / 2

    @cached_property
    def overhangs(self) -> tuple[float, float]:
        """How far each end wall is moved outwards, so as to cut no disc.

        Without an overhang, a wall stands half a pitch from its end column.
        """
        ends = self.by_column(self.radii)[[0, -1]].max(axis=1)
        first, last = np.maximum(ends - self.pitch / 2, 0).tolist()
        return (0.0, 0.0) if self.is_periodic else (first, last)

    @cached_property
    def length(self) -> float:
        return self.columns * self.pitch + sum(self.overhangs)

    @property
    def has_side_walls(self) -> bool:
        return self.side_margins is not None

    @property
    def bottom(self) -> float:
        """The least y. The lowest centres are at y = 0."""
        return -self.side_margins[0] if self.side_margins else 0.0

    @cached_property
    def height(self) -> float:
        if not self.side_margins:
            return self.rows * self.spacing
        return (self.rows - (0.5 if self.columns > 1 else 1)) * self.spacing + sum(
            self.side_margins
        )

    @property
    def top(self) -> float:
        return self.bottom + self.height

    def extent_of(self, wall: str) -> tuple[float, float]:
        """From where to where a wall reaches: in y for an end, and in x for a side."""
        return (self.bottom, self.top) if wall in ENDS else (0.0, self.length)

    @property
    def periods(self) -> tuple[float, float]:
        """The periods of x and y; 0 between walls."""
        return self.length * self.is_periodic, self.height * (not self.has_side_walls)

    def wrapped(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same places within the first period."""
        along, across = self.periods
        return x % along if along else x, y % across if across else y

    @property
    def column_x(self) -> np.ndarray:
        return (np.arange(self.columns) + 0.5) * self.pitch + self.overhangs[0]

    @property
    def sites(self) -> tuple[np.ndarray, np.ndarray]:
        """Each disc's column, and its height in half spacings."""
        column, row = np.divmod(np.arange(self.discs), self.rows)
        return column, 2 * row + column % 2

    @property
    def centres(self) -> np.ndarray:
        """x and y of every disc, column by column."""
        column, half_spacings = self.sites
        return np.stack([self.column_x[column], half_spacings / 2 * self.spacing], axis=-1)

    def slab_x(self, slabs: int) -> np.ndarray:
        return (np.arange(slabs) + 0.5) * (self.length / slabs)

    def strip_y(self, strips: int) -> np.ndarray:
        return (np.arange(strips) + 0.5) * (self.height / strips) + self.bottom

    def _mean_power(self, power: int) -> float:
        """The mean of radius^power over all sites, in which an empty site counts as 0."""
        if self.drawn_radius:
            low, high = self.drawn_radius
            terms = [low**n * high ** (power - n) for n in range(power + 1)]
        else:
            terms = [radius**power for radius in self.radius]
        return (1 - self.vacancies) * math.fsum(terms) / len(terms)

    @cached_property
    def mean_radius(self) -> float:
        return self._mean_power(1)

    @cached_property
    def column_area(self) -> float:
        """The free area that each column adds to the channel, on average."""
        return self.pitch * self.height - self.rows * math.pi * self._mean_power(2)

    @cached_property
    def free_area(self) -> float:
        return self.columns * self.column_area + sum(self.overhangs) * self.height

    @cached_property
    def mean_free_path(self) -> float:
        """Santaló's mean free path: π times the free area over the discs' total perimeter."""
        diameters = 2 * self.discs * self.mean_radius
        return self.free_area / diameters if diameters else math.inf


@lru_cache(maxsize=256)
def _shared(*lattice: Any, has_side_walls: bool) -> Geometry:
    """A side wall stands a quarter spacing from the outermost centres, unless that cuts a disc."""
    geometry = Geometry(*lattice)
    if not has_side_walls:
        return geometry
    heights = geometry.sites[1]
    bottom, top = (
        max(float(geometry.radii[heights == outermost].max()), geometry.spacing / 4)
        for outermost in (0, heights.max())
    )
    return replace(geometry, side_margins=(bottom, top))
