"""The commands that write configs and run them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from ..errors import InputError, Interrupted
from ..paths import as_path
from ..workflow import CHECKPOINT_SECONDS
from . import options as given
from .options import tell

if TYPE_CHECKING:
    import xarray as xr

    from ..plan.plan import Plan
    from ..workflow.jobs import Existing
    from ..workflow.running import Resources

TEMPLATES = Path(__file__).parents[1] / "config" / "templates"
_SETUPS = sorted(path.stem for path in TEMPLATES.glob("*.toml"))

# The reference backend is far slower, so its first run is a smaller one.
_SMALL_DEFAULT = ["run.replicas=48", "run.time=600"]


def init(
    setup: Annotated[str, typer.Argument(help=f"One of {', '.join(_SETUPS)}.")] = "steady-state",
    out: Annotated[
        str | None, typer.Option("--out", "-o", metavar="PATH", help="Default: SETUP.toml.")
    ] = None,
    overwrite: given.Overwrite = False,
) -> None:
    """Write a commented config to start from."""
    if setup not in _SETUPS:
        raise InputError(f"{setup!r} is not a set-up. Choose from {', '.join(_SETUPS)}.")
    path = given.output(out) or Path(f"{setup}.toml")
    given.check_unused(path, overwrite)
    with given.new_file(path) as draft:
        draft.write_bytes((TEMPLATES / f"{setup}.toml").read_bytes())
    tell(f"Wrote {path}.", file=sys.stderr)


def _resources(
    backend: str,
    threads: int | None,
    devices: str | None,
    scheduler: str | None,
    checkpoint_interval: float,
    quiet: bool,
) -> "Resources":
    from ..workflow.running import Resources

    gpus = given.parse_devices(devices)
    return Resources(backend, threads, gpus, scheduler, checkpoint_interval, progress=not quiet)


def _falls_back(resources: "Resources") -> bool:
    from ..backends.selection import candidates, choose
    from ..execution.progress import compiling_shown
    from ..native.source import VARIANTS

    if resources.scheduler:
        return False
    names = candidates(resources.backend, devices=resources.devices)
    with compiling_shown(resources.progress):
        return choose(names, VARIANTS[:1]).backends[0].family == "reference"


def _describe(plan: "Plan") -> None:
    from ..config.reading import as_toml
    from ..workflow.cost import cost_of, in_bytes

    cost = cost_of(plan)
    tell(as_toml(plan.config.to_dict()))
    for key, values in plan.differences.items():
        shown = ", ".join(str(value)[:40] for value in values[:8]) + ", ..." * (len(values) > 8)
        tell(f"# By run, {key}: {shown}")
    for line in plan.derived[:4]:
        tell(f"# Derived: {line}")
    tell(f"# Runs: {len(plan.runs):,}, with {plan.replicas:,} replicas in all")
    tell(f"# Expected collisions: {cost.collisions:.2g}, warm-up included")
    tell(f"# Expected memory: {in_bytes(cost.memory)}, ", end="")
    tell(f"and up to {in_bytes(cost.batch)} more for the batch of a GPU or of many cores")
    tell(f"# Expected store size: {in_bytes(cost.results + cost.checkpoint)}, ", end="")
    tell(f"of which the checkpoint is {in_bytes(cost.checkpoint)}")
    for warning in plan.warnings:
        tell(f"Warning: {warning}", file=sys.stderr)


@contextmanager
def _told_if_stopped() -> Iterator[None]:
    try:
        yield
    except Interrupted as stop:
        tell(stop, file=sys.stderr)
        raise typer.Exit(stop.exit_status) from None


def _conclude(dataset: "xr.Dataset", store: Path) -> None:
    from ..analysis.summary import as_text

    store = dataset.encoding.get("source", store)  # it may have been moved
    tell(f"{as_text(dataset)}\nThe results are in {store}")


def _plan(config: str | None, assignments: list[str] | None, method: Any = None) -> "Plan":
    from ..config.reading import load_config
    from ..workflow.cost import planned

    return planned(load_config(config, given.parse_assignments(assignments)), method)


def _affordable(default: "Plan", resources: "Resources") -> "Plan":
    """The default job, or a smaller one where only the slow reference backend works."""
    if not _falls_back(resources):
        return default
    resources.say("Only the reference backend works here, so this first run is a small one.")
    return _plan(None, _SMALL_DEFAULT, default.method.name or None)


class _Destination(NamedTuple):
    """The store that a job writes, and what happens if it exists."""

    store: Path
    existing: "Existing"


def _destination(
    named: str | None, config: str | None, job: str, overwrite: bool, resume: bool
) -> _Destination:
    """Where a job writes: to `out`, or else to a store named after the config and the job."""
    if overwrite and resume:
        raise InputError("--overwrite and --resume exclude each other.")
    out = given.output(named)
    stem = (
        given.stem_of(as_path(config, "config").name) if config else "lorentz"
    ) + f"-{job}" * bool(job)
    if overwrite or resume:
        return _Destination(out or Path(f"{stem}.zarr"), "overwrite" if overwrite else "resume")
    return _Destination(out or given.unused_path(stem, ".zarr"), "refuse")


def _start(plan: "Plan", destination: _Destination, resources: "Resources", dry_run: bool) -> None:
    from ..workflow.jobs import rehearse, start

    with _told_if_stopped():
        if dry_run:
            _describe(plan)
            rehearse(plan, *destination, resources)
        else:
            _conclude(start(plan, *destination, resources), destination.store)


def run(
    config: given.ConfigPath = None,
    out: given.OutStore = None,
    assignments: given.Assignments = None,
    backend: given.BackendName = "auto",
    threads: given.Threads = None,
    devices: given.DeviceList = None,
    scheduler: given.Scheduler = None,
    checkpoint_interval: given.Interval = CHECKPOINT_SECONDS,
    overwrite: given.Overwrite = False,
    resume: given.Resume = False,
    dry_run: given.DryRun = False,
    quiet: given.Quiet = False,
) -> None:
    """Run an ensemble, or a sweep of them."""
    plan = _plan(config, assignments)
    resources = _resources(backend, threads, devices, scheduler, checkpoint_interval, quiet)
    if not (config or assignments):
        plan = _affordable(plan, resources)
    _start(plan, _destination(out, config, "", overwrite, resume), resources, dry_run)


def onsager(
    config: given.ConfigPath = None,
    method: Annotated[str, typer.Option(metavar="helfand|green-kubo|gradient")] = "helfand",
    out: given.OutStore = None,
    assignments: given.Assignments = None,
    backend: given.BackendName = "auto",
    threads: given.Threads = None,
    devices: given.DeviceList = None,
    scheduler: given.Scheduler = None,
    checkpoint_interval: given.Interval = CHECKPOINT_SECONDS,
    overwrite: given.Overwrite = False,
    resume: given.Resume = False,
    dry_run: given.DryRun = False,
    quiet: given.Quiet = False,
) -> None:
    """Measure the Onsager matrix around a config's mean state."""
    plan = _plan(config, assignments, method)
    resources = _resources(backend, threads, devices, scheduler, checkpoint_interval, quiet)
    if not (config or assignments):
        plan = _affordable(plan, resources)
    _start(plan, _destination(out, config, method, overwrite, resume), resources, dry_run)


def _parse_exponents(text: str) -> int | str:
    return "all" if text.lower() == "all" else given.parse_count(text)


def lyapunov(
    config: Annotated[
        str, typer.Argument(metavar="CONFIG", help="An isolated channel, as from `init chaos`.")
    ],
    exponents: Annotated[
        str | None,
        typer.Option(
            parser=_parse_exponents,
            metavar="K|all",
            help="How many of the largest to measure. Default: all.",
        ),
    ] = None,
    out: given.OutStore = None,
    assignments: given.Assignments = None,
    backend: given.BackendName = "auto",
    threads: given.Threads = None,
    scheduler: given.Scheduler = None,
    checkpoint_interval: given.Interval = CHECKPOINT_SECONDS,
    overwrite: given.Overwrite = False,
    resume: given.Resume = False,
    dry_run: given.DryRun = False,
    quiet: given.Quiet = False,
) -> None:
    """Measure the Lyapunov exponents of an isolated channel."""
    from ..workflow.api import with_exponents
    from ..workflow.cost import planned

    plan = planned(with_exponents(config, given.parse_assignments(assignments), exponents))
    resources = _resources(backend, threads, None, scheduler, checkpoint_interval, quiet)
    _start(plan, _destination(out, config, "lyapunov", overwrite, resume), resources, dry_run)


def resume(
    store: Annotated[str, typer.Argument(metavar="STORE", help="The folder that a run wrote.")],
    time: Annotated[float | None, typer.Option(help="Extends to this measured time.")] = None,
    replicas: Annotated[
        int | None,
        typer.Option(
            parser=given.parse_count, metavar="COUNT", help="Extends to this many replicas."
        ),
    ] = None,
    until: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=ERROR", help="Adds replicas until, say, energy_current=0.05 or kappa=1%."
        ),
    ] = None,
    backend: given.BackendName = "auto",
    threads: given.Threads = None,
    devices: given.DeviceList = None,
    scheduler: given.Scheduler = None,
    checkpoint_interval: given.Interval = CHECKPOINT_SECONDS,
    quiet: given.Quiet = False,
) -> None:
    """Finish a run that was stopped, or extend a finished one."""
    resources = _resources(backend, threads, devices, scheduler, checkpoint_interval, quiet)
    from ..workflow.jobs import go_on

    with _told_if_stopped():
        path, errors = as_path(store, "store"), given.parse_assignments(until)
        _conclude(go_on(path, resources, time, replicas, errors), path)


def merge(
    stores: Annotated[list[str], typer.Argument(metavar="STORE...", help="Finished stores.")],
    out: Annotated[
        str | None,
        typer.Option(
            "--out", "-o", metavar="PATH", help="The store to write. Default: a new merged.zarr."
        ),
    ] = None,
    overwrite: given.Overwrite = False,
) -> None:
    """Pool stores that differ in their seed, or join them into a sweep."""
    from ..workflow.merging import merge as merged

    usual = Path("merged.zarr") if overwrite else given.unused_path("merged", ".zarr")
    path = given.output(out) or usual
    _conclude(merged(stores, path, existing="overwrite" if overwrite else "refuse"), path)
