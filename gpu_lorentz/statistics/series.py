"""The sums of each frame, such that their means belong to the frame's middle."""

import numpy as np

from ..plan.run import Run


def frames_of(run: Run, rows: np.ndarray) -> np.ndarray:
    """By replica and frame, as they were kept."""
    return run.tallies.measured_frames(rows)[:, : run.frames_used]


def edges_of(run: Run, rows: np.ndarray) -> np.ndarray:
    """By replica: the snapshots at the start of each frame, and at the end of the last."""
    return run.tallies.view(rows, "edges")[:, : run.frames_used + 1]


def centred_frames(run: Run, rows: np.ndarray) -> np.ndarray:
    """Snapshots come at the ends of steps. The trapezoid rule moves their mean back by half a step.

    A frame that a replica has not finished would not match its label, and counts as empty.
    """
    frames = frames_of(run, rows).copy()
    frames[..., : run.tallies.edge_size] -= np.diff(edges_of(run, rows), axis=1) / 2
    lengths = np.minimum(run.steps - np.arange(run.frames_used) * run.frame_steps, run.frame_steps)
    if (counts := run.group_counts) is not None:
        lengths = np.outer(counts, lengths)
    frames[run.tallies.split_frames(frames)["samples"] < lengths] = 0
    return frames
