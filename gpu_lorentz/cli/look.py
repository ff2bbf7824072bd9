"""The commands that show results."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from ..paths import as_path
from . import options as given
from .options import tell

if TYPE_CHECKING:
    import xarray as xr

_PICTURES = ("png", "pdf", "svg")
_TABLES = (".csv", ".nc")
_SECTION_COLLISIONS = 20_000


def _listed(options: list[str] | None) -> list[str]:
    """The names in an option that may be repeated, and may hold several with commas between."""
    return [name.strip() for option in options or () for name in option.split(",")]


def show(
    store: given.StorePath,
    as_json: Annotated[bool, typer.Option("--json", help="Prints JSON, for scripts.")] = False,
    variables: Annotated[
        list[str] | None,
        typer.Option("--variable", metavar="NAME", help="An estimate to show. Can be repeated."),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Shows all estimates, also those that must be zero.")
    ] = False,
    choices: given.Selection = None,
) -> None:
    """Print the main estimates, with a row for each point of a sweep, and what was run."""
    if bool(variables) + everything + as_json > 1:
        raise InputError("--variable, --all and --json exclude each other.")
    from ..analysis import summary
    from ..analysis.relevance import small_estimates
    from ..analysis.selecting import selected
    from ..workflow.api import load

    dataset = selected(load(store), choices or ())
    if as_json:
        tell(json.dumps(summary.as_data(dataset), indent=1, allow_nan=False))
        return
    names = small_estimates(dataset) if everything else _listed(variables)
    tell(summary.as_text(dataset, names), end="")
    for warning in summary.warnings_of(dataset):
        tell(f"\nWarning: {warning}")


def plot(
    store: given.StorePath,
    out: Annotated[
        str | None,
        typer.Option("--out", "-o", metavar="PATH", help="A folder. Default: a new STORE-plots."),
    ] = None,
    picture_format: Annotated[str, typer.Option("--format", metavar="png|pdf|svg")] = "png",
    variables: Annotated[
        list[str] | None,
        typer.Option(
            "--variable",
            metavar="NAME",
            help="An estimate to draw against the swept keys. Can be repeated.",
        ),
    ] = None,
    against: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY|1/KEY|x/L",
            help="The horizontal axis: a swept key such as eta, the length L, or an inverse such "
            "as 1/L; for profiles, x or x/L. Can be repeated. Default: each swept key.",
        ),
    ] = None,
    log: Annotated[
        str | None,
        typer.Option(
            metavar="x|y|xy|none",
            help="Logarithmic axes, in the figures against swept keys. With --against x or x/L, or "
            "without a sweep, in the profiles and time series.",
        ),
    ] = None,
    choices: given.Selection = None,
    overwrite: given.Overwrite = False,
) -> None:
    """Draw all that a store holds, and write a report in HTML."""
    if picture_format.lower() not in _PICTURES:
        raise InputError(f"--format: must be one of {', '.join(_PICTURES)}, not {picture_format}")
    folder = given.output(out)
    from ..analysis.selecting import selected
    from ..plots.gallery import figures_of
    from ..plots.report import report_of
    from ..workflow.api import load

    dataset = selected(load(store), choices or ())
    figures = figures_of(dataset, _listed(variables), against, log)
    stem = f"{given.stem_of(given.name_of(store))}-plots"
    folder = folder or (Path(stem) if overwrite else given.unused_path(stem, ""))
    paths = {name: folder / f"{name}.{picture_format.lower()}" for name in figures}
    for path in (*paths.values(), folder / "report.html"):
        given.check_unused(path, overwrite)
    for name, figure in figures.items():
        with given.new_file(paths[name]) as draft:
            figure.savefig(draft, dpi=300)
    with given.new_file(folder / "report.html") as draft:
        page = report_of(dataset, figures, given.name_of(store))
        draft.write_text(page, encoding="utf-8", errors="replace")
    tell(*paths.values(), folder / "report.html")


def _write_table(dataset: "xr.Dataset", path: Path, in_columns: bool = False) -> None:
    from ..analysis.export import write_columns, write_csv, write_netcdf

    as_csv = write_columns if in_columns else write_csv
    with given.new_file(path) as draft:
        (as_csv if path.suffix.lower() == ".csv" else write_netcdf)(dataset, draft)


def _check_outputs(paths: list[Path], suffixes: tuple[str, ...], overwrite: bool) -> None:
    for path in paths:
        if path.suffix.lower() not in suffixes:
            raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")
        given.check_unused(path, overwrite)


def export(
    store: given.StorePath,
    out: Annotated[
        str | None,
        typer.Option("--out", "-o", metavar="PATH", help="A .csv or .nc file. Default: STORE.csv."),
    ] = None,
    replicas: given.Replicas = False,
    overwrite: given.Overwrite = False,
) -> None:
    """Write the results as tidy CSV or as netCDF."""
    path = given.output(out) or Path(f"{given.stem_of(given.name_of(store))}.csv")
    _check_outputs([path], _TABLES, overwrite)
    from ..store.location import located
    from ..workflow.loading import load_store

    dataset, attributes = load_store(located(store, "store"), "replicas" if replicas else None)
    if replicas:
        dataset.attrs = attributes
    _write_table(dataset, path)
    tell(path)


def trajectory(
    source: Annotated[
        str | None, typer.Argument(metavar="[CONFIG_OR_STORE]", help="Default: as for `run`.")
    ] = None,
    out_names: Annotated[
        list[str] | None,
        typer.Option(
            "--out",
            "-o",
            metavar="PATH",
            help="A still (.png, .pdf, .svg), an animation (.gif), or the events (.csv, .nc). "
            "Can be repeated. Default: a new trajectory.png.",
        ),
    ] = None,
    section_names: Annotated[
        list[str] | None,
        typer.Option(
            "--section",
            metavar="PATH",
            help="The Poincaré section in Birkhoff coordinates, as a picture (.png, .pdf, .svg) "
            "or a table (.csv, .nc). Can be repeated.",
        ),
    ] = None,
    replica: Annotated[int, typer.Option(help="Its number in the ensemble.")] = 0,
    start: Annotated[float, typer.Option(help="Counted from the end of the warm-up.")] = 0.0,
    time: Annotated[
        float | None,
        typer.Option(help="Default: 20 mean free times, or for a section alone 20,000 collisions."),
    ] = None,
    run: Annotated[
        int | None, typer.Option(help="The number of the point, in a sweep. Default: the first.")
    ] = None,
    assignments: given.Assignments = None,
    backend: given.BackendName = "auto",
    overwrite: given.Overwrite = False,
) -> None:
    """Record one replica's events, and draw them, animate them or take their Poincaré section."""
    sections = [as_path(name, "--section") for name in section_names or ()]
    outs = [as_path(name, "--out") for name in out_names or ()]
    outs = outs or [given.unused_path("trajectory", ".png")] * (not sections)
    stills = tuple(f".{name}" for name in _PICTURES)
    _check_outputs(outs, (*stills, ".gif", *_TABLES), overwrite)
    _check_outputs(sections, (*stills, *_TABLES), overwrite)
    for path in {one.resolve() for one in outs} & {one.resolve() for one in sections}:
        raise InputError(f"{path} is named by both --out and --section.")
    from ..store.location import names_a_store

    if assignments and source and names_a_store(source):
        raise InputError("--set: changes a config. A store's replica is replayed as it ran.")
    from .. import plots
    from ..analysis.section import section_of
    from ..analysis.trajectory import recorded
    from ..config.reading import load_config
    from ..plots.canvas import figure_of

    collisions = None if outs else _SECTION_COLLISIONS
    origin = load_config(source, given.parse_assignments(assignments)) if assignments else source
    events = recorded(origin, replica, start, time, run, backend, collisions)
    tell(f"Recorded {events.sizes['event']:,} events.", file=sys.stderr)
    for out in outs:
        if out.suffix.lower() in _TABLES:
            _write_table(events, out)
        else:
            with given.new_file(out) as draft:
                if out.suffix.lower() == ".gif":
                    plots.animate(events, draft)
                else:
                    figure_of(plots.channel, events).savefig(draft, dpi=300)
        tell(out)
    for out in sections:
        if out.suffix.lower() in _TABLES:
            _write_table(section_of(events), out, in_columns=True)
        else:
            with given.new_file(out) as draft:
                figure_of(plots.section, events).savefig(draft, dpi=300)
        tell(out)
