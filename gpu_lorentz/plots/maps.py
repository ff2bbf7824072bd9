"""The maps of `measure.map`, with the discs on top."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ..analysis.dimensions import count_of, run_dims, run_of
from ..analysis.labels import name_in, selections
from ..errors import InputError
from ..model.geometry import Geometry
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


def _scale(values: np.ndarray, error: float, is_signed: bool) -> Normalize:
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, (0.5, 99.5)) if known.size else (0, 1)
    middle = 0 if is_signed else (low + high) / 2
    half = max(high - middle, middle - low, _FEWEST_ERRORS / 2 * error) or 1
    return Normalize(
        middle - half if is_signed or low < 0 else max(middle - half, 0), middle + half
    )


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
    name = name.removesuffix("_map")
    if name not in MAPS and f"{name}_map" not in dataset:
        raise InputError(f"name: must be one of {', '.join(MAPS)} or a formula's, not {name!r}")
    require(dataset, f"{name}_map", "It takes measure.map.")
    if count_of(dataset, dims := run_dims(dataset)) > 1:
        raise InputError(f"dataset: a map shows one run; select one along {', '.join(dims)}")
    dataset = dataset.isel(dict.fromkeys(dims, 0))
    run = run_of(dataset)
    geometry, (nx, ny) = run.geometry, run.config.measure.map
    values, errors = (
        dataset[key].transpose("map_y", "map_x").values[:ny, :nx]
        for key in (f"{name}_map", f"{name}_map_sem")
    )
    if values.shape != (ny, nx):
        raise InputError("dataset: a map needs all its cells; zoom in with the axes' limits")
    error = float(np.median(errors[np.isfinite(errors)])) if np.isfinite(errors).any() else 0.0
    has_both_signs = (values < 0).any() and (values > 0).any()
    own = (
        in_mathtext(name_in(dataset, f"{name}_map").full),
        "RdBu_r" if has_both_signs else "viridis",
    )
    label, colours = MAPS.get(name, own)
    scale = _scale(values, error, is_signed=colours == "RdBu_r")

    ax = axes_or_new(ax, _inches(geometry))
    extent = 0, geometry.length, geometry.bottom, geometry.top
    ax.imshow(values, colours, scale, origin="lower", extent=extent, interpolation="nearest")
    ax.set_facecolor("0.9")
    set_view(ax, geometry, geometry.length, geometry.height)
    ax.set_aspect(max(geometry.length / geometry.height / _LONGEST_SHAPE, 1))
    if not (is_crowded := max(geometry.columns, geometry.rows) > _MOST_DISCS_IN_LINE):
        _draw_scatterers(ax, geometry)
    draw_terminals(ax, run.config, _solid_radii(geometry) * (not is_crowded))
    add_labels(ax, ScalarMappable(scale, colours), label)
    notes = [f"typical error {error:.2g}"] * (error > 0) + ["discs not drawn"] * is_crowded
    notes += ["no data"] * bool(np.isnan(values).all())
    notes += ["unfinished run"] * (dataset.attrs.get("status") == "unfinished")
    add_notes(ax, notes)
    return ax


def panels(dataset: xr.Dataset, name: str) -> Axes:
    """A `heatmap` for each run, in a new figure. Returns the axes of the first."""
    dims = run_dims(dataset)
    check_size(count_of(dataset, dims), 0)
    parts = list(selections(dataset, dims))
    widths, heights = np.transpose([_inches(run_of(part).geometry) for _, part in parts])
    across = min(max(round(math.sqrt(heights.sum() / widths.max())), 1), len(parts))
    rows = np.maximum.reduceat(heights, np.arange(0, len(parts), across))
    size = across * (widths.max() + _SPARE_INCHES), (rows + _TITLE_INCHES).sum()
    figure = new_figure(size)
    grid = figure.add_gridspec(len(rows), across, height_ratios=rows - MARGIN_INCHES[1])
    for number, (label, part) in enumerate(parts):
        ax = heatmap(part, name, figure.add_subplot(grid[number]))
        ax.set_title(in_mathtext(label), loc="left", fontsize=FONT_POINTS - 1, pad=3)
    return figure.axes[0]
