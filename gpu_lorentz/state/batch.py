"""A batch: blocks of replicas that share a kernel variant, in the arrays that a backend advances.

Each replica has one row of every array but `points`, padded to the size of the largest replica. A
slot is the place of one particle in a row. A block's stop is the step beyond which a launch takes
none of its replicas.
"""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Self

import numpy as np

from ..native import layout
from ..plan.point import NO_STOP, point_of
from .block import (
    Block,
    GroupSums,
    State,
    keeps_finished_states,
    queue_length,
    record_bytes,
    whole_packs,
)
from .radii import radius_table, table_length
from .sums import grouped

_CACHE_LINE = 64


def _aligned_zeros(rows: int, columns: int, dtype: np.dtype) -> np.ndarray:
    """An array of zeros that starts on a cache line, so that no particle's record straddles two."""
    size = rows * columns * dtype.itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(rows, columns)


def _occupied(replicas: np.ndarray, capacity: int) -> np.ndarray:
    return np.arange(capacity) < replicas["count"][:, np.newaxis]


def _raw(particles: np.ndarray) -> np.ndarray:
    """The records as opaque bytes, which NumPy copies many times faster than field by field."""
    return particles.view(f"V{particles.itemsize}")


class Batch:
    """The arrays of the kernel's `Batch`, under the same names."""

    ARRAYS = (
        "points",
        "replicas",
        "particles",
        "discs",
        "radii",
        "queues",
        "tallies",
        "logs",
        "tracers",
    )

    def __init__(self, blocks: Sequence[Block], log_capacity: int = 0) -> None:
        self.blocks = [block.with_state(None) for block in blocks]
        runs = [block.run for block in blocks]
        self.variant, self.types = runs[0].variant, runs[0].types
        self.size = sum(block.size for block in blocks)
        counts = [block.state.replicas["count"].max() for block in blocks if block.state]

        records = bytearray().join(point_of(run).tobytes() for run in runs)
        self.points = np.frombuffer(records, layout.POINT)
        sources = [block.run.sources[block.source] for block in blocks]
        self.points["seed"], self.points["stream"], _ = zip(*sources, strict=True)
        self.replicas = np.zeros(self.size, layout.REPLICA)
        self._allocate(int(max([run.capacity for run in runs] + counts)))
        self.discs = _aligned_zeros(
            self.size, max(run.geometry.discs for run in runs), self.types.disc
        )
        self.radii = _aligned_zeros(self.size, max(map(table_length, runs)), np.dtype(float))
        self.tallies = np.zeros((self.size, max(run.tallies.size for run in runs)))
        self.logs = np.zeros((self.size, log_capacity), layout.EVENT)
        for point, (block, rows) in enumerate(zip(blocks, self._rows(), strict=True)):
            self._insert(block, rows)
            self.replicas["point"][rows] = point

    def _rows(self) -> Iterator[slice]:
        start = 0
        for block in self.blocks:
            yield slice(start, start + block.size)
            start += block.size

    def _allocate(self, capacity: int) -> None:
        types = self.types
        capacity = whole_packs(capacity, types)
        self.particles = _aligned_zeros(self.size, capacity, types.particle)
        self.queues = _aligned_zeros(self.size, queue_length(capacity, types), types.key)
        each = max(record_bytes(block.run) for block in self.blocks)
        self.tracers = _aligned_zeros(self.size, capacity * each // 8, np.dtype(float))

    def _by_slot(self) -> dict[str, np.ndarray]:
        """Views of the per-particle records, by replica and slot, and named as in `State`."""
        split = self.capacity * layout.TRACER.itemsize // 8
        records = {
            "particles": self.particles,
            "tracers": self.tracers[:, :split].view(layout.TRACER),
            "pasts": self.tracers[:, split:].view(layout.PAST),
        }
        return {name: own for name, own in records.items() if own.size}

    def occupied_slots(self, rows: slice = slice(None)) -> dict[str, np.ndarray]:
        """The records of `_by_slot` for these replicas' particles, one replica after another."""
        occupied = _occupied(self.replicas[rows], self.capacity)
        records = self._by_slot().items()
        return {name: _raw(own)[rows][occupied].view(own.dtype) for name, own in records}

    def _set_up(self, block: Block, rows: slice) -> None:
        """Fills in a block's inertias and radii, and the tallies that new replicas start with.

        No checkpoint holds the radii, so they are drawn again from the seed each time.
        """
        run = block.run
        discs = run.discs_of(block.source, range(block.first, block.first + block.size))
        self.discs["eta"][rows, : run.geometry.discs] = discs.eta
        if length := table_length(run):
            distinct = discs.radius if run.geometry.has_random_radii else discs.radius[:1]
            self.radii[rows, :length] = radius_table(run.geometry, distinct)
        if not block.state or len(block.state.replicas) < block.size:
            for name, values in run.first_sums(discs).items():
                run.tallies.view(self.tallies[rows], name)[:] = values

    def _insert(self, block: Block, rows: slice) -> None:
        self._set_up(block, rows)
        self.replicas["index"][rows] = block.first + np.arange(block.size)
        if state := block.state:
            rows = slice(rows.start, rows.start + len(state.replicas))
            self.replicas[rows] = state.replicas
            occupied = _occupied(state.replicas, self.capacity)
            for name, records in self._by_slot().items():
                if (saved := getattr(state, name)).size:
                    _raw(records)[rows][occupied] = _raw(saved)
            self.discs[rows, : block.run.geometry.discs] = state.discs
            self.tallies[rows, : block.run.tallies.size] = state.tallies

    @property
    def capacity(self) -> int:
        return self.particles.shape[1]

    @property
    def sizes(self) -> tuple[int, ...]:
        """The kernel's arguments from `size` to `tracer_stride`."""
        return (self.size, *(getattr(self, name).shape[1] for name in self.ARRAYS[2:]))

    @property
    def replica_bytes(self) -> int:
        return sum(getattr(self, name).nbytes for name in self.ARRAYS[1:]) // self.size

    def part(self, start: int, size: int) -> Self:
        """A batch of up to `size` rows from `start` on, which shares this one's memory."""
        part = copy.copy(self)
        for name in self.ARRAYS[1:]:
            setattr(part, name, getattr(self, name)[start : start + size])
        part.size = len(part.replicas)
        return part

    def logging_copy(self, log_capacity: int) -> Self:
        """The same replicas in memory of their own, with a log and without their sums so far."""
        twin = copy.copy(self)
        twin.points, twin.replicas = self.points.copy(), self.replicas.copy()
        twin._allocate(self.capacity)
        twin.discs = _aligned_zeros(self.size, self.discs.shape[1], self.discs.dtype)
        for name in ("particles", "discs"):
            getattr(twin, name).view(np.uint8)[:] = getattr(self, name).view(np.uint8)
        twin.tallies = np.zeros(self.tallies.shape)
        twin.logs = np.zeros((self.size, log_capacity), layout.EVENT)
        return twin

    def _have_reached(self, steps: np.ndarray) -> np.ndarray:
        return self.replicas["step"] >= steps[self.replicas["point"]]

    @property
    def _last_steps(self) -> np.ndarray:
        return self.points["warmup_steps"] + self.points["steps"]

    def is_finished(self) -> bool:
        return bool(self._have_reached(self._last_steps).all())

    def share_at(self, steps: np.ndarray) -> float:
        """The share of the replicas that have reached their block's entry of `steps`."""
        return float(self._have_reached(steps).mean())

    def busy(self) -> np.ndarray:
        """Which replicas have reached neither their stop nor their last step."""
        return ~self._have_reached(np.minimum(self.points["stop_step"], self._last_steps))

    def is_at_stop(self) -> bool:
        return not self.busy().any()

    def events_done(self) -> float:
        """An estimate of the events so far, counting each finished step at its expected number."""
        per_step = np.array([block.run.collisions_per_step for block in self.blocks])
        finished = self.replicas["step"] @ (1 + per_step)[self.replicas["point"]]
        return float(finished + self.replicas["events"].sum())

    def _by_block(self, pick: np.ufunc, steps: np.ndarray, first: int) -> np.ndarray:
        picked = np.full(len(self.points), first)
        pick.at(picked, self.replicas["point"], steps)
        return picked

    def foremost_steps(self, among: np.ndarray | bool = True) -> np.ndarray:
        """The step that each block's foremost replica has reached, counting one under way."""
        steps = self.replicas["step"] + (self.replicas["phase"] == layout.Phase.WITHIN_STEP)
        return self._by_block(np.maximum, np.where(among, steps, 0), 0)

    def is_level(self) -> bool:
        """Whether the replicas of each block are between the same two steps."""
        return bool(self._have_reached(self.foremost_steps()).all())

    @contextmanager
    def held_back_to(self, steps: np.ndarray) -> Iterator[None]:
        """Brings each block's stop forward to `steps` for a while."""
        stops = self.points["stop_step"].copy()
        self.points["stop_step"] = np.minimum(stops, steps)
        try:
            yield
        finally:
            self.points["stop_step"] = stops

    def release_hindmost(self) -> np.ndarray:
        """Moves each block's stop so that its hindmost replicas can catch up with the next ones.

        A block whose replicas are all at one step gets no stop. Returns a mask of the replicas
        that can now move.
        """
        steps, block = self.replicas["step"], self.replicas["point"]
        is_hindmost = steps == self._by_block(np.minimum, steps, NO_STOP)[block]
        ahead = np.where(is_hindmost, NO_STOP, steps)
        self.points["stop_step"] = self._by_block(np.minimum, ahead, NO_STOP)
        return is_hindmost & (steps < self._last_steps[block])

    def halt_at_foremost(self, moving: np.ndarray) -> None:
        """Sets each block's stop to the step that the foremost of its `moving` replicas is at.

        The stop stays at least one step beyond the hindmost replica. Otherwise a run that is
        stopped again and again could get nowhere.
        """
        foremost = self.foremost_steps(moving)
        hindmost = self._by_block(np.minimum, self.replicas["step"], NO_STOP)
        self.points["stop_step"] = np.minimum(
            np.maximum(foremost, hindmost + 1), self.points["stop_step"]
        )

    def clear_stop(self) -> None:
        self.points["stop_step"] = NO_STOP

    def grow(self, capacity: int) -> None:
        """Gives every replica more slots, and lets those that were full go on."""
        old, slots = self._by_slot(), self.capacity
        self._allocate(capacity)
        for name, records in self._by_slot().items():
            _raw(records)[:, :slots] = _raw(old[name])
        status = self.replicas["status"]
        status[status == layout.Status.FULL] = layout.Status.HEALTHY

    def steps_done(self) -> np.ndarray:
        """The finished steps of each block, summed over its replicas."""
        return np.add.reduceat(self.replicas["step"], [rows.start for rows in self._rows()])

    def _to_block(self, block: Block, rows: slice) -> Block:
        run, replicas = block.run, self.replicas[rows].copy()
        tallies = self.tallies[rows, : run.tallies.size]
        if not keeps_finished_states(run) and replicas["step"].sum() == block.steps:
            # Only the last block of a source can be short, so its last group may be short too.
            size = min(run.group_size, 1 << (block.size - 1).bit_length())
            return block.with_group_sums(GroupSums(grouped(tallies, size).copy(), size))
        replicas["point"] = 0
        records = self.occupied_slots(rows)
        records = {name: records[name] for name in ("particles", *run.records)}
        discs = self.discs[rows, : run.config.channel.discs].copy()
        # A view would keep the padding alive.
        tallies = tallies if tallies.flags.c_contiguous else tallies.copy()
        return block.with_state(State(replicas, discs=discs, tallies=tallies, **records))

    def to_blocks(self) -> list[Block]:
        """The blocks in their present state.

        They may share memory with the batch, which must therefore not be advanced again.
        """
        return [self._to_block(*pair) for pair in zip(self.blocks, self._rows(), strict=True)]
