"""Pockets: corners that a disc seals off, by touching both an end and a side wall."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .config import ModelConfig
from .geometry import Geometry
from .start import starts_in_equilibrium
from .terminals import is_isolated, walls_of


class _Pocket(NamedTuple):
    name: str
    area: float
    reservoirs: list[str]  # those that reach into it
    enclosed: list[str]  # the baths that lie wholly within it


def _pockets(config: ModelConfig) -> Iterator[_Pocket]:
    geometry = Geometry.of(config)
    low, high = geometry.drawn_radius or (0, 0)
    if geometry.is_periodic or not geometry.has_side_walls or low < high:
        return
    left, right, bottom, top = walls_of(config)
    for end, x in ((left, 0.0), (right, geometry.length)):
        for side, y in ((bottom, geometry.bottom), (top, geometry.top)):
            gaps = np.abs(geometry.centres - (x, y)).max(axis=1) - geometry.radii
            if gaps[disc := gaps.argmin()] > 1e-9:
                continue
            area = (1 - math.pi / 4) * geometry.radii[disc] ** 2
            pocket, (centre_x, centre_y) = (
                _Pocket(f"{side.name} {end.name}", area, [], []),
                geometry.centres[disc],
            )
            for wall, (first, last) in (
                (end, sorted((y, centre_y))),
                (side, sorted((x, centre_x))),
            ):
                if wall.is_reservoir and wall.span[0] < last and wall.span[1] > first:
                    pocket.reservoirs.append(wall.name)
                if wall.temperature and wall.span[0] >= first and wall.span[1] <= last:
                    pocket.enclosed.append(wall.name)
            yield pocket


def pocket_warnings(config: ModelConfig) -> Iterator[str]:
    pockets = [*_pockets(config)]
    cause = "A disc touches both walls of a corner, and seals it off"
    remedy = "To open it, make that disc the smallest in channel.radius."
    closed = [pocket for pocket in pockets if not pocket.reservoirs]
    if closed and (is_isolated(config) or not starts_in_equilibrium(config)):
        share = sum(pocket.area for pocket in closed) / Geometry.of(config).free_area
        yield (
            f"{cause}: {', '.join(pocket.name for pocket in closed)}. The particles that start "
            f"there, in {share:.2%} of the free area, stay for ever, and count in the results. "
            + remedy
        )
    if keys := [f"{wall}.span" for pocket in pockets for wall in pocket.enclosed]:
        yield f"{cause} with all of {', '.join(keys)}: no other particle gets there. {remedy}"
    if shunts := [" and ".join(pocket.reservoirs) for pocket in pockets if pocket.reservoirs[1:]]:
        yield (
            f"{cause} with two reservoirs in it: {'; '.join(shunts)}. Their inflows include what "
            "passes straight between them there. A span can keep a reservoir out of the corner."
        )
