"""The public functions that start, resume and read a job."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from ..backends.selection import Devices
from ..config.reading import ConfigSource, load_config
from ..config.schema import Config
from ..errors import InputError, StoreError, as_path, warn
from ..plan.matching import Target, is_same_job, target_of
from ..plan.plan import Plan
from ..plan.run import Method
from ..plan.transport import describe
from ..statistics.dataset import results_of
from ..store import writer as stores
from ..store.checkpoint import Checkpoint, has_record, read_record_json
from ..store.hierarchy import REPLICAS
from ..store.reader import own_attributes, read_arrays
from ..store.record import FINISHED
from . import CHECKPOINT_SECONDS, running
from .cost import check_fits, planned
from .extending import extension_under_way, retargeted
from .loading import finished_job, is_being_extended, load_store
from .running import Resources
from .target import Targets, parse_target, replicas_needed, unmet

PathLike = str | os.PathLike[str]
Existing = Literal["refuse", "overwrite", "resume"]

_MOST_DESCRIBED = 4
_MANY_EXPONENTS = 64


def _announce(plan: Plan, resources: Resources) -> None:
    check_fits(plan)
    warn(*plan.cautions)
    if (vectors := max(run.tangent_space.vectors for run in plan.runs)) > _MANY_EXPONENTS:
        resources.say(
            f"Hint: the work grows as the square of the number of exponents, here {vectors:,}. For "
            "the largest few, set --exponents; or take a shorter run.time."
        )
    if plan.method:
        derived = list(dict.fromkeys(describe(run.config) for run in plan.runs))
        lines = derived[:_MOST_DESCRIBED] + ["and so on"] * (len(derived) > _MOST_DESCRIBED)
        resources.say("\n  ".join([f"Method {plan.method} runs, with no electric field:", *lines]))


def _take_up(plan: Plan, store: Path, resources: Resources) -> xr.Dataset:
    """Resumes the store that this config began, and extends it if the config now asks for more."""
    own_attributes(store)
    record = Checkpoint.read(store).record
    if not is_same_job(plan, record.plan):
        raise StoreError(
            f"{store} holds another config's run, so this one cannot resume: only run.time and "
            "run.replicas may change. Choose another output, or remove that store."
        )
    finished = record.published.plan if record.published else None
    return go_on(store, resources, *target_of(plan, record.plan, finished))


def start(plan: Plan, out: PathLike | None, existing: Existing, resources: Resources) -> xr.Dataset:
    if existing not in ("refuse", "overwrite", "resume"):
        raise InputError(f"existing: {existing!r} is none of refuse, overwrite, resume")
    store = None if out is None else as_path(out, "out")
    if store and not stores.is_vacant(store):
        if existing == "refuse":
            raise StoreError(
                f"{store} exists already. Choose another place, or ask to overwrite or resume it."
            )
        if existing == "resume":
            return _take_up(plan, store, resources)
        stores.check_replaceable(store)

    _announce(plan, resources)
    with running.open_pool(plan, resources) as pool:
        record = running.new_record(plan, pool)
        if store is None:
            return running.run_in_memory(record, pool, resources)
        with running.new_store(store, record, may_replace=existing == "overwrite") as writer:
            return running.run_in_store(writer, record, pool, resources)


def _intact_results(store: Path) -> xr.Dataset | None:
    """The store's results, or None unless they are finished and undamaged."""
    if (own_attributes(store) or {}).get("status") != FINISHED or is_being_extended(store):
        return None
    try:
        return read_arrays(store)
    except StoreError:
        if not has_record(store):
            raise
        return None


def _extend(writer: stores.Writer, target: Target, resources: Resources) -> xr.Dataset:
    saved = Checkpoint.read(writer.store)
    record = retargeted(saved, target, resources)
    # An earlier call may have left a target that this one does not name, perhaps a mistyped one.
    is_inherited = None in target and extension_under_way(writer.store, saved.record)
    if is_inherited and (aim := extension_under_way(writer.store, record)):
        resources.say(aim)
    _announce(record.plan, resources)
    with running.open_pool(record.plan, resources, record.family) as pool:
        return running.run_in_store(writer, record, pool, resources)


def _reach(
    writer: stores.Writer, dataset: xr.Dataset, targets: Targets, resources: Resources
) -> xr.Dataset:
    while True:
        saved, job = finished_job(writer.store, "`until`")
        plan = saved.record.plan
        found = plan, dataset, results_of(plan, job.ledger.tallies, keeps_replicas=True).replicas
        needed = replicas_needed(*found, targets)
        if needed is None:
            warn(*unmet(*found, targets))
            return dataset
        del job, found
        total = plan.extended(replicas=needed).replicas
        resources.say(f"Going on to {total:,} replicas{' in all' * (len(plan.runs) > 1)}.")
        dataset = _extend(writer, Target(replicas=needed), resources)


def go_on(
    store: Path,
    resources: Resources,
    time: float | None = None,
    replicas: float | list[int] | None = None,
    until: Targets | None = None,
) -> xr.Dataset:
    if not isinstance(until, Mapping | None):
        raise InputError('until: must be a dict of errors to reach, as in {"particles": "1%"}')
    for name, error in (until or {}).items():
        parse_target(name, error)
    own_attributes(store)
    target = Target(time, replicas)
    if not has_record(store) and (target != Target() or until or _intact_results(store) is None):
        read_record_json(store)  # says that it is missing
    with stores.sole_writer(store) if has_record(store) else nullcontext() as writer:
        dataset = _intact_results(store) if target == Target() else None
        if dataset is not None and not until:
            resources.say(f"{store} is finished already.")
            return dataset
        assert writer
        dataset = _extend(writer, target, resources) if dataset is None else dataset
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
    """Runs an ensemble of replicas, or a sweep of ensembles, and averages over each.

    Args:
        config: A TOML file, a dict or a `Config`. The default is the paper's typical steady state.
        out: The zarr store to write. Without one, the run keeps no checkpoints and no values of
            single replicas, and cannot be extended or merged.
        backend: "cuda", "cpu" or "reference"; "auto" takes the fastest of these that works.
        overrides: New values for dotted keys of the config, as in `{"run.time": 100}`.
        existing: What to do if `out` exists: "refuse", "overwrite", or "resume" the same config.
        threads: How many threads run on the CPU. The default is one for each usable core.
        devices: The numbers of the GPUs to use, or "all". The default is the first.
        scheduler: A `distributed.Client`, or the address of a Dask scheduler, to run on.
        checkpoint_interval: The seconds of wall-clock time between checkpoints.
        progress: Whether to show messages and progress on stderr. Warnings come either way.

    Returns:
        The profiles, currents and whatever else the config measures. Each has its standard error
        in `<name>_sem`, and each swept key is a dimension.

    Raises:
        InputError: If the config or an argument is wrong, the backend cannot run here, the job does
            not fit in memory, or `out` is in the way.
        LorentzError: If the run fails under way. `resume` goes on from the store's checkpoint.

    Warns:
        LorentzWarning: Where a known bias can exceed the errors.

    Example:
        >>> data = gpu_lorentz.run({"channel.eta": 2, "run.time": 200})
        >>> current = gpu_lorentz.Estimate(data.energy_current, data.energy_current_sem)
    """
    resources = Resources(backend, threads, devices, scheduler, checkpoint_interval, progress)
    return start(planned(load_config(config, overrides)), out, existing, resources)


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
    """Measures the Onsager matrix, and from it κ and the other transport coefficients.

    The config gives the geometry, and the mean temperature and density at which to measure. The
    method derives the runs that it needs from those.

    Args:
        config: A TOML file, a dict or a `Config`, with one species.
        method: "helfand" or "green-kubo" use the fluctuations of a ring in equilibrium, and by
            default give the coefficients of an endless channel. "gradient" drives the config's own
            finite channel, and in a magnetic field also gives the Hall coefficients.
        out: The zarr store to write, if any.
        backend: As for `run`.
        overrides: New values for dotted keys of the config.
        existing: What to do if `out` exists, as for `run`.
        **resources: `threads`, `devices`, `scheduler`, `checkpoint_interval` and `progress`, as for
            `run`.

    Returns:
        `onsager` and `onsager_reduced` along `flux` and `force`, `kappa` and others, each with its
        `<name>_sem`. The profiles of the derived runs come with them.

    Raises:
        InputError: As for `run`, and if the method is unknown or the config is a mixture.

    Warns:
        LorentzWarning: If the run is too short or the channel too small for its errors to hold.

    Example:
        >>> data = gpu_lorentz.onsager({"run.time": 200})
        >>> kappa = gpu_lorentz.Estimate(data.kappa, data.kappa_sem)
    """
    plan = planned(load_config(config, overrides), method)
    return start(plan, out, existing, Resources(backend, **resources))


def with_exponents(
    config: ConfigSource, overrides: Mapping[str, Any] | None, exponents: int | str | None
) -> Config:
    """The config with `measure.exponents` set: to `exponents`, its own value, or else "all"."""
    loaded = load_config(config, overrides)
    if exponents is None and loaded.measure.exponents:
        return loaded
    return load_config(loaded, {"measure.exponents": "all" if exponents is None else exponents})


def lyapunov(
    config: ConfigSource,
    exponents: int | Literal["all"] | None = None,
    out: PathLike | None = None,
    backend: str = "auto",
    *,
    overrides: Mapping[str, Any] | None = None,
    existing: Existing = "refuse",
    **resources: Any,
) -> xr.Dataset:
    """Measures the Lyapunov exponents of an isolated channel, from its exact tangent dynamics.

    The work is done on the CPU, never on a GPU, and grows as the square of the number of exponents.

    Args:
        config: A channel with periodic or mirror ends, and a fixed `gas.particles`.
        exponents: How many of the largest to measure. The default is `measure.exponents`, or else
            all: four for each particle and one for each disc that spins.
        out: The zarr store to write, if any.
        backend: As for `run`, but not "cuda".
        overrides: New values for dotted keys of the config.
        existing: What to do if `out` exists, as for `run`.
        **resources: `threads`, `scheduler`, `checkpoint_interval` and `progress`, as for `run`.

    Returns:
        What `run` gives, with `lyapunov` along `exponent`, largest first, and `lyapunov_running`,
        which shows how they converge. With all the exponents there is also `ks_entropy`.

    Raises:
        InputError: As for `run`, and if the channel has a bath or is in single precision.

    Example:
        >>> ring = {"left.kind": "periodic", "right.kind": "periodic", "channel.discs": 4}
        >>> gas = {"gas.particles": 2, "gas.temperature": 1, "run.replicas": 50}
        >>> largest = gpu_lorentz.lyapunov(ring | gas, exponents=1).lyapunov[0]
    """
    plan = planned(with_exponents(config, overrides, exponents))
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
    """Finishes the run in a store, or extends a finished one, to the bits of an unbroken run.

    Args:
        store: A store that still has its checkpoint.
        backend: As for `run`. "cpu" and "cuda" can take up each other's runs.
        time: The new measured time of each replica, in total. It may be less than an unfinished
            target, but not less than the work done.
        replicas: The new number of replicas, in total.
        until: Standard errors to reach by adding replicas, each a number or a percentage, as in
            `{"energy_current": "1%"}`.
        **resources: `threads`, `devices`, `scheduler`, `checkpoint_interval` and `progress`, as for
            `run`.

    Returns:
        The results of the whole run, which the store now holds.

    Raises:
        InputError: If the store is missing, has no checkpoint or is being written by another
            process, or if the target is less than what is done.

    Example:
        >>> short = gpu_lorentz.run({"run.time": 100}, "growing.zarr")
        >>> longer = gpu_lorentz.resume("growing.zarr", time=200)
    """
    return go_on(as_path(store, "store"), Resources(backend, **resources), time, replicas, until)


def load(store: PathLike, group: Literal["replicas"] | None = None) -> xr.Dataset:
    """Reads a store, after checking that none of it is missing or damaged.

    An unfinished store gives its results so far, with a warning. During an extension, it gives the
    finished results from before.

    Args:
        store: The path of a store, of this or any earlier version.
        group: "replicas" for each replica's own values, in place of the averages.

    Returns:
        The dataset that the run returned, or the same variables along `replica`.

    Raises:
        InputError: If the store is missing, damaged, of a newer format, or has no such group.

    Example:
        >>> _ = gpu_lorentz.run({"run.time": 100}, "saved.zarr")
        >>> by_replica = gpu_lorentz.load("saved.zarr", "replicas").energy_current
    """
    if group not in (None, REPLICAS):
        raise InputError(f"group: must be None or {REPLICAS!r}, not {group!r}")
    return load_store(as_path(store, "store"), group)
