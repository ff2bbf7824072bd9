"""Carries a plan through to its dataset, with or without a store."""

import dataclasses
import json
import math
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from ..backends.selection import Devices, candidates, choose
from ..errors import InputError, Interrupted, LorentzError, warn
from ..execution.driver import Job, NoKeeper
from ..execution.progress import say
from ..execution.workers import LocalPool, Pool
from ..plan.plan import Plan
from ..state.block import block_size_for, largest_replica_bytes
from ..statistics.dataset import Results, results_of
from ..store.record import FINISHED, UNFINISHED, Record
from ..store.writer import Writer
from . import CHECKPOINT_SECONDS

UNLEVEL = (
    "The replicas were stopped at unequal times, the emptier ones further on, so these results "
    "are biased beyond their errors. Resuming the run removes that."
)


@dataclass(frozen=True)
class Resources:
    """Where and how a job runs. None of it changes the results, but for the backend's family."""

    backend: str = "auto"
    threads: int | None = None
    devices: Devices = None
    scheduler: Any = None
    checkpoint_interval: float = CHECKPOINT_SECONDS
    progress: bool = True

    def __post_init__(self) -> None:
        if not self.checkpoint_interval >= 0:
            raise InputError("checkpoint_interval: must be 0 or more seconds")
        if self.scheduler is not None and self.devices is not None:
            raise InputError("devices: with a scheduler, each worker uses its own GPU")
        candidates(self.backend, devices=self.devices)

    def say(self, message: str) -> None:
        if self.progress:
            say(message)


@contextmanager
def open_pool(plan: Plan, resources: Resources, family: str | None = None) -> Iterator[Pool]:
    names = candidates(resources.backend, family, resources.devices)
    variants, size = {run.variant for run in plan.runs}, largest_replica_bytes(plan)
    pool: Pool
    if resources.scheduler is None:
        pool = LocalPool(choose(names, variants, resources.threads, resources.devices), size)
    else:
        from ..execution.cluster import ClusterPool

        pool = ClusterPool(resources.scheduler, names, variants, resources.threads, size)
    try:
        resources.say(str(pool))
        to_fill = sum(worker.replicas_to_fill for worker in pool.workers())
        if plan.replicas < to_fill / 2:
            resources.say(
                f"Hint: {plan.replicas:,} replicas leave most of the GPU idle; it holds "
                f"{to_fill:,} at once. Take more replicas and a shorter run.time, or a sweep."
            )
        yield pool
    finally:
        pool.close()


def new_record(plan: Plan, pool: Pool) -> Record:
    # A cluster that is still empty may grow to any size.
    workers = len(pool.workers()) or 16
    return _with_places(Record(plan, pool.family, block_size_for(plan, workers)), pool)


def _with_places(record: Record, pool: Pool) -> Record:
    places = [(worker.backend, worker.device) for worker in pool.workers()]
    return dataclasses.replace(record, places=tuple(dict.fromkeys([*record.places, *places])))


def results_so_far(record: Record, job: Job, keeps_replicas: bool) -> Results:
    results = results_of(record.plan, job.tallies, keeps_replicas)
    doubts = [UNLEVEL] * (not job.is_level) + results.warnings
    results.averages.attrs = record.attributes(FINISHED if job.is_finished else UNFINISHED) | {
        "progress": job.share_done,
        "warnings": json.dumps(record.plan.cautions + doubts),
    }
    return results._replace(warnings=doubts)


def run_in_memory(record: Record, pool: Pool, resources: Resources) -> xr.Dataset:
    job = Job(record.plan, record.block_size, NoKeeper())
    job.finish(pool, math.inf, resources.progress)
    results = results_so_far(_with_places(record, pool), job, keeps_replicas=False)
    warn(*results.warnings)
    return results.averages


@contextmanager
def _pointing_to_resume(store: Path) -> Iterator[None]:
    advice = f"To go on from the checkpoint: gpu-lorentz resume {shlex.quote(str(store))}"
    try:
        yield
    except Interrupted as stop:
        stop.args = (f"{stop} {advice}",)
        raise
    except OSError as error:
        raise LorentzError(f"{store}: cannot write: {error.strerror or error}. {advice}") from error


def run_in_store(writer: Writer, record: Record, pool: Pool, resources: Resources) -> xr.Dataset:
    with _pointing_to_resume(writer.store):
        record = _with_places(record, pool)
        job = Job(record.plan, record.block_size, writer.begin(record))
        job.finish(pool, resources.checkpoint_interval, resources.progress)
        results = results_so_far(_with_places(record, pool), job, keeps_replicas=True)
        writer.publish(results.averages, results.replicas)
    warn(*results.warnings)
    return results.averages
