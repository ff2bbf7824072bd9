"""Tallies: the running sums that each replica keeps, laid out in one row of numbers."""

import math
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

Shape = tuple[int, ...]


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


class Span(Enum):
    """What a sum runs over. A row holds them in this order."""

    SCRATCH = auto()  # nothing: it is the kernel's working memory
    RUN = auto()  # the whole measured time
    SNAPSHOTS = auto()  # the snapshots in each frame; those at the frames' edges are kept too
    FRAME = auto()  # the events in each frame


class Sum(NamedTuple):
    shape: Shape
    span: Span = Span.RUN


class Tallies:
    """The name, shape and offset of each sum in a replica's row.

    A frame holds the sums over one interval of the measured time, and an edge holds the snapshot at
    a boundary between frames.
    """

    def __init__(self, sums: tuple[tuple[str, Sum], ...], frames: int, keeps_edges: bool) -> None:
        scratch, self.results, of_snapshots, of_events = (
            {name: one.shape for name, one in sums if one.span is span} for span in Span
        )
        self.frame_shapes = of_snapshots | of_events
        self.frame_offsets, self.frame_size = offsets_of(self.frame_shapes)
        self.edge_size = offsets_of(of_snapshots)[1] * keeps_edges
        over_time = {
            "edges": (1 + frames, self.edge_size),
            "frames": (1 + frames, self.frame_size),  # the first frame takes the warm-up
        }
        self.shapes = scratch | self.results | over_time
        self.offsets, self.size = offsets_of(self.shapes)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.shapes, self.frame_shapes).without_empty()

    def view(self, rows: np.ndarray, name: str) -> np.ndarray:
        """A view, not a copy, of one tally in each of the rows."""
        return _cut(rows, self.offsets[name], self.shapes[name])

    def measured_frames(self, rows: np.ndarray) -> np.ndarray:
        return self.view(rows, "frames")[:, 1:]

    def in_frames(self, frames: np.ndarray, name: str) -> np.ndarray:
        """A view of one tally within frames or edges, each of which lies along the last axis."""
        return _cut(frames, self.frame_offsets[name], self.frame_shapes[name])

    def split_frames(self, frames: np.ndarray) -> dict[str, np.ndarray]:
        return {name: self.in_frames(frames, name) for name in self.frame_shapes}

    def totals(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Every sum over the whole measured time, by row."""
        whole_run = {name: self.view(rows, name) for name in self.results}
        return whole_run | self.split_frames(self.measured_frames(rows).sum(axis=1))


shared_tallies = lru_cache(maxsize=256)(Tallies)


def _cut(rows: np.ndarray, offset: int, shape: Shape) -> np.ndarray:
    return rows[..., offset : offset + math.prod(shape)].reshape(rows.shape[:-1] + shape)
