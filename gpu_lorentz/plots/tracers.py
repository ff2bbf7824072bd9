"""How single particles spread, and how many cross the channel."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..analysis.dimensions import coordinate, run_dims
from .panels import by_curves
from .style import band, curves, finish, pen, points, require, side_by_side

_REMEDY = "It needs measure.tracers, and a channel without reservoirs."
# The autocorrelation is drawn for as long as it reaches this share of its first value.
_VISIBLE = 0.004

# Draws the variables that have a prefix, which is "species_" in a mixture.
_Draw = Callable[[str, xr.Dataset, list[str], Axes], None]


def _by_species(draw: _Draw, dataset: xr.Dataset, name: str, ax: Axes | None) -> Axes:
    """A curve for each run, and in a mixture for each species."""
    if f"species_{name}" not in dataset:
        return by_curves(partial(draw, ""), dataset, ax)
    dims = run_dims(dataset) + ["species"] * ("species" in dataset.dims)
    return by_curves(partial(draw, "species_"), dataset, ax, dims)


def _lags(part: xr.Dataset) -> xr.DataArray:
    return coordinate(part, "tracer_lag" if "tracer_lag" in part.dims else "lag")


def _draw_displacement(prefix: str, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    name = f"{prefix}mean_square_displacement"
    for ink, label, part in curves(dataset, dims):
        lag = _lags(part).variable
        over_time = part[[name, f"{name}_sem"]] / (4 * lag.where(lag > 0))
        band(ax, lag.values, over_time, name, ink, label or "measured")
        if np.isfinite(slope := part[f"{prefix}self_diffusion"].item()):
            ax.axhline(slope, color=ink.color, linewidth=0.5)
    if ax.get_legend_handles_labels()[1]:
        ax.set_xscale("log")
    if np.isfinite(dataset[f"{prefix}self_diffusion"]).any():
        ax.plot([], [], color="0.3" if dims else pen(0).color, linewidth=0.5, label="$D$")
    ratio = r"$\langle \Delta x^2 + \Delta y^2 \rangle / 4t$"
    finish(ax, "time lag $t$", ratio, dataset, is_full=bool(dims))


def displacement(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the mean square displacement over 4t, which levels off at the self-diffusion D.

    The thin lines are `self_diffusion`. It is a slope, so the curves reach it only as 1/t.

    Args:
        dataset: The results of a job with `measure.tracers`, and no reservoir.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no displacements.

    Example:
        >>> ring = {"left.kind": "periodic", "right.kind": "periodic", "channel.discs": 4}
        >>> ring |= {"gas.particles": 3, "gas.temperature": 1}
        >>> data = gpu_lorentz.run(ring | {"measure.tracers": True})
        >>> ax = plots.displacement(data)
    """
    require(dataset, "mean_square_displacement", _REMEDY)
    return _by_species(_draw_displacement, dataset, "mean_square_displacement", ax)


def _first_averaged(lag: np.ndarray) -> float:
    """The lag from which on the autocorrelation is averaged. Up to it, lags are evenly spaced."""
    gaps = np.diff(lag)
    return lag[:-1][gaps > 1.5 * gaps[:1]].min(initial=np.inf)


def _draw_autocorrelation(prefix: str, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    name, last, averaged = f"{prefix}velocity_autocorrelation", 0.0, np.inf
    for ink, label, part in curves(dataset, dims):
        lag, value = _lags(part).values, part[name].values
        band(ax, lag, part, name, ink, label)
        least = np.maximum(_VISIBLE * value[:1], 4 * np.nan_to_num(part[f"{name}_sem"].values))
        last = lag[np.abs(value) > least].max(initial=last)
        averaged = min(averaged, _first_averaged(lag))
    ax.axhline(0, color="black", linewidth=0.6)
    if last:
        ax.set_xlim(0, 1.3 * last)
    if averaged < (end := ax.get_xlim()[1]):
        ax.axvspan(averaged, end, color="0.94", zorder=0, label="averaged between lags")
    finish(ax, "time lag $t$", r"$\langle \mathbf{v}(0) \cdot \mathbf{v}(t) \rangle$", dataset)


def autocorrelation(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the velocity autocorrelation, until it has visibly decayed.

    The lags at which it is averaged are shaded, since a fast oscillation seems to die out there.

    Args:
        dataset: The results of a job with `measure.tracers`, and no reservoir.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no autocorrelation.

    Example:
        >>> ring = {"left.kind": "periodic", "right.kind": "periodic", "channel.discs": 4}
        >>> ring |= {"gas.particles": 3, "gas.temperature": 1}
        >>> data = gpu_lorentz.run(ring | {"measure.tracers": True})
        >>> ax = plots.autocorrelation(data)
    """
    require(dataset, "velocity_autocorrelation", _REMEDY)
    return _by_species(_draw_autocorrelation, dataset, "velocity_autocorrelation", ax)


def _draw_transmission(prefix: str, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    name, sides = f"{prefix}transmission", np.atleast_1d(dataset["side"].values)
    parts = list(curves(dataset, dims))
    for (ink, label, part), shift in zip(parts, side_by_side(len(parts)), strict=True):
        points(ax, np.arange(len(sides)) + shift, part[name], part[f"{name}_sem"], ink, label)
    ax.set_xticks(np.arange(len(sides)), sides)
    ax.set(xlim=(-0.5, len(sides) - 0.5), ylim=(0, 1.25 * abs(ax.get_ylim()[1])))
    finish(ax, "side of entry", "transmission", dataset)


def transmission(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the share of the particles that cross the channel, by the side at which they enter.

    Args:
        dataset: The results of a job with `measure.tracers`, and a reservoir.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no transmission.

    Example:
        >>> ax = plots.transmission(gpu_lorentz.run({"measure.tracers": True, "run.time": 200}))
    """
    require(dataset, "transmission", "It needs measure.tracers, and a reservoir.")
    return _by_species(_draw_transmission, dataset, "transmission", ax)
