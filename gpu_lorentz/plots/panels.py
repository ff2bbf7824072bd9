"""Spreads the curves of a sweep over panels, so that none is dropped and each can be read."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..analysis.dimensions import count_of, run_dims, swept_keys, zipped_with
from ..analysis.labels import selections
from .canvas import axes_or_new, check_size, new_figure
from .style import COLOURS, FONT_POINTS, in_mathtext, legend_columns

# Draws one curve for each combination along some dimensions of a dataset.
DrawCurves = Callable[[xr.Dataset, list[str], Axes], object]

_FEW_CURVES = 4  # that a legend can tell apart by two keys
_MOST_IN_A_ROW = 6
_PANEL_INCHES = (2.6, 2.2)
_PANEL_INCHES_WITH_LEGEND = (3.6, 2.8)
# Panels get one vertical scale if it is at most so many times as wide as the narrowest would be.
_MOST_STRETCH = 4


class Panel(NamedTuple):
    title: str
    fill: Callable[[Axes], object]
    in_a_row: int  # how many neighbouring panels differ in one key only


def split_dims(dataset: xr.Dataset, dims: list[str], first: str = "") -> list[str]:
    """Those of `dims` whose curves share a panel: `first` or the longest, and any that fit in."""
    shared: list[str] = []
    for dim in sorted(dims, key=lambda dim: (dim != first, -dataset.sizes[dim])):
        if not shared or count_of(dataset, [*shared, dim]) <= _FEW_CURVES:
            shared.append(dim)
    return [dim for dim in dims if dim in shared]


def _shape(count: int, in_a_row: int) -> tuple[int, int]:
    """The rows and columns of the grid. `in_a_row` panels belong together, if a row holds them."""
    across = 2 if count == 4 else max(min(count, 3), math.isqrt(count))
    if 1 < in_a_row < count and in_a_row <= _MOST_IN_A_ROW:
        across = in_a_row
    return math.ceil(count / across), across


def _subdivided(ax: Axes, count: int, shape: tuple[int, int]) -> list[Axes]:
    """Makes the caller's axes the first panel, and adds the others in the room that they took."""
    grid: Any
    if room := ax.get_subplotspec():
        grid = room.subgridspec(*shape)
    else:
        box: Any = dict(
            zip(("left", "bottom", "right", "top"), ax.get_position().extents, strict=True)
        )
        grid = ax.figure.add_gridspec(*shape, **box)
    ax.set_subplotspec(grid[0])
    return [ax, *(ax.figure.add_subplot(grid[number]) for number in range(1, count))]


def _share_scale(axes: list[Axes]) -> None:
    """Gives all panels one vertical scale, unless that would flatten one of them."""
    are_square = all(ax.get_xlim() == ax.get_ylim() for ax in axes)  # as maps of matrices are
    if are_square or len({(ax.get_ylabel(), ax.get_yscale()) for ax in axes}) > 1:
        return
    limits = np.array([ax.get_ylim() for ax in axes])
    places = axes[0].yaxis.get_transform().transform(limits.ravel()).reshape(limits.shape)
    if np.ptp(places) <= _MOST_STRETCH * np.ptp(places, axis=1).min():
        for ax in axes:
            ax.set_ylim(limits.min(), limits.max())


def _share_legend(axes: list[Axes], across: int) -> None:
    """Puts one legend beneath all panels. A label has the same pen in each."""
    entries: dict[str, Any] = {}
    for ax in axes:
        if legend := ax.get_legend():
            legend.remove()
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = legend_columns(list(entries), across * _PANEL_INCHES[0])
        look: Any = {"fontsize": FONT_POINTS - 1, "frameon": False, "ncols": columns}
        axes[0].figure.legend(entries.values(), entries, loc="outside lower center", **look)


def in_panels(panels: Sequence[Panel], ax: Axes | None, legends_agree: bool = True) -> Axes:
    """Fills the panels, in a new figure or in the place of `ax`, and returns the first."""
    rows, across = _shape(len(panels), panels[0].in_a_row)
    if len(panels) == 1:
        axes = [axes_or_new(ax)]
    elif ax is None:
        width, height = _PANEL_INCHES if legends_agree else _PANEL_INCHES_WITH_LEGEND
        figure = new_figure((across * width, rows * height + 0.4))
        axes = [figure.add_subplot(rows, across, number + 1) for number in range(len(panels))]
    else:
        axes = _subdivided(ax, len(panels), (rows, across))
    for (title, fill, _), own in zip(panels, axes, strict=True):
        fill(own)
        keeps_legend = ax is not None or not legends_agree
        if title and keeps_legend and (legend := own.get_legend()):  # which may stand in its place
            legend.set_title(in_mathtext(title))
            legend.get_title().set_fontsize(FONT_POINTS)
        elif title:
            own.set_title(in_mathtext(title), loc="left", fontsize=FONT_POINTS, pad=3)
    if len(axes) > 1:
        _share_scale(axes)
        if ax is None and legends_agree:
            _share_legend(axes, across)
    return axes[0]


def panels_for(
    draw: DrawCurves, dataset: xr.Dataset, dims: list[str], shared: list[str]
) -> list[Panel]:
    """A panel for each combination along `dims` but `shared`, along which it has its curves."""
    apart = [dim for dim in dims if dim not in shared]
    check_size(count_of(dataset, apart), count_of(dataset, dims))

    def filler(part: xr.Dataset) -> Callable[[Axes], object]:
        return lambda ax: draw(part, shared, ax)

    in_a_row = count_of(dataset, apart[-1:])
    return [Panel(title, filler(part), in_a_row) for title, part in selections(dataset, apart)]


def _groups(dataset: xr.Dataset, dims: list[str]) -> list[xr.Dataset]:
    """Divides points that fill no grid, as a merge can leave them, by their first key's value."""
    for dim in dims:
        if (
            dim in swept_keys(dataset)
            and zipped_with(dataset, dim)
            and dataset.sizes[dim] > len(COLOURS)
        ):
            values = dataset[dim].values
            if len(distinct := np.unique(values)) <= len(values) / 2:
                check_size(len(distinct), count_of(dataset, dims))
                return [dataset.isel({dim: values == value}) for value in distinct]
    return [dataset]


def by_curves(
    draw: DrawCurves,
    dataset: xr.Dataset,
    ax: Axes | None,
    dims: list[str] | None = None,
    first: str = "",
) -> Axes:
    """A curve for each run, or along `dims`. Axes that the caller gives get all of them."""
    dims = run_dims(dataset) if dims is None else dims
    if not ax and len(groups := _groups(dataset, dims)) > 1:
        panels = [panels_for(draw, one, dims, split_dims(one, dims)) for one in groups]
        return in_panels([panel for own in panels for panel in own], ax, legends_agree=False)
    shared = dims if ax else split_dims(dataset, dims, first)
    return in_panels(panels_for(draw, dataset, dims, shared), ax)


def by_runs(
    draw: Callable[[xr.Dataset, Axes], object],
    dataset: xr.Dataset,
    ax: Axes | None,
    dims: list[str] | None = None,
    legends_agree: bool = True,
) -> Axes:
    """A panel for each run, or along `dims`: for figures in which one run has many curves."""
    dims = run_dims(dataset) if dims is None else dims
    panels = panels_for(lambda part, _, own: draw(part, own), dataset, dims, [])
    return in_panels(panels, ax, legends_agree)
