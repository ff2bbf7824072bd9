"""Tallies: the running sums that each replica keeps, laid out in one row of numbers."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..native.layout import GROWTH_BINS, LAGS_PER_OCTAVE, OWN_START, STAY_BINS
from .tangents import TangentSpace
from .tracing import Tracing

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Binning:
    """A histogram's `bins` equal bins, with one more at each end for values out of range."""

    low: float
    high: float
    bins: int
    rows: int = 1

    @property
    def width(self) -> float:
        return (self.high - self.low) / self.bins

    @property
    def centres(self) -> np.ndarray:
        return self.low + (np.arange(self.bins) + 0.5) * self.width


def offsets_of(shapes: dict[str, Shape]) -> tuple[dict[str, int], int]:
    """Where each sum begins if they follow one another, and where the last ends."""
    offsets, size = {}, 0
    for name, shape in shapes.items():
        offsets[name] = size
        size += math.prod(shape)
    return offsets, size


class Layout(NamedTuple):
    """The names and shapes that it takes to read a row of sums. Empty sums are left out."""

    sums: dict[str, Shape]  # in the order in which they lie in the row
    frame: dict[str, Shape]  # the sums in each of `frames`; each of `edges` holds the first few

    def without_empty(self) -> "Layout":
        return Layout(*({name: one[name] for name in one if 0 not in one[name]} for one in self))


class Tallies:
    """The name, shape and offset of each sum in a replica's row.

    A frame holds the sums over one interval of the measured time, and an edge holds the snapshot at
    a boundary between frames. A pair is (particles, energy). A product holds three products of
    pairs and their count: (pp, pe, ee, count).
    """

    def __init__(
        self,
        *,
        species: int,
        columns: int,
        slabs: int,
        frames: int,
        map_cells: tuple[int, int],  # along x and y
        keeps_edges: bool,
        histograms: tuple[tuple[str, int, int], ...],  # the name, rows and bins of each
        lags: int,
        octaves: int,
        keeps_powers: bool,
        holds_energy: bool,
        has_own_start: bool,
        modes: int,
        frequencies: int,
        tracing: Tracing,
        tangent_space: TangentSpace,
    ) -> None:
        self.frame_shapes: dict[str, Shape] = {
            "samples": (),
            "collisions": (),
            "pinned": (),
            "gas": (species, slabs, 2),
            "discs": (columns,),
            "transport": (species, 2, 2),  # by species, particles or energy, and x or y
            "baths": (2, species, 2),
        }
        self.frame_offsets, self.frame_size = offsets_of(self.frame_shapes)
        # An edge holds a frame's first tallies: those that come from snapshots.
        self.edge_size = self.frame_offsets["transport"] if keeps_edges else 0
        binned = {name: (rows, bins + 2) for name, rows, bins in histograms}
        visiting, vectors = species * tracing.follows_stays, tangent_space.vectors
        self.results: dict[str, Shape] = {
            "entropy_moments": (2,),
            "correlations": (lags, 4),
            "spectra": (modes, frequencies, 4),
            "displacements": (octaves, LAGS_PER_OCTAVE, 4),
            "start_powers": (3 * keeps_powers,),
            "map": (*map_cells[::-1], 4),  # by cell: particles, energy, vx and vy
            **binned,
            # By species and lag: Δr², v·v and their count. The last row has v·Δr in the place of
            # v·v.
            "spreading": (species * (tracing.probes > 0), len(tracing.lag_steps) + 1, 3),
            "entries": (visiting, 2),
            # The particles inside that can leave: their number, their summed speed, and the latest
            # count of those that have been there since the start.
            "visitors": (visiting, 3),
            # By side of entry and length of stay: a count, and the summed time by which those stays
            # exceed the warm-up.
            "crossings": (visiting, 2, STAY_BINS, 2),
            "residence_excess": binned.get("residence_time", (0,)),
            # By bin of the measurement's age: each vector's growth, and last the number of steps.
            "growth": (GROWTH_BINS * (vectors > 0), vectors + 1),
        }
        working_memory: dict[str, Shape] = {
            "flow": (species, 4),
            "history": (lags, 2),
            "last_modes": (modes, 4),
            "filters": (modes, frequencies, 8),
            "moments": (2 * (octaves > 0),),
            "past_moments": (octaves, LAGS_PER_OCTAVE, 2),
            "held_energy": (int(holds_energy),),
            "own_start": (OWN_START.itemsize // 8 * has_own_start,),
            "probed": (int(tracing.probes > 0),),
            "tangents": tangent_space.shape,
            "tangent_times": (tangent_space.particles,),
        }
        over_time: dict[str, Shape] = {
            "edges": (1 + frames, self.edge_size),
            "frames": (1 + frames, self.frame_size),  # the first frame takes the warm-up
        }
        self.shapes = working_memory | self.results | over_time
        self.offsets, self.size = offsets_of(self.shapes)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.shapes, self.frame_shapes).without_empty()

    def view(self, rows: np.ndarray, name: str) -> np.ndarray:
        """A view, not a copy, of one tally in each of the rows."""
        return _cut(rows, self.offsets[name], self.shapes[name])

    def measured_frames(self, rows: np.ndarray) -> np.ndarray:
        return self.view(rows, "frames")[:, 1:]

    def split_frames(self, frames: np.ndarray) -> dict[str, np.ndarray]:
        """Views of the tallies within frames, by name. Each frame lies along the last axis."""
        return {
            name: _cut(frames, self.frame_offsets[name], shape)
            for name, shape in self.frame_shapes.items()
        }


shared_tallies = lru_cache(maxsize=256)(Tallies)


def _cut(rows: np.ndarray, offset: int, shape: Shape) -> np.ndarray:
    return rows[..., offset : offset + math.prod(shape)].reshape(rows.shape[:-1] + shape)
