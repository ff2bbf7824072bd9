"""`merge`: one store from those of a job array."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from ..errors import InputError, StoreError, warn
from ..execution.driver import Job
from ..paths import as_path
from ..plan.merging import Merger, merged
from ..state.block import Block, blocks_of
from ..store.blocks import bundles
from ..store.checkpoint import Checkpoint
from ..store.location import Location, located
from ..store.record import Record
from ..store.writer import check_replaceable, is_vacant
from . import running
from .cost import check_fits
from .jobs import PathLike
from .loading import check_finished, published_checkpoint, unfinished_record


def _check_is_unchanged(saved: Checkpoint) -> None:
    then, now = saved.record, published_checkpoint(saved.store, "a merge").record
    if (then.job, then.generation) != (now.job, now.generation):
        raise StoreError(f"{saved.store} got new results during the merge. Merge it again.")


class _Inputs:
    """Fetches the blocks of the merged plan from the stores that they come from."""

    def __init__(self, merger: Merger, inputs: Sequence[Checkpoint]) -> None:
        self._inputs = inputs
        # For each merged run and each of its sources: the store, run and source that it came from.
        self._origins = [
            [(store, run, source) for store, run in own for source in range(len(run.sources))]
            for own in merger.origins
        ]
        self.block_sizes = tuple(
            tuple(inputs[store].record.block_sizes[run.index][source] for store, run, source in own)
            for own in self._origins
        )

    def fetch(self, block: Block) -> Block:
        store, run, source = self._origins[block.run.index][block.source]
        found = self._inputs[store].blocks.fetch(Block(run, block.first, block.size, source=source))
        if not found.is_finished:
            _check_is_unchanged(self._inputs[store])
        check_finished(self._inputs[store], found.is_finished, "a merge")
        # Without `measure.frames`, the stores' frames may end at different times. That does no
        # harm, since only the check for a drift uses them.
        return dataclasses.replace(found, run=block.run, source=block.source)

    def keep(self, blocks: Sequence[Block]) -> None:
        raise AssertionError("a merge runs nothing")


def _paths(given: Any) -> list[Location]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"stores: must be a list of paths, not a {type(given).__name__}")
    if not (paths := [located(one, "stores") for one in given]):
        raise InputError("stores: the list is empty")
    return paths


def _record(merger: Merger, blocks: _Inputs, inputs: Sequence[Checkpoint]) -> Record:
    families = {saved.record.family: saved.store for saved in inputs}
    if len(families) > 1:
        raise InputError(
            f"backend: {families['reference']} was run on `reference` and {families['kernel']} was "
            "not, so they could not go on as one store."
        )
    places = dict.fromkeys(place for saved in inputs for place in saved.record.places)
    record = Record(merger.plan, next(iter(families)), blocks.block_sizes, places=tuple(places))
    return record.with_checks(check for saved in inputs for check in saved.record.checks)


def _check_place(store: Path, paths: list[Location], existing: str) -> None:
    folders = [path.resolve() for path in paths if isinstance(path, Path)]
    if any(map(store.resolve().is_relative_to, folders)):
        raise StoreError(
            f"{store} is one of the stores to merge, or lies in one. Choose another place."
        )
    if not is_vacant(store):
        if existing == "refuse":
            raise StoreError(
                f"{store} exists already. Choose another place, or ask to overwrite it."
            )
        check_replaceable(store)


def merge(
    stores: Iterable[PathLike],
    out: PathLike | None = None,
    *,
    existing: Literal["refuse", "overwrite"] = "refuse",
) -> xr.Dataset:
    """Joins finished stores into one.

    Stores of one config with different seeds pool their replicas. Stores that differ in numeric
    keys become a sweep over those, and sweeps join. Duplicate replicas are refused.

    Args:
        stores: Folders, zip files or URLs. They need their checkpoints, and are left as they are.
        out: The zarr store to write, which can be extended and merged like any other.
        existing: What to do if `out` exists: "refuse" or "overwrite".

    Returns:
        The averages over all replicas at each point, with their errors.

    Raises:
        InputError: If a store is unfinished, if two hold the same replicas, or if they differ in a
            key that is not a number. The message names the key.

    Example:
        >>> for seed in (1, 2):
        ...     _ = gpu_lorentz.run({"run.seed": seed, "run.time": 100}, f"part-{seed}.zarr")
        >>> pooled = gpu_lorentz.merge(["part-1.zarr", "part-2.zarr"], "pooled.zarr")
    """
    if existing not in ("refuse", "overwrite"):
        raise InputError(f"existing: {existing!r} is neither refuse nor overwrite")
    paths, store = _paths(stores), None if out is None else as_path(out, "out")
    if store:
        _check_place(store, paths, existing)
    inputs = [published_checkpoint(path, "a merge") for path in paths]
    for path, saved in zip(paths, inputs, strict=True):
        if saved.record.published and unfinished_record(path):
            warn(f"{path} has an extension that is unfinished, and is merged as it was before it.")
    merger = merged([saved.record.plan for saved in inputs], [str(path) for path in paths])
    check_fits(merger.plan)
    blocks = _Inputs(merger, inputs)
    record = _record(merger, blocks, inputs)
    job = Job(record.plan, record.block_sizes, blocks)  # finds any fault before anything is written
    warn(*record.plan.warnings)
    if keys := " and ".join(merger.parting_keys):
        warn(
            f"The stores differ in {keys}, so they form a sweep and do not pool. A default can "
            "cause that: run.step follows from the time that a job began with, and rounds "
            "run.time. Set it for jobs that begin with unequal times."
        )
    if store is None:
        return running.concluded(running.results_so_far(record, job, keeps_replicas=False))
    with (
        running.new_store(store, record, existing == "overwrite") as (writer, record),
        running.pointing_to_resume(writer.store),
    ):
        saved = writer.begin(record)
        for bundle in bundles(map(blocks.fetch, blocks_of(record.plan, record.block_sizes))):
            saved.blocks.keep(bundle)
        return running.found_in(writer.store, running.published(writer, saved, job))
