"""The ledger: the sums of all the replicas of a plan, gathered from its blocks."""

import numpy as np

from ..plan.plan import Plan
from .block import Block, BlockSizes
from .sums import grouped


class Ledger:
    """Holds a row of sums for each replica, or for each group if per-replica values are off.

    The result is the same to the bit, whatever the size of the blocks and their order.
    """

    def __init__(self, plan: Plan, block_sizes: BlockSizes) -> None:
        self._runs = plan.runs
        self._rows: list[np.ndarray] = []
        # For each run and source: how many replicas share a row, and which rows are the source's.
        # No row spans two blocks.
        self._parts: list[list[tuple[int, slice]]] = []
        for run, sizes in zip(plan.runs, block_sizes, strict=True):
            parts, count = [], 0
            for source, block_size in zip(run.sources, sizes, strict=True):
                size = min(run.group_size, block_size)
                parts.append((size, slice(count, count := count + -(-source.replicas // size))))
            self._parts.append(parts)
            self._rows.append(np.zeros((count, run.tallies.size)))

    def enter(self, block: Block) -> None:
        size, part = self._parts[block.run.index][block.source]
        if block.group_sums:
            rows = grouped(block.group_sums.tallies, size // block.group_sums.group_size)
        elif block.state:
            rows = grouped(block.state.tallies, size)
        else:
            return
        start = block.first // size
        self._rows[block.run.index][part][start : start + len(rows)] = rows

    @property
    def tallies(self) -> list[np.ndarray]:
        """The sums of each run, in the rows that `Run.group_counts` describes."""
        return [
            np.concatenate([grouped(rows[part], run.group_size // size) for size, part in parts])
            if run.group_size > 1
            else rows
            for run, rows, parts in zip(self._runs, self._rows, self._parts, strict=True)
        ]
