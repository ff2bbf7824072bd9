"""An estimate against a swept key."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ..analysis.dimensions import swept_keys
from ..errors import InputError
from .style import axes_or_new, curves, finish, points, require

_RANGE_FOR_LOG_SCALE = 15
_MOST_OWN_TICKS = 5


def sweep(
    dataset: xr.Dataset, name: str, against: str | None = None, ax: Axes | None = None
) -> Axes:
    """`against` defaults to the first swept key. Each other dimension gives several curves."""
    require(dataset, name)
    keys = swept_keys(dataset)
    against = against or next(iter(keys), None)
    if against not in keys:
        raise InputError(
            f"against: must be a swept key; those here are: {', '.join(keys) or 'none'}"
        )
    ax = axes_or_new(ax)
    others = [str(dim) for dim in dataset[name].dims if dim not in dataset[against].dims]
    x = dataset[against].values
    order = np.argsort(x)
    for ink, label, part in curves(dataset, others):
        value, error = part[name].values[order], part[f"{name}_sem"].values[order]
        points(ax, x[order], value, error, ink, label, linestyle=ink.linestyle)
    if x.min() > 0 and x.max() > _RANGE_FOR_LOG_SCALE * x.min():
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
        if len(x) <= _MOST_OWN_TICKS:
            ax.set_xticks(x)
    return finish(ax, str(against), name, dataset, others)
