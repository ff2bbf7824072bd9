"""Where the particles and discs of a trajectory are between its events."""

import json
from typing import Any

import numpy as np
import xarray as xr
from numba import njit

from ..backends.reference.flight import fly, kinetic_energy
from ..backends.reference.lattice import wrapped
from ..config.checking import converted
from ..config.reading import load_config
from ..config.schema import Resolved
from ..plan.point import point_of
from ..plan.run import Run


def run_behind(events: xr.Dataset) -> Run:
    return Run(
        converted(Resolved, load_config(json.loads(events.attrs["config"])), {}),
        events.attrs["run"],
    )


def radii_of(events: xr.Dataset) -> np.ndarray:
    """The discs' radii. Events saved by an earlier version have none, and theirs were all 1."""
    return events["radius"].values if "radius" in events.coords else np.ones(events.sizes["discs"])


@njit
def _flown(
    point: Any, species: np.ndarray, places: np.ndarray, velocities: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    later, energies = places.copy(), times.copy()
    for n in range(len(times)):
        mass = point.mass[species[n]]
        shift, velocity = fly(point, mass, velocities[n], times[n])
        later[n], energies[n] = wrapped(point, places[n] + shift), kinetic_energy(mass, velocity)
    return later, energies


def _last_before(own: np.ndarray, event_times: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each of `times`, the index in `own` of the last event up to then; -1 before the first."""
    return np.searchsorted(event_times[own], times, side="right") - 1


def particle_tracks(
    events: xr.Dataset, times: np.ndarray, with_events: bool = False
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each particle's x + iy and energy at `times`, and at its own events if asked.

    Both are NaN while it is not in the channel.
    """
    point = point_of(run_behind(events))[()]
    when, serial, species = (events[name].values for name in ("time", "serial", "species"))
    place = events["x"].values + 1j * events["y"].values
    velocity = events["vx"].values + 1j * events["vy"].values
    is_exit = events["kind"].values == "exit"
    tracks = []
    for number in np.unique(serial[serial >= 0]):
        own = np.flatnonzero(serial == number)
        at = np.union1d(times, when[own]) if with_events else times
        last = _last_before(own, when, at)
        rows = own[np.maximum(last, 0)]
        places, energies = _flown(
            point, species[rows], place[rows], velocity[rows], at - when[rows]
        )
        is_absent = (last < 0) | (is_exit[rows] & (at > when[rows]))
        places[is_absent], energies[is_absent] = complex(np.nan, np.nan), np.nan
        tracks.append((places, energies))
    return tracks


def disc_angles(events: xr.Dataset, times: np.ndarray) -> np.ndarray:
    """The angle that each disc has turned through since the trajectory began, by time and disc."""
    when, spin, disc = (events[name].values for name in ("time", "spin", "disc"))
    angles = np.zeros((len(times), events.sizes["discs"]))
    for number in np.unique(disc[disc >= 0]):
        own = np.flatnonzero(disc == number)
        turned = np.concatenate([[0], np.cumsum(spin[own[:-1]] * np.diff(when[own]))])
        last = np.maximum(_last_before(own, when, times), 0)
        angles[:, number] = turned[last] + spin[own[last]] * (times - when[own[last]])
    radii = radii_of(events)
    return angles / np.where(radii > 0, radii, 1)
