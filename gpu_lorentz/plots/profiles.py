"""Profiles along the channel, and their approach to the steady state."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from ..analysis.dimensions import coordinate, run_dims, selections
from .style import COLOURS, Pen, axes_or_new, band, curves, finish, pen, points, require

# The axis spans at least so many typical errors. Neighbouring slabs share most of their noise, so
# on a tighter axis a flat profile would seem to have a shape.
_FEWEST_ERRORS = 30


def _leave_room_for_noise(ax: Axes, dataset: xr.Dataset, name: str) -> None:
    value, error = dataset[name].values, dataset[f"{name}_sem"].values
    known = np.isfinite(value) & np.isfinite(error)
    if known.any():
        middle = (value[known].min() + value[known].max()) / 2
        half = _FEWEST_ERRORS * np.median(error[known]) / 2
        if name != "mu_over_t":  # the others are never negative
            half = min(half, middle)
        ax.update_datalim([(0, middle - half), (0, middle + half)], updatex=False)
        ax.autoscale_view()


def _profile(
    dataset: xr.Dataset, name: str, at_baths: Callable[[xr.Dataset], xr.DataArray], ax: Axes
) -> None:
    require(dataset, name)
    is_single = not run_dims(dataset)
    for ink, label, part in curves(dataset):
        x = coordinate(part, "x").values
        band(ax, x, part, name, ink, label or "gas")
        if is_single and f"species_{name}" in part and "species" in part.dims:
            for number, (_, own) in enumerate(selections(part, ["species"]), start=2):
                band(ax, x, own, f"species_{name}", pen(number), f"mass {own['mass'].item():g}")
        if "wall_x" not in part.coords:  # as in a selection of variables
            continue
        with np.errstate(divide="ignore"):
            baths = at_baths(part).values
        look = Pen("black" if is_single else ink.color, "*", "none")
        size = {"markersize": 7, "markerfacecolor": look.color, "markeredgewidth": 0}
        points(ax, part["wall_x"], baths, 0, look, "baths" * is_single, **size)
    _leave_room_for_noise(ax, dataset, name)


def temperature(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The gas as a line in its error band, the discs as points, and the baths as stars."""
    ax = axes_or_new(ax)
    _profile(dataset, "temperature", lambda part: part["bath_temperature"], ax)
    for ink, label, part in curves(dataset) if "disc_temperature_sem" in dataset else ():
        discs = coordinate(part, "disc_x"), part["disc_temperature"], part["disc_temperature_sem"]
        points(ax, *discs, *((ink, "") if label else (pen(1)._replace(marker="o"), "discs")))
    return finish(ax, "x", "temperature", dataset)


def density(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Particles per unit free area, with the reservoirs as stars."""
    ax = axes_or_new(ax)
    _profile(dataset, "density", lambda part: part["bath_density"], ax)
    return finish(ax, "x", "density", dataset)


def mu_over_t(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """ln(density / T), with the reservoirs as stars."""
    ax = axes_or_new(ax)

    def at_baths(part: xr.Dataset) -> xr.DataArray:
        return xr.apply_ufunc(np.log, part["bath_density"] / part["bath_temperature"])

    _profile(dataset, "mu_over_t", at_baths, ax)
    return finish(ax, "x", "mu_over_t", dataset)


def relaxation(dataset: xr.Dataset, name: str = "particles", ax: Axes | None = None) -> Axes:
    """An estimate against time. A profile of one run is drawn at several times instead."""
    series = f"{name}_series"
    require(dataset, series, "It takes measure.frames.")
    ax = axes_or_new(ax)
    others = [str(dim) for dim in dataset[series].dims if dim != "time"]
    space = next((dim for dim in others if dim in ("x", "disc_x")), None)
    if space is None or len(others) > 1:
        for ink, label, part in curves(dataset, others):
            band(ax, coordinate(part, "time").values, part, series, ink, label)
        return finish(ax, "time", name, dataset, others)

    # Early times lie closer together, since that is when most changes.
    frames = np.unique(np.geomspace(1, dataset.sizes["time"], len(COLOURS)).round().astype(int) - 1)
    for number, frame in enumerate(frames):
        part = dataset.isel(time=frame)
        ink = pen(number)._replace(color=colormaps["viridis"](0.85 * number / len(frames)))
        label = f"$t$ = {coordinate(part, 'time').item():.3g}"
        band(ax, coordinate(part, space).values, part, series, ink, label)
    return finish(ax, "x", name, dataset, [])
