"""The look that all figures share."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import ScalarFormatter

from ..analysis.dimensions import check_is_dataset, estimates
from ..analysis.labels import name_in, selections, typeset
from ..errors import InputError
from .canvas import COLUMN_INCHES

FONT_POINTS = 8

# Okabe and Ito's colours, which colour-blind readers can tell apart; markers and dashes repeat
# the distinction for print in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^Dv<"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)))

# With more curves than this, the legend names only so many, evenly spread along their colours.
_MOST_LABELS = 12
_UNNAMED = "_unnamed"  # Matplotlib keeps such a label out of the legend


class Pen(NamedTuple):
    color: Any
    marker: str
    linestyle: Any


def pen(number: int) -> Pen:
    number %= len(COLOURS)
    return Pen(COLOURS[number], _MARKERS[number], _DASHES[number])


def in_mathtext(label: str) -> str:
    """Sets the symbols of a plain label, such as l_ρu or T_left, as mathematics."""

    def mark(letter: str, subscript: str) -> str:
        is_word = len(subscript) > 2 or subscript.isupper()
        below = rf"\mathrm{{{subscript}}}" if is_word else subscript
        return "$" + letter.replace("ℒ", r"\mathcal{L}") + f"_{{{below}}}" * bool(subscript) + "$"

    return typeset(label.replace("$", ""), mark)


def pens_for(labels: Sequence[str]) -> list[tuple[Pen, str]]:
    """A pen for each curve, and its text in the legend. Many curves get graded colours."""
    count = len(labels)
    named = set(np.linspace(0, count - 1, min(count, _MOST_LABELS)).round())
    found = []
    for number, label in enumerate(labels):
        ink = pen(number)
        if count > len(COLOURS):
            colour = colormaps["viridis"](0.9 * number / (count - 1))
            ink = ink._replace(color=colour, linestyle="-")
        found.append((ink, in_mathtext(label) if number in named else _UNNAMED))
    return found


def require(dataset: xr.Dataset, name: str, remedy: str = "") -> None:
    check_is_dataset(dataset)
    if name not in dataset or f"{name}_sem" not in dataset:
        remedy = remedy or f"It has {', '.join(sorted(estimates(dataset))) or 'none'}."
        raise InputError(f"The dataset has no estimate {name!r}. {remedy}")


def curves(dataset: xr.Dataset, dims: list[str]) -> Iterator[tuple[Pen, str, xr.Dataset]]:
    """The pen, the label and the data of each combination along `dims`."""
    parts = list(selections(dataset, dims))
    for (ink, label), (_, part) in zip(pens_for([one[0] for one in parts]), parts, strict=True):
        yield ink, label, part


def side_by_side(count: int) -> np.ndarray:
    """Shifts along an axis of categories, which keep so many points of one category apart."""
    return min(0.1, 0.7 / count) * (np.arange(count) - (count - 1) / 2)


def band(ax: Axes, x: Any, part: xr.Dataset, name: str, ink: Pen, label: str = "") -> None:
    """Draws an estimate as a line, in a band of one standard error either way."""
    value, error = part[name].values, part[f"{name}_sem"].values
    value = np.where(np.isfinite(value), value, np.nan)
    if np.isfinite(value).sum() == 1:
        points(ax, x, value, error, ink, label)
    elif np.isfinite(value).any():
        ax.plot(x, value, color=ink.color, linestyle=ink.linestyle, linewidth=1.1, label=label)
        ax.fill_between(x, value - error, value + error, color=ink.color, alpha=0.25, linewidth=0)


def points(
    ax: Axes, x: Any, value: Any, error: Any, ink: Pen, label: str = "", **more: Any
) -> None:
    x, value, error = np.broadcast_arrays(*(np.asarray(one, float) for one in (x, value, error)))
    known = np.isfinite(x) & np.isfinite(value)
    if not known.any():
        return
    look: dict[str, Any] = ink._asdict() | {"linestyle": "none", "markersize": 2.8}
    look |= {"markerfacecolor": "white", "markeredgewidth": 0.7, "linewidth": 0.7, **more}
    ax.errorbar(x[known], value[known], np.nan_to_num(error[known], posinf=0), label=label, **look)


def key_to(ax: Axes, label: str, **look: Any) -> None:
    """Adds an entry to the legend, for a kind of marker that several curves use."""
    marker: dict[str, Any] = {"linestyle": "none", "markersize": 2.8, "markeredgewidth": 0.7}
    hollow = {"markerfacecolor": "white"} if look.get("marker") != "*" else {}
    marker |= hollow | look
    ax.plot([], [], label=label, **marker)


def legend_columns(labels: list[str], inches: float) -> int:
    """How many of these labels fit side by side."""
    letters = max(len(re.sub(r"\\mathrm|[$_{}]", "", label)) for label in labels)
    return max(int(21 * inches) // (letters + 8), 1)


def _notes(ax: Axes, dataset: xr.Dataset | None) -> list[str]:
    """What a reader could not tell from the figure: missing errors, time, or names of curves."""
    notes = []
    drawn: list[Any] = [*ax.lines, *ax.containers]
    if any(one.get_label() == _UNNAMED for one in drawn):
        notes.append("the legend names only some curves")
    if (
        dataset is not None
        and "particles_sem" in dataset
        and dataset["particles_sem"].isnull().all()
    ):
        notes.append("no error bars")
    if dataset is not None and dataset.attrs.get("status") == "unfinished":
        notes.append("unfinished run")
    return notes


def finish(
    ax: Axes, x: str, y: str, dataset: xr.Dataset | None = None, is_full: bool = False
) -> Axes:
    """Labels the axes, by a variable's name or by a text, and adds the legend.

    The legend goes above axes that are full. The figure of an unfinished run says so.
    """
    for text, set_label in ((x, ax.set_xlabel), (y, ax.set_ylabel)):
        if dataset is not None and text.isidentifier():
            text = in_mathtext(name_in(dataset, text).full)
        set_label(text, fontsize=FONT_POINTS)
    ax.tick_params(which="both", direction="in", top=True, right=True, labelsize=FONT_POINTS - 1)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(FONT_POINTS - 1)
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
    if not ax.has_data():
        ax.text(0.5, 0.5, "no data", ha="center", va="center", transform=ax.transAxes)
    if labels := ax.get_legend_handles_labels()[1]:
        # A long legend would hide the data.
        above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0)}
        outside = above if is_full or len(labels) > 4 else {}
        columns = min(legend_columns(labels, COLUMN_INCHES[0]), 4) if outside else 1
        ax.legend(fontsize=FONT_POINTS - 1.5, frameon=False, ncols=columns, **outside)
    if notes := _notes(ax, dataset):
        place: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "va": "bottom"}
        for line, note in enumerate(notes):
            ax.text(
                0.97, 0.03 + 0.07 * line, note, fontsize=FONT_POINTS - 1.5, color="0.35", **place
            )
    return ax
