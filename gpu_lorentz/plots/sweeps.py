"""An estimate against a swept key."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ..analysis.dimensions import labels_by, swept_keys, zipped_with
from ..errors import InputError
from .style import axes_or_new, curves, finish, pen, points, require, shortened

_RANGE_FOR_LOG_SCALE = 15
_MOST_OWN_TICKS = 5


def _branches(dataset: xr.Dataset, against: str) -> dict[str, xr.Dataset]:
    """In the order of `against`. If its values repeat, the keys zipped with it part the curves."""
    (dim,), x = dataset[against].dims, dataset[against].values
    dataset = dataset.isel({dim: np.argsort(x, kind="stable")})
    if len(set(x)) == len(x) or not (partners := zipped_with(dataset, against)):
        return {"": dataset}
    labels = np.array(labels_by(dataset, partners))
    return {str(label): dataset.isel({dim: labels == label}) for label in dict.fromkeys(labels)}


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
    parts = (
        (", ".join(filter(None, (shortened(branch), label))), part)
        for branch, own in _branches(dataset, str(against)).items()
        for _, label, part in curves(own, others)
    )
    for number, (label, part) in enumerate(parts):
        ink, value, error = pen(number), part[name], part[f"{name}_sem"]
        points(ax, part[against], value, error, ink, label, linestyle=ink.linestyle)
    if x.min() > 0 and x.max() > _RANGE_FOR_LOG_SCALE * x.min():
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
        if len(x) <= _MOST_OWN_TICKS:
            ax.set_xticks(x)
    return finish(ax, str(against), name, dataset, others)
