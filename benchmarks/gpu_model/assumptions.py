"""Every number that the model assumes. None of them was measured by this project."""

import re
from typing import NamedTuple

from gpu_lorentz.backends.cuda.shapes import Gpu

# From the A100's data sheet.
A100 = Gpu("A100", multiprocessors=108, shared_bytes=163 * 1024)
CLOCK = 1.41e9
L2_SLICES = 80
# The L1 cache has what is left once shared memory has taken one of these sizes, in KB.
_L1_AND_SHARED = 192
_CARVE_OUTS = (0, 8, 16, 32, 64, 100, 132, 164)
# In cycles, of about the size that microbenchmarks give: shared memory, L1, L2 and DRAM.
LATENCIES = (29, 35, 230, 500)


class Machine(NamedTuple):
    dram_rate: float  # bytes/s
    l2_bytes: float
    tags: int  # lines that L1 looks up in a cycle


NOMINAL = Machine(1.5e12, 40 * 2**20, 4)
# If scattered sectors get 40% of DRAM's rate, L2's two halves hold the same data, and L1 is slower.
HARSH = Machine(0.4 * NOMINAL.dram_rate, NOMINAL.l2_bytes / 2, 1)


def l1_bytes(shared_bytes: int) -> int:
    return 1024 * (_L1_AND_SHARED - min(n for n in _CARVE_OUTS if n >= shared_bytes / 1024))


class Cost(NamedTuple):
    kind: str
    slots: int  # that a scheduler issues
    fp64: int  # operations
    latency: int


# The expansions are those of sm_80's machine code. Float32 is charged as 32-bit integers are.
_COSTS = {
    r"(ld|st)\.(shared|param).*": Cost("shared or parameter", 1, 0, 0),
    r"ld\..*": Cost("other loads", 1, 0, 0),
    r"st\..*": Cost("other stores", 1, 0, 0),
    r"atom\..*": Cost("other stores", 1, 0, 0),
    r"shfl\..*": Cost("collective", 1, 0, 26),
    r"(redux|bar\.sync|bar\.red).*": Cost("collective", 1, 0, 30),
    r"(vote|bar\.warp)\..*": Cost("collective", 1, 0, 18),
    r"(div|sqrt)\.rn\.f64": Cost("float64 division and root", 16, 8, 100),
    r"rcp\.rn\.f64": Cost("float64 division and root", 11, 5, 70),
    r"(div|rem)\.[su]64": Cost("64-bit integer division", 80, 0, 350),
    r"(div|rem|sqrt|rcp)\..*": Cost("32-bit division and root", 20, 0, 120),
    r"(mov|cvta|neg\.f64|abs\.f64|cvt\.[su]\d+\.[su]).*": Cost("move, negation", 0, 0, 0),
    r"(add|sub|mul|fma|min|max|setp|cvt).*f64.*": Cost("float64", 1, 1, 8),
    r"(add|sub|mul|fma|min|max|setp|cvt).*f32.*": Cost("float32", 1, 0, 5),
    r"(bra|ret).*": Cost("branch", 2, 0, 12),
    r"(and|or|xor).*|.*(16|32|pred)": Cost("integer, select", 1, 0, 5),
    r".*": Cost("integer, select", 2, 0, 6),
}


def cost_of(opcode: str) -> Cost:
    return next(cost for pattern, cost in _COSTS.items() if re.fullmatch(pattern, opcode))
