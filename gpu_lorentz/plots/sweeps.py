"""An estimate against a swept key."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..analysis.dimensions import length_of, point_dims, swept_keys, zipped_with
from ..analysis.labels import LENGTH, entry_name, labels_by, name_in, selections
from ..analysis.relevance import matrix_entries
from ..analysis.selecting import listed_keys, swept_key
from ..errors import InputError
from ..model.keys import Name
from .panels import in_panels, panels_for, split_dims
from .scales import log_axes, make_logarithmic
from .style import finish, in_mathtext, pens_for, points, require

_RANGE_FOR_LOG_SCALE = 15
_MATRIX = ("flux", "force")
_X = "abscissa"  # the coordinate that holds each point's place on the horizontal axis


class Abscissa(NamedTuple):
    """What a sweep is drawn against: a swept key or the length, or the inverse of either."""

    key: str  # the swept key along which a curve runs
    values: xr.Variable
    label: str
    is_inverse: bool


def _length(dataset: xr.Dataset) -> Abscissa:
    """Curves run along the key that sets the length, or else along one that changes it."""
    keys = sorted(swept_keys(dataset), key=lambda k: k not in ("channel.discs", "channel.columns"))
    if "wall_x" in dataset.coords:
        lengths = length_of(dataset)
        for key in keys:
            (dim,) = dataset[key].dims
            if dim in lengths.dims and lengths.diff(dim).any():
                return Abscissa(key, lengths.variable, LENGTH.full, False)
    raise InputError(
        f"against: the length L does not vary here. The swept keys are: {listed_keys(dataset)}"
    )


def abscissa_of(dataset: xr.Dataset, against: str | None) -> Abscissa:
    typed = (against or next(iter(swept_keys(dataset)), "")).replace(" ", "")
    stem = typed.removeprefix("1/")
    if stem.lower() in ("l", "length"):
        found, brief = _length(dataset), LENGTH.symbol
    elif key := swept_key(dataset, stem):
        name = name_in(dataset, key)
        found, brief = Abscissa(key, dataset[key].variable, name.full, False), name.brief
    else:
        raise InputError(
            f"against: must be a swept key, L, or 1/ before either, not {against!r}. The swept "
            f"keys are: {listed_keys(dataset)}"
        )
    if stem == typed:
        return found
    if not found.values.all():
        raise InputError(
            f"against: {typed} is infinite where {stem} is 0. Select the other points."
        )
    return Abscissa(found.key, 1 / found.values, f"1/{brief}", True)


def _branches(dataset: xr.Dataset, key: str) -> dict[str, xr.Dataset]:
    """The dataset sorted by `key`: one curve, or if values repeat, one for each zipped value."""
    (dim,), values = dataset[key].dims, dataset[key].values
    dataset = dataset.isel({dim: np.argsort(values, kind="stable")})
    if len(set(values)) == len(values) or not (partners := zipped_with(dataset, key)):
        return {"": dataset}
    labels = np.array(labels_by(dataset, partners))
    return {str(label): dataset.isel({dim: labels == label}) for label in dict.fromkeys(labels)}


def _entries(dataset: xr.Dataset, name: str) -> list[tuple[str, xr.Dataset]]:
    """A matrix's entries, each after its symbol. Any other variable is its own only entry."""
    if not set(_MATRIX) & set(dataset[name].dims):
        return [("", dataset)]
    parts = (dataset.isel(place) for place in matrix_entries(dataset))
    return [(entry_name(part, name).brief, part) for part in parts]


def _varying_too(dataset: xr.Dataset, key: str) -> str:
    """For an axis: the zipped keys that also change along each curve."""
    partners = zipped_with(dataset, key) if "" in _branches(dataset, key) else []
    names = [name_in(dataset, one).brief for one in partners if len(np.unique(dataset[one])) > 1]
    return f" (varied with {', '.join(names)})" * bool(names)


def _is_wide(x: np.ndarray) -> bool:
    return x.min() >= 0 and x.max() > _RANGE_FOR_LOG_SCALE * x[x > 0].min(initial=x.max())


def _draw(
    name: str, across: Abscissa, log: str | None, dataset: xr.Dataset, dims: list[str], ax: Axes
) -> None:
    curves = [
        (", ".join(filter(None, (entry, branch, label))), part)
        for entry, whole in _entries(dataset, name)
        for branch, own in _branches(whole, across.key).items()
        for label, part in selections(own, dims)
    ]
    axes, x, values = log_axes(log), dataset[_X].values, dataset[name].values
    # A current that flows to the left has no logarithm, but its opposite has.
    is_flipped = "y" in axes and (values < 0).any() and not (values > 0).any()
    for (ink, label), (_, part) in zip(pens_for([c[0] for c in curves]), curves, strict=True):
        value = -part[name] if is_flipped else part[name]
        points(ax, part[_X], value, part[f"{name}_sem"], ink, label, linestyle=ink.linestyle)
    if log is None and not across.is_inverse and _is_wide(x):
        axes = "x"
    quantity = entry_name(dataset, name)
    if is_flipped:
        quantity = Name(quantity.words * bool(quantity.symbol), f"−{quantity.brief}")
    label = across.label + _varying_too(dataset, across.key)
    finish(ax, in_mathtext(label), in_mathtext(quantity.full), dataset, is_full=len(curves) > 1)
    for which in axes:
        make_logarithmic(ax, which)
    if across.is_inverse and "x" not in axes and x.min() > 0:
        ax.set_xlim(0, 1.08 * x.max())  # the limit is read off at 0


def sweep(
    dataset: xr.Dataset,
    name: str,
    against: str | None = None,
    ax: Axes | None = None,
    *,
    log: str | None = None,
) -> Axes:
    """Draws an estimate against a swept key, with error bars.

    Each other dimension of the estimate gives several curves. In a new figure, each entry of a
    matrix has a panel of its own.

    Args:
        dataset: The results of a sweep.
        name: The estimate, such as "kappa" or "energy_current".
        against: A swept key by its dotted or short name, or "L" for the channel's length. With
            "1/" before it, as in "1/L", the inverse. The default is the first swept key.
        ax: Where to draw. The default is a new figure.
        log: The logarithmic axes: "x", "y", "xy" or "none". By default that is x, if the key spans
            a factor above 15. An estimate that is negative throughout is drawn with its sign
            reversed, and an axis that must show 0 or both signs is linear around 0.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no such estimate, or no such key is swept.

    Example:
        >>> data = gpu_lorentz.run({"sweep.channel.discs": [4, 8, 16], "run.time": 200})
        >>> ax = plots.sweep(data, "energy_current", against="1/L")
    """
    require(dataset, name)
    across = abscissa_of(dataset, against)
    log_axes(log)
    dataset = dataset.assign_coords({_X: across.values})
    dims = [str(d) for d in dataset[name].dims if d not in (*dataset[across.key].dims, *_MATRIX)]
    dims.sort(key=lambda dim: dim not in point_dims(dataset))
    draw, shared = partial(_draw, name, across, log), dims if ax else split_dims(dataset, dims)
    entries = [dataset] if ax else [part for _, part in _entries(dataset, name)]
    return in_panels([one for part in entries for one in panels_for(draw, part, dims, shared)], ax)
