"""A trajectory, as a still and as an animation."""

import os

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image

from ..analysis.paths import disc_angles, particle_tracks, run_behind
from ..errors import InputError, as_path
from ..plan import scales
from ..plan.baths import temperatures
from .style import FONT_POINTS, axes_or_new, finish

_MOST_COLUMNS = 40
_WIDTH_INCHES = 7.0
_COLOUR_MAP = "plasma"
_SAMPLES_PER_FREE_TIME = 16
_MOST_SAMPLES = 20_000


def _extent(events: xr.Dataset) -> tuple[float, float]:
    """A long channel is cut short, so that its discs can be seen."""
    geometry = run_behind(events).geometry
    return min(geometry.columns, _MOST_COLUMNS) * geometry.pitch, geometry.height


def inches_for(events: xr.Dataset) -> tuple[float, float]:
    length, height = _extent(events)
    scale = min((_WIDTH_INCHES - 1.1) / length, 2 / height)
    return scale * length + 1.1, scale * height + 0.5


def _disc_images(events: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Centres as x + iy, and numbers, with the images across the periodic edges."""
    geometry = run_behind(events).geometry
    centres = events["centre_x"].values + 1j * events["centre_y"].values
    images = np.add.outer(geometry.length * np.arange(-1, 2), 1j * geometry.height * np.arange(2))
    centres = np.add.outer(images.ravel(), centres).ravel()
    shown = np.flatnonzero((centres.real > -0.999) & (centres.real < _extent(events)[0] + 0.999))
    return centres[shown], shown % events.sizes["discs"]


def _as_pairs(places: np.ndarray) -> np.ndarray:
    return np.stack([places.real, places.imag], axis=-1)


def _draw_channel(events: xr.Dataset, ax: Axes) -> Normalize:
    """Returns the scale of the energies' colours."""
    length, height = _extent(events)
    offsets = _as_pairs(_disc_images(events)[0])
    look = {"facecolors": "0.9", "edgecolors": "0.45", "linewidths": 0.5}
    discs = EllipseCollection(2, 2, 0, units="xy", offsets=offsets, offset_transform=ax.transData)
    discs.set(**look)
    ax.add_collection(discs)
    ax.set(xlim=(0, length), ylim=(0, height), aspect="equal")
    norm = Normalize(0, 4 * max(temperatures(run_behind(events).config)))
    bar = ax.figure.colorbar(
        ScalarMappable(norm, _COLOUR_MAP), cax=ax.inset_axes((1.015, 0, 0.3 / max(length, 8), 1))
    )
    bar.set_label("energy", fontsize=FONT_POINTS)
    bar.ax.tick_params(labelsize=FONT_POINTS - 1)
    finish(ax, "$x$", "$y$").tick_params(direction="out", top=False, right=False)
    return norm


def channel(events: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The discs, and the paths of a `trajectory` coloured by energy."""
    ax = axes_or_new(ax, inches_for(events))
    norm, run = _draw_channel(events, ax), run_behind(events)
    start, end = events.attrs["start"], events.attrs["end"]
    free_time = scales.shortest_free_time(run.config)
    rate = _SAMPLES_PER_FREE_TIME / free_time + 4 * abs(run.config.field.magnetic)
    times = np.linspace(start, end, min(2 + int(rate * (end - start)), _MOST_SAMPLES))
    for places, energies in particle_tracks(events, times, with_events=True):
        # A long jump is a passage through a periodic edge.
        is_drawn = np.abs(np.diff(places)) < min(run.geometry.height, run.geometry.length) / 2
        segments = _as_pairs(np.stack([places[:-1], places[1:]], axis=1)[is_drawn])
        lines = LineCollection(list(segments), linewidths=0.6, cmap=_COLOUR_MAP, norm=norm)
        lines.set(array=energies[:-1][is_drawn], capstyle="round")
        ax.add_collection(lines)
    return ax


def animate(events: xr.Dataset, path: str | os.PathLike[str], frames: int = 120) -> None:
    """Writes a GIF of a `trajectory`, with spinning discs and particles coloured by energy."""
    path = as_path(path, "path")
    if not 2 <= frames <= 5000:
        raise InputError(f"frames: must be from 2 to 5000, not {frames}")
    figure = Figure(figsize=inches_for(events), layout="constrained", dpi=120)
    canvas, ax = FigureCanvasAgg(figure), figure.subplots()
    norm = _draw_channel(events, ax)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    times = np.linspace(events.attrs["start"], events.attrs["end"], frames)
    tracks = particle_tracks(events, times)
    places = np.reshape([track[0] for track in tracks], (-1, frames))
    energies = np.reshape([track[1] for track in tracks], (-1, frames))
    centres, numbers = _disc_images(events)
    arms = np.exp(1j * disc_angles(events, times)[:, numbers])
    spokes = LineCollection([], colors="0.35", linewidths=1)
    ax.add_collection(spokes)
    dots = ax.scatter(
        [], [], c=[], s=16, cmap=_COLOUR_MAP, norm=norm, edgecolors="k", linewidths=0.3
    )

    pictures = []
    for frame in range(frames):
        spokes.set_segments(list(_as_pairs(np.stack([centres, centres + arms[frame]], axis=1))))
        present = np.isfinite(energies[:, frame])
        dots.set(offsets=_as_pairs(places[present, frame]), array=energies[present, frame])
        canvas.restore_region(background)
        ax.draw_artist(spokes)
        ax.draw_artist(dots)
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    # One palette for all frames keeps the colours from flickering.
    palette = pictures[0].quantize(255)
    first, *others = (one.quantize(palette=palette, dither=Image.Dither.NONE) for one in pictures)
    first.save(path, format="GIF", save_all=True, append_images=others, duration=50, loop=0)
