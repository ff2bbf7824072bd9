"""An engine's efficiency against its power, as the load varies."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..analysis.dimensions import point_dims, swept_keys
from ..analysis.labels import name_in
from ..analysis.selecting import listed_keys, swept_key
from ..errors import InputError
from ..measures.engine import is_load, is_ours
from .panels import by_curves
from .style import curves, finish, in_mathtext, points, require

_SHARE = "efficiency_over_carnot"


def _load_of(dataset: xr.Dataset, typed: str | None) -> str:
    keys = swept_keys(dataset)
    loads = [*filter(is_load, keys)]
    if not keys:
        raise InputError("The dataset has no sweep. A loop needs a sweep over the load.")
    if key := swept_key(dataset, typed) if typed else next(reversed(loads or keys), None):
        return key
    raise InputError(f"load: must be a swept key. The swept keys are: {listed_keys(dataset)}")


def _draw(load: str, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    name = "net_power" if is_ours(dataset, "net_power") else "power"
    for ink, label, part in curves(dataset.sortby(load), dims):
        power, share = part[name].values, part[_SHARE].values
        error = np.nan_to_num(part[f"{name}_sem"].values[np.isfinite(power + share)])
        look = {"xerr": error, "linestyle": ink.linestyle}
        points(ax, power, share, part[f"{_SHARE}_sem"], ink, label, **look)
    ax.set(xlim=(0, None), ylim=(0, None))
    across = f"{name_in(dataset, name).full}, as {name_in(dataset, load).brief} varies"
    finish(ax, in_mathtext(across), _SHARE, dataset, is_full=bool(dims))


def engine(dataset: xr.Dataset, ax: Axes | None = None, *, load: str | None = None) -> Axes:
    """Draws the loop of efficiency against power, with a curve for each value of other keys.

    The efficiency is a share of Carnot's. In an electric field the power is `net_power`. Points
    at which the channel is no engine are left out.

    Args:
        dataset: The results of a sweep between reservoirs of different temperatures.
        ax: Where to draw. The default is a new figure.
        load: The swept key that varies along a loop. The default is the last that sets a
            reservoir's density or μ/T or the electric field, or else the last of all.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no efficiency, or no such key is swept.

    Example:
        >>> loads = {"sweep.left.density": [0.3, 0.4, 0.5], "channel.discs": 4, "run.time": 200}
        >>> ax = plots.engine(gpu_lorentz.run(loads))
    """
    for name in ("power", _SHARE):
        require(dataset, name, "It needs two reservoirs of different temperatures.")
        if not is_ours(dataset, name):
            raise InputError(f"The dataset's {name} is one of your own, not the engine's.")
    key = _load_of(dataset, load)
    others = [dim for dim in point_dims(dataset) if dim not in dataset[key].dims]
    return by_curves(partial(_draw, key), dataset, ax, others)
