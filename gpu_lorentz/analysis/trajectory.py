"""Records the events of one replica, by running it again with its log on."""

import json
import math
import os
from dataclasses import replace

import numpy as np
import xarray as xr

from ..backends.base import Backend, warnings_of
from ..backends.selection import FAMILIES, candidates, choose
from ..config.checking import changed
from ..config.reading import ConfigSource, load_config
from ..errors import InputError, SimulationError, warn
from ..execution.launching import advance
from ..measures.disorder import DISC_PROPERTIES, centres_of
from ..model import scales
from ..model.setup import whole_steps
from ..native.layout import EventKind
from ..plan.plan import Plan, plan_for
from ..plan.run import Run
from ..state.batch import Batch
from ..state.block import Block
from ..store.checkpoint import has_record
from ..store.location import located, names_a_store
from ..store.record import plan_of
from ..workflow.loading import attributes_of, load_store
from .dimensions import run_dims, run_of
from .section import with_birkhoff

MOST_EVENTS = 20_000_000
_DEFAULT_FREE_TIMES = 20

_FIELDS = {
    "time": ("time since the warm-up", "time"),
    "x": ("position along the channel", "length"),
    "y": ("position across the channel", "length"),
    "vx": ("velocity along the channel, after the event", "length/time"),
    "vy": ("velocity across the channel, after the event", "length/time"),
    "spin": ("speed of the disc's rim, after the event", "length/time"),
    "serial": ("number of the particle, or -1", "1"),
    "species": ("species of the particle, or -1", "1"),
    "disc": ("number of the disc, or -1", "1"),
}


def _first_run(dataset: xr.Dataset, plan: Plan) -> int:
    """The number of the first run that a selection from a sweep has left."""
    for axis in plan.axes:
        if not axis.keys() & dataset.coords.keys():
            raise InputError(f"run: is needed, since the dataset has lost {next(iter(axis))}")
    return run_of(dataset.isel(dict.fromkeys(run_dims(dataset), 0))).index


def _origin(source: ConfigSource | xr.Dataset, run: int | None) -> tuple[Plan, int, str | None]:
    """The plan, the number of the run, and the family of backends that it ran on."""
    if isinstance(source, str | os.PathLike) and names_a_store(source):
        path = located(source, "source")
        # Without a checkpoint it may be a selection, which xarray has saved again.
        source = None if has_record(path) else load_store(path, None).dataset
        attributes = attributes_of(path)
    elif isinstance(source, xr.Dataset):
        attributes = source.attrs
    else:
        return plan_for(load_config(source)), run or 0, None
    if "config_by_run" not in attributes:
        raise InputError("source: this dataset lacks the attributes of a run")
    plan = plan_of(attributes)
    if run is None:
        run = _first_run(source, plan) if isinstance(source, xr.Dataset) else 0
    return plan, run, FAMILIES.get(attributes["backend"].partition("+")[0])


def _without_exponents(run: Run) -> Run:
    """The run without Lyapunov exponents, which change no event and would slow the replay."""
    return replace(run, config=changed(run.config, {"measure.exponents": None}))


def _step_at(run: Run, time: float) -> float:
    """The steps from the replica's start to this time, with the fraction of the last one."""
    return run.warmup_steps + time / (run.warmup_step if time < 0 else run.step)


def record_events(backend: Backend, run: Run, replica: int, steps: range) -> np.ndarray:
    """The log of these steps, in the order of time."""
    capacity = math.ceil(1.5 * len(steps) * run.collisions_per_step) + 4 * run.capacity
    capacity += run.config.channel.discs
    source, first = run.locate(replica)
    while capacity <= MOST_EVENTS:
        batch = Batch([Block(run, first, 1, source=source)], log_capacity=capacity)
        batch.points["log_from"] = steps.start
        batch.points["steps"] = steps.stop - run.warmup_steps
        try:
            advance(backend, batch)
        except SimulationError as error:
            warn(f"The trajectory ends early. {error}")
        logged = int(batch.replicas["logged"][0])
        if logged <= capacity:
            log = batch.logs[0, :logged]
            return log[np.lexsort((log["serial"], log["kind"], log["time"]))]
        capacity = logged
    raise InputError(f"time: that is about {capacity:.1e} events; the limit is {MOST_EVENTS:.0e}")


def _as_dataset(run: Run, replica: int, events: np.ndarray) -> xr.Dataset:
    geometry, centres = run.geometry, run.geometry.centres
    is_disc = events["kind"] == EventKind.SPINNING
    events["x"][is_disc], events["y"][is_disc] = centres[events["disc"][is_disc]].T
    events["x"], events["y"] = geometry.wrapped(events["x"], events["y"])

    def described(dim: str, values: np.ndarray, long_name: str, units: str) -> xr.Variable:
        return xr.Variable(dim, values, {"long_name": long_name, "units": units})

    kinds = np.array([kind.name.lower() for kind in EventKind], dtype=object)[events["kind"]]
    variables = {name: described("event", events[name].copy(), *_FIELDS[name]) for name in _FIELDS}
    variables["kind"] = described("event", kinds, "what happens", "1")
    drawn = run.discs_in(range(replica, replica + 1))
    discs = {
        name: described("discs", *one[1:]) for name, one in centres_of(geometry, "discs").items()
    }
    for name, words in DISC_PROPERTIES.items():
        discs[name] = described("discs", getattr(drawn, name)[0], *words)
    return xr.Dataset(variables, discs)


def trajectory(
    source: ConfigSource | xr.Dataset = None,
    replica: int = 0,
    *,
    start: float = 0.0,
    time: float | None = None,
    run: int | None = None,
    backend: str = "auto",
) -> xr.Dataset:
    """Records every event of one replica over a stretch of time.

    The replica is run again from its seed, so it is the very one that the ensemble ran.

    Args:
        source: A config, a store, or the dataset of a run.
        replica: Its number in the ensemble.
        start: Counted from the end of the warm-up, and moved back to the start of a step.
        time: How long to record. The default is 20 mean free times.
        run: In a sweep, the number of the point, with the last dimension running fastest.
            The default is the first that `source` holds.
        backend: As for `run`. A store's replica is replayed on a backend that gives its bits.

    Returns:
        A dataset along `event`, with the time, place, velocity, spin and kind of each. Collisions
        also have their Birkhoff coordinates. `plots.channel`, `animate` and `section` draw it.

    Raises:
        InputError: If the replica, the run or the start is out of range, or the record would exceed
            20 million events.

    Example:
        >>> events = gpu_lorentz.trajectory({"channel.discs": 8}, replica=3, time=0.5)
        >>> collisions = int((events.kind == "collision").sum())
    """
    return recorded(source, replica, start, time, run, backend)


def _default_time(run: Run, collisions: int | None) -> float:
    if collisions and run.collisions_per_step:
        return collisions * run.step / run.collisions_per_step
    return _DEFAULT_FREE_TIMES * scales.shortest_free_time(run.config)


def recorded(
    source: ConfigSource | xr.Dataset,
    replica: int,
    start: float,
    time: float | None,
    run: int | None,
    backend: str,
    collisions: int | None = None,
) -> xr.Dataset:
    """Does the work of `trajectory`. Without a `time`, it can record about `collisions` of them."""
    plan, run, family = _origin(source, run)
    if not 0 <= run < len(plan.runs):
        raise InputError(f"run: must be from 0 to {len(plan.runs) - 1}, not {run}")
    chosen = _without_exponents(plan.runs[run])
    schedule = chosen.config.run
    if not 0 <= replica < chosen.replicas:
        raise InputError(f"replica: must be from 0 to {chosen.replicas - 1}, not {replica}")
    earliest = -schedule.warmup
    if not earliest * (1 + 1e-12) <= start < schedule.time:
        raise InputError(f"start: must lie between {earliest:g} and {schedule.time:g}, not {start}")
    if time is not None and start + time > schedule.time * (1 + 1e-12):
        warn(f"time: the record ends with the run, at {schedule.time:g}.")
    if time is None:
        time = _default_time(chosen, collisions)
    if not time > 0:
        raise InputError(f"time: must be positive, not {time}")

    end = min(start + time, schedule.time)
    first = max(math.floor(_step_at(chosen, start) + 1e-9), 0)
    steps = range(first, max(whole_steps(_step_at(chosen, end), 1), first + 1))
    # A logged replica would get only one of a GPU's threads, so a core comes first.
    names = sorted(candidates(backend, family), key=lambda name: name != "cpu")
    (engine,) = choose(names, [chosen.variant], threads=1).backends
    events = record_events(engine, chosen, replica, steps)
    warn(*warnings_of(engine.checks))
    dataset = _as_dataset(chosen, replica, events[events["time"] <= end])
    dataset.attrs = {
        "config": json.dumps(chosen.config.to_dict()),
        "replica": replica,
        "run": run,
        "start": float(dataset["time"].values.min(initial=start)),
        "end": end,
        "backend": engine.name,
    }
    return with_birkhoff(dataset)
