"""The commands that prepare and check a machine."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import BackendError, InputError, ResourceError
from . import options as given
from .options import tell

if TYPE_CHECKING:
    from ..backends.base import Backend
    from ..backends.cuda.backend import CudaBackend


def _available(
    name: str, threads: int | None, devices: given.DeviceList
) -> tuple[list["Backend"], list[str]]:
    """Prints which backends work here. Returns them, and the faults of those that are broken.

    A backend that is asked for by name must work.
    """
    from ..backends.cuda.devices import BrokenCupyError
    from ..backends.selection import candidates, open_backends
    from ..execution.progress import compiling_shown
    from ..native.source import VARIANTS

    backends, faults = [], []
    for candidate in candidates(name):
        try:
            opened = open_backends(candidate, threads, given.parse_devices(devices))
            if candidate == "cpu":  # only compiling tells whether it works
                with compiling_shown(True):
                    opened[0].prepare(VARIANTS[0])
        except (BackendError, ResourceError) as error:
            if name != "auto":
                raise
            is_broken = isinstance(error, BrokenCupyError | ResourceError)
            tell(f"{candidate:<10} {'FAILED' if is_broken else 'not available'}: {error}")
            faults += [str(error)] * is_broken
        else:
            backends += opened
            tell(*(f"{candidate:<10} {backend.device}" for backend in opened))
    return backends, faults


_JOBS = ("run", "helfand", "green-kubo", "gradient", "lyapunov")


def compile(
    config: given.ConfigPath = None,
    assignments: given.Assignments = None,
    job: Annotated[
        str, typer.Option(metavar="|".join(_JOBS), help="The command, or the method of `onsager`.")
    ] = "run",
    quiet: given.Quiet = False,
) -> None:
    """Compile a config's CPU kernels ahead, for machines that have no compiler."""
    if job not in _JOBS:
        raise InputError(f"--job: {job[:60]!r} is not one of {', '.join(_JOBS)}")
    from ..backends.cpu import compile_for_any_processor
    from ..backends.processors import FAMILIES
    from ..config.reading import load_config
    from ..execution.progress import compiling_shown
    from ..workflow.api import with_exponents
    from ..workflow.cost import planned

    changes = given.parse_assignments(assignments)
    if job == "lyapunov":
        plan = planned(with_exponents(config, changes, None))
    else:
        method: Any = None if job == "run" else job
        plan = planned(load_config(config, changes), method)
    variants = dict.fromkeys(run.variant for run in plan.runs)
    with compiling_shown(not quiet):
        files = [file for variant in variants for file in compile_for_any_processor(variant)]
    tell(f"Kernels: {', '.join(map(str, variants))}")
    tell(f"Processors: this one, {', '.join(family.name for family in FAMILIES)}")
    tell(f"Cache: {' and '.join(dict.fromkeys(str(file.parent) for file in files))}")


def selftest(
    devices: Annotated[str, typer.Option(metavar="all|0,1,...", help="The GPUs to test.")] = "all",
    quick: Annotated[
        bool, typer.Option("--quick", help="Tests only the kernel that the default config uses.")
    ] = False,
) -> None:
    """Run every kernel variant on each backend, and compare the results."""
    from ..diagnostics.selftest import checks, versions

    tell(*(f"{name} {version}" for name, version in versions().items()), end="\n\n")
    backends, broken = _available("auto", None, devices)
    tell()
    faults: list[str | None] = [*broken]
    for variant, comparison, fault in checks(backends, quick):
        tell(f"{variant!s:<23} {comparison}: {f'FAILED: {fault}' if fault else 'ok'}")
        faults.append(fault)
    names = list(dict.fromkeys(backend.name for backend in backends))
    if not faults:
        tell(f"\nVerdict: NOT TESTED. Only {names[0]} works here, with nothing to compare it to.")
    elif any(faults):
        tell("\nVerdict: FAILED. Please paste all of this into a bug report.")
    else:
        untested = "" if "cuda" in names else " No GPU was tested."
        untested += " Only one variant of the kernel was tested." * quick
        tell(f"\nVerdict: passed on {', '.join(names)}.{untested}")
    raise typer.Exit(0 if faults and not any(faults) else 1)


def _tell_shapes(
    gpu: "CudaBackend", sizes: Sequence[int], seconds: float, precision: str
) -> list[float]:
    """Prints each shape's rate as a Markdown table. Returns the rate a run would get, by size."""
    from ..diagnostics.bench import shape_rates
    from ..diagnostics.selftest import versions

    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    tell(f"\n{gpu.device}, {gpu.gpu.multiprocessors} multiprocessors, {precision} precision")
    tell(software, "", "| replicas | shape | collisions/s | of the best |", "|--:|---|--:|--:|")
    chosen = []
    for size in sizes:
        rates = shape_rates(gpu, size, seconds, {"run.precision": precision})
        best = max(rates.values())
        for shape, rate in rates.items():
            tell(f"| {size:,} | {shape} | {rate:.3g} | {rate / best:.0%} |")
        chosen.append(rates[gpu.pinned] if gpu.pinned else best)
    return chosen


def bench(
    backend: Annotated[str, typer.Option(help="Default: each that works here.")] = "auto",
    replicas: Annotated[
        list[int] | None,
        typer.Option(
            parser=given.parse_count, metavar="COUNT", help="An ensemble size. Can be repeated."
        ),
    ] = None,
    seconds: Annotated[float, typer.Option(help="For each measurement.")] = 1.0,
    threads: given.Threads = None,
    devices: given.DeviceList = None,
    precision: Annotated[str, typer.Option(help="double or single.")] = "double",
) -> None:
    """Print collisions per second against the size of the ensemble, and a GPU's launch shape."""
    if not 0 < seconds < 3600:
        raise InputError("--seconds: must be between 0 and 3600")
    if (precision := precision.lower()) not in ("double", "single"):
        raise InputError(f"--precision: {precision[:60]!r} is neither double nor single")
    from ..backends.cuda.backend import CudaBackend
    from ..diagnostics.bench import SIZES, collision_rate

    backends, _ = _available(backend, threads, devices)
    if precision == "single":
        backends = [engine for engine in backends if engine.family == "kernel"]
        if not backends:
            raise InputError("--precision: single needs the backend cpu or cuda")
        tell("\nIn single precision, which the reference does not have.")
    sizes = {engine: replicas or SIZES[engine.name] for engine in backends}
    on_gpus: dict[Backend, list[float]] = {
        engine: _tell_shapes(engine, sizes[engine], seconds, precision)
        for engine in backends
        if isinstance(engine, CudaBackend)
    }
    tell(f"\n{'backend':<10} {'replicas':>9} {'collisions/s':>13}")
    for engine in backends:
        rates = on_gpus.get(engine) or (
            collision_rate(engine, size, seconds, {"run.precision": precision})
            for size in sizes[engine]
        )
        for size, rate in zip(sizes[engine], rates, strict=True):
            tell(f"{engine.name:<10} {size:>9,} {rate:>13.3g}")
