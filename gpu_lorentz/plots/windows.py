"""The ladder of windows from which the cumulants' rates are read."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from ..analysis.dimensions import coordinate, run_dims
from ..analysis.labels import name_in
from ..errors import InputError
from .panels import in_panels, panels_for
from .style import band, curves, finish, in_mathtext, key_to, points, require

# The view is that of the windows within this factor of the one that was read. Before those the
# slopes are far off, and after them all noise.
_NEIGHBOURHOOD = 4.01


def _draw(name: str, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    running, window = f"{name}_running", coordinate(dataset, "window").values
    read = dataset["cumulant_window"].item()
    for ink, label, part in curves(dataset, dims):
        band(ax, window, part, running, ink, label)
        points(ax, read, part[name], part[f"{name}_sem"], ink._replace(marker="o"), markersize=4)
    key_to(ax, "the rate", marker="o", color="black")
    near = dataset.isel(window=np.abs(np.log(window / read)) < np.log(_NEIGHBOURHOOD))
    reach = np.array([near[running] + sign * near[f"{running}_sem"].fillna(0) for sign in (-1, 1)])
    if (reach := reach[np.isfinite(reach)]).any():
        low, high = min(reach.min(), 0), max(reach.max(), 0)
        ax.set(xscale="log", ylim=(1.1 * low, 1.1 * high))
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1,) if window[-1] > 300 * window[0] else (1, 3))
        )
        ax.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    finish(ax, "window", in_mathtext(f"slope of {name_in(dataset, name).brief}"), dataset)


def cumulants(dataset: xr.Dataset, name: str = "particle_cumulant", ax: Axes | None = None) -> Axes:
    """Draws a cumulant's slope against the window, with a panel for each run and order from 2 on.

    A point marks the rate that was read. It should lie on a plateau.

    Args:
        dataset: The results of a job with `measure.cumulants`.
        name: "particle_cumulant" or "energy_cumulant".
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes of the first panel.

    Raises:
        InputError: If the dataset has no such cumulants.

    Example:
        >>> ax = plots.cumulants(gpu_lorentz.run({"measure.cumulants": True, "channel.discs": 4}))
    """
    require(
        dataset,
        f"{name}_running",
        "" if "window" in dataset.dims else "It needs measure.cumulants.",
    )
    if "window" not in dataset[f"{name}_running"].dims or not (dataset["order"] > 1).any():
        raise InputError("dataset: the figure needs the windows, and an order above 1")
    if not {"terminal", "cumulant_window"} <= {*dataset[name].coords}:
        raise InputError(f"One of your own variables has replaced {name} or its cumulant_window.")
    if "order" in dataset.dims:
        dataset = dataset.isel(order=dataset["order"].values > 1)
    terminals, orders = ([dim] * (dim in dataset.dims) for dim in ("terminal", "order"))
    dims = [*run_dims(dataset), *orders, *terminals]
    return in_panels(panels_for(partial(_draw, name), dataset, dims, terminals), ax)
