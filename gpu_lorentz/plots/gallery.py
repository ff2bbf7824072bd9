"""Every figure that a dataset allows."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.dimensions import (
    by_interest,
    estimates,
    lengths_differ,
    method_of,
    point_dims,
    run_dims,
    swept_keys,
)
from ..analysis.relevance import is_of_many_drives, telling_estimates
from ..analysis.selecting import fixed_keys
from ..errors import InputError, warn
from ..measures import dims_of, measurement
from ..measures.measurement import Along
from ..model.keys import short_name
from .canvas import CrowdedFigureError, figure_of
from .scales import log_axes, make_logarithmic
from .style import FONT_POINTS, in_mathtext
from .sweeps import abscissa_of, sweep

# Draws a figure of a dataset.
Recipe = Callable[[xr.Dataset], Axes]


def _run_figures(dataset: xr.Dataset) -> dict[str, measurement.Figure]:
    """The figures that draw each run's own curves, where the dataset has what they need."""
    known = estimates(dataset)
    # A single run has its species in one figure, and the discs of a sweep would be too many.
    skipped = {"disorder.channels"} if point_dims(dataset) else set()
    skipped |= set() if run_dims(dataset) else {"profiles.by_species"}
    return {
        figure.file: figure
        for one in by_interest(dataset)
        for figure in one.figures(dataset)
        if figure.variable in known and figure.dim in dataset.dims and figure.draw not in skipped
        if not is_of_many_drives(dataset, figure.variable)
    }


def _recipe(figure: measurement.Figure, along: str) -> Recipe:
    module, function = figure.draw.split(".")
    options = {"name": figure.name} if figure.name else {}
    options |= {"against": along} if module == "profiles" and figure.dim != "time" else {}
    return partial(getattr(import_module(f".{module}", __package__), function), **options)


def _draw_sweep(dataset: xr.Dataset, name: str, against: str | None, log: str | None) -> Axes:
    if name in _usual_sweeps(dataset):  # only the first rank means the same in unequal spectra
        dataset = dataset.isel(dict.fromkeys(dims_of(Along.RANKS), 0), missing_dims="ignore")
    return sweep(dataset, name, against, log=log)


def _sweep_recipes(
    dataset: xr.Dataset, names: Sequence[str], against: list[str], log: str | None
) -> dict[str, Recipe]:
    """The figures of `names` against each of `against`, or else against each swept dimension."""
    by_dim = {dataset[key].dims: key for key in reversed(swept_keys(dataset))}
    keys = against or [key for key in swept_keys(dataset) if key in by_dim.values()] or [""]
    recipes: dict[str, Recipe] = {}
    for number, key in enumerate(keys if names else ()):
        abscissa_of(dataset, key or None)  # refuses a wrong key before anything is drawn
        suffix = f"_{short_name(key).replace('1/', 'inverse_').strip()}" * bool(number)
        for name in names:
            recipes[f"{name}_sweep{suffix}"] = partial(_draw_sweep, name=name, against=key, log=log)
    return recipes


def _usual_sweeps(dataset: xr.Dataset) -> list[str]:
    stems = dict.fromkeys(name for one in by_interest(dataset) for name in one.swept(dataset))
    return [name for stem in stems for name in (stem, f"species_{stem}")]


def _drawn(dataset: xr.Dataset, recipes: dict[str, Recipe]) -> dict[str, Figure]:
    figures, crowded = {}, {}
    for name, draw in recipes.items():
        try:
            figures[name] = figure_of(draw, dataset)
        except CrowdedFigureError as error:
            crowded[name] = error
        except (KeyError, ValueError) as error:  # the user has saved a selection
            if isinstance(error, InputError) and "_sweep" in name:
                raise
            warn(f"The figure {name} is left out: the dataset lacks a part of it ({error}).")
    if crowded:
        warn(
            f"These figures are left out, since each would take {next(iter(crowded.values()))}: "
            f"{', '.join(crowded)}. Draw some of the points at a time, with --select."
        )
    return figures


def figures_of(
    dataset: xr.Dataset,
    swept: Sequence[str] | None = None,
    against: Sequence[str] | None = None,
    log: str | None = None,
) -> dict[str, Figure]:
    """The figures of `gpu-lorentz plot` by file name, with what the job was run for first.

    `swept` names the estimates to draw against swept keys. `against` may name those keys, and
    "x" or "x/L" for the profiles. `log` is for the figures that it names.
    """
    places = [one for one in against or () if one.replace(" ", "").lower() in ("x", "x/l")]
    keys = [one for one in against or () if one not in places]
    if not swept and (point_dims(dataset) or keys):
        # One without any error, such as a closed channel's particles, was set and not measured.
        telling = [name for name in telling_estimates(dataset) if dataset[f"{name}_sem"].any()]
        swept = [name for name in _usual_sweeps(dataset) if name in telling]
    along = places[-1] if places else "x/L" if lengths_differ(dataset) else "x"
    axes = log_axes(log)
    recipes = _sweep_recipes(dataset, swept or (), keys, log if keys or not places else None)
    own = _run_figures(dataset)
    figures = _drawn(dataset, recipes | {name: _recipe(own[name], along) for name in own})
    method = method_of(dataset).measurement
    for name, figure in figures.items():
        if (places or not recipes) and name in own and own[name].draw.startswith("profiles."):
            for ax, which in ((ax, which) for ax in figure.axes for which in axes):
                make_logarithmic(ax, which)
        # A transport coefficient comes from both drives, whichever of them has been selected.
        variable = own[name].variable if name in own else name.partition("_sweep")[0]
        has_drive = not method or variable not in method.labels
        if title := fixed_keys(
            dataset if has_drive else dataset.drop_vars("drive", errors="ignore")
        ):
            figure.suptitle(in_mathtext(title), fontsize=FONT_POINTS)
    return figures
