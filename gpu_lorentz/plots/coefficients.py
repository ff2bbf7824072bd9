"""The entries of the Onsager matrix, and of its transverse counterpart, side by side."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..analysis.dimensions import point_dims
from ..analysis.labels import entry_name
from ..analysis.relevance import matrix_entries
from ..estimation.estimate import with_error
from .panels import by_curves
from .style import FONT_POINTS, curves, finish, in_mathtext, points, require, side_by_side


def reduced(dataset: xr.Dataset, name: str) -> xr.Dataset:
    """The dataset with the matrix `name` and its error in the units of `onsager_reduced`."""
    scale = dataset["onsager_reduced"] / dataset["onsager"]
    return dataset.assign({key: dataset[key] * scale for key in (name, f"{name}_sem")})


def _draw(name: str, label: str, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    places, runs = matrix_entries(dataset), list(curves(dataset, dims))
    for (ink, legend, part), shift in zip(runs, side_by_side(len(runs)), strict=True):
        values, errors = (
            [part[key].isel(place).item() for place in places] for key in (name, f"{name}_sem")
        )
        points(ax, np.arange(len(places)) + shift, values, errors, ink, legend, markersize=3.5)
        for x, (value, error) in enumerate(zip(values, errors, strict=True) if not dims else ()):
            top = x, value + np.nan_to_num(error)
            look: Any = {"textcoords": "offset points", "ha": "center", "fontsize": FONT_POINTS - 2}
            text = with_error(value, error).replace("-", "−").replace(" ±", "\n±")
            ax.annotate(text, top, (0, 4), **look)
    symbols = (entry_name(dataset.isel(place), name).symbol.lower() for place in places)
    ax.set_xticks(range(len(places)), map(in_mathtext, symbols))
    ax.axhline(0, color="black", linewidth=0.6)
    ax.set(xlim=(-0.6, len(places) - 0.4), ymargin=0.2)
    finish(ax, "current and force", label, dataset, is_full=bool(dims))


def onsager(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the entries of the reduced Onsager matrix, with error bars.

    The method `gradient` measures l_ρu and l_uρ separately, so their agreement shows reciprocity.

    Args:
        dataset: The results of `gpu_lorentz.onsager`, by any method.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no Onsager matrix.

    Example:
        >>> ax = plots.onsager(gpu_lorentz.onsager({"run.time": 200}, "gradient"))
    """
    require(dataset, "onsager_reduced", "`onsager` measures it.")
    draw = partial(_draw, "onsager_reduced", "reduced Onsager coefficient")
    return by_curves(draw, dataset, ax, point_dims(dataset))


def hall(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the currents across the channel per force along it, reduced like the Onsager matrix.

    h_ρρ is the Hall effect, and h_uu the Righi–Leduc effect.

    Args:
        dataset: The results of the method `gradient`, in a magnetic field.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no `onsager_transverse`.

    Example:
        >>> field = {"field.magnetic": 10, "run.time": 200}
        >>> ax = plots.hall(gpu_lorentz.onsager(field, "gradient"))
    """
    require(dataset, "onsager_transverse", "It needs the method gradient, and field.magnetic.")
    draw = partial(_draw, "onsager_transverse", "reduced transverse coefficient")
    return by_curves(draw, reduced(dataset, "onsager_transverse"), ax, point_dims(dataset))
