"""What flows in at the terminals, and how that responds to them."""

import math
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..analysis.dimensions import count_of, point_dims, run_dims
from ..analysis.labels import selections
from ..errors import InputError
from ..estimation.estimate import with_error
from .canvas import axes_or_new, check_size, new_figure
from .panels import in_panels, panels_for, split_dims
from .style import FONT_POINTS, curves, finish, in_mathtext, points, require, side_by_side

_INFLOWS = ("particle_inflow", "energy_inflow", "heat_inflow")


def _draw(name: str, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    labels, runs = np.atleast_1d(dataset["terminal"].values), list(curves(dataset, dims))
    for (ink, legend, part), shift in zip(runs, side_by_side(len(runs)), strict=True):
        x = np.arange(len(labels)) + shift
        points(ax, x, part[name], part[f"{name}_sem"], ink, legend, markersize=3.5)
    ax.set_xticks(range(len(labels)), labels, rotation=30 * (len(labels) > 4))
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(xlim=(-0.6, len(labels) - 0.4), ymargin=0.2)
    if not dataset[name].any():
        ax.set(ylim=(-1, 1), yticks=[0])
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
        require(dataset, name, "It needs a reservoir or a thermal wall.")
        if "terminal" not in dataset[name].coords:
            raise InputError(f"The dataset's {name} is one of your own, and has no terminals.")
    dims = run_dims(dataset)
    shared = dims if ax else split_dims(dataset, dims)
    panels = (panels_for(partial(_draw, name), dataset, dims, shared) for name in _INFLOWS)
    by_run = zip(*panels, strict=True)
    return in_panels([one._replace(in_a_row=len(own)) for own in by_run for one in own], ax)


def _as_matrix(dataset: xr.Dataset) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The conductances and their errors in units of T, without the rows that no bath has."""
    terminals, carried = dataset["terminal"].values, dataset["inflow"].values
    labels = np.array([f"{name}, {what}" for name in terminals for what in carried])
    units = np.tile(
        np.where(carried == "heat", dataset["mean_temperature"].item(), 1), len(terminals)
    )
    values, errors = (
        dataset[name]
        .transpose("terminal", "inflow", "source", "affinity")
        .values.reshape(len(labels), -1)
        / np.outer(units, units)
        for name in ("conductance", "conductance_sem")
    )
    kept = values.any(axis=0)
    return values[np.ix_(kept, kept)], errors[np.ix_(kept, kept)], labels[kept].tolist()


def _draw_matrix(dataset: xr.Dataset, ax: Axes) -> None:
    values, errors, labels = _as_matrix(dataset)
    sizes = np.sqrt(np.abs(np.diag(values)))
    with np.errstate(all="ignore"):
        shades = values / np.outer(sizes, sizes)
    ax.imshow(shades, "RdBu_r", vmin=-2, vmax=2, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        text = with_error(value, float(errors[row, column])).replace("-", "−").replace(" ±", "\n±")
        ax.text(column, row, text, ha="center", va="center", fontsize=FONT_POINTS - 3)
    ax.set_xticks(range(len(labels)), [label.replace(", ", "\n") for label in labels])
    ax.set_yticks(range(len(labels)), labels)
    ax.tick_params(length=0, labelsize=FONT_POINTS - 2)
    ax.set_xlabel(r"driven by $\Delta\mu/T$ or $\Delta T/T$ at", fontsize=FONT_POINTS)
    ax.set_ylabel("inflow of particles or of heat$/T$ at", fontsize=FONT_POINTS)


def conductance(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the conductance matrix as a table, with heat in units of T, and a panel for each point.

    An entry's shade is its size relative to the diagonal entries of its row and its column.

    Args:
        dataset: The results of the method `gradient`, with side walls, spans or a thermostat.
        ax: Where to draw one point. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no conductances, or several points for one `ax`.

    Example:
        >>> probe = {"thermostat.temperature": 150, "channel.discs": 4, "run.time": 50}
        >>> ax = plots.conductance(gpu_lorentz.onsager(probe, "gradient"))
    """
    require(dataset, "conductance", "It needs the method gradient, and more than two whole ends.")
    if "source" not in dataset["conductance"].dims:
        raise InputError("dataset: needs the whole matrix `conductance`")
    dims = point_dims(dataset)
    check_size(count_of(dataset, dims), 0)
    parts = list(selections(dataset, dims))
    rows = len(_as_matrix(parts[0][1])[2])
    width, height = 1.5 + 0.62 * max(rows, 3), 0.9 + 0.33 * max(rows, 3)
    if len(parts) == 1:
        _draw_matrix(parts[0][1], ax := axes_or_new(ax, (width, height)))
        return ax
    if ax:
        raise InputError(f"dataset: one ax shows one point; select one along {', '.join(dims)}")
    across = math.isqrt(len(parts))
    down = math.ceil(len(parts) / across)
    figure = new_figure((across * width, down * height))
    for number, (label, part) in enumerate(parts):
        _draw_matrix(part, own := figure.add_subplot(down, across, number + 1))
        own.set_title(in_mathtext(label), loc="left", fontsize=FONT_POINTS - 1, pad=3)
    return figure.axes[0]
