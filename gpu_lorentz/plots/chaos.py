"""Lyapunov exponents, and Poincaré sections."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..analysis.dimensions import coordinate, run_dims
from ..analysis.section import section_of
from .canvas import axes_or_new
from .panels import by_curves
from .style import COLOURS, FONT_POINTS, band, curves, finish, points, require

_REMEDY = "`lyapunov` measures it."


def _draw_spectrum(dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    for ink, label, part in curves(dataset, dims):
        points(ax, part["exponent"], part["lyapunov"], part["lyapunov_sem"], ink, label)
    ax.axhline(0, color="black", linewidth=0.6, zorder=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    finish(ax, "rank $i$", "lyapunov", dataset)


def lyapunov(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the Lyapunov exponents against their rank, with error bars.

    Args:
        dataset: The results of `gpu_lorentz.lyapunov`.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no exponents.

    Example:
        >>> ring = {"left.kind": "periodic", "right.kind": "periodic", "channel.discs": 4}
        >>> ring |= {"gas.particles": 3, "gas.temperature": 1}
        >>> ax = plots.lyapunov(gpu_lorentz.lyapunov(ring))
    """
    require(dataset, "lyapunov", _REMEDY)
    return by_curves(_draw_spectrum, dataset, ax)


def _draw_convergence(dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    is_spectrum = dims == ["exponent"]  # its curves lie in the order of their ranks, unlabelled
    for ink, label, part in curves(dataset, dims):
        time = coordinate(part, "elapsed").values
        band(ax, time, part, "lyapunov_running", ink, "" if is_spectrum else label)
    if ax.has_data():
        ax.set_xscale("log")
    which = "Lyapunov exponent" if is_spectrum or not dims else "largest exponent"
    finish(ax, "measured time $t$", f"{which} up to $t$", dataset, is_full=True)


def convergence(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the exponents as measured up to each time: all of one run, or each run's largest.

    Args:
        dataset: The results of `gpu_lorentz.lyapunov`.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no exponents.

    Example:
        >>> ring = {"left.kind": "periodic", "right.kind": "periodic", "channel.discs": 4}
        >>> ring |= {"gas.particles": 3, "gas.temperature": 1}
        >>> ax = plots.convergence(gpu_lorentz.lyapunov(ring))
    """
    require(dataset, "lyapunov_running", _REMEDY)
    if run_dims(dataset) or "exponent" not in dataset.dims:
        return by_curves(_draw_convergence, dataset.isel(exponent=0, missing_dims="ignore"), ax)
    return by_curves(_draw_convergence, dataset, ax, ["exponent"])


def section(events: xr.Dataset, disc: int | None = None, ax: Axes | None = None) -> Axes:
    """Draws a trajectory's Poincaré section: a dot for each collision, in Birkhoff coordinates.

    Each particle has a colour, so one that stays on an island stands out.

    Args:
        events: From `gpu_lorentz.trajectory`.
        disc: The number of one disc. The default lays all discs on top of each other, with the arc
            length in units of each one's radius.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If `events` is not a trajectory, or has no such disc.

    Example:
        >>> ax = plots.section(gpu_lorentz.trajectory(time=10))
    """
    hits, ax = section_of(events, disc), axes_or_new(ax)
    count = hits.sizes["event"]
    angles = hits["arc_length"].values / hits["radius"].values
    colours = np.array(COLOURS)[np.unique(hits["serial"], return_inverse=True)[1] % len(COLOURS)]
    size = float(np.clip(6000 / max(count, 1), 0.08, 6))
    if count:
        ax.scatter(angles, hits["sine"], size, colours, linewidths=0, rasterized=count > 5000)
    ax.set(xlim=(0, 2 * np.pi), ylim=(-1, 1))
    ax.set_xticks(np.arange(5) * np.pi / 2, ["0", "π/2", "π", "3π/2", "2π"])
    where = "" if disc is None else f" with disc {disc}"
    ax.set_title(f"{count:,} collisions{where}", fontsize=FONT_POINTS - 1.5, loc="right")
    return finish(ax, "arc length over radius, $s/r$", r"$p = \sin\varphi$")
