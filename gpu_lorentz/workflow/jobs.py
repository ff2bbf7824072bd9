"""Starts a job, or goes on with the one in a store."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal

import xarray as xr

from ..errors import InputError, StoreError, warn
from ..paths import as_path
from ..plan.growth import Growth, grown
from ..plan.matching import Extent, difference, extent_of, is_same_job
from ..plan.plan import Plan
from ..statistics.dataset import results_of
from ..store import writer as stores
from ..store.arrays import METADATA
from ..store.checkpoint import IS_BEHIND, Checkpoint, has_record, read_record_json
from ..store.files import read_json
from ..store.hierarchy import is_in_order
from ..store.location import Location, is_zip_file
from ..store.reader import StoredResults, own_attributes
from ..store.record import FINISHED, Record
from ..store.writer import Writer
from . import running
from .cost import check_fits
from .extending import extended_record, unfinished_aims, with_points_of
from .loading import finished_job, job_of, unfinished_record
from .running import Resources
from .target import TargetErrors, check_names, parse_target, replicas_needed, unmet

PathLike = str | os.PathLike[str]
Existing = Literal["refuse", "overwrite", "resume"]

_MOST_DESCRIBED = 4


def _announce(plan: Plan, resources: Resources) -> None:
    check_fits(plan)
    warn(*plan.warnings)
    largest = max(plan.runs, key=lambda run: run.tallies.size)
    for hint in filter(None, (one.hint(largest) for one in largest.measurements)):
        resources.say(f"Hint: {hint}")
    if derived := plan.derived:
        lines = derived[:_MOST_DESCRIBED] + ["and so on"] * (len(derived) > _MOST_DESCRIBED)
        resources.say(
            "\n  ".join([f"Method {plan.method.name} runs, with no electric field:", *lines])
        )


def _intact_results(store: Location) -> xr.Dataset | None:
    """The store's results, or None if there is work to do or anything to repair."""
    if (own_attributes(store) or {}).get("status") != FINISHED or unfinished_record(store):
        return None
    if not has_record(store):
        return StoredResults(store).dataset()
    if not is_in_order(read_json(store / METADATA)):
        return None
    try:
        dataset = StoredResults(store).dataset()
    except StoreError:
        return None
    return None if IS_BEHIND in read_record_json(store) else dataset


def _run(writer: Writer, record: Record, resources: Resources) -> xr.Dataset:
    _announce(record.plan, resources)
    with running.open_pool(record.plan, resources, record.family) as pool:
        return running.run_in_store(writer, record, pool, resources)


def _reach(
    writer: Writer, dataset: xr.Dataset, until: TargetErrors, resources: Resources
) -> xr.Dataset:
    """Adds replicas until the errors are reached. The store remembers them until then."""
    while True:
        saved, job = finished_job(writer.store, "`until`")
        plan, tallies = saved.record.plan, job.ledger.tallies
        results = results_of(plan, tallies, keeps_replicas=True)
        try:
            needed = replicas_needed(plan, results, until)
        except InputError:
            if saved.record.until == until:  # or every `resume` would fail in the same way
                writer.begin(replace(saved.record, until=None))
            raise
        if needed is None:
            warn(*unmet(plan, results, until))
            if saved.record.until:
                writer.begin(replace(saved.record, until=None))
            return dataset
        del job, tallies, results
        record = extended_record(saved, Extent(replicas=needed), resources)
        check_fits(record.plan)
        writer.begin(replace(saved.record, until=until))  # before the slow start of the workers
        in_all = " in all" * (len(plan.runs) > 1)
        resources.say(f"Going on to {record.plan.replicas:,} replicas{in_all}.")
        dataset = _run(writer, replace(record, until=until), resources)


def _go_on(
    writer: Writer,
    extent: Extent,
    until: TargetErrors | None,
    resources: Resources,
    before_growth: Record | None = None,
) -> xr.Dataset:
    store, has_extent = writer.store, extent != Extent()
    dataset = None if has_extent else _intact_results(store)
    if dataset is not None and not until:
        resources.say(f"{store} is finished already.")
    elif dataset is None:
        saved = Checkpoint.read(store)
        if until:  # a mistyped name should not show only after the run
            last = saved.as_published()
            check_names(results_of(last.record.plan, job_of(last).ledger.tallies, True), until)
        elif saved.record.until and has_extent:
            resources.say("The new target replaces the unfinished `until`.")
        else:
            until = saved.record.until
        record = replace(extended_record(saved, extent, resources), until=until or None)
        # An earlier call may have left a target that this one does not name, perhaps mistyped.
        is_inherited = None in extent and unfinished_aims(store, before_growth or saved.record)
        if is_inherited and (aims := unfinished_aims(store, record)):
            resources.say(aims)
        dataset = _run(writer, record, resources)
    return running.found_in(store, _reach(writer, dataset, until, resources) if until else dataset)


def _check_is_folder(store: Path) -> None:
    if is_zip_file(store):
        raise StoreError(f"{store} is a zip file, which can be read but not written. Unzip it.")
    own_attributes(store)


def go_on(
    store: Path,
    resources: Resources,
    time: float | None = None,
    replicas: float | list[int] | None = None,
    until: TargetErrors | None = None,
) -> xr.Dataset:
    if not isinstance(until, Mapping | None):
        raise InputError('until: must be a dict of errors to reach, as in {"particles": "1%"}')
    until = {name: str(error).strip() for name, error in (until or {}).items()}
    for name, error in until.items():
        parse_target(name, error)
    _check_is_folder(store)
    extent = Extent(time, replicas)
    if not has_record(store):
        if extent == Extent() and not until and (dataset := _intact_results(store)) is not None:
            resources.say(f"{store} is finished already.")
            return dataset
        read_record_json(store)  # says that it is missing
    with stores.sole_writer(store) as writer:
        return _go_on(writer, extent, until, resources)


@contextmanager
def _reopened(store: Path) -> Iterator[tuple[Writer, Checkpoint]]:
    _check_is_folder(store)
    read_record_json(store)  # raises before a lock is made in a store that cannot go on
    with stores.sole_writer(store) as writer:
        yield writer, Checkpoint.read(writer.store)


def _growth_of(plan: Plan, record: Record, store: Path) -> Growth | None:
    """The store's sweep with the points that `plan` adds, if any. Raises for another job's plan."""
    if is_same_job(plan, record.plan):
        return None
    if not (growth := grown(plan, record.plan, record.finished_plan)):
        raise StoreError(
            f"{store} holds another config's run: {difference(plan, record.plan)}. To resume, "
            "only run.time and run.replicas may change, and a swept key may get more values. "
            "Otherwise choose another output."
        )
    check_fits(growth.plan)
    return growth


def _extension_of(plan: Plan, stored: Plan, finished: Plan | None, resources: Resources) -> Extent:
    """A store never shrinks to its config, since a job that is requeued may have been extended."""
    extent = extent_of(plan, stored, finished)
    pairs = [(a.config.run, b.config.run) for a, b in zip(plan.runs, stored.runs, strict=True)]
    if not extent.time and any(asked.time < kept.time - kept.step for asked, kept in pairs):
        resources.say("The store has a longer run.time than this config, and keeps it.")
    if any(asked.replicas < kept.replicas for asked, kept in pairs):
        resources.say("The store has more run.replicas than this config, and keeps them.")
    return extent


def _take_up(plan: Plan, store: Path, resources: Resources) -> xr.Dataset:
    """Resumes the store that this config began, and extends it if the config now asks for more."""
    with _reopened(store) as (writer, saved):
        record, finished = saved.record, saved.record.finished_plan
        if growth := _growth_of(plan, record, store):
            with running.pointing_to_resume(writer.store):
                record = writer.begin(with_points_of(growth, saved, resources)).record
        extent = _extension_of(plan, record.plan, finished, resources)
        return _go_on(writer, extent, None, resources, saved.record)


def _is_to_be_resumed(store: Path, existing: Existing) -> bool:
    """Raises if something is in the way that may be neither resumed nor replaced."""
    if stores.is_vacant(store):
        return False
    if existing == "refuse":
        raise StoreError(
            f"{store} exists already. Choose another place, or ask to overwrite or resume it."
        )
    if existing == "overwrite":
        stores.check_replaceable(store)
    return existing == "resume"


def rehearse(plan: Plan, store: Path, existing: Existing, resources: Resources) -> None:
    """Raises whatever `start` would raise before it simulates, but changes no store."""
    family = None
    if _is_to_be_resumed(store, existing):
        with _reopened(store) as (_, saved):
            record, finished = saved.record, saved.record.finished_plan
            growth = _growth_of(plan, record, store)
            extent = _extension_of(plan, (growth or record).plan, finished, resources)
            if not growth and extent == Extent() and _intact_results(store) is not None:
                resources.say(f"{store} is finished already.")
                return
            if growth:
                plan = growth.plan.extended(*extent, finished)
            else:
                plan = extended_record(saved, extent, resources).plan
            family = record.family
    else:
        stores.check_writable(store)
    check_fits(plan)
    with running.open_pool(plan, resources, family):
        pass


def start(plan: Plan, out: PathLike | None, existing: Existing, resources: Resources) -> xr.Dataset:
    if existing not in ("refuse", "overwrite", "resume"):
        raise InputError(f"existing: {existing!r} is not one of refuse, overwrite, resume")
    store = None if out is None else as_path(out, "out")
    if store and _is_to_be_resumed(store, existing):
        return _take_up(plan, store, resources)

    _announce(plan, resources)
    with running.open_pool(plan, resources) as pool:
        record = running.new_record(plan, pool)
        if store is None:
            return running.run_in_memory(record, pool, resources)
        with running.new_store(store, record, existing == "overwrite") as (writer, record):
            dataset = running.run_in_store(writer, record, pool, resources)
            return running.found_in(writer.store, dataset)
