"""`run`, `onsager`, `resume` and `load`."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from ..backends.selection import Devices
from ..config.reading import ConfigSource, load_config
from ..errors import InputError, StoreError, warn
from ..execution.driver import Job
from ..plan.matching import is_same_job
from ..plan.plan import Plan, plan_for
from ..plan.run import Method
from ..plan.transport import describe
from ..store import writer as stores
from ..store.checkpoint import Checkpoint
from ..store.reader import REPLICAS, read_arrays, read_attributes
from ..store.record import FINISHED, Record
from . import CHECKPOINT_SECONDS, running
from .cost import check_fits
from .running import Resources
from .target import Targets, parse_target, replicas_needed, unmet

PathLike = str | os.PathLike[str]
Existing = Literal["refuse", "overwrite", "resume"]

_MOST_DESCRIBED = 4


def _announce(plan: Plan, resources: Resources) -> None:
    check_fits(plan)
    warn(*plan.cautions)
    if plan.method:
        derived = list(dict.fromkeys(describe(run.config) for run in plan.runs))
        lines = derived[:_MOST_DESCRIBED] + ["and so on"] * (len(derived) > _MOST_DESCRIBED)
        resources.say("\n  ".join([f"Method {plan.method} runs, with no electric field:", *lines]))


def start(plan: Plan, out: PathLike | None, existing: Existing, resources: Resources) -> xr.Dataset:
    if existing not in ("refuse", "overwrite", "resume"):
        raise InputError(f"existing: {existing!r} is none of refuse, overwrite, resume")
    store = None if out is None else Path(out).expanduser()
    is_replacing = store is not None and not stores.is_vacant(store)
    if store and is_replacing:
        if existing == "refuse":
            raise StoreError(
                f"{store} exists already. Choose another place, or ask to overwrite or resume it."
            )
        if existing == "resume":
            read_attributes(store)
            if not is_same_job(plan, Checkpoint.read(store).record.plan):
                raise StoreError(f"{store} holds another config's run, so this one cannot resume.")
            return go_on(store, resources)
        stores.check_replaceable(store)

    _announce(plan, resources)
    with running.open_pool(plan, resources) as pool:
        record = running.new_record(plan, pool)
        if store is None:
            return running.run_in_memory(record, pool, resources)
        if not is_replacing:
            stores.create(store, record)
        with stores.sole_writer(store) as writer:
            if is_replacing:
                writer.replace_job(record)
            return running.run_in_store(writer, record, pool, resources)


def _intact_results(store: Path) -> xr.Dataset | None:
    """None unless the store is finished and whole."""
    if read_attributes(store).get("status") != FINISHED:
        return None
    try:
        return read_arrays(store)
    except StoreError:
        return None


def _extend(writer: stores.Writer, record: Record, plan: Plan, resources: Resources) -> xr.Dataset:
    _announce(plan, resources)
    with running.open_pool(plan, resources, record.family) as pool:
        return running.run_in_store(writer, dataclasses.replace(record, plan=plan), pool, resources)


def _reach(
    writer: stores.Writer, dataset: xr.Dataset, targets: Targets, resources: Resources
) -> xr.Dataset:
    while True:
        record = Checkpoint.read(writer.store).record
        found = record.plan, dataset, read_arrays(writer.store, REPLICAS)
        needed = replicas_needed(*found, targets)
        if needed is None:
            warn(*unmet(*found, targets))
            return dataset
        plan = record.plan.extended(replicas=needed)
        resources.say(f"Going on to {plan.replicas:,} replicas{' in all' * (len(plan.runs) > 1)}.")
        dataset = _extend(writer, record, plan, resources)


def go_on(
    store: Path,
    resources: Resources,
    time: float | None = None,
    replicas: int | None = None,
    until: Targets | None = None,
) -> xr.Dataset:
    for name, target in (until or {}).items():
        parse_target(name, target)
    read_attributes(store)
    with stores.sole_writer(store) as writer:
        dataset = _intact_results(store)
        if dataset is None or time is not None or replicas is not None:
            record = Checkpoint.read(store).record
            dataset = _extend(writer, record, record.plan.extended(time, replicas), resources)
        elif not until:
            resources.say(f"{store} is finished already.")
        return _reach(writer, dataset, until, resources) if until else dataset


def run(
    config: ConfigSource = None,
    out: PathLike | None = None,
    backend: str = "auto",
    *,
    overrides: Mapping[str, Any] | None = None,
    existing: Existing = "refuse",
    threads: int | None = None,
    devices: Devices = None,
    scheduler: Any = None,
    checkpoint_interval: float = CHECKPOINT_SECONDS,
    progress: bool = True,
) -> xr.Dataset:
    """Runs an ensemble, or a sweep of them, and returns the averages with their errors.

    Args:
        config: A TOML file, a dict or a Config. None is the paper's typical steady state.
        out: The zarr store to write. Without one there are no checkpoints or per-replica values.
        backend: "auto", "cuda", "cpu" or "reference".
        overrides: New values for dotted keys, as in `{"run.time": 100}`.
        existing: What to do if `out` exists: "refuse", "overwrite", or "resume" the same config.
        threads: For the host's backends. The default is every core that the process may use.
        devices: The numbers of the GPUs to use, or "all". The default is the first.
        scheduler: A `distributed.Client`, or the address of a Dask scheduler.
        checkpoint_interval: In seconds of wall-clock time.
        progress: Whether to show messages and progress on stderr.
    """
    resources = Resources(backend, threads, devices, scheduler, checkpoint_interval, progress)
    return start(plan_for(load_config(config, overrides)), out, existing, resources)


def onsager(
    config: ConfigSource = None,
    method: Method = "helfand",
    out: PathLike | None = None,
    backend: str = "auto",
    *,
    overrides: Mapping[str, Any] | None = None,
    existing: Existing = "refuse",
    **resources: Any,
) -> xr.Dataset:
    """Measures the Onsager matrix around the config's mean state.

    `method` is "helfand" or "green-kubo", which give the bulk's coefficients unless the key
    `onsager.ensemble` says otherwise, or "gradient", which gives a finite channel's. The other
    arguments are those of `run`.
    """
    plan = plan_for(load_config(config, overrides), method)
    return start(plan, out, existing, Resources(backend, **resources))


def resume(
    store: PathLike,
    backend: str = "auto",
    *,
    time: float | None = None,
    replicas: int | None = None,
    until: Targets | None = None,
    **resources: Any,
) -> xr.Dataset:
    """Finishes the run in a store, or extends it. The other arguments are those of `run`.

    Args:
        time: The new measured time per replica, in total.
        replicas: The new number of replicas, in total.
        until: Standard errors to reach by adding replicas, as in `{"energy_current": "1%"}`.
    """
    return go_on(Path(store).expanduser(), Resources(backend, **resources), time, replicas, until)


def load(store: PathLike, group: Literal["replicas"] | None = None) -> xr.Dataset:
    """Reads a store's averages, or its per-replica values, after checking every chunk.

    An unfinished store gives its results so far, with a warning.
    """
    if group not in (None, REPLICAS):
        raise InputError(f"group: must be None or {REPLICAS!r}, not {group!r}")
    path = Path(store).expanduser()
    if read_attributes(path).get("status") == FINISHED:
        return read_arrays(path, group)
    saved = Checkpoint.read(path)
    job = Job(saved.record.plan, saved.record.block_size, saved)
    results = running.results_so_far(saved.record, job, keeps_replicas=bool(group))
    if not job.is_finished:
        warn(f"{path} is unfinished: these are the results at {job.share_done:.0%}.")
    if not job.is_level:
        warn(running.UNLEVEL)
    return results.replicas if group else results.averages
