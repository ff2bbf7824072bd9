"""A trajectory's collisions in Birkhoff coordinates."""

import numpy as np
import xarray as xr

from ..errors import InputError
from .paths import radii_of, run_behind

BIRKHOFF = {
    "arc_length": ("arc along the rim to the point of contact, anticlockwise from +x", "length"),
    "sine": ("sine of the angle from the normal to the leaving velocity, anticlockwise", "1"),
}


def with_birkhoff(events: xr.Dataset) -> xr.Dataset:
    """Adds the two coordinates, which are NaN for all events but collisions."""
    geometry, hits = run_behind(events).geometry, events["kind"].values == "collision"
    x, y, vx, vy, discs = (events[name].values[hits] for name in ("x", "y", "vx", "vy", "disc"))
    along, across = (np.stack([x, y], axis=1) - geometry.centres[discs]).T
    across -= geometry.periods[1] * np.round(across / geometry.height)
    along -= geometry.periods[0] * np.round(along / geometry.length)
    angles = np.arctan2(across, along) % (2 * np.pi)
    values = np.full((2, len(hits)), np.nan)
    values[:, hits] = radii_of(events)[discs] * angles, np.sin(np.arctan2(vy, vx) - angles)
    return events.assign(
        {
            name: xr.Variable("event", own, {"long_name": long_name, "units": units})
            for (name, (long_name, units)), own in zip(BIRKHOFF.items(), values, strict=True)
        }
    )


def check_is_trajectory(events: object) -> None:
    if not (isinstance(events, xr.Dataset) and "event" in events.dims and "kind" in events):
        raise InputError("events: must be a dataset from `gpu_lorentz.trajectory`")


def section_of(events: xr.Dataset, disc: int | None = None) -> xr.Dataset:
    """The collisions with one disc or with any, each with the `radius` of its disc."""
    check_is_trajectory(events)
    if disc is not None and disc not in range(events.sizes["discs"]):
        raise InputError(f"disc: must be from 0 to {events.sizes['discs'] - 1}, not {disc}")
    if "sine" not in events:  # an earlier version has saved them
        events = with_birkhoff(events)
    is_kept = events["kind"].values == "collision"
    hits = events.isel(event=is_kept if disc is None else is_kept & (events["disc"].values == disc))
    radii = radii_of(events)[hits["disc"].values]
    kept = hits[["time", "serial", "species", "disc", *BIRKHOFF, "spin"]]
    return kept.assign(radius=("event", radii, {"long_name": "radius", "units": "length"}))
