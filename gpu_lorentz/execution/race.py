"""Settles whether the GPU or the host's cores are faster for a job, by timing both on it."""

import math
from time import perf_counter

from ..backends.base import Backend, UntrustedGpuError, warnings_of
from ..backends.selection import Choice, choose
from ..errors import BackendError, ResourceError, warn
from ..plan.plan import Plan
from ..plan.run import Run
from ..state.batch import Batch
from ..state.block import Block, replica_bytes
from .launching import FIRST_BUDGET

# A launch of this length is long enough to judge by.
_SECONDS = 0.05


def _rate(backend: Backend, run: Run, replicas: int) -> float:
    """The events per second of a backend's best launch. The replicas are thrown away afterwards."""
    batch = Batch([Block(run, 0, min(replicas, backend.batch_size(replica_bytes(run))))])
    budget, best = max(FIRST_BUDGET, backend.least_budget(batch)), 0.0
    with backend.hold(batch) as launch:
        while True:
            before, start = batch.events_done(), perf_counter()
            launch(budget)
            seconds = perf_counter() - start + 1e-9
            best = max(best, (batch.events_done() - before) / seconds)
            is_over = batch.is_finished() or batch.replicas["status"].any()
            if is_over or (before > 0 and seconds >= _SECONDS):
                return best
            budget = math.ceil(budget * min(2 * _SECONDS / seconds, 8))


def faster_of(gpu: Choice, plan: Plan, threads: int | None) -> Choice:
    """`gpu` or `cpu`, with the reason. They give the same bits, so only the time depends on it."""
    run, (device,) = max(plan.runs, key=lambda run: run.collisions), gpu.backends
    # The points of a sweep share their launches.
    replicas = min(plan.replicas, device.replicas_to_fill)
    try:
        (host,) = choose(["cpu"], {run.variant for run in plan.runs}, threads).backends
        rates = {host: _rate(host, run, replicas)}
    except (BackendError, MemoryError):
        return gpu
    try:
        rates[device] = _rate(device, run, replicas)
    except UntrustedGpuError:
        raise
    except ResourceError as error:
        winner, reason = host, f"cuda: {error}"
    except MemoryError:
        winner, reason = host, f"cuda: {device.device} has too little free memory."
    else:
        loser, winner = sorted(rates, key=rates.__getitem__)
        reason = (
            f"{loser.name}: {loser.device} is slower. In a brief trial of this job it did "
            f"{rates[loser]:.2g} collisions/s, and {winner.name} did {rates[winner]:.2g}."
        )
    if winner is host:  # or else the job reports the GPU's checks
        warn(*warnings_of(device.checks))
    return Choice([winner], [reason])
