"""Reads the best results that a store has, whatever has been done to it or is being done."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from ..errors import StoreError, warn
from ..execution.driver import Job
from ..store.arrays import METADATA
from ..store.checkpoint import Checkpoint, has_record, read_record_json
from ..store.held import HeldPath
from ..store.location import Location
from ..store.publishing import stored_attributes
from ..store.reader import StoredResults, at_one_moment, has_root, own_attributes
from ..store.record import FINISHED, Record
from . import running
from .extending import unfinished_aims


class Loaded(NamedTuple):
    dataset: xr.Dataset
    attributes: dict[str, Any]  # those that tell what ran, which the group `replicas` lacks


def _resume(store: Location) -> str:
    if isinstance(store, Path | HeldPath):
        return f"`{running.resume_command(store)}`"
    return "`gpu-lorentz resume`, on a copy in a folder,"


def job_of(saved: Checkpoint) -> Job:
    return Job(saved.record.plan, saved.record.block_sizes, saved.blocks)


def published_checkpoint(store: Location, purpose: str) -> Checkpoint:
    """That of the store's finished results, or of the job under way if it has none."""
    own_attributes(store)
    if not has_record(store):
        raise StoreError(f"{store}: {purpose} needs the store's checkpoint, which is missing.")
    return Checkpoint.read(store).as_published()


def check_finished(saved: Checkpoint, is_finished: bool, purpose: str) -> None:
    if is_finished:
        return
    store = saved.store
    remedy = f"{_resume(store)} finishes it"
    if saved.record.published:
        remedy = "To run its missing blocks again, resume it with its own --time or --replicas"
    raise StoreError(
        f"{store}: {purpose} needs a finished run, and its whole checkpoint. {remedy}."
    )


def finished_job(store: Location, purpose: str) -> tuple[Checkpoint, Job]:
    def read() -> tuple[Checkpoint, Job]:
        job = job_of(saved := published_checkpoint(store, purpose))
        check_finished(saved, job.is_finished, purpose)
        return saved, job

    return at_one_moment(store, read)


def unfinished_record(store: Location) -> dict[str, Any] | None:
    """The content of the store's record if its job goes beyond its finished results, else None.

    A damaged record counts as finished, so that those results can still be read.
    """
    try:
        record = read_record_json(store)
    except StoreError:
        return None
    is_published = record["published"] and record["published"]["generation"] == record["generation"]
    return None if is_published and not record.get("until") else record


def _lost_attributes(store: Location) -> dict[str, Any] | None:
    """The attributes of the finished results, recovered from the checkpoint; None if unfinished."""
    if not (published := read_record_json(store)["published"]):
        return None
    if published["attributes"]:
        return published["attributes"]
    job = job_of(saved := Checkpoint.read(store).as_published())  # format 1 keeps no copy of them
    results = running.results_so_far(saved.record, job, keeps_replicas=False)
    return stored_attributes(results.averages) if job.is_finished else None


def attributes_of(store: Location) -> dict[str, Any]:
    """The attributes that tell what ran: the store's own, or else those of its checkpoint."""
    if attributes := own_attributes(store):
        return attributes
    return Checkpoint.read(store).record.as_published().attributes(FINISHED)


def _from_checkpoint(saved: Checkpoint, job: Job, group: str | None, has_root: bool) -> Loaded:
    store = saved.store
    if not has_root:
        warn(
            f"{store / METADATA} is damaged, so this is read from the checkpoint. "
            f"{_resume(store)} repairs it."
        )
    if group and not saved.record.plan.config.measure.per_replica:
        raise StoreError(f"{store} has no group {group!r}: it has measure.per_replica = false.")
    results = running.results_so_far(saved.record, job, keeps_replicas=bool(group))
    if not job.is_finished:
        saved.blocks.warn_of_restarts()
        warn(f"{store} is unfinished: these are the results at {job.share_done:.0%}.")
    if not job.is_level:
        warn(running.UNLEVEL)
    return Loaded(results.replicas.dataset() if group else results.averages, results.averages.attrs)


def _read(store: Location, group: str | None) -> Callable[[], Loaded]:
    """Takes from the store all that it needs. The function that it returns does the slow rest."""
    own, is_rooted = own_attributes(store), has_root(store)
    attributes = own or (_lost_attributes(store) if is_rooted else None) or {}
    if not is_rooted or (attributes.get("status") != FINISHED and has_record(store)):
        saved = Checkpoint.read(store).as_published()
        return partial(_from_checkpoint, saved, job_of(saved), group, is_rooted)
    results, record = StoredResults(store, group), unfinished_record(store)

    def decode() -> Loaded:
        dataset, labels = results.dataset(), attributes.pop("coordinates", "").split()
        if not dataset.variables:
            raise StoreError(
                f"{store} is unfinished and has no checkpoint, so it holds no results."
            )
        if not (own or group):
            dataset = dataset.set_coords([name for name in labels if name in dataset])
            dataset.attrs |= attributes
        if record and (aims := unfinished_aims(store, Record.from_json(record))):
            warn(f"{aims} These are the results from before it, and {_resume(store)} goes on.")
        return Loaded(dataset, attributes)

    return decode


def load_store(store: Location, group: str | None) -> Loaded:
    return at_one_moment(store, partial(_read, store, group))()
