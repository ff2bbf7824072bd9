"""The look of the studies' figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from .measured import Measured

MARKERS = "os^Dv<"
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_STYLE: Any = {
    "font.size": 8,
    "legend.fontsize": 6.5,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 3,
    "axes.titlesize": 8,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.labelsize": 7 for axis in "xy"},
    "xtick.top": True,
    "ytick.right": True,
}


@contextmanager
def panels_of(path: Path, panels: int, inches: Any) -> Iterator[Any]:
    """Yields the panels' axes, at most three to a row, and then saves the figure."""
    columns = 2 if panels == 4 else min(panels, 3)
    rows = -(-panels // columns)
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=inches or (3.2 * columns, 2.6 * rows), layout="constrained")
        axes = figure.subplots(rows, columns, squeeze=False).ravel()
        yield axes if panels > 1 else axes[0]
        figure.savefig(path, dpi=130)


def draw(ax: Any, x: Any, y: Measured, label: str = "", **look: Any) -> Any:
    """Points with error bars. Returns their colour."""
    look = {"fmt": "o", "mfc": "white", "mew": 0.7, "elinewidth": 0.7, **look}
    return ax.errorbar(x, y.value, np.nan_to_num(y.sem), label=label, **look)[0].get_color()


def level(ax: Any, y: Measured | float, label: str = "", colour: Any = "k") -> None:
    """A level line. One that was measured lies in the band of its error."""
    if isinstance(y, Measured):
        ax.axhspan(y.value - y.sem, y.value + y.sem, color=colour, alpha=0.15, linewidth=0)
        y = y.value
    ax.axhline(y, color=colour, linestyle=":", linewidth=0.8, label=label)


def against_eta(ax: Any, smallest: float) -> None:
    """A logarithmic axis of η that also has a place for η = 0."""
    ax.set_xscale("symlog", linthresh=smallest, linscale=0.6)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="η", xlim=(-0.25 * smallest, 1.5 * ax.dataLim.x1))
