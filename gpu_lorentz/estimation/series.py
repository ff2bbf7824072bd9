"""The sums of each frame of a time series, corrected so that their means belong to its middle."""

import numpy as np

from ..model.setup import Setup
from .tallies import Tallies


def frames_of(run: Setup, tallies: Tallies, rows: np.ndarray) -> np.ndarray:
    """The sums of the measured frames, by replica and frame, as the backend kept them."""
    return tallies.measured_frames(rows)[:, : run.frames_used]


def edges_of(run: Setup, tallies: Tallies, rows: np.ndarray) -> np.ndarray:
    """Each replica's snapshots at the start of every frame, and at the end of the last."""
    return tallies.view(rows, "edges")[:, : run.frames_used + 1]


@np.errstate(invalid="ignore")
def centred_frames(run: Setup, tallies: Tallies, rows: np.ndarray) -> np.ndarray:
    """The sums of the frames, with their snapshots centred on each frame's middle.

    Snapshots come at the ends of steps. The trapezoid rule moves their mean back by half a step.

    A frame that a replica has not finished would not match its label, and counts as empty.
    """
    frames = frames_of(run, tallies, rows).copy()
    frames[..., : tallies.edge_size] -= np.diff(edges_of(run, tallies, rows), axis=1) / 2
    lengths = np.minimum(run.steps - np.arange(run.frames_used) * run.frame_steps, run.frame_steps)
    if (counts := run.group_counts) is not None:
        lengths = np.outer(counts, lengths)
    frames[tallies.in_frames(frames, "samples") < lengths] = 0
    return frames
