"""Orders each basic block's instructions as a GPU's assembler would, and replays a trace."""

import ctypes
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpu_lorentz.backends.compiler import load_library
from gpu_lorentz.backends.cuda.shapes import RESERVED_BYTES, WARP
from gpu_lorentz.execution.launching import LAUNCH_SECONDS

from .assumptions import CLOCK, L2_SLICES, LATENCIES, Machine, cost_of, l1_bytes
from .trace import Trace

_LINE, _SECTOR = 128, 32
# What the assembler is taken to expect of a load, when it orders the instructions.
_EXPECTED_LOAD = 100


class Totals(NamedTuple):
    """The same fields as in replay.cpp."""

    cycles: float
    slots: float
    lane_slots: float
    passes: float  # through shared memory
    l2_sectors: float
    dram_sectors: float


def _scheduled(block: list[Any], numbers: Mapping[str, int]) -> tuple[list[list[int]], int]:
    """Rows of replay.cpp's `Op`: all as early as they can be, and no access past a store
    or a barrier.

    Also returns the number of accesses.
    """
    rows = []
    ready: dict[int, int] = defaultdict(int)
    used: dict[int, int] = defaultdict(int)
    last_fence = last_access = accesses = 0
    for _, guard, opcode, operands in block:
        is_access, is_store = opcode.startswith(("ld.", "st.", "atom.")), opcode.startswith("st.")
        is_fence = opcode.startswith(("st.", "atom.", "bar."))
        has_result = len(operands) > 0 and not opcode.startswith(("st.", "bar.sync", "bar.warp"))
        assert not (guard and is_access), "the trace would not tell whether it was made"
        texts = [guard or "", *operands]
        registers = [[numbers[name] for name in re.findall(r"%[a-z]+\d+", text)] for text in texts]
        to = registers.pop(1) if has_result else []
        sources = [number for some in registers for number in some]
        start = max([0, *(ready[n] for n in sources), *(used[n] for n in to)])
        if is_access or is_fence:
            start = max(start, last_access if is_fence else last_fence)
            last_access, last_fence = max(last_access, start), start if is_fence else last_fence
        size = math.prod(map(int, re.findall(r"\d+", opcode))) // 8 if is_access else 0
        _, slots, fp64, latency = cost_of(opcode)
        ready |= dict.fromkeys(to, start + (_EXPECTED_LOAD if is_access else latency))
        used |= {n: max(start, used[n]) for n in sources + to}
        row = [*(to + [0] * 4)[:4], *(sources + [0] * 6)[:6], slots, fp64, latency]
        row += [accesses if is_access else -1, is_store, size]
        row.append(opcode.startswith(("bar.sync", "bar.red")))
        rows.append((math.inf if opcode.startswith(("bra", "ret")) else start, row))
        accesses += is_access
    return [row for _, row in sorted(rows, key=lambda pair: pair[0])], accesses


class Replay:
    def __init__(self, trace: Trace) -> None:
        self._trace, self.collisions = trace, trace.collisions
        # 0 is no register, and 1 stands for the last load.
        numbers: dict[str, int] = defaultdict(lambda: len(numbers) + 2)
        ops: list[list[int]] = []
        blocks, joins = [], trace.joins()
        for number, block in enumerate(trace.blocks):
            rows, accesses = _scheduled(block, numbers)
            blocks.append((len(ops), len(rows), accesses, joins.get(number, -1)))
            ops += rows
        self._tables = np.array(ops, np.int32), np.array(blocks, np.int32)
        self._registers = len(numbers) + 2
        self._library = load_library(Path(__file__).with_suffix(".cpp").read_text("utf-8"))

    def on(self, machine: Machine, multiprocessors: float) -> Totals:
        """Replays the trace on one of so many multiprocessors, which share L2 and DRAM equally."""
        trace, grid = self._trace, self._trace.grid
        threads = grid.shape.lanes or WARP, grid.shape.warps, grid.blocks, grid.resident
        shared_bytes = grid.resident * (grid.shared_bytes + RESERVED_BYTES)
        lines = (l1_bytes(shared_bytes) // _LINE, machine.l2_bytes / multiprocessors // _LINE)
        cycles_for_each = (
            1 / machine.tags,
            max(1, multiprocessors / L2_SLICES),
            _SECTOR * multiprocessors * CLOCK / machine.dram_rate,
        )
        numbers = np.array([*threads, *lines, *cycles_for_each, *LATENCIES])
        totals = np.zeros(len(Totals._fields))
        places = np.array(trace.arrays, np.uint64)
        arrays = (*self._tables, trace.words, trace.starts, places, numbers, totals)
        pointers = (ctypes.c_void_p(array.ctypes.data) for array in arrays)
        self._library.replay(*pointers, self._registers, len(places))
        return Totals(*totals)


def per_collision(short: Replay, long: Replay, machine: Machine, multiprocessors: float) -> Totals:
    """The totals of a launch of real length, for each collision.

    That is too long to trace. So it lies on the line through two traced launches from one state.
    """
    first, second = (np.array(one.on(machine, multiprocessors)) for one in (short, long))
    slope = (second - first) / (long.collisions - short.collisions)
    fixed = np.maximum(first - slope * short.collisions, 0)
    collisions = (LAUNCH_SECONDS * CLOCK - fixed[0]) / slope[0]
    return Totals(*slope + fixed / collisions)
