"""How much of a 32-thread warp does useful work on the speed workload, counted on the host.

A step is a few loops, and the threads of a warp meet again after each. So each loop takes as many
turns as its busiest thread needs, and a launch as many steps. A turn weighs as much as its PTX
instructions. Memory latency and the branches within a turn are not counted. Needs NVRTC, no GPU.
"""

import argparse
import itertools
import re

import numpy as np

from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.backends.cuda import OPTIONS
from gpu_lorentz.config.reading import load_config
from gpu_lorentz.diagnostics.bench import WORKLOAD
from gpu_lorentz.execution.launching import advance
from gpu_lorentz.native.source import source_of
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.plan.run import Run
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block

WARP = 32
BUDGETS = (10_000, 100_000)

# One turn of each loop.
TURNS = {
    "collisions": """Ledger<double> ledger = load_ledger(*c.replica);
        *out = replace(queue_of<double>(c), n, do_routine_event(c, n, false, ledger));
        store_ledger(*c.replica, ledger);""",
    "newcomers": "emit<double>(c);",
    "departures": "Int count = n; hand_over(c, out, c.particles[n], count); *out = count;",
    "particles": """const Sighting<double> seen = sight(c, c.particles[n]);
        add_flow(out + seen.slab, seen.in_flight);
        *out = key_for(c.particles[n], n, n) + seen.energy + seen.is_possible;""",
}


def instructions(run: Run, turn: str) -> int:
    from cupy.cuda import nvrtc

    source = f"""{source_of("engine/advance.h", run.variant)}
        using namespace lorentz;
        extern "C" __global__ void turn(Channel c, Int n, double* out) {{
          c.log_capacity = 0; {turn} }}"""
    program = nvrtc.createProgram(source, "turn.cu", [], [])
    nvrtc.compileProgram(program, [*OPTIONS, "--gpu-architecture=compute_80"])
    return len(re.findall(r"^\s+[@a-z].*;$", nvrtc.getPTX(program).decode(), re.MULTILINE))


def count_turns(cpu: CpuBackend, run: Run) -> np.ndarray:
    """By step, replica and loop."""
    batch, totals = Batch([Block(run, 0, run.replicas)]), []
    for steps in range(1, run.steps + 1):
        batch.points["steps"] = steps
        advance(cpu, batch)
        frames = run.tallies.split_frames(run.tallies.measured_frames(batch.tallies))
        entered, inside = batch.replicas["serials"], batch.replicas["count"]
        totals.append([frames["collisions"].sum(axis=1), entered + 0, entered - inside, inside + 0])
    counts = np.transpose(totals, (0, 2, 1))
    turns = np.diff(counts, axis=0, prepend=counts[:1])
    turns[..., 3] = counts[..., 3] + turns[..., 2]
    return turns


def steps_after_launches(cpu: CpuBackend, run: Run, budget: int) -> np.ndarray:
    """By launch and replica. A log that stays shut makes the host run the GPU's own loop."""
    batch = Batch([Block(run, 0, run.replicas)], log_capacity=1)
    batch.points["log_from"] = run.steps
    batch.grow(2 * batch.capacity)
    reached = [batch.replicas["step"].copy()]
    with cpu.hold(batch) as launch:
        while not batch.is_finished():
            launch(budget)
            assert not batch.replicas["status"].any(), "a replica cannot go on"
            reached.append(batch.replicas["step"].copy())
    return np.array(reached)


def warp_turns(turns: np.ndarray, reached: np.ndarray) -> np.ndarray:
    """By loop: the turns that all warps take, times their width."""
    taken = np.zeros(turns.shape[-1])
    for first, last in itertools.pairwise(reached):
        steps = first + np.arange((last - first).max())[:, np.newaxis]
        own = turns[np.minimum(steps, len(turns) - 1), np.arange(len(first))]
        own = own * (steps < last)[..., np.newaxis]
        by_warp = own.reshape(len(own), len(first) // WARP, WARP, len(TURNS))
        taken += WARP * by_warp.max(axis=2).sum(axis=(0, 1))
    return taken


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.warp", description=__doc__)
    parser.add_argument("--warps", type=int, default=8)
    parser.add_argument("--time", type=float, default=500.0)
    given, cpu = parser.parse_args(), CpuBackend()
    size = {"run.replicas": WARP * given.warps, "run.time": given.time}
    (run,) = plan_for(load_config(WORKLOAD, size)).runs

    turns = count_turns(cpu, run)
    useful = turns.sum(axis=(0, 1))
    weights = np.array([instructions(run, turn) for turn in TURNS.values()])
    taken = np.array([warp_turns(turns, steps_after_launches(cpu, run, n)) for n in BUDGETS])
    launches = " | ".join(f"useful, budget {budget:,}" for budget in BUDGETS)
    print(f"| loop | turns in a step | instructions | {launches} |\n{'|---' * 5}|")
    for n, name in enumerate(TURNS):
        shares = " | ".join(f"{share:.0%}" for share in useful[n] / taken[:, n])
        print(f"| {name} | {turns[..., n].mean():.0f} | {weights[n]} | {shares} |")
    shares = " | ".join(f"{share:.1%}" for share in useful @ weights / (taken @ weights))
    print(f"| all | | | {shares} |")


if __name__ == "__main__":
    main()
