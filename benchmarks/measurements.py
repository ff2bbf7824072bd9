"""What each optional measurement adds to the cost of a collision, on one core.

A case runs the same events with and without it, in launches that take turns.
"""

import argparse
import time

import numpy as np

from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.config.reading import load_config
from gpu_lorentz.diagnostics.bench import WORKLOAD
from gpu_lorentz.machine import processor_name
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block

from .speed import MIXTURE

_REPLICAS, _EVENTS = 128, 15_000  # of a launch

KEYS = ("cumulants", "covariances", "current_profiles")
CASES: dict[str, dict] = {
    "the workload": {},
    "single precision": {"run.precision": "single"},
    "two species": MIXTURE,
    "magnetic = 10": {"field.magnetic": 10},
    "8 discs": {"channel.discs": 8},
    "256 discs": {"channel.discs": 256},
}


def _costs(cpu: CpuBackend, changes: dict, rounds: int) -> list[float]:
    cases = [changes, *(changes | {f"measure.{key}": True} for key in KEYS)]
    runs = [plan_for(load_config(WORKLOAD, case)).runs[0] for case in cases]
    batches = [Batch([Block(run, 0, _REPLICAS)]) for run in runs]
    for batch in batches:
        batch.grow(batch.capacity * 5 // 4)  # so that no replica stops for lack of room
    cpu.prepare(batches[0].variant)
    seconds, steps = np.zeros((2, rounds + 1, len(cases)))
    for turn, case in np.ndindex(seconds.shape):
        with cpu.hold(batches[case]) as launch:
            start = time.perf_counter()
            launch(_EVENTS)
            seconds[turn, case] = time.perf_counter() - start
        steps[turn, case] = batches[case].replicas["step"].sum()
    each = seconds[1:] / (steps[-1] - steps[0])
    return np.median(each[:, 1:] / each[:, :1], axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.measurements", description=__doc__)
    parser.add_argument("--rounds", type=int, default=100, help="of which the median is shown")
    parser.add_argument("--cases", type=int, help="how many rows of the table; by default all")
    given, cpu = parser.parse_args(), CpuBackend(1)
    print(f"{processor_name()}\n\n| case | {' | '.join(f'`{key}`' for key in KEYS)} |")
    print("|---" * (1 + len(KEYS)) + "|")
    for name, changes in [*CASES.items()][: given.cases]:
        costs = (f"{cost:.2f}" for cost in _costs(cpu, changes, given.rounds))
        print(f"| {name} | {' | '.join(costs)} |")


if __name__ == "__main__":
    main()
