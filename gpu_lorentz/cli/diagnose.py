"""The commands that check a machine."""

from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import BackendError, InputError, ResourceError
from . import options as given
from .options import tell

if TYPE_CHECKING:
    from ..backends.base import Backend


def _available(
    name: str, threads: int | None, devices: given.DeviceList
) -> tuple[list["Backend"], list[str]]:
    """Says which they are; and returns them with the faults of those that are there but broken.

    One that is asked for by name must work.
    """
    from ..backends.cuda.devices import BrokenCupyError
    from ..backends.selection import candidates, open_backends

    backends, faults = [], []
    for candidate in candidates(name):
        try:
            opened = open_backends(candidate, threads, given.parse_devices(devices))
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


def selftest(devices: given.DeviceList = "all") -> None:
    """Run every kernel variant on each backend, and compare the results."""
    from ..diagnostics.selftest import checks, versions

    tell(*(f"{name} {version}" for name, version in versions().items()), end="\n\n")
    backends, broken = _available("auto", None, devices)
    tell()
    faults: list[str | None] = [*broken]
    for variant, comparison, fault in checks(backends):
        tell(f"{variant!s:<17} {comparison}: {f'FAILED: {fault}' if fault else 'ok'}")
        faults.append(fault)
    names = list(dict.fromkeys(backend.name for backend in backends))
    if not faults:
        tell(f"\nVerdict: NOT TESTED. Only {names[0]} works here, with nothing to compare it to.")
    elif any(faults):
        tell("\nVerdict: FAILED. Please paste all of this into a bug report.")
    else:
        untested = "" if "cuda" in names else " No GPU was tested."
        tell(f"\nVerdict: passed on {', '.join(names)}.{untested}")
    raise typer.Exit(0 if faults and not any(faults) else 1)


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
) -> None:
    """Print collisions per second against the size of the ensemble."""
    if not 0 < seconds < 3600:
        raise InputError("--seconds: must be between 0 and 3600")
    from ..diagnostics.bench import SIZES, collision_rate

    backends, _ = _available(backend, threads, devices)
    tell(f"\n{'backend':<10} {'replicas':>9} {'collisions/s':>13}")
    for engine in backends:
        for size in replicas or SIZES[engine.name]:
            rate = collision_rate(engine, size, seconds)
            tell(f"{engine.name:<10} {size:>9,} {rate:>13.3g}")
