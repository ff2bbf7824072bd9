"""The collisions, memory and disk space that a plan will take, estimated before it runs."""

import math
import random
import statistics
from typing import NamedTuple

from ..backends.cuda.backend import LARGEST_BATCH_BYTES
from ..config.declared import keys_with
from ..config.schema import Config
from ..config.sweep import axes_of, point_at, shape_of
from ..errors import InputError
from ..machine import usable_memory
from ..measures import measurements_of
from ..model.keys import Role
from ..plan.methods import method_named
from ..plan.methods.method import Method
from ..plan.plan import Plan, plan_for, runs_at
from ..plan.run import Run
from ..state.block import (
    block_size_for,
    keeps_finished_states,
    replica_bytes,
    saved_bytes,
)

_FIXED_BYTES = 4e8  # the interpreter, and the formulas' working arrays
_RUN_BYTES = 5e4  # for each run: its config, its record and its findings
# The host holds a batch, the blocks that it was made from, and those that it becomes.
_COPIES_OF_A_BATCH = 3
_SAMPLED_POINTS = 256


class Cost(NamedTuple):
    collisions: float  # warm-up included
    memory: float  # in bytes, with the smallest batch, which is one block
    batch: float  # the bytes that one GPU's batch adds to that, if so many are free
    results: float
    checkpoint: float


def in_bytes(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1e3:.0f} kB"


def _result_numbers(run: Run) -> int:
    """Roughly how many numbers the results of one replica hold."""
    return sum(measurement.result_size(run) for measurement in run.measurements)


def _rows(run: Run) -> int:
    """The number of rows in a run's sums: one for each replica, or for each group of them."""
    return math.ceil(run.replicas / min(run.group_size, block_size_for(run)))


def _held_bytes(run: Run) -> float:
    """The memory for a run's sums, and for what the statistics derive from them."""
    frames = run.config.measure.frames or 0
    derived = (4 + 2 * frames) * run.tallies.frame_size
    derived += sum(measurement.working_size(run) for measurement in run.measurements)
    # The per-replica values of a large run are worked out as they are written.
    values = min(run.replicas * _result_numbers(run), 2**22) * run.config.measure.per_replica
    return _RUN_BYTES + 8 * (_rows(run) * (run.tallies.size + derived) + values)


def _checkpoint_bytes(run: Run) -> float:
    if keeps_finished_states(run):
        return run.replicas * saved_bytes(run)
    return 8 * _rows(run) * run.tallies.size


def _averages_bytes(plan: Plan) -> float:
    """The size of the averages and their errors, with every run padded to the largest."""
    return 16 * len(plan.runs) * max(map(_result_numbers, plan.runs))


def _memory_without_batches(plan: Plan) -> float:
    return _FIXED_BYTES + 2 * _averages_bytes(plan) + sum(map(_held_bytes, plan.runs))


def _memory(plan: Plan) -> float:
    block = max(min(run.replicas, block_size_for(run)) * replica_bytes(run) for run in plan.runs)
    return _memory_without_batches(plan) + _COPIES_OF_A_BATCH * block


def cost_of(plan: Plan) -> Cost:
    runs = plan.runs
    collisions = sum(run.collisions for run in runs)
    values = sum(
        run.replicas * _result_numbers(run) for run in runs if run.config.measure.per_replica
    )
    results = _averages_bytes(plan) + 8 * values
    states = sum(run.replicas * replica_bytes(run) for run in runs)
    batch = _COPIES_OF_A_BATCH * min(states, LARGEST_BATCH_BYTES)
    return Cost(collisions, _memory(plan), batch, results, sum(map(_checkpoint_bytes, runs)))


def bytes_for_batches(plan: Plan) -> float:
    """The memory that all batches under way may take on the host. A GPU could hold far more."""
    return max(usable_memory() - _memory_without_batches(plan), 0) / _COPIES_OF_A_BATCH


def _check(needed: float, config: Config, certainty: str) -> None:
    if needed > (usable := usable_memory()):
        lean = (
            "Set measure.per_replica = false, or lower" if config.measure.per_replica else "Lower"
        )
        *keys, last = keys_with(Role.SIZE)
        raise InputError(
            f"This job needs {certainty} {in_bytes(needed)} of memory, and {in_bytes(usable)} can "
            f"be used here. {lean} run.replicas (a longer run.time costs no memory), the size of "
            f"the sweep, or {', '.join(keys)} or {last}."
            + "".join(measurement.memory_advice for measurement in measurements_of(config))
        )


def check_fits(plan: Plan) -> None:
    _check(_memory(plan), plan.config, "about")


def _check_sample(config: Config, method: Method) -> None:
    """Raises if a sample of a sweep's points shows that the job cannot fit in memory.

    Planning all of a large sweep would take a minute.
    """
    axes = axes_of(config.sweep)
    count = math.prod(shape_of(axes))
    if count <= 4 * _SAMPLED_POINTS:
        return
    numbers = [0, count - 1, *random.Random(0).sample(range(count), _SAMPLED_POINTS)]
    asked, _ = runs_at(config, method, (point_at(axes, number) for number in numbers))
    each = len(asked) // len(numbers)
    sizes = [_held_bytes(run) for _, run in asked]
    sample = sizes[2 * each :]  # the first and the last point are not random draws
    mean = statistics.fmean(sample) - 4 * statistics.stdev(sample) / math.sqrt(_SAMPLED_POINTS)
    averages = 32 * count * each * max(_result_numbers(run) for _, run in asked)
    _check(_FIXED_BYTES + averages + max(count * each * mean, *sizes), config, "at least")


def planned(config: Config, method: str | None = None) -> Plan:
    """The config's plan. A sweep that is far too large is refused before all of it is planned."""
    _check_sample(config, method_named(method, config))
    return plan_for(config, method)
