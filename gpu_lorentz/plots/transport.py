"""What the equilibrium methods read the Onsager coefficients from."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..analysis.dimensions import coordinate
from ..analysis.labels import entry_name, selections
from .coefficients import reduced
from .panels import by_runs
from .style import Pen, band, finish, in_mathtext, pen, points, require


def _reduced_entries(part: xr.Dataset, name: str) -> Iterator[tuple[Pen, str, xr.Dataset]]:
    """The pen, the label and the reduced curve of each of the three coefficients."""
    part = reduced(part, name)
    for number, (flux, force) in enumerate([(0, 0), (0, 1), (1, 1)]):
        entry = part.isel(flux=flux, force=force)
        yield pen(number), in_mathtext(entry_name(entry, "onsager_reduced").symbol), entry


def _shade(ax: Axes, x: np.ndarray, used: np.ndarray, label: str) -> None:
    if used.any():
        ax.axvspan(x[used].min(), x[used].max(), color="0.88", zorder=0, label=label)


def _draw_spectra(part: xr.Dataset, ax: Axes) -> None:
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
        ax.plot([], [], linewidth=0.7, markersize=2.8, mfc="white", label=f"mode {mode}", **key)
    _shade(ax, frequency, np.nansum(part["plateau_weight"].values, axis=0) > 0, "plateau")
    if np.any(part["spectrum"] > 0):
        ax.set(xscale="log", yscale="log")
    finish(ax, r"frequency $\omega$", r"reduced $S_{ab}(k, \omega)$", part)


def spectra(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the Green–Kubo spectra, with a panel for each run.

    The plateau's window is shaded, and the level lines are the coefficients that were read there.

    Args:
        dataset: The results of the method `green-kubo`.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no spectra.

    Example:
        >>> ax = plots.spectra(gpu_lorentz.onsager({"run.time": 500}, "green-kubo"))
    """
    require(dataset, "spectrum", "It needs the method green-kubo.")
    return by_runs(_draw_spectra, dataset, ax, legends_agree="mode_value" not in dataset.coords)


def _draw_moments(part: xr.Dataset, ax: Axes) -> None:
    lag = coordinate(part, "lag")
    for ink, label, entry in _reduced_entries(part, "helfand_moment"):
        ax.axhline(entry["onsager_reduced"].item(), color=ink.color, linewidth=0.5)
        rates = entry[["helfand_moment", "helfand_moment_sem"]] / lag.variable
        band(ax, lag.values, rates, "helfand_moment", ink, label)
    _shade(ax, lag.values, np.nan_to_num(part["slope_weight"].values) != 0, "window")
    if np.any(part["helfand_moment"] > 0):
        ax.set_xscale("log")
    finish(ax, "time lag $t$", "reduced $M_{ab}(t)/t$", part)


def helfand(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the products of the Helfand moments over their lag, with a panel for each run.

    The window of the fit is shaded, and the level lines are the coefficients. The curves approach
    them only as 1/t, and those of the bulk also differ by the long-time tail.

    Args:
        dataset: The results of the method `helfand`.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no Helfand moments.

    Example:
        >>> ax = plots.helfand(gpu_lorentz.onsager({"run.time": 200}))
    """
    require(dataset, "helfand_moment", "It needs the method helfand.")
    return by_runs(_draw_moments, dataset, ax)
