"""Pockets: corners that a disc seals off, by touching both an end and a side wall."""

import math
from collections.abc import Iterator

import numpy as np

from .config import ModelConfig
from .geometry import Geometry
from .terminals import Terminal, walls_of


def _opens(wall: Terminal, corner: float, centre: float) -> bool:
    """Whether the wall has a reservoir between a corner and the disc's point of contact."""
    low, high = sorted((corner, centre))
    return wall.is_reservoir and wall.span[0] < high and wall.span[1] > low


def sealed_pockets(config: ModelConfig) -> Iterator[tuple[str, float]]:
    """The name and the area of each pocket that no particle can enter or leave."""
    geometry = Geometry.of(config)
    low, high = geometry.drawn_radius or (0, 0)
    if geometry.is_periodic or not geometry.has_side_walls or low < high:
        return
    left, right, bottom, top = walls_of(config)
    for end, x in ((left, 0.0), (right, geometry.length)):
        for side, y in ((bottom, geometry.bottom), (top, geometry.top)):
            gaps = np.abs(geometry.centres - (x, y)).max(axis=1) - geometry.radii
            disc = int(gaps.argmin())
            centre_x, centre_y = geometry.centres[disc]
            if gaps[disc] < 1e-9 and not (_opens(end, y, centre_y) or _opens(side, x, centre_x)):
                yield f"{side.name} {end.name}", (1 - math.pi / 4) * geometry.radii[disc] ** 2
