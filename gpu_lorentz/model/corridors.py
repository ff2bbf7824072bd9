"""Corridors: straight strips between the discs, along which a flight need never end."""

import math
from collections.abc import Iterator

import numpy as np

from .geometry import Geometry
from .setup import Setup

# The lattice directions that are searched, as steps in (columns, half spacings). Any other
# direction is open only where one of these is open too, or where the radii were chosen to open it.
_ACROSS = ((0, 2),)
_ALONG = ((1, 1), (1, -1), (2, 0), (1, 3), (1, -3))
# Where each replica draws its own radii, this many replicas are searched for open corridors.
_SAMPLED_CHANNELS = 32


def _is_open(geometry: Geometry, radii: np.ndarray, direction: tuple[int, int]) -> np.ndarray:
    """For each row of `radii`, whether that channel has a corridor in this direction.

    The sites lie on parallel lines. A corridor is a gap between the lines' largest discs.
    """
    (columns, half_spacings), (column, height) = direction, geometry.sites
    step = math.hypot(columns * geometry.pitch, half_spacings * geometry.spacing / 2)
    apart = geometry.pitch * geometry.spacing / step
    # The periodic boundaries join lines with each other, so the lines repeat with this period.
    joined = half_spacings * geometry.columns // 2 if geometry.is_periodic else 0
    period = math.gcd(columns * geometry.rows, joined)
    line = (half_spacings * column - columns * height) // 2
    widths = np.zeros((period or geometry.columns, len(radii)))
    np.maximum.at(widths, line % len(widths), radii.T)

    laps = 4 if period else 1  # repeat the lines, since a disc can reach over the next one
    widths = np.tile(widths, (laps, 1))
    middles = apart * np.arange(len(widths))[:, np.newaxis]
    covered_to = np.maximum.accumulate(middles + widths)
    covered_from = np.minimum.accumulate((middles - widths)[::-1])[::-1]
    gaps = covered_from[1:] - covered_to[:-1]
    return (gaps[2 * period - 1 : 3 * period - 1] if period else gaps).max(axis=0, initial=0) > 1e-9


def _is_open_between_sides(geometry: Geometry, radii: np.ndarray) -> np.ndarray:
    """The same along x, between side walls. Those end every corridor of another direction."""
    heights = geometry.sites[1]
    widths = np.zeros((heights.max() + 1, len(radii)))
    np.maximum.at(widths, heights, radii.T)
    middles = geometry.spacing / 2 * np.arange(len(widths))[:, np.newaxis]
    bottom, top = (np.full((1, len(radii)), y) for y in (geometry.bottom, geometry.top))
    covered_to = np.maximum.accumulate(np.vstack([bottom, middles + widths]))
    covered_from = np.minimum.accumulate(np.vstack([middles - widths, top])[::-1])[::-1]
    return (covered_from - covered_to).max(axis=0) > 1e-9


def _have_corridors(
    geometry: Geometry, radii: np.ndarray, directions: tuple[tuple[int, int], ...]
) -> np.ndarray:
    """For each row of `radii`, whether that channel has a corridor in one of the directions."""
    if geometry.has_side_walls:
        return _is_open_between_sides(geometry, radii) & (directions == _ALONG)
    usable = [one for one in directions if one[0] <= geometry.columns]
    return np.any([_is_open(geometry, radii, one) for one in usable], axis=0)


def horizon_warnings(run: Setup) -> Iterator[str]:
    geometry = run.geometry
    consequence = "diffusion is anomalous, and transport coefficients grow with time and length"
    if geometry.has_unit_discs and not geometry.has_side_walls:
        if geometry.pitch > 2:
            yield f"channel.spacing above 4/√3 has an infinite horizon: {consequence}."
        return
    count = min(run.sources[0].replicas, _SAMPLED_CHANNELS) if geometry.has_random_radii else 1
    radii = run.discs_of(0, range(count)).radius
    keys = ["channel.spacing", "disorder.radius" if geometry.drawn_radius else "channel.radius"]
    keys += ["disorder.vacancies"] * (geometry.vacancies > 0)
    for directions, way, result in (
        (_ALONG, "along", consequence),
        (_ACROSS, "across", "the currents along y are anomalous, and slow to average out"),
    ):
        if (are_open := _have_corridors(geometry, radii, directions)).any():
            which = "the channel" if are_open.all() else "some replicas' channels"
            yield (
                f"The discs ({', '.join(keys)}) leave a corridor open {way} {which}. That is an "
                f"infinite horizon: {result}."
            )
            return
