"""The first contact of a flight, found slowly, with 60 digits and by none of the product's means.

Every surface near the path is searched on a fine grid and at each of its closest approaches, so
that no dip between two grid points is missed. The first negative gap is then bisected.
"""

from typing import NamedTuple

import mpmath
import numpy as np

from gpu_lorentz.model.terminals import is_periodic

mp = mpmath.mp.clone()
mp.dps = 60

_GRID = 600
_NEAR = 0.05


class Flight:
    def __init__(self, run, place, velocity):
        self.geometry, self.has_walls = run.geometry, not is_periodic(run.config)
        self.radii = run.discs_in(range(1)).radius.reshape(self.geometry.columns, -1)
        self.electric, self.magnetic = run.config.field.electric, run.config.field.magnetic
        self.start, self.velocity = mp.mpc(place), mp.mpc(velocity)

    def at(self, time):
        """Place and velocity, as complex numbers."""
        time = mp.mpf(time)
        if not self.magnetic:
            gain = self.electric * time
            return self.start + (self.velocity + gain / 2) * time, self.velocity + gain
        drift = -1j * mp.mpf(self.electric) / self.magnetic
        circling, turned = self.velocity - drift, mp.expj(-self.magnetic * time)
        arc = circling * (1 - turned) / (1j * self.magnetic)
        return self.start + drift * time + arc, drift + circling * turned

    def surfaces_near(self, path):
        geometry, centres = self.geometry, set()
        for offset in (-1, 0, 1):
            columns = np.round((path.real - geometry.column_x[0]) / geometry.pitch) + offset
            rows = np.round(path.imag / geometry.spacing - columns % 2 / 2)
            centres |= set(zip(columns.tolist(), rows.tolist(), strict=True))
        for column, row in centres:
            radius = self.radii[int(column) % geometry.columns, int(row) % geometry.rows]
            if radius and (not self.has_walls or 0 <= column < geometry.columns):
                y = (row + column % 2 / 2) * mp.mpf(geometry.spacing)
                yield Disc(
                    mp.mpc(geometry.column_x[0] + column * mp.mpf(geometry.pitch), y), radius
                )
        if self.has_walls:
            yield from (Wall(0.0, 1), Wall(geometry.length, -1))

    def leave_exactly(self):
        """Moves a start that rounding has left beside a surface onto it."""
        for surface in self.surfaces_near(np.array([complex(self.start)])):
            if abs(gap := surface.gap(self.start)) < 1e-13:
                self.start -= gap * surface.normal(self.start)


class Disc(NamedTuple):
    centre: complex
    radius: float

    def gap(self, place):
        return abs(place - self.centre) - self.radius

    def gaps(self, path):
        return np.abs(path - complex(self.centre)) - self.radius

    def normal(self, place):
        return (place - self.centre) / abs(place - self.centre)


class Wall(NamedTuple):
    x: float
    inward: int

    def gap(self, place):
        return self.inward * (place.real - self.x)

    gaps = gap

    def normal(self, place):
        return mp.mpc(self.inward)


def normal_speed(surface, place, velocity):
    return (velocity * surface.normal(place).conjugate()).real


def _bisect(function, low, high):
    """`function` is positive at `low`, or `low` is the start."""
    low, high = mp.mpf(low), mp.mpf(high)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) > 0 else (low, middle)
    return high


def _first_touch(flight, surface, times, states, gaps):
    def gap(time):
        return surface.gap(flight.at(time)[0])

    def approach(time):
        return -normal_speed(surface, *flight.at(time))

    for n in np.flatnonzero(np.minimum(gaps[:-1], gaps[1:]) < _NEAR):
        if surface.gap(states[n + 1][0]) < 0:
            return _bisect(gap, times[n], times[n + 1])
        if normal_speed(surface, *states[n]) < 0 < normal_speed(surface, *states[n + 1]):
            closest = _bisect(approach, times[n], times[n + 1])
            if gap(closest) < 0:
                return _bisect(gap, times[n], closest)
    return mp.inf


def first_contact(flight, limit):
    """The time and the surface, or (inf, None) if there is none before `limit`."""
    turns = abs(flight.magnetic) * limit
    length = abs(flight.velocity) * limit + abs(flight.electric) * limit**2 * (turns < 7)
    times = np.linspace(0, limit, min(int(16 + 8 * turns + 20 * length), _GRID))
    states = [flight.at(time) for time in times]
    path = np.array([complex(place) for place, _ in states])
    assert np.abs(np.diff(path)).max() < 0.25, "the grid is too coarse for this flight"
    touches = [
        (_first_touch(flight, surface, times, states, surface.gaps(path)), surface)
        for surface in flight.surfaces_near(path)
    ]
    time, surface = min(touches, key=lambda touch: touch[0])
    return time, surface if time < mp.inf else None
