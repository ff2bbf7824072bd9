"""What each optional measurement adds to the cost of a collision, on one core.

A case runs the same events with and without it, in launches that take turns.
"""

import time

import numpy as np

from docs.tables import table
from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.config.reading import load_config
from gpu_lorentz.diagnostics.bench import WORKLOAD
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block

from .speed import RING, SINGLE

_REPLICAS, _EVENTS = 128, 15_000  # of a launch

CASES: dict[str, dict] = {
    "the workload": {},
    "in single precision": SINGLE,
    "`magnetic = 10`": {"field.magnetic": 10},
    "256 discs": {"channel.discs": 256},
    "a ring": RING,
}
MEASUREMENTS: dict[str, dict] = {
    "one formula, `mass*vx*vy`": {"measure.observables.stress": "mass*vx*vy"},
    "a map of 120 × 20": {"measure.map": [120, 20]},
    "`current_profiles`": {"measure.current_profiles": True},
    "`cumulants`": {"measure.cumulants": True},
    "`covariances`": {"measure.covariances": True},
    "`tracers`": {"measure.tracers": True},
    "`tracers` and `free_path`": {"measure.tracers": True, "measure.distributions": ["free_path"]},
}


def _costs(cpu: CpuBackend, case: dict, rounds: int) -> dict[str, float]:
    """By measurement, for those that the case can have."""
    names = [name for name in MEASUREMENTS if not (case is RING and "cumulants" in name)]
    cases = [case, *(case | MEASUREMENTS[name] for name in names)]
    runs = [plan_for(load_config(WORKLOAD, changes)).runs[0] for changes in cases]
    batches = [Batch([Block(run, 0, _REPLICAS)]) for run in runs]
    for batch in batches:
        batch.grow(batch.capacity * 5 // 4)  # so that no replica stops for lack of room
        cpu.prepare(batch.variant)
    seconds, steps = np.zeros((2, rounds + 1, len(cases)))
    for turn, number in np.ndindex(seconds.shape):
        with cpu.hold(batches[number]) as launch:
            start = time.perf_counter()
            launch(_EVENTS)
            seconds[turn, number] = time.perf_counter() - start
        steps[turn, number] = batches[number].replicas["step"].sum()
    each = seconds[1:] / (steps[-1] - steps[0])
    return dict(zip(names, np.median(each[:, 1:] / each[:, :1], axis=0), strict=True))


def costs(is_brief: bool) -> str:
    cpu, cases = CpuBackend(1), [*CASES][: 1 if is_brief else None]
    columns = [_costs(cpu, CASES[case], 1 if is_brief else 60) for case in cases]
    rows = (
        [name, *(f"{found[name]:.2f}" if name in found else "" for found in columns)]
        for name in MEASUREMENTS
    )
    return table(["measurement", *cases], rows)
