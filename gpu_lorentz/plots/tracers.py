"""How single particles spread, and how many cross the channel."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..analysis.dimensions import coordinate, run_dims
from .style import axes_or_new, band, curves, finish, pen, points, require

_REMEDY = "It takes measure.tracers, and a channel without reservoirs."
# The autocorrelation is drawn for as long as it reaches this share of its first value.
_VISIBLE = 0.004


def _by_species(dataset: xr.Dataset, name: str) -> tuple[str, list[str], str]:
    """The prefix of the variables to draw, the dimensions of their curves, and that of the lags."""
    require(dataset, name, _REMEDY)
    lag = "tracer_lag" if "tracer_lag" in dataset.dims else "lag"
    if f"species_{name}" not in dataset:
        return "", run_dims(dataset), lag
    return "species_", [*run_dims(dataset), *{"species"} & {*map(str, dataset.dims)}], lag


def displacement(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean square displacement over 4t, which levels off at the coefficient of self-diffusion.

    The thin lines are `self_diffusion`. It is a slope, so the curves reach it only as 1/t.
    """
    prefix, dims, dim = _by_species(dataset, "mean_square_displacement")
    ax, name = axes_or_new(ax), f"{prefix}mean_square_displacement"
    for ink, label, part in curves(dataset, dims):
        lag = coordinate(part, dim).variable
        over_time = part[[name, f"{name}_sem"]] / (4 * lag.where(lag > 0))
        band(ax, lag.values, over_time, name, ink, label or "measured")
        if np.isfinite(slope := part[f"{prefix}self_diffusion"].item()):
            ax.axhline(slope, color=ink.color, linewidth=0.5)
    if ax.get_legend_handles_labels()[1]:
        ax.set_xscale("log")
    if np.isfinite(dataset[f"{prefix}self_diffusion"]).any():
        ax.plot([], [], color="0.3" if dims else pen(0).color, linewidth=0.5, label="$D$")
    ratio = r"$\langle \Delta x^2 + \Delta y^2 \rangle / 4t$"
    return finish(ax, "time lag $t$", ratio, dataset, dims, is_full=bool(dims))


def _first_averaged(lag: np.ndarray) -> float:
    """The lags are evenly spaced as far as the autocorrelation is not averaged between them."""
    gaps = np.diff(lag)
    return lag[:-1][gaps > 1.5 * gaps[:1]].min(initial=np.inf)


def autocorrelation(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The velocity autocorrelation, over the lags at which it can be told from zero by eye.

    Those at which it is averaged are shaded, since a fast oscillation seems to die out there.
    """
    prefix, dims, dim = _by_species(dataset, "velocity_autocorrelation")
    ax, name, last = axes_or_new(ax), f"{prefix}velocity_autocorrelation", 0.0
    averaged = np.inf
    for ink, label, part in curves(dataset, dims):
        lag, value = coordinate(part, dim).values, part[name].values
        band(ax, lag, part, name, ink, label)
        least = np.maximum(_VISIBLE * value[:1], 4 * np.nan_to_num(part[f"{name}_sem"].values))
        last = lag[np.abs(value) > least].max(initial=last)
        averaged = min(averaged, _first_averaged(lag))
    ax.axhline(0, color="black", linewidth=0.6)
    if last:
        ax.set_xlim(0, 1.3 * last)
    if averaged < (end := ax.get_xlim()[1]):
        ax.axvspan(averaged, end, color="0.94", zorder=0, label="averaged between lags")
    product = r"$\langle \mathbf{v}(0) \cdot \mathbf{v}(t) \rangle$"
    return finish(ax, "time lag $t$", product, dataset, dims)


def transmission(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The share of the particles that cross the channel, by the side at which they enter."""
    require(dataset, "transmission", "It takes measure.tracers, and a reservoir.")
    prefix, dims, _ = _by_species(dataset, "transmission")
    ax, name = axes_or_new(ax), f"{prefix}transmission"
    sides = np.atleast_1d(dataset["side"].values)
    parts = list(curves(dataset, dims))
    for number, (ink, label, part) in enumerate(parts):
        beside = 0.06 * (number - (len(parts) - 1) / 2)
        points(ax, np.arange(len(sides)) + beside, part[name], part[f"{name}_sem"], ink, label)
    ax.set_xticks(np.arange(len(sides)), sides)
    ax.set(xlim=(-0.5, len(sides) - 0.5), ylim=(0, 1.25 * abs(ax.get_ylim()[1])))
    return finish(ax, "side of entry", "transmission", dataset, dims)
