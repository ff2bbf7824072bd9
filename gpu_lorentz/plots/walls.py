"""The walls of the channel and its baths, in a picture of it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from ..model.config import ENDS, ModelConfig
from ..model.geometry import Geometry
from ..model.terminals import walls_of
from ..model.thermostat import disc_temperatures
from .plane import draw_discs
from .style import FONT_POINTS

_COLOURS = {"mirror": "black", "reservoir": "#0072B2", "thermal": "#D55E00"}
_WORDS = {"mirror": "mirror", "reservoir": "reservoir", "thermal": "thermal wall"}
_THERMOSTAT = "#F5B88A"
_POINTS = {"mirror": 1.6, "reservoir": 3.0, "thermal": 3.0}
_OUTWARDS = {"left": (-1, 0), "right": (1, 0), "bottom": (0, -1), "top": (0, 1)}
_BELOW_POINTS = 27  # from the axes to the key, past the label of x


def _draw_stretch(
    ax: Axes, geometry: Geometry, wall: str, kind: str, span: tuple[float, float]
) -> bool:
    """Draws it just outside the axes, and returns whether any of it is in view."""
    place = {"left": 0, "right": geometry.length, "bottom": geometry.bottom, "top": geometry.top}
    across, along = (ax.get_xlim(), ax.get_ylim())[:: 1 if wall in ENDS else -1]
    first, last = np.clip(span, *along)
    if last - first < 1e-9 or place[wall] > across[1] * (1 + 1e-9):
        return False
    ends = np.array([[place[wall], first], [place[wall], last]])[:, :: 1 if wall in ENDS else -1]
    x, y = np.multiply(_OUTWARDS[wall], _POINTS[kind] / 2)
    shifted = offset_copy(ax.transData, ax.get_figure(root=True), x, y, "points")
    line = LineCollection(
        [ends], colors=_COLOURS[kind], linewidths=_POINTS[kind], label=f"_{wall} {kind}"
    )
    line.set(transform=shifted, clip_on=False, zorder=3, in_layout=False)
    ax.add_collection(line, autolim=False)
    return True


def draw_terminals(ax: Axes, config: ModelConfig, radii: np.ndarray) -> None:
    """Draws the walls, tints the thermostatted ones of these discs, and adds a key below."""
    geometry, kinds = Geometry.of(config), set()
    for wall in walls_of(config):
        low, high = geometry.extent_of(wall.name)
        stretches = (
            ("mirror", (low, wall.span[0])),
            (wall.kind, wall.span),
            ("mirror", (wall.span[1], high)),
        )
        kinds |= {
            kind
            for kind, span in stretches
            if kind in _COLOURS and _draw_stretch(ax, geometry, wall.name, kind, span)
        }
    key = [
        Line2D([], [], color=_COLOURS[kind], linewidth=_POINTS[kind], label=_WORDS[kind])
        for kind in _COLOURS
        if kind in kinds
    ]
    if (tinted := radii * (disc_temperatures(config) > 0)).any():
        draw_discs(ax, geometry, tinted, facecolors=_THERMOSTAT)
        key.append(Line2D([], [], color=_THERMOSTAT, marker="o", linestyle="", label="thermostat"))
    if key:
        below = offset_copy(ax.transAxes, ax.get_figure(root=True), 0, -_BELOW_POINTS, "points")
        ax.legend(
            handles=key,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=len(key),
            frameon=False,
            fontsize=FONT_POINTS - 1.5,
            handlelength=1.2,
            columnspacing=1,
            borderaxespad=0,
        )
