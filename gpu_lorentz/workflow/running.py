"""Carries a plan through to its dataset, with or without a store."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from ..backends.base import UntrustedGpuError, warnings_of
from ..backends.cuda.candidates import useful_threads
from ..backends.selection import Devices, candidates, choose
from ..errors import InputError, Interrupted, LorentzError, ResourceError, StoreError, warn
from ..execution.driver import Job, NoKeeper
from ..execution.progress import clock, compiling_shown, say
from ..execution.race import faster_of
from ..execution.workers import LocalPool, Pool
from ..paths import quoted
from ..plan.plan import Plan
from ..state.block import block_sizes_for, largest_replica_bytes
from ..statistics.dataset import Results, results_of
from ..store import writer as stores
from ..store.checkpoint import RECORD, Checkpoint
from ..store.files import read_json
from ..store.hierarchy import CHECKPOINT
from ..store.location import Location
from ..store.record import FINISHED, UNFINISHED, Record
from ..store.writer import Writer
from . import CHECKPOINT_SECONDS
from .cost import bytes_for_batches

_USUAL_CLUSTER = 16  # workers
_REFERENCE_RATE = 1e6  # collisions per second on a core; see docs/performance.md

UNLEVEL = (
    "The replicas were stopped at unequal times, with the emptier ones ahead, so these results "
    "are biased beyond their errors. Resuming the run removes that."
)


@dataclass(frozen=True)
class Resources:
    """Where and how a job runs.

    None of it changes the results, except that `reference` gives other bits than `cpu` and `cuda`.
    """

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


def _hint_of_idleness(plan: Plan, pool: Pool) -> str | None:
    threads = sum(worker.replicas_to_fill for worker in pool.workers())
    busy = sum(run.replicas * useful_threads(run) for run in plan.runs)
    if busy >= threads / 4:
        return None
    return (
        f"Hint: this job leaves most of the GPU idle. It takes {plan.replicas * threads // busy:,} "
        f"replicas or more to fill it, and has {plan.replicas:,}. Take more replicas and a shorter "
        "run.time, or a sweep."
    )


def _slowness_of_the_reference(plan: Plan, is_fallback: bool) -> str:
    collisions = sum(run.collisions for run in plan.runs)
    remedy = " That needs a C++ compiler, which `pip install ziglang` brings." * is_fallback
    return (
        "The reference backend is slow: it takes about 100 times as long as cpu. The whole job has "
        f"about {collisions:.0e} collisions, which take one core roughly "
        f"{clock(collisions / _REFERENCE_RATE)}, and longer in a field. Its first use also "
        "compiles for half a minute. A run that has begun on it must stay on it, so only a new "
        f"run can use cpu.{remedy}"
    )


@contextmanager
def open_pool(plan: Plan, resources: Resources, family: str | None = None) -> Iterator[Pool]:
    names = candidates(resources.backend, family, resources.devices)
    variants = frozenset(run.variant for run in plan.runs)
    pool: Pool
    if resources.scheduler is None:
        with compiling_shown(resources.progress):
            choice = choose(names, variants, resources.threads, resources.devices)
            if choice.backends[0].name == "cuda" and "cpu" in names:
                choice = faster_of(choice, plan, resources.threads)
        pool = LocalPool(choice)
    else:
        from ..execution.cluster import ClusterPool
        from ..execution.remote import Request

        request = Request(tuple(names), variants, resources.threads, largest_replica_bytes(plan))
        pool = ClusterPool(resources.scheduler, request, resources.say)
    try:
        resources.say(str(pool))
        if hint := _hint_of_idleness(plan, pool):
            resources.say(hint)
        if any(worker.backend == "reference" for worker in pool.workers()):
            # A fallback is not a progress report, so a quiet run reports it too.
            is_fallback = len(names) > 1
            (say if is_fallback else resources.say)(_slowness_of_the_reference(plan, is_fallback))
        yield pool
    finally:
        pool.close()


def new_record(plan: Plan, pool: Pool) -> Record:
    # A cluster may grow to any size, so cut the job into blocks for at least a usual one.
    workers = max(len(pool.workers()), _USUAL_CLUSTER * (not isinstance(pool, LocalPool)))
    return _with_workers(Record(plan, pool.family, block_sizes_for(plan, workers)), pool)


def _with_workers(record: Record, pool: Pool) -> Record:
    return record.with_places([(worker.backend, worker.device) for worker in pool.workers()])


def results_so_far(record: Record, job: Job, keeps_replicas: bool) -> Results:
    results = results_of(record.plan, job.ledger.tallies, keeps_replicas)
    warnings = [UNLEVEL] * (not job.is_level) + results.warnings
    results.averages.attrs = record.attributes(FINISHED if job.is_finished else UNFINISHED) | {
        "progress": job.share_done,
        "warnings": json.dumps(record.plan.warnings + warnings_of(record.checks) + warnings),
    }
    if record.plan.axes:
        by_run = record.plan.run_warnings | results.run_warnings
        results.averages.attrs["warnings_by_run"] = json.dumps(by_run)
    return results._replace(warnings=warnings)


def concluded(results: Results) -> xr.Dataset:
    warn(*results.warnings)
    return results.averages


def run_in_memory(record: Record, pool: Pool, resources: Resources) -> xr.Dataset:
    job = Job(record.plan, record.block_sizes, NoKeeper())
    job.finish(pool, math.inf, bytes_for_batches(record.plan), resources.progress)
    record = record.with_places(job.places).with_checks(job.checks)
    return concluded(results_so_far(record, job, keeps_replicas=False))


def resume_command(store: Location) -> str:
    return f"gpu-lorentz resume {quoted(store)}"


@contextmanager
def pointing_to_resume(store: Location) -> Iterator[None]:
    def advice() -> str:  # worked out late, since the store may be moved
        return f"To go on from the checkpoint: {resume_command(store)}"

    try:
        yield
    except (Interrupted, ResourceError) as stop:
        backend = " --backend cpu" * isinstance(stop, UntrustedGpuError)
        stop.args = (f"{stop}{'.' * (not str(stop).endswith('.'))} {advice()}{backend}",)
        raise
    except OSError as error:
        cause = error.strerror or error
        raise LorentzError(f"{store}: cannot write: {cause}. {advice()}") from error


@contextmanager
def new_store(store: Path, record: Record, may_replace: bool) -> Iterator[tuple[Writer, Record]]:
    """Yields the writer of a store that has no job but `record`, and that record as it has it."""
    if not may_replace or stores.is_vacant(store):
        stores.create(store, record)
    with stores.sole_writer(store) as writer:
        if read_json(writer.store / CHECKPOINT / RECORD).get("job") != record.job:
            if not may_replace:
                raise StoreError(f"{store} was moved just as it was made, and another is there.")
            with pointing_to_resume(writer.store):
                record = writer.replace_job(record)
        yield writer, record


def found_in(store: Location, dataset: xr.Dataset) -> xr.Dataset:
    """Notes where the results are now, in the place where xarray notes a dataset's file."""
    dataset.encoding["source"] = str(store)
    return dataset


def published(writer: Writer, saved: Checkpoint, job: Job) -> xr.Dataset:
    """Writes the results of a finished job."""
    per_replica = saved.record.plan.config.measure.per_replica
    saved.record = saved.record.with_places(job.places)
    results = results_so_far(saved.record, job, per_replica)
    writer.publish(saved, results.averages, results.replicas if per_replica else None)
    return concluded(results)


def run_in_store(writer: Writer, record: Record, pool: Pool, resources: Resources) -> xr.Dataset:
    with pointing_to_resume(writer.store):
        saved = writer.begin(_with_workers(record, pool))
        job = Job(record.plan, record.block_sizes, saved.blocks, saved.keep_checks)
        saved.blocks.warn_of_restarts()
        batch_bytes = bytes_for_batches(record.plan)
        name = Path(str(writer.store)).name
        job.finish(pool, resources.checkpoint_interval, batch_bytes, resources.progress, name)
        return published(writer, saved, job)
