"""The public functions that start, resume and read a job."""

from collections.abc import Mapping
from typing import Any, Literal

import xarray as xr

from ..backends.selection import Devices
from ..config.reading import ConfigSource, load_config
from ..config.schema import Config
from ..errors import InputError
from ..paths import as_path
from ..plan.methods import MethodName
from ..store.hierarchy import REPLICAS
from ..store.location import located
from . import CHECKPOINT_SECONDS
from .cost import planned
from .jobs import Existing, PathLike, go_on, start
from .loading import load_store
from .running import Resources
from .target import TargetErrors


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
            That may now have a longer time, more replicas, or more values of a swept key.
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
        LorentzError: If the run fails after it has begun. `resume` goes on from the checkpoint.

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
    method: MethodName = "helfand",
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
    until: TargetErrors | None = None,
    **resources: Any,
) -> xr.Dataset:
    """Finishes the run in a store, or extends a finished one.

    A run that is finished or given more replicas has the bits of an unbroken one. With a longer
    time it has the paths of one with the same `run.step`, but its sums agree only to rounding.

    Args:
        store: A store that still has its checkpoint.
        backend: As for `run`. "cpu" and "cuda" can take up each other's runs.
        time: The new measured time of each replica, in total. It may be less than an unfinished
            target, but not less than the work done.
        replicas: The new number of replicas, in total.
        until: Standard errors to reach by adding replicas, each a number or a percentage, as in
            `{"energy_current": "1%"}`. If this is stopped, the next `resume` goes on to them.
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
    finished results from before, and never a mixture of those with the new.

    Args:
        store: A store of this or any earlier version: a folder, a zip file, or a URL for fsspec.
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
    return load_store(located(store, "store"), group).dataset
