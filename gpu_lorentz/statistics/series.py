"""The sums of each frame of a time series, corrected so that their means belong to its middle."""

import numpy as np

from ..plan.run import Run


def frames_of(run: Run, rows: np.ndarray) -> np.ndarray:
    """The sums of the measured frames, by replica and frame, as the backend kept them."""
    return run.tallies.measured_frames(rows)[:, : run.frames_used]


def edges_of(run: Run, rows: np.ndarray) -> np.ndarray:
    """Each replica's snapshots at the start of every frame, and at the end of the last."""
    return run.tallies.view(rows, "edges")[:, : run.frames_used + 1]


def centred_frames(run: Run, rows: np.ndarray) -> np.ndarray:
    """The sums of the frames, with their snapshots centred on each frame's middle.

    Snapshots come at the ends of steps. The trapezoid rule moves their mean back by half a step.

    A frame that a replica has not finished would not match its label, and counts as empty.
    """
    frames = frames_of(run, rows).copy()
    frames[..., : run.tallies.edge_size] -= np.diff(edges_of(run, rows), axis=1) / 2
    lengths = np.minimum(run.steps - np.arange(run.frames_used) * run.frame_steps, run.frame_steps)
    if (counts := run.group_counts) is not None:
        lengths = np.outer(counts, lengths)
    frames[run.tallies.split_frames(frames)["samples"] < lengths] = 0
    return frames
