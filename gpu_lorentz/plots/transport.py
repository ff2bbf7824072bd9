"""What the equilibrium methods read the Onsager coefficients from."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..analysis.dimensions import coordinate, run_dims, selections
from .style import Pen, axes_or_new, band, finish, pen, points, require

_ENTRIES = {(0, 0): r"\rho\rho", (0, 1): r"\rho u", (1, 1): "uu"}


def _reduced_entries(part: xr.Dataset, name: str) -> Iterator[tuple[Pen, str, xr.Dataset]]:
    """The three coefficients, in the units of `onsager_reduced`."""
    for number, ((flux, force), subscript) in enumerate(_ENTRIES.items()):
        entry = part.isel(flux=flux, force=force)
        scale = entry["onsager_reduced"] / entry["onsager"]
        scaled = {key: entry[key] * scale for key in (name, f"{name}_sem")}
        yield pen(number), f"${subscript}$", entry.assign(scaled)


def _first_run(dataset: xr.Dataset, ax: Axes) -> xr.Dataset:
    label, part = next(selections(dataset, run_dims(dataset)))
    ax.set_title(label, fontsize="x-small", loc="right")
    return part


def _shade(ax: Axes, x: np.ndarray, used: np.ndarray, label: str) -> None:
    if used.any():
        ax.axvspan(x[used].min(), x[used].max(), color="0.88", zorder=0, label=label)


def spectra(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The Green–Kubo spectra of the first run, with the plateau's window and values."""
    require(dataset, "spectrum", "It takes the method green-kubo.")
    ax = axes_or_new(ax)
    part = _first_run(dataset, ax)
    frequency = coordinate(part, "frequency").values
    for ink, label, entry in _reduced_entries(part, "spectrum"):
        ax.axhline(entry["onsager_reduced"].item(), color=ink.color, linewidth=0.7, label=label)
        for number, (_, wave) in enumerate(selections(entry, ["mode"])):
            # The lowest frequencies of a short run are all noise.
            value = wave["spectrum"].where(wave["spectrum"] > wave["spectrum_sem"].fillna(0))
            look = pen(number)._replace(color=ink.color)
            points(ax, frequency, value, wave["spectrum_sem"], look, linestyle=look.linestyle)
    for number, mode in enumerate(coordinate(part, "mode").values):
        key = pen(number)._replace(color="black")._asdict()
        ax.plot([], [], linewidth=0.7, markersize=2.8, mfc="white", label=f"$k$ = {mode}", **key)
    _shade(ax, frequency, np.nansum(part["plateau_weight"].values, axis=0) > 0, "plateau")
    if np.any(part["spectrum"] > 0):
        ax.set(xscale="log", yscale="log")
    return finish(ax, r"frequency $\omega$", r"reduced spectrum $l_{ab}(k, \omega)$", part, [])


def helfand(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The first run's Helfand moments over their lag, with the window and the coefficients.

    The bulk's coefficients differ from the curves by the long-time tail.
    """
    require(dataset, "helfand_moment", "It takes the method helfand.")
    ax = axes_or_new(ax)
    part = _first_run(dataset, ax)
    lag = coordinate(part, "lag")
    for ink, label, entry in _reduced_entries(part, "helfand_moment"):
        ax.axhline(entry["onsager_reduced"].item(), color=ink.color, linewidth=0.5)
        rates = entry[["helfand_moment", "helfand_moment_sem"]] / lag.variable
        band(ax, lag.values, rates, "helfand_moment", ink, label)
    _shade(ax, lag.values, np.nan_to_num(part["slope_weight"].values) != 0, "window")
    if np.any(part["helfand_moment"] > 0):
        ax.set_xscale("log")
    return finish(ax, "time lag $t$", r"reduced moments over $t$", part, [])
