"""Counts the PTX instructions of a collision, and models each launch shape on an A100.

Nothing here runs on a GPU. It needs NVRTC and a C++ compiler, from the extra `test`.
"""

import argparse
import math
from collections import Counter
from typing import Any

from gpu_lorentz.backends.cuda.candidates import candidates
from gpu_lorentz.backends.cuda.shapes import WARP, Demand, Grid, Shape, grid_for
from gpu_lorentz.config.reading import load_config
from gpu_lorentz.diagnostics.bench import WORKLOAD
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.plan.run import Run
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block, replica_bytes

from .assumptions import A100, CLOCK, HARSH, NOMINAL, cost_of
from .replay import Replay, per_collision
from .trace import Trace, trace_of

_THERMAL = {"left.kind": "thermal", "right.kind": "thermal", "gas.particles": 41}
CASES: dict[str, dict[str, Any]] = {
    "workload": {},
    "thermal": _THERMAL | {"left.density": None, "right.density": None},
    "electric": {"field.electric": -0.5},
    "long": {"channel.discs": 1000},
}
# A long trace has about so many collisions, but no fewer steps than this. A short one has one step.
_TRACED_COLLISIONS = 100_000
_LEAST_STEPS = 8


def print_counts(run: Run, trace: Trace) -> None:
    counts: Counter[str] = Counter()
    for block, entered in zip(trace.blocks, trace.entered, strict=True):
        for instruction in block:
            counts[cost_of(instruction.opcode).kind] += entered / trace.collisions
    print(f"COUNTED, over {trace.collisions:,} collisions\n")
    print("| PTX instructions | in a collision |\n|---|---|")
    for kind, count in [("all", counts.total()), *counts.most_common()]:
        print(f"| {kind} | {count:.1f} |")
    print(f"\nA replica has {replica_bytes(run):,} bytes.\n")


def modelled(run: Run, replicas: int, grid: Grid) -> str:
    """A launch takes as long as its fullest multiprocessor, so that one is traced."""
    lanes = grid.shape.lanes or 1
    fullest = min(lanes * math.ceil(replicas / lanes / A100.multiprocessors), replicas)
    steps = max(round(_TRACED_COLLISIONS / (fullest * run.collisions_per_step)), _LEAST_STEPS)
    short, long = (Replay(trace_of(run, fullest, grid.shape, n)) for n in (1, steps))
    like_it = replicas / fullest
    nominal, harsh = (per_collision(short, long, machine, like_it) for machine in (NOMINAL, HARSH))
    rates = " | ".join(
        f"{like_it * CLOCK / totals.cycles / 1e9:.2f}" for totals in (nominal, harsh)
    )
    at_work = nominal.lane_slots / nominal.slots / WARP
    return f"{rates} | {32 * nominal.dram_sectors:.0f} | {nominal.passes:.1f} | {at_work:.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu_model", description=__doc__)
    parser.add_argument("--case", choices=CASES, default="workload")
    parser.add_argument("--replicas", type=int, nargs="+", default=[500, 55_296])
    parser.add_argument("--precision", choices=["double", "single"], default="double")
    parser.add_argument("--shapes", nargs="+", help="default: those that the backend would time")
    given = parser.parse_args()
    changes = CASES[given.case] | {"run.precision": given.precision}
    (run,) = plan_for(load_config(WORKLOAD, changes)).runs
    shapes = [Shape.parse(text, "--shapes") for text in given.shapes or ()]

    print_counts(run, trace_of(run, 64, Shape(WARP, 2), math.ceil(1600 / run.collisions_per_step)))
    print("MODEL of an A100, not a measurement. Rates are in 10⁹ collisions/s.\n")
    print("Bytes of DRAM and passes through shared memory are for each collision.\n")
    print("| replicas | shape | nominal | harsh | bytes | passes | lanes at work |")
    print("|---" * 7 + "|")
    for replicas in given.replicas:
        demand = Demand.of(Batch([Block(run, 0, 1)]))._replace(replicas=replicas)
        grids = [grid_for(shape, demand, A100) for shape in shapes] or candidates(demand, A100)
        for grid in filter(None, grids):
            print(f"| {replicas:,} | {grid.shape} | {modelled(run, replicas, grid)} |", flush=True)


if __name__ == "__main__":
    main()
