"""Reads the best results that a store has, whatever has been done to it."""

import shlex
from pathlib import Path
from typing import Any

import xarray as xr

from ..errors import StoreError, warn
from ..execution.driver import Job
from ..store.arrays import METADATA
from ..store.checkpoint import Checkpoint, has_record, read_record_json
from ..store.publishing import stored_attributes
from ..store.reader import has_root, own_attributes, read_arrays
from ..store.record import FINISHED
from . import running
from .extending import extension_under_way


def _resume(store: Path) -> str:
    return f"`gpu-lorentz resume {shlex.quote(str(store))}`"


def _published_job(store: Path) -> tuple[Checkpoint, Job]:
    """The job that gave the store's finished results, or the one under way if it has none."""
    saved = Checkpoint.read(store).as_published()
    return saved, Job(saved.record.plan, saved.record.block_sizes, saved.blocks)


def published_checkpoint(store: Path, purpose: str) -> Checkpoint:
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


def finished_job(store: Path, purpose: str) -> tuple[Checkpoint, Job]:
    saved = published_checkpoint(store, purpose)
    job = Job(saved.record.plan, saved.record.block_sizes, saved.blocks)
    check_finished(saved, job.is_finished, purpose)
    return saved, job


def _from_checkpoint(store: Path, group: str | None) -> xr.Dataset:
    saved, job = _published_job(store)
    if group and not saved.record.plan.config.measure.per_replica:
        raise StoreError(f"{store} has no group {group!r}: it has measure.per_replica = false.")
    results = running.results_so_far(saved.record, job, keeps_replicas=bool(group))
    if not job.is_finished:
        warn(f"{store} is unfinished: these are the results at {job.share_done:.0%}.")
    if not job.is_level:
        warn(running.UNLEVEL)
    return results.replicas.dataset() if group else results.averages


def is_being_extended(store: Path) -> bool:
    """Whether the store's job has gone beyond its finished results.

    A damaged record counts as no, so that those results can still be read.
    """
    try:
        record = read_record_json(store)
    except StoreError:
        return False
    return not record["published"] or record["published"]["generation"] != record["generation"]


def _lost_attributes(store: Path) -> dict[str, Any] | None:
    """The attributes of the finished results, recovered from the checkpoint; None if unfinished."""
    if not (published := read_record_json(store)["published"]):
        return None
    if published["attributes"]:
        return published["attributes"]
    saved, job = _published_job(store)  # format 1 keeps no copy of them
    results = running.results_so_far(saved.record, job, keeps_replicas=False)
    return stored_attributes(results.averages) if job.is_finished else None


def attributes_of(store: Path) -> dict[str, Any]:
    """The attributes that tell what ran: the store's own, or else those of its checkpoint."""
    if attributes := own_attributes(store):
        return attributes
    return Checkpoint.read(store).record.as_published().attributes(FINISHED)


def load_store(store: Path, group: str | None) -> xr.Dataset:
    attributes = own_attributes(store)
    if not has_root(store):
        warn(
            f"{store / METADATA} is damaged, so this is read from the checkpoint. "
            f"{_resume(store)} repairs it."
        )
        return _from_checkpoint(store, group)
    lost = None if attributes else _lost_attributes(store)
    if (attributes or lost or {}).get("status") != FINISHED and has_record(store):
        return _from_checkpoint(store, group)
    dataset = read_arrays(store, group)
    if not dataset.variables:
        raise StoreError(f"{store} is unfinished and has no checkpoint, so it holds no results.")
    if lost and not group:
        dataset = dataset.set_coords(
            [n for n in lost.pop("coordinates", "").split() if n in dataset]
        )
        dataset.attrs |= lost
    if is_being_extended(store) and (
        aim := extension_under_way(store, Checkpoint.read(store).record)
    ):
        warn(f"{aim} These are the results from before it, and {_resume(store)} goes on.")
    return dataset
