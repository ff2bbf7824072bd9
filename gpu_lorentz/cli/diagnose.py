"""The commands that check a machine."""

from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import BackendError, InputError
from . import options as given

if TYPE_CHECKING:
    from ..backends.base import Backend


def _available(name: str, threads: int | None, devices: given.DeviceList) -> list["Backend"]:
    """Says which they are. One that is asked for by name must be there."""
    from ..backends.selection import candidates, open_backends

    backends = []
    for candidate in candidates(name):
        try:
            opened = open_backends(candidate, threads, given.parse_devices(devices))
        except BackendError as error:
            if name != "auto":
                raise
            print(f"{candidate:<10} not available: {error}")
        else:
            backends += opened
            print(*(f"{candidate:<10} {backend.device}" for backend in opened), sep="\n")
    return backends


def selftest(devices: given.DeviceList = "all") -> None:
    """Run every kernel variant on each backend, and compare the results."""
    from ..diagnostics.selftest import checks, versions

    print(*(f"{name} {version}" for name, version in versions().items()), sep="\n", end="\n\n")
    backends = _available("auto", None, devices)
    print()
    faults = []
    for variant, comparison, fault in checks(backends):
        print(f"{variant!s:<17} {comparison}: {f'FAILED: {fault}' if fault else 'ok'}", flush=True)
        faults.append(fault)
    names = list(dict.fromkeys(backend.name for backend in backends))
    if not faults:
        print(f"\nVerdict: NOT TESTED. Only {names[0]} works here, with nothing to compare it to.")
    elif any(faults):
        print("\nVerdict: FAILED. Please paste all of this into a bug report.")
    else:
        untested = "" if "cuda" in names else " No GPU was tested."
        print(f"\nVerdict: passed on {', '.join(names)}.{untested}")
    raise typer.Exit(0 if faults and not any(faults) else 1)


def bench(
    backend: Annotated[str, typer.Option(help="Default: each that works here.")] = "auto",
    replicas: Annotated[
        list[int] | None, typer.Option(min=1, help="An ensemble size. Can be repeated.")
    ] = None,
    seconds: Annotated[float, typer.Option(help="For each measurement.")] = 1.0,
    threads: given.Threads = None,
    devices: given.DeviceList = None,
) -> None:
    """Print collisions per second against the size of the ensemble."""
    if not 0 < seconds < 3600:
        raise InputError("--seconds: must be between 0 and 3600")
    from ..diagnostics.bench import SIZES, collision_rate

    backends = _available(backend, threads, devices)
    print(f"\n{'backend':<10} {'replicas':>9} {'collisions/s':>13}")
    for engine in backends:
        for size in replicas or SIZES[engine.name]:
            rate = collision_rate(engine, size, seconds)
            print(f"{engine.name:<10} {size:>9,} {rate:>13.3g}", flush=True)
