"""Rows of sums: added up in groups of replicas, and laid out anew for another run or version."""

import math

import numpy as np

from ..estimation.tallies import Layout, offsets_of
from ..plan.run import Run

_OVER_TIME = ("edges", "frames")


def grouped(rows: np.ndarray, size: int) -> np.ndarray:
    """Adds up the rows in consecutive groups of `size`, which must be a power of two.

    They are added in pairs, so grouping in two stages gives the same bits as grouping at once.
    """
    while size > 1 and len(rows) > 1:
        pairs = rows[::2].copy()
        pairs[: len(rows) // 2] += rows[1::2]
        rows, size = pairs, size // 2
    return rows


def _timeless(layout: Layout) -> dict[str, tuple[int, ...]]:
    return {name: shape for name, shape in layout.sums.items() if name not in _OVER_TIME}


def _columns_of_frame(saved: Layout, run: Run) -> np.ndarray:
    """For each number in a frame of the run, its index in a frame of the saved layout."""
    offsets, _ = offsets_of(saved.frame)
    shapes = run.tallies.layout.frame
    return np.concatenate([offsets[name] + np.arange(math.prod(shapes[name])) for name in shapes])


def laid_out_for(run: Run, rows: np.ndarray, saved: Layout, frame_steps: int) -> np.ndarray | None:
    """Converts sums that were saved in frames of `frame_steps` steps to the run's present layout.

    Returns None if they are different sums, or if their frames do not add up to the run's.
    """
    tallies, (factor, rest) = run.tallies, divmod(run.frame_steps, frame_steps)
    saved, wanted = saved.without_empty(), tallies.layout
    if rest or _timeless(saved) != _timeless(wanted) or saved.frame != wanted.frame:
        return None
    if saved.sums.keys() != wanted.sums.keys():
        return None
    if factor == 1 and all(
        [*a.items()] == [*b.items()] for a, b in zip(saved, wanted, strict=True)
    ):
        return rows

    offsets, _ = offsets_of(saved.sums)
    new, columns = np.zeros((len(rows), tallies.size)), _columns_of_frame(saved, run)
    for name, shape in saved.sums.items():
        kept = rows[:, offsets[name] : offsets[name] + math.prod(shape)].reshape(-1, *shape)
        if name == "edges":
            kept = kept[:, ::factor, columns[: tallies.edge_size]]
        elif name == "frames":  # the first frame is the warm-up, and is merged with no other
            kept = np.add.reduceat(kept[..., columns], [0, *range(1, shape[0], factor)], axis=1)
        target = tallies.view(new, name)
        shared = tuple(map(slice, np.minimum(kept.shape, target.shape)))
        target[shared] = kept[shared]
    return new
