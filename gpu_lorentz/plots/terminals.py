"""What flows in at the terminals."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..analysis.dimensions import run_dims
from ..errors import InputError
from .panels import in_panels, panels_for, split_dims
from .style import curves, finish, points, require, side_by_side

_INFLOWS = ("particle_inflow", "energy_inflow", "heat_inflow")


def _draw(name: str, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    labels, runs = np.atleast_1d(dataset["terminal"].values), list(curves(dataset, dims))
    for (ink, legend, part), shift in zip(runs, side_by_side(len(runs)), strict=True):
        x = np.arange(len(labels)) + shift
        points(ax, x, part[name], part[f"{name}_sem"], ink, legend, markersize=3.5)
    ax.set_xticks(range(len(labels)), labels)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(xlim=(-0.6, len(labels) - 0.4), ymargin=0.2)
    finish(ax, "terminal", name, dataset, is_full=bool(dims))


def inflows(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the inflows of particles, energy and heat at each terminal, with a panel for each.

    Args:
        dataset: The results of a job with a bath.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes of the first panel.

    Raises:
        InputError: If the dataset has no inflows.

    Example:
        >>> ax = plots.inflows(gpu_lorentz.run({"run.time": 200}))
    """
    for name in _INFLOWS:
        require(dataset, name, "It takes a reservoir or a thermal wall.")
        if "terminal" not in dataset[name].coords:
            raise InputError(f"The dataset's {name} is one of your own, and has no terminals.")
    dims = run_dims(dataset)
    shared = dims if ax else split_dims(dataset, dims)
    panels = (panels_for(partial(_draw, name), dataset, dims, shared) for name in _INFLOWS)
    by_run = zip(*panels, strict=True)
    return in_panels([one._replace(in_a_row=len(own)) for own in by_run for one in own], ax)
