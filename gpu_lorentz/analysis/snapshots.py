"""The state of a whole ensemble, at evenly spaced moments."""

import json
import math
import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..backends.base import Backend, warnings_of
from ..backends.selection import candidates, choose
from ..config.checking import changed, with_sweep
from ..config.declared import KEYS
from ..config.reading import ConfigSource, load_config
from ..config.schema import Config
from ..config.sweep import axes_of, shape_of
from ..errors import InputError, warn
from ..execution.launching import advance
from ..machine import usable_memory
from ..measures.disorder import DISC_PROPERTIES, centres_of
from ..model import limits, portable
from ..model.keys import Settings
from ..model.setup import whole_steps
from ..plan.plan import plan_for
from ..plan.run import Run
from ..state.batch import Batch
from ..state.block import Block, replica_bytes
from ..workflow.cost import in_bytes

_BYTES_AT_ONCE = 2**22  # of the replicas that are read together
_OF_PARTICLES = {
    "x": ("position along the channel", "length"),
    "y": ("position across the channel", "length"),
    "vx": ("velocity along the channel", "length/time"),
    "vy": ("velocity across the channel", "length/time"),
    "species": ("species of the particle", "1"),
    "serial": ("number of the particle, which it keeps", "1"),
}


def _check_positive(name: str, value: Any, is_whole: bool) -> None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if value is not None and not (
        is_number and 0 < value < math.inf and not (is_whole and value % 1)
    ):
        raise InputError(f"{name}: must be a positive{' whole' * is_whole} number, not {value!r}")


def _schedule(config: Config, every: float | None, count: int | None) -> tuple[Run, int, int]:
    """The config's run without its measurements, the steps between snapshots, and their number."""
    if math.prod(shape_of(axes_of(config.sweep))) > 1:
        raise InputError("sweep: snapshots are those of one point. Loop over configs without it.")
    (run,) = plan_for(config).runs
    every = float(every or run.step)
    steps = whole_steps(every, run.step)
    is_whole = math.isclose(steps * run.step, every, rel_tol=1e-12)
    if config.run.step and not is_whole:
        raise InputError(f"every: must be a multiple of run.step = {run.step:g}, or unset that")
    if not (count := int(count or run.config.run.time / every * (1 + 1e-12))):
        raise InputError(f"every: is longer than run.time = {run.config.run.time:g}. Give a count.")
    if count * steps >= limits.STEPS:
        raise InputError(
            f"every, count: need more than {limits.STEPS:.0e} steps of {every / steps:.3g}"
        )
    step = run.step if is_whole else every / steps
    changes: Settings = dict.fromkeys(key for key in KEYS if key.startswith("measure."))
    changes |= {"run.step": step, "run.warmup": run.config.run.warmup}
    bare = changed(with_sweep(config, {}), changes)
    # A snapshot is not an average, so the first one has all that the warm-up has left of the start.
    warn(*plan_for(changed(bare, {"run.time": steps * step})).warnings)
    # Reading the state begins one more step.
    return plan_for(changed(bare, {"run.time": (count * steps + 1) * step})).runs[0], steps, count


def _check_fits(run: Run) -> None:
    """The caller may still hold one snapshot while the next is made."""
    snapshot = 8 * ((1 + len(_OF_PARTICLES)) * run.capacity + run.geometry.discs)
    needed = run.replicas * (replica_bytes(run) + 2 * snapshot + 16 * run.geometry.discs)
    if needed > (usable := usable_memory()):
        raise InputError(
            f"run.replicas: their snapshots need about {in_bytes(needed)} of memory, and "
            f"{in_bytes(usable)} can be used here. Take fewer, and a larger count."
        )


def _present_state(
    backend: Backend, batch: Batch, run: Run
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The particles' variables and the discs' spins, by replica.

    A particle's record holds the end of its flight. A log begins with where everything is now, so
    this lets a copy of the replicas begin one.
    """
    counts, discs = batch.replicas["count"][:, np.newaxis], np.arange(run.geometry.discs)
    most, size = int(counts.max()), max(_BYTES_AT_ONCE // batch.replica_bytes, backend.full_batch)
    particles = {name: np.full((batch.size, most), np.nan) for name in _OF_PARTICLES}
    spins = np.empty((batch.size, len(discs)))
    for first in range(0, batch.size, size):
        rows, twin = (
            slice(first, first + size),
            batch.part(first, size).logging_copy(most + len(discs)),
        )
        twin.points["steps"] += 1
        with backend.hold(twin) as launch:
            launch(1)
        for name, values in particles.items():
            np.copyto(values[rows], twin.logs[name][:, :most], where=np.arange(most) < counts[rows])
        spins[rows] = np.take_along_axis(twin.logs["spin"], counts[rows] + discs, axis=1)
    return particles, spins


def _moments(backend: Backend, run: Run, steps: int, count: int) -> Iterator[xr.Dataset]:
    def variable(dims: tuple[str, ...], values: Any, long_name: str, units: str) -> xr.Variable:
        return xr.Variable(dims, values, {"long_name": long_name, "units": units})

    batch, geometry = Batch([Block(run, 0, run.replicas)]), run.geometry
    discs, by_disc, by_particle = (
        run.discs_in(range(run.replicas)),
        ("replica", "disc"),
        ("replica", "particle"),
    )
    fixed = {name: variable(*one) for name, one in centres_of(geometry, "disc").items()}
    for name, words in DISC_PROPERTIES.items():
        fixed[f"disc_{name}"] = variable(by_disc, getattr(discs, name), *words)
    config = changed(run.config, {"run.time": portable.rounded(count * steps * run.step, 13)})
    attributes: dict[str, Any] = {
        "config": json.dumps(config.to_dict()),
        "backend": backend.name,
    }
    attributes |= {"length": geometry.length, "height": geometry.height, "bottom": geometry.bottom}
    masses = np.array([*run.config.gas.masses, np.nan])
    for number in range(1, count + 1):
        batch.points["steps"], known = number * steps, len(backend.checks)
        advance(backend, batch)
        particles, spins = _present_state(backend, batch, run)
        warn(*warnings_of(backend.checks[known:]))
        particles["x"], particles["y"] = geometry.wrapped(particles["x"], particles["y"])
        found = {
            name: variable(by_particle, particles[name], *words)
            for name, words in _OF_PARTICLES.items()
        }
        species = np.where(np.isnan(particles["species"]), -1, particles["species"]).astype(np.int8)
        found["mass"] = variable(by_particle, masses[species], "mass", "mass")
        spins = np.where(discs.radius > 0, spins * (discs.eta > 0) + 0.0, np.nan)
        found["spin"] = variable(by_disc, spins, "speed of the disc's rim", "length/time")
        time = variable(
            (), portable.rounded(number * steps * run.step, 13), "time since the warm-up", "time"
        )
        sizes = {"replica": run.replicas, "particle": species.shape[1], "disc": geometry.discs}
        numbered = {dim: np.arange(size) for dim, size in sizes.items()}
        yield xr.Dataset(found, {"time": time, **numbered, **fixed}, attributes)


def snapshots(
    config: ConfigSource = None,
    every: float | None = None,
    count: int | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> Iterator[xr.Dataset]:
    """Yields the state of all replicas, at the times `every`, 2 `every`, … after the warm-up.

    The replicas are advanced as the snapshots are asked for, and none is kept, so the memory does
    not grow with their number. Nothing of `[measure]` is measured. Snapshots of one replica are
    correlated: take errors from the spread between replicas.

    Args:
        config: A TOML file, a dict or a `Config`, without a sweep.
        every: The time between snapshots. The default is `run.step`. If it is a multiple of that,
            the replicas are the very ones that `run` advances.
        count: How many to yield. The default is as many as `run.time` holds.
        overrides: New values for dotted keys of the config.
        backend: As for `run`. "cuda" takes the first GPU.
        threads: As for `run`.

    Returns:
        An iterator of datasets. Each has `x`, `y`, `vx`, `vy`, `species`, `mass` and `serial` along
        `replica` and `particle`, padded with NaN, and `spin` along `replica` and `disc`.

    Raises:
        InputError: If the config or an argument is wrong, or the replicas do not fit in memory.

    Example:
        >>> moments = gpu_lorentz.snapshots({"run.replicas": 50}, every=5, count=10)
        >>> numbers = [snapshot.x.count("particle") for snapshot in moments]
    """
    _check_positive("every", every, is_whole=False)
    _check_positive("count", count, is_whole=True)
    run, steps, count = _schedule(load_config(config, overrides), every, count)
    _check_fits(run)
    (engine,) = choose(candidates(backend), [run.variant], threads).backends
    return _moments(engine, run, steps, count)
