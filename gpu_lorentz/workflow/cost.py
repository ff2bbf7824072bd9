"""What a plan will take, before any of it is run."""

from typing import NamedTuple

from ..errors import InputError
from ..machine import usable_memory
from ..native import layout
from ..plan.plan import Plan
from ..plan.run import Run
from ..plan.start import expected_particles
from ..state.block import largest_replica_bytes, replica_bytes

_INTERPRETER_BYTES = 2e8
_BATCH_BYTES = 2**29


class Cost(NamedTuple):
    collisions: float  # warm-up included
    memory: float
    results: float
    checkpoint: float


def in_bytes(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1e3:.0f} kB"


def _result_numbers(run: Run) -> int:
    """Of one replica."""
    species = run.species + (run.species > 1)
    frame = species * (3 * run.slabs + 5) + run.geometry.columns + 6
    binned = sum((1 + (name == "energy")) * b.rows * b.bins for name, b in run.histograms.items())
    transport = 4 * ((run.lags or 2 * run.octaves) + len(run.modes) * len(run.segment_steps))
    return frame * (1 + (run.config.measure.frames or 0)) + binned + transport


def _saved_bytes(run: Run) -> float:
    """Of one replica."""
    particles = expected_particles(run.config) * layout.PARTICLE.itemsize
    discs = run.config.channel.discs * layout.DISC.itemsize
    return layout.REPLICA.itemsize + particles + discs + 8 * run.tallies.size


def cost_of(plan: Plan) -> Cost:
    runs = plan.runs
    steps = [run.replicas * (run.warmup_steps + run.steps) for run in runs]
    collisions = sum(n * run.collisions_per_step for n, run in zip(steps, runs, strict=True))
    tallies = sum(8 * run.replicas * run.tallies.size for run in runs)
    results = (
        8 * len(runs) * (max(run.replicas for run in runs) + 2) * max(map(_result_numbers, runs))
    )
    states = sum(run.replicas * replica_bytes(run) for run in runs)
    batch = max(min(states, _BATCH_BYTES), largest_replica_bytes(plan))
    memory = _INTERPRETER_BYTES + tallies + max(3 * batch, 3 * results + tallies / 2)
    return Cost(collisions, memory, results, sum(run.replicas * _saved_bytes(run) for run in runs))


def check_fits(plan: Plan) -> None:
    needed, usable = cost_of(plan).memory, usable_memory()
    if needed > usable:
        raise InputError(
            f"This job needs about {in_bytes(needed)} of memory, and {in_bytes(usable)} can be "
            "used here. Lower run.replicas (a longer run.time costs no memory), the size of the "
            "sweep, or measure.slabs, measure.bins or measure.frames."
        )
