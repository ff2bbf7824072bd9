"""Logarithmic axes that lose no point."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from ..errors import InputError

_MOST_OWN_TICKS = 6


def log_axes(log: str | None) -> str:
    """The letters of the axes that are to be logarithmic, out of "x", "y", "xy" or "none"."""
    axes = "" if log is None else str(log).strip().lower()
    if axes not in ("", "x", "y", "xy", "yx", "none"):
        raise InputError(f"log: must be x, y, xy or none, not {log!r}")
    return axes.replace("none", "")


def make_logarithmic(ax: Axes, which: str) -> None:
    """Makes the axis "x" or "y" logarithmic, but linear around 0 if any value is 0 or negative."""
    column, axis = "xy".index(which), getattr(ax, f"{which}axis")
    drawn = [line.get_xydata() for line in ax.lines if line.get_transform() == ax.transData]
    values = np.concatenate([np.asarray(one)[:, column] for one in drawn] or [np.empty(0)])
    values = np.unique(values[np.isfinite(values)])
    if not values.any():
        return
    smallest = np.abs(values[values != 0]).min()
    if values[0] <= 0 and (which == "y" or len(values) > _MOST_OWN_TICKS):
        smallest = 10 ** np.floor(np.log10(smallest))  # so that no tick falls in the linear part
    decades = np.log10(np.abs(values).max() / smallest)
    look = {} if values[0] > 0 else {"linthresh": smallest, "linscale": max(0.6, decades / 4)}
    getattr(ax, f"set_{which}scale")("symlog" if look else "log", **look)
    if look:
        axis.label.set_text(
            f"{axis.label.get_text()}\n(logarithmic beyond ±{smallest:.2g})".strip()
        )
    if values[0] == 0:
        getattr(ax, f"set_{which}lim")(-0.2 * smallest, 1.4 * values[-1])
    if which == "x" and len(values) <= _MOST_OWN_TICKS:
        axis.set_ticks(values)
    elif not look and values[-1] < 100 * smallest:
        is_narrow = values[-1] < 5 * smallest  # the locator falls back on even ticks if none fits
        axis.set_major_locator(LogLocator(subs=range(1, 10) if is_narrow else (1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
