"""Lyapunov exponents, and Poincaré sections."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..analysis.dimensions import coordinate, run_dims, selections
from ..analysis.section import section_of
from .style import COLOURS, FONT_POINTS, axes_or_new, band, curves, finish, pen, points, require
from .sweeps import sweep

_REMEDY = "`lyapunov` measures it."
_MOST_CURVES = 24


def lyapunov(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The exponents against their rank."""
    require(dataset, "lyapunov", _REMEDY)
    ax = axes_or_new(ax)
    for ink, label, part in curves(dataset):
        points(ax, part["exponent"], part["lyapunov"], part["lyapunov_sem"], ink, label)
    ax.axhline(0, color="black", linewidth=0.6, zorder=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return finish(ax, "rank $i$", r"Lyapunov exponent $\lambda_i$", dataset)


def largest(dataset: xr.Dataset, name: str, against: str | None, ax: Axes) -> Axes:
    """Against a swept key. No other rank means the same in spectra of different lengths."""
    sweep(dataset.isel(exponent=0, missing_dims="ignore"), name, against, ax)
    ax.set_ylabel(r"largest Lyapunov exponent $\lambda_0$", fontsize=FONT_POINTS)
    return ax


def convergence(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The exponents against the measured time: some of a single run's, or each run's largest."""
    require(dataset, "lyapunov_running", _REMEDY)
    ax, dims = axes_or_new(ax), run_dims(dataset)
    if dims or "exponent" not in dataset.dims:
        parts = list(curves(dataset.isel(exponent=0, missing_dims="ignore")))
    else:
        spread = selections(dataset, ["exponent"], most=_MOST_CURVES)
        parts = [(pen(n)._replace(linestyle="-"), "", part) for n, (_, part) in enumerate(spread)]
    for ink, label, part in parts:
        band(ax, coordinate(part, "elapsed").values, part, "lyapunov_running", ink, label)
    if ax.has_data():
        ax.set_xscale("log")
    if not dims and (count := dataset.sizes.get("exponent", 1)) > _MOST_CURVES:
        ax.set_title(f"{_MOST_CURVES} of {count} exponents", fontsize="x-small", loc="right")
    which = "largest exponent" if dims else "Lyapunov exponent"
    return finish(ax, "measured time $t$", f"{which} up to $t$", dataset, is_full=True)


def section(events: xr.Dataset, disc: int | None = None, ax: Axes | None = None) -> Axes:
    """The Poincaré section of a `trajectory`: a dot for each collision, in Birkhoff coordinates.

    Args:
        events: From `trajectory`.
        disc: The number of one disc. The default lays all discs on top of each other, with the arc
            length in units of each one's radius.
        ax: Where to draw.

    Each particle has a colour, so that one that keeps to an island stands out.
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
