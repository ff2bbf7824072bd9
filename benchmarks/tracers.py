"""What tracers add to the cost of a collision, and what Lyapunov exponents cost, on one core.

Each case and the same without tracers take turns, so that a changing load touches both alike.
"""

import argparse
import time

import numpy as np

from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.config.reading import load_config
from gpu_lorentz.diagnostics.bench import WORKLOAD, collision_rate
from gpu_lorentz.machine import processor_name
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block

from .speed import MIXTURE

_REPLICAS, _EVENTS = 128, 30_000  # of a launch

RING = {"left.kind": "periodic", "right.kind": "periodic", "channel.discs": 32}
RING |= {"gas.particles": 44, "gas.temperature": 150}
SINGLE = {"run.precision": "single"}
CASES: dict[str, dict] = {
    "the workload": {},
    "a ring": RING,
    "two species": MIXTURE,
    "a ring of two species": RING | {"gas.masses": [1, 4], "gas.particles": [22, 22]},
    "a ring at spacing 2.5": RING | {"channel.spacing": 2.5},
    "a ring, magnetic = 10": RING | {"field.magnetic": 10},
    "electric = -0.5": {"field.electric": -0.5},
    "the workload in single precision": SINGLE,
    "a ring in single precision": RING | SINGLE,
}
# The particles and discs of a ring, and how many exponents.
SPECTRA = ((1, 4, 1), (3, 4, "all"), (44, 32, 1), (44, 32, 16), (44, 32, "all"))


def _traced(changes: dict) -> list[dict]:
    histograms = ["free_path"] + ["residence_time"] * ("left.kind" not in changes)
    tracers = changes | {"measure.tracers": True}
    return [changes, tracers, tracers | {"measure.distributions": histograms}]


def _costs(cpu: CpuBackend, cases: list[dict], rounds: int) -> list[float]:
    """Over that of the first. All have the same events, and their launches take turns."""
    runs = [plan_for(load_config(WORKLOAD, changes)).runs[0] for changes in cases]
    batches = [Batch([Block(run, 0, _REPLICAS)]) for run in runs]
    cpu.prepare(batches[0].variant)
    cpu.prepare(batches[1].variant)
    seconds = np.zeros((rounds + 1, len(cases)))
    for turn, case in np.ndindex(seconds.shape):
        with cpu.hold(batches[case]) as launch:
            start = time.perf_counter()
            launch(_EVENTS)
            seconds[turn, case] = time.perf_counter() - start
    return np.median(seconds[1:, 1:] / seconds[1:, :1], axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tracers", description=__doc__)
    parser.add_argument("--rounds", type=int, default=25, help="of which the median is shown")
    parser.add_argument("--cases", type=int, help="how many rows of each table; by default all")
    given, cpu = parser.parse_args(), CpuBackend(1)
    print(f"{processor_name()}\n\n| case | with tracers | and their histograms |\n|---|---|---|")
    for name, changes in [*CASES.items()][: given.cases]:
        alone, with_histograms = _costs(cpu, _traced(changes), given.rounds)
        print(f"| {name} | {alone:.2f} | {with_histograms:.2f} |")
    print("\n| particles | discs | exponents | collisions/s |\n|---|---|---|---|")
    for particles, discs, exponents in SPECTRA[: given.cases]:
        ring = {"gas.particles": particles, "channel.discs": discs, "measure.exponents": exponents}
        rate = collision_rate(cpu, 4, given.rounds / 10, RING | ring)
        print(f"| {particles} | {discs} | {exponents} | {rate:.1e} |")


if __name__ == "__main__":
    main()
