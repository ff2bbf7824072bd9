"""A trajectory, as a still and as an animation."""

import os

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image

from ..analysis.paths import disc_angles, particle_tracks, radii_of, run_behind
from ..analysis.section import check_is_trajectory
from ..errors import InputError
from ..model import scales
from ..model.geometry import Geometry
from ..model.terminals import temperatures
from ..paths import as_path
from .canvas import axes_or_new
from .plane import (
    add_labels,
    add_notes,
    as_pairs,
    disc_images,
    draw_discs,
    inches_of,
    set_view,
    view_of,
)
from .walls import draw_terminals

_COLOUR_MAP = "plasma"
_SAMPLES_PER_FREE_TIME = 16
_MOST_SAMPLES = 20_000


def _extent(events: xr.Dataset) -> tuple[float, float]:
    return view_of(run_behind(events).geometry)[:2]


def _inches(events: xr.Dataset) -> tuple[float, float]:
    return inches_of(*_extent(events))


def _draw_channel(events: xr.Dataset, ax: Axes) -> Normalize:
    """Draws all but the particles, and returns the scale of the energies' colours."""
    run = run_behind(events)
    norm = Normalize(0, 4 * max(temperatures(run.config)))
    set_view(ax, run.geometry, *_extent(events))
    draw_discs(ax, run.geometry, radii_of(events))
    draw_terminals(ax, run.config, radii_of(events))
    add_labels(ax, ScalarMappable(norm, _COLOUR_MAP), "energy")
    add_notes(ax, view_of(run.geometry)[2])
    return norm


def _segments(geometry: Geometry, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The segments between neighbouring places, and for each the number of its first place.

    One that passes through a periodic edge is drawn on both sides.
    """
    steps = np.diff(places)
    laps = 1j * geometry.periods[1] * np.round(steps.imag / geometry.height)
    laps += geometry.periods[0] * np.round(steps.real / geometry.length)
    whole, cut = np.flatnonzero(np.isfinite(steps)), np.flatnonzero(np.abs(laps) > 0)
    leaving = np.stack([places[:-1], places[1:] - laps], axis=1)
    arriving = leaving[cut] + laps[cut, np.newaxis]
    return as_pairs(np.concatenate([leaving[whole], arriving])), np.concatenate([whole, cut])


def channel(events: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws the discs, the walls, and the paths of a trajectory coloured by energy.

    Of a large channel it shows the first 40 columns and 24 rows.

    Args:
        events: From `gpu_lorentz.trajectory`.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If `events` is not a trajectory.

    Example:
        >>> ax = plots.channel(gpu_lorentz.trajectory(time=0.3))
    """
    check_is_trajectory(events)
    ax = axes_or_new(ax, _inches(events))
    norm, run = _draw_channel(events, ax), run_behind(events)
    start, end = events.attrs["start"], events.attrs["end"]
    # Among few discs, a flight can cross the channel several times.
    shortest_period = min(run.geometry.height, run.geometry.length)
    laps = max(scales.free_path(run.geometry) / shortest_period, 1)
    rate = _SAMPLES_PER_FREE_TIME * laps / scales.shortest_free_time(run.config) + 4 * abs(
        run.config.field.magnetic
    )
    times = np.linspace(start, end, min(2 + int(rate * (end - start)), _MOST_SAMPLES))
    corner = np.add(_extent(events), shortest_period / 2)
    for places, energies in particle_tracks(events, times, with_events=True):
        segments, firsts = _segments(run.geometry, places)
        lengths = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
        # A longer segment might have gone either way round the periodic edge.
        is_drawn = (lengths < shortest_period / 2) & (segments[:, 0] < corner).all(axis=1)
        if not is_drawn.any():
            continue
        lines = LineCollection(
            list(segments[is_drawn]), linewidths=0.6, cmap=_COLOUR_MAP, norm=norm
        )
        lines.set(array=energies[firsts[is_drawn]], capstyle="round")
        ax.add_collection(lines, autolim=False)
    return ax


def animate(events: xr.Dataset, path: str | os.PathLike[str], frames: int = 120) -> None:
    """Writes a GIF of a trajectory, with spinning discs and particles coloured by energy.

    Args:
        events: From `gpu_lorentz.trajectory`.
        path: The file to write.
        frames: The number of pictures, from 2 to 5000, at 20 to a second.

    Raises:
        InputError: If `events` is not a trajectory, or `frames` is out of range.

    Example:
        >>> plots.animate(gpu_lorentz.trajectory(time=0.3), "channel.gif", frames=20)
    """
    check_is_trajectory(events)
    path = as_path(path, "path")
    if not 2 <= frames <= 5000:
        raise InputError(f"frames: must be from 2 to 5000, not {frames}")
    figure = Figure(figsize=_inches(events), layout="constrained", dpi=120)
    canvas, ax = FigureCanvasAgg(figure), figure.subplots()
    norm = _draw_channel(events, ax)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    times = np.linspace(events.attrs["start"], events.attrs["end"], frames)
    tracks = particle_tracks(events, times)
    places = np.reshape([track[0] for track in tracks], (-1, frames))
    energies = np.reshape([track[1] for track in tracks], (-1, frames))
    centres, numbers = disc_images(run_behind(events).geometry, radii_of(events), ax)
    arms = radii_of(events)[numbers] * np.exp(1j * disc_angles(events, times)[:, numbers])
    spokes = LineCollection([], colors="0.35", linewidths=1)
    ax.add_collection(spokes)
    dots = ax.scatter(
        [], [], c=[], s=16, cmap=_COLOUR_MAP, norm=norm, edgecolors="k", linewidths=0.3
    )

    pictures = []
    for now in range(frames):
        spokes.set_segments(list(as_pairs(np.stack([centres, centres + arms[now]], axis=1))))
        present = np.isfinite(energies[:, now])
        dots.set(offsets=as_pairs(places[present, now]), array=energies[present, now])
        canvas.restore_region(background)
        ax.draw_artist(spokes)
        ax.draw_artist(dots)
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    # One palette for all frames keeps the colours from flickering.
    palette = pictures[0].quantize(255)
    first, *others = (one.quantize(palette=palette, dither=Image.Dither.NONE) for one in pictures)
    first.save(path, format="GIF", save_all=True, append_images=others, duration=50, loop=0)
