"""The maps of `measure.map`, with the discs on top."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ..analysis.dimensions import count_of, run_dims, run_of
from ..analysis.labels import name_in, selections
from ..errors import InputError
from ..model.geometry import Geometry
from ..plan.run import Run
from .canvas import axes_or_new, check_size, new_figure
from .plane import MARGIN_INCHES, add_labels, add_notes, draw_discs, inches_of, set_view
from .style import FONT_POINTS, in_mathtext, require
from .walls import draw_terminals

# The label and the colours of each.
MAPS = {
    "density": (r"density $\rho$", "viridis"),
    "temperature": ("temperature $T$", "inferno"),
    "particle_current": ("current $j_x$", "RdBu_r"),
    "particle_current_y": ("current $j_y$", "RdBu_r"),
}
# The colours span at least so many typical errors, so that noise does not look like structure.
_FEWEST_ERRORS = 16
_TITLE_INCHES = 0.15
# The layout does not settle for axes of a fixed shape, and would cut off a wide panel's labels.
_SPARE_INCHES = 0.5
# A longer channel is squeezed along x.
_LONGEST_SHAPE = 10
# More would be a haze that hides the map.
_MOST_DISCS_IN_LINE = 60


class _Map(NamedTuple):
    run: Run
    values: np.ndarray
    error: float  # of a typical cell
    is_unfinished: bool


def _checked_name(dataset: xr.Dataset, name: str) -> str:
    name = name.removesuffix("_map")
    if name not in MAPS and f"{name}_map" not in dataset:
        raise InputError(f"name: must be one of {', '.join(MAPS)} or a formula's, not {name!r}")
    require(dataset, f"{name}_map", "It needs measure.map.")
    return name


def _map_of(one_run: xr.Dataset, name: str) -> _Map:
    run = run_of(one_run)
    nx, ny = run.config.measure.map
    values, errors = (
        one_run[key].transpose("map_y", "map_x").values[:ny, :nx]
        for key in (f"{name}_map", f"{name}_map_sem")
    )
    if values.shape != (ny, nx):
        raise InputError("dataset: a map needs all its cells; zoom in with the axes' limits")
    error = float(np.median(errors[np.isfinite(errors)])) if np.isfinite(errors).any() else 0.0
    return _Map(run, values, error, one_run.attrs.get("status") == "unfinished")


def _scale(maps: list[_Map], is_signed: bool) -> Normalize:
    """One that holds all but the extreme cells of each map."""
    known = (one.values[np.isfinite(one.values)] for one in maps)
    ends = [np.percentile(values, (0.5, 99.5)) for values in known if values.size]
    low, high = (np.min(ends), np.max(ends)) if ends else (0, 1)
    middle = 0 if is_signed else (low + high) / 2
    error = max(one.error for one in maps)
    half = max(high - middle, middle - low, _FEWEST_ERRORS / 2 * error) or 1
    return Normalize(
        middle - half if is_signed or low < 0 else max(middle - half, 0), middle + half
    )


def _colouring(dataset: xr.Dataset, name: str, maps: list[_Map]) -> tuple[str, ScalarMappable]:
    """The label and the colours that these maps share."""
    values = np.concatenate([one.values.ravel() for one in maps])
    own = "RdBu_r" if (values < 0).any() and (values > 0).any() else "viridis"
    label, colours = MAPS.get(name, (in_mathtext(name_in(dataset, f"{name}_map").full), own))
    return label, ScalarMappable(_scale(maps, is_signed=colours == "RdBu_r"), colours)


def _solid_radii(geometry: Geometry) -> np.ndarray:
    """What the discs of all replicas share."""
    solid = geometry.radii * (geometry.vacancies == 0)
    return np.minimum(solid, geometry.drawn_radius[0]) if geometry.drawn_radius else solid


def _draw_scatterers(ax: Axes, geometry: Geometry) -> None:
    """Draws the discs. Under disorder, fills what all replicas share and outlines the rest."""
    draw_discs(ax, geometry, _solid_radii(geometry))
    if geometry.has_random_radii:
        draw_discs(
            ax, geometry, geometry.radii, facecolors="none", linewidths=0.4, edgecolors="0.7"
        )


def _inches(geometry: Geometry) -> tuple[float, float]:
    return inches_of(geometry.length, max(geometry.height, geometry.length / _LONGEST_SHAPE))


def _draw(ax: Axes, one: _Map, label: str, colours: ScalarMappable) -> Axes:
    geometry = one.run.geometry
    extent = 0, geometry.length, geometry.bottom, geometry.top
    look: dict[str, Any] = {"cmap": colours.cmap, "norm": colours.norm, "origin": "lower"}
    ax.imshow(one.values, extent=extent, interpolation="nearest", **look)
    ax.set_facecolor("0.9")
    set_view(ax, geometry, geometry.length, geometry.height)
    ax.set_aspect(max(geometry.length / geometry.height / _LONGEST_SHAPE, 1))
    if not (is_crowded := max(geometry.columns, geometry.rows) > _MOST_DISCS_IN_LINE):
        _draw_scatterers(ax, geometry)
    draw_terminals(ax, one.run.config, _solid_radii(geometry) * (not is_crowded))
    add_labels(ax, colours, label)
    notes = [f"typical error {one.error:.2g}"] * (one.error > 0) + ["discs not drawn"] * is_crowded
    notes += ["no data"] * bool(np.isnan(one.values).all()) + ["unfinished run"] * one.is_unfinished
    add_notes(ax, notes)
    return ax


def heatmap(dataset: xr.Dataset, name: str = "density", ax: Axes | None = None) -> Axes:
    """Draws one run's map with the discs and the walls. The title gives a cell's typical error.

    Args:
        dataset: The results of a job with `measure.map`. Of a sweep, select one point.
        name: "density", "temperature", "particle_current", "particle_current_y", or one of
            `[measure.observables]`.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If the dataset has no such map, or holds several runs.

    Example:
        >>> ax = plots.heatmap(gpu_lorentz.run({"measure.map": [60, 10]}), "temperature")
    """
    name = _checked_name(dataset, name)
    if count_of(dataset, dims := run_dims(dataset)) > 1:
        raise InputError(f"dataset: a map shows one run; select one along {', '.join(dims)}")
    one = _map_of(dataset.isel(dict.fromkeys(dims, 0)), name)
    return _draw(axes_or_new(ax, _inches(one.run.geometry)), one, *_colouring(dataset, name, [one]))


def panels(dataset: xr.Dataset, name: str) -> Axes:
    """A map for each run, all on one colour scale, in a new figure. Returns the first's axes."""
    name, dims = _checked_name(dataset, name), run_dims(dataset)
    check_size(count_of(dataset, dims), 0)
    titles, parts = zip(*selections(dataset, dims), strict=True)
    maps = [_map_of(part, name) for part in parts]
    widths, heights = np.transpose([_inches(one.run.geometry) for one in maps])
    across = min(max(round(math.sqrt(heights.sum() / widths.max())), 1), len(maps))
    rows = np.maximum.reduceat(heights, np.arange(0, len(maps), across))
    size = across * (widths.max() + _SPARE_INCHES), (rows + _TITLE_INCHES).sum()
    figure, colouring = new_figure(size), _colouring(dataset, name, maps)
    grid = figure.add_gridspec(len(rows), across, height_ratios=rows - MARGIN_INCHES[1])
    for number, (title, one) in enumerate(zip(titles, maps, strict=True)):
        ax = _draw(figure.add_subplot(grid[number]), one, *colouring)
        ax.set_title(in_mathtext(title), loc="left", fontsize=FONT_POINTS - 1, pad=3)
    return figure.axes[0]
