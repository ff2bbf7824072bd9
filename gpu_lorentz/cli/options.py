"""The arguments that several commands share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal, TextIO

import typer

from ..errors import InputError
from ..paths import as_path, is_url
from ..store.in_use import patiently
from ..text import inert

# Paths are taken as text, since pathlib would spoil a URL.
ConfigPath = Annotated[
    str | None,
    typer.Argument(metavar="[CONFIG]", help="A TOML file. Default: the paper's steady state."),
]
StorePath = Annotated[
    str, typer.Argument(metavar="STORE", help="What a run wrote: a folder, a zip file or a URL.")
]
OutStore = Annotated[
    str | None,
    typer.Option(
        "--out",
        "-o",
        metavar="PATH",
        help="The store to write. Default: a new one, named after CONFIG.",
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Changes a config key, as in run.time=100."),
]
BackendName = Annotated[
    str, typer.Option(metavar="auto|cuda|cpu|reference", help="auto takes the fastest here.")
]
Threads = Annotated[int | None, typer.Option(help="On the CPU. Default: all usable cores.")]
DeviceList = Annotated[
    str | None, typer.Option(metavar="all|0,1,...", help="The GPUs to use. Default: the first.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Runs on this Dask scheduler's workers.")
]
Interval = Annotated[float, typer.Option(metavar="SECONDS", help="The time between checkpoints.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replaces what is there already.")]
Resume = Annotated[
    bool,
    typer.Option("--resume", help="Resumes the store, and extends it if the config asks for more."),
]
DryRun = Annotated[
    bool,
    typer.Option(
        "--dry-run", help="Prints the full config and its cost, and makes every check of a run."
    ),
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Shows no progress.")]
Selection = Annotated[
    list[str] | None,
    typer.Option(
        "--select",
        metavar="KEY=VALUES",
        help="Keeps some points of a sweep, as in eta=1 or discs=8,16. Repeat it for each key.",
    ),
]
Replicas = Annotated[bool, typer.Option("--replicas", help="Takes the per-replica values.")]


def tell(*lines: object, end: str = "\n", file: TextIO | None = None) -> None:
    """Prints with control codes spelled out, since much of what commands print comes from files."""
    print(inert("\n".join(map(str, lines))), end=end, file=file, flush=True)


def parse_count(text: str | int) -> int:
    """A whole number above 0, which may also be written `1e3`, `1000.0` or `1_000`."""
    try:
        if (number := float(text)).is_integer() and number >= 1:
            return int(number)
    except ValueError:
        pass
    raise typer.BadParameter(f"must be a whole number above 0, not {text!r}")


def output(given: str | None) -> Path | None:
    return None if given is None else as_path(given, "--out")


def name_of(store: str) -> str:
    """The last part of a store's path or URL."""
    if not is_url(store):
        return as_path(store, "store").resolve().name
    return re.split("[/:]", store.partition("?")[0].rstrip("/"))[-1]


def stem_of(name: str) -> str:
    """A name without suffixes such as `.zarr.zip`. The `.5` of `eta0.5` is no suffix."""
    return re.sub(r"(?<=.)\.[A-Za-z]+(\.zip)?$", "", name)


def parse_assignments(assignments: list[str] | None) -> dict[str, Any]:
    from ..config.decoding import parse_assignment

    return dict(map(parse_assignment, assignments or ()))


def parse_devices(devices: str | None) -> list[int] | Literal["all"] | None:
    if devices is None:
        return None
    if devices.lower() == "all":
        return "all"
    try:
        return [int(number) for number in devices.split(",")]
    except ValueError:
        raise InputError(
            f"--devices: must be 'all' or numbers such as 0,1, not {devices}"
        ) from None


def unused_path(stem: str, suffix: str) -> Path:
    path, number = Path(stem + suffix), 1
    while path.exists() or path.is_symlink():
        number += 1
        path = Path(f"{stem}-{number}{suffix}")
    return path


def check_unused(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or pass --overwrite.")


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """Yields a draft that takes the place of `path` only if it is completed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".draft-{path.name}")
    try:
        yield draft
        patiently(lambda: draft.replace(path), path)
    finally:
        draft.unlink(missing_ok=True)
