"""The migration from format 1, which supplies what its files do not record. Never change it."""

import math
from typing import Any

import numpy as np

from ..estimation.tallies import Layout
from ..plan.run import Run
from ..state.block import Block, State
from .blockfile import Entry

_SUMS = (
    *("flow", "history", "last_modes", "filters", "moments", "past_moments"),
    *("entropy_moments", "correlations", "spectra", "displacements", "start_powers"),
    *("vx", "speed", "spin", "energy", "number", "entropy"),
)
_ARRAYS = ("replicas", "particles", "discs", "tallies")
_FRAME = ("samples", "collisions", "pinned", "gas", "discs", "transport", "baths")


def record(saved: dict[str, Any], is_finished: bool) -> dict[str, Any]:
    """Converts the content of job.json from format 1 to format 2."""
    runs = len(saved["first_times"])
    published = {"plan": None, "generation": 0, "attributes": None} if is_finished else None
    return {
        "plan_version": 1,
        "framings": [None] * runs,
        "notes": {},
        **saved,
        "sources": [],
        "block_sizes": [[saved["block_size"]]] * runs,
        "generation": 0,
        "published": published,
    }


def _layout(run: Run, row_length: int) -> Layout:
    """The layout of a saved block's sums, inferred from the length of a row.

    An extension may have changed the number of frames since the block was saved.
    """
    now, edge_size = run.tallies.layout, run.tallies.edge_size
    sums = {name: now.sums[name] for name in _SUMS if name in now.sums}
    frame = {name: now.frame[name] for name in _FRAME}
    frame_size = sum(map(math.prod, frame.values()))
    frames = (row_length - sum(map(math.prod, sums.values()))) // (edge_size + frame_size)
    edges = {"edges": (frames, edge_size)} if edge_size else {}
    return Layout(sums | edges | {"frames": (frames, frame_size)}, frame)


def entry(block: Block, arrays: dict[str, np.ndarray]) -> Entry:
    """The header entry that a file of format 1 lacks. Such a file holds one block."""
    state = State(*(arrays[name] for name in _ARRAYS))
    return Entry(
        block.key,
        replicas=len(state.replicas),
        steps=block.with_state(state).foremost_step,
        frame_steps=int(arrays["frame_steps"]),
        layout=_layout(block.run, state.tallies.shape[1]),
        group_size=None,
        parts={name: [0, *arrays[name].shape] for name in _ARRAYS},
    )
