"""Tells a task that kills its workers from workers that die of other causes."""

from collections import Counter
from collections.abc import Sequence

from ..errors import ResourceError
from ..state.block import Block, replica_bytes

# A single block is given up once it has been lost so often in a row, which chance seldom does.
_MOST_LOSSES_ALONE = 4

_Key = tuple[int, int, int]


class Losses:
    """A task that is lost twice in a row is halved, again and again, down to a single block."""

    def __init__(self) -> None:
        self._in_a_row: Counter[_Key] = Counter()
        self._alone: Counter[_Key] = Counter()
        self._most_blocks: dict[_Key, int] = {}

    def is_suspect(self, block: Block) -> bool:
        """Whether its last task was lost. It then gets a worker to itself, to show whose fault."""
        return block.key in self._in_a_row

    def allows(self, blocks: int, block: Block) -> bool:
        """Whether this block may be in a task of so many."""
        return blocks <= self._most_blocks.get(block.key, blocks)

    def note_return(self, blocks: Sequence[Block]) -> None:
        for block in blocks:
            del self._in_a_row[block.key], self._alone[block.key]

    def note_loss(self, blocks: Sequence[Block], cause: str) -> None:
        """Raises if that leaves nothing to try."""
        keys = [block.key for block in blocks]
        if all(key in self._in_a_row for key in keys):
            self._most_blocks |= dict.fromkeys(keys, -(-len(keys) // 2))
        self._in_a_row.update(keys)
        if len(keys) > 1:
            return
        self._alone.update(keys)
        if self._alone[keys[0]] >= _MOST_LOSSES_ALONE:
            run, first, size = blocks[0].run, blocks[0].first, blocks[0].size
            raise ResourceError(
                f"Replicas {first:,} to {first + size - 1:,} of run {run.index} have been lost "
                f"{self._in_a_row[keys[0]]} times in a row, although their task was made as small "
                f"as it can be, {size * replica_bytes(run) / 1e6:.2g} MB. The last time, {cause}. "
                "Most likely the workers have too little memory, or crash: see their logs."
            )
