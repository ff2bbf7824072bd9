"""What pictures of the channel share: their size, their discs and their colour bar."""

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.transforms import Affine2DBase, ScaledTranslation, blended_transform_factory

from ..model.geometry import Geometry
from .style import FONT_POINTS, finish

_MOST_COLUMNS = 40
_MOST_ROWS = 24
_WIDTH_INCHES = 7.0
_LEAST_WIDTH_INCHES = 3.2  # for a note above a narrow channel
MARGIN_INCHES = 1.1, 0.7


def view_of(geometry: Geometry) -> tuple[float, float, list[str]]:
    """The length and the height in view, and notes on what is cut off so that discs can be seen."""
    is_long = geometry.columns > _MOST_COLUMNS
    length = _MOST_COLUMNS * geometry.pitch if is_long else geometry.length
    limits = ("columns", _MOST_COLUMNS, geometry.columns), ("rows", _MOST_ROWS, geometry.rows)
    notes = [f"{most} of {count} {what}" for what, most, count in limits if count > most]
    is_high = geometry.rows > _MOST_ROWS
    return length, _MOST_ROWS * geometry.spacing if is_high else geometry.height, notes


def inches_of(length: float, height: float) -> tuple[float, float]:
    """The size of a figure that shows so much of the channel. A wide lattice gets a higher one."""
    scale = min((_WIDTH_INCHES - MARGIN_INCHES[0]) / length, min(max(0.4 * height, 2), 5) / height)
    width = max(scale * length + MARGIN_INCHES[0], _LEAST_WIDTH_INCHES)
    return width, scale * height + MARGIN_INCHES[1]


def as_pairs(places: np.ndarray) -> np.ndarray:
    return np.stack([places.real, places.imag], axis=-1)


def disc_images(geometry: Geometry, radii: np.ndarray, ax: Axes) -> tuple[np.ndarray, np.ndarray]:
    """The centres, as x + iy, and the numbers of the discs in view, periodic images included."""
    along, across = (np.unique(period * np.arange(-1, 2)) for period in geometry.periods)
    shifts = np.add.outer(along, 1j * across).ravel()
    centres = np.add.outer(shifts, geometry.centres @ (1, 1j)).ravel()
    numbers = np.arange(len(centres)) % geometry.discs
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    outside = np.maximum(low - as_pairs(centres), as_pairs(centres) - high).max(axis=1)
    shown = (outside < 0.999 * radii[numbers]) & (radii[numbers] > 0)
    return centres[shown], numbers[shown]


def draw_discs(ax: Axes, geometry: Geometry, radii: np.ndarray, **look: Any) -> None:
    centres, numbers = disc_images(geometry, radii, ax)
    widths, places = 2 * radii[numbers], as_pairs(centres)
    discs = EllipseCollection(
        widths, widths, 0, units="xy", offsets=places, offset_transform=ax.transData
    )
    line = min(20 * geometry.spacing / ax.get_xlim()[1], 0.5)
    discs.set(**{"facecolors": "0.9", "edgecolors": "0.45", "linewidths": line} | look)
    ax.add_collection(discs, autolim=False)


def set_view(ax: Axes, geometry: Geometry, length: float, height: float) -> None:
    """Sets the axes' limits. Call it first, since only the discs in view are drawn."""
    ax.set(xlim=(0, length), ylim=(geometry.bottom, geometry.bottom + height), aspect="equal")


def add_notes(ax: Axes, notes: list[str]) -> None:
    ax.set_title(", ".join(notes), loc="right", fontsize=FONT_POINTS - 1.5, color="0.35", pad=3)


def add_labels(ax: Axes, colours: ScalarMappable, label: str) -> None:
    """Labels the axes, and adds a colour bar beside them."""
    right_edge = ScaledTranslation(1, 0, cast(Affine2DBase, ax.transAxes))
    inches = ax.figure.dpi_scale_trans + right_edge
    beside = blended_transform_factory(inches, ax.transAxes)
    bar = ax.figure.colorbar(colours, cax=ax.inset_axes((0.07, 0, 0.09, 1), transform=beside))
    bar.set_label(label, fontsize=FONT_POINTS)
    bar.ax.tick_params(labelsize=FONT_POINTS - 1)
    bar.ax.ticklabel_format(useOffset=False)
    bar.ax.yaxis.get_offset_text().set_fontsize(FONT_POINTS - 1)
    finish(ax, "$x$", "$y$").tick_params(direction="out", top=False, right=False)
