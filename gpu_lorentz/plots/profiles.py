"""Profiles along the channel, and their approach to the steady state."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from ..analysis.dimensions import coordinate, length_of, run_dims
from ..analysis.labels import selections
from ..errors import InputError
from .panels import by_curves, by_runs
from .style import COLOURS, Pen, band, curves, finish, key_to, pen, points, require

# The axis spans at least so many typical errors. Neighbouring slabs share most of their noise, so
# on a tighter axis a flat profile would seem to have a shape.
_FEWEST_ERRORS = 30
_IMPOSED = ("temperature", "density", "mu_over_t")
_STAR: dict[str, Any] = {"markersize": 7, "markeredgewidth": 0}


def _leave_room_for_noise(ax: Axes, dataset: xr.Dataset, name: str) -> None:
    value, error = dataset[name].values, dataset[f"{name}_sem"].values
    known = np.isfinite(value) & np.isfinite(error)
    if known.any():
        middle = (value[known].min() + value[known].max()) / 2
        half = _FEWEST_ERRORS * np.median(error[known]) / 2
        if name in ("density", "temperature"):  # which are never negative
            half = min(half, middle)
        ax.update_datalim([(0, middle - half), (0, middle + half)], updatex=False)
        ax.autoscale_view()


@np.errstate(divide="ignore")
def _at_baths(dataset: xr.Dataset, name: str) -> np.ndarray:
    """What the baths impose on a profile. It is NaN at a wall that imposes nothing."""
    if name != "mu_over_t":
        return dataset[f"bath_{name}"].values
    return np.log((dataset["bath_density"] / dataset["bath_temperature"]).values)


def _draw_baths(ax: Axes, name: str, runs: list[tuple[Pen, float, xr.Dataset]]) -> None:
    """Draws the baths' values as stars, which are black unless the baths differ from run to run."""
    values = [_at_baths(part, name) for _, _, part in runs]
    are_alike = all(np.array_equal(one, values[0], equal_nan=True) for one in values)
    for (ink, unit, part), own in zip(runs, values, strict=True):
        look = Pen("black" if are_alike else ink.color, "*", "none")
        points(ax, part["wall_x"] / unit, own, 0, look, markerfacecolor=look.color, **_STAR)
    if np.isfinite(values).any():
        key_to(ax, "baths", marker="*", color="black", **_STAR)


def _draw_discs(ax: Axes, runs: list[tuple[Pen, float, xr.Dataset]], is_single: bool) -> None:
    """Draws the discs' temperatures as points beside the gas's line."""
    own = pen(1)._replace(marker="o")
    for ink, unit, part in runs:
        discs = part["disc_temperature"], part["disc_temperature_sem"]
        points(ax, coordinate(part, "disc_x") / unit, *discs, own if is_single else ink)
    if any(part["disc_temperature"].notnull().any() for _, _, part in runs):
        key_to(ax, "discs", marker="o", color=own.color if is_single else "black")


def _draw(name: str, is_scaled: bool, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    runs, space = [], "disc_x" if "disc_x" in dataset[name].dims else "x"
    has_company = name in _IMPOSED or f"species_{name}" in dataset
    for ink, label, part in curves(dataset, dims):
        unit = length_of(part).item() if is_scaled else 1.0
        x = coordinate(part, space).values / unit
        band(ax, x, part, name, ink, label or "gas" * has_company)
        ax.update_datalim([(np.nanmin(x), 0), (np.nanmax(x), 0)], updatey=False)  # NaN or not
        runs.append((ink, unit, part))
        if not dims and f"species_{name}" in part and "species" in part.dims:
            for number, (mass, own) in enumerate(selections(part, ["species"]), start=2):
                band(ax, x, own, f"species_{name}", pen(number), mass)
    if "wall_x" in dataset.coords and name in _IMPOSED:  # a selection may have lost the walls
        _draw_baths(ax, name, runs)
    _leave_room_for_noise(ax, dataset, name)
    if name == "temperature" and "disc_temperature_sem" in dataset:
        _draw_discs(ax, runs, is_single=not dims)
    finish(
        ax,
        "position $x/L$" if is_scaled else "x",
        name,
        dataset,
        is_full=not dims and "species" in dataset.dims,
    )


def profile(dataset: xr.Dataset, name: str, ax: Axes | None = None, *, against: str = "x") -> Axes:
    """Draws any profile in its error band, such as one of `[measure.observables]`.

    Args:
        dataset: The results of a job.
        name: An estimate along `x` or `disc_x`.
        ax: Where to draw. The default is a new figure.
        against: "x", or "x/L" to lay channels of different lengths over each other.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no such profile, or `against` is neither of those.

    Example:
        >>> data = gpu_lorentz.run({"measure.observables.stress": "mass*vx*vy", "run.time": 200})
        >>> ax = plots.profile(data, "stress")
    """
    require(dataset, name)
    if {*dataset[name].dims} - {*run_dims(dataset)} not in ({"x"}, {"disc_x"}):
        raise InputError(f"name: {name} is not a profile: it must lie along x or disc_x alone")
    if (against := str(against).replace(" ", "").lower()) not in ("x", "x/l"):
        raise InputError('against: a profile is drawn against "x" or "x/L"')
    if (is_scaled := against != "x") and "wall_x" not in dataset.coords:
        raise InputError("against: x/L needs the coordinate wall_x, which this selection has lost")
    draw = partial(_draw, name, is_scaled)
    # Lengths are scaled in order to be compared, so they share a panel.
    lengths = {"channel.discs", "channel.columns"} & {*run_dims(dataset)}
    return by_curves(draw, dataset, ax, first=lengths.pop() if lengths and is_scaled else "")


def by_species(dataset: xr.Dataset, name: str, against: str) -> Axes:
    """Draws a mixture's profile with a panel for each run, and in it a curve for each species."""
    return by_runs(lambda run, ax: profile(run, name, ax, against=against), dataset, None)


def temperature(dataset: xr.Dataset, ax: Axes | None = None, *, against: str = "x") -> Axes:
    """Draws the temperature: the gas as a line in its error band, discs as points, baths as stars.

    The vertical axis spans at least 30 errors, so that a flat profile looks flat.

    Args:
        dataset: The results of a job.
        ax: Where to draw. The default is a new figure.
        against: "x", or "x/L" to lay channels of different lengths over each other.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no temperature with its error.

    Example:
        >>> data = gpu_lorentz.run({"sweep.channel.discs": [8, 16], "run.time": 200})
        >>> plots.temperature(data, against="x/L").figure.savefig("temperature.pdf")
    """
    return profile(dataset, "temperature", ax, against=against)


def density(dataset: xr.Dataset, ax: Axes | None = None, *, against: str = "x") -> Axes:
    """Draws the particles per unit free area, with the reservoirs as stars.

    Args:
        dataset: The results of a job.
        ax: Where to draw. The default is a new figure.
        against: "x", or "x/L" to lay channels of different lengths over each other.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no such profile, or `against` is neither of those.

    Example:
        >>> ax = plots.density(gpu_lorentz.run({"run.time": 200}))
    """
    return profile(dataset, "density", ax, against=against)


def mu_over_t(dataset: xr.Dataset, ax: Axes | None = None, *, against: str = "x") -> Axes:
    """Draws μ/T = ln(density / T), with the reservoirs as stars.

    Args:
        dataset: The results of a job.
        ax: Where to draw. The default is a new figure.
        against: "x", or "x/L" to lay channels of different lengths over each other.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no such profile, or `against` is neither of those.

    Example:
        >>> ax = plots.mu_over_t(gpu_lorentz.run({"run.time": 200}))
    """
    return profile(dataset, "mu_over_t", ax, against=against)


def _draw_series(name: str, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    for ink, label, part in curves(dataset, dims):
        band(ax, coordinate(part, "time").values, part, f"{name}_series", ink, label)
    finish(ax, "time", name, dataset)


def _draw_stages(name: str, space: str, dataset: xr.Dataset, ax: Axes) -> None:
    """Draws one run's profile at several times, more of them early on, when it changes most."""
    count = max(int(dataset[f"{name}_series"].notnull().any(space).sum()), 1)  # without padding
    frames = np.unique(np.geomspace(1, count, len(COLOURS)).round().astype(int) - 1)
    for number, frame in enumerate(frames):
        part = dataset.isel(time=frame)
        ink = pen(number)._replace(color=colormaps["viridis"](0.85 * number / len(frames)))
        label = f"$t$ = {coordinate(part, 'time').item():.3g}"
        band(ax, coordinate(part, space).values, part, f"{name}_series", ink, label)
    finish(ax, "x", name, dataset)


def relaxation(dataset: xr.Dataset, name: str = "particles", ax: Axes | None = None) -> Axes:
    """Draws an estimate against time, or a profile at six times with a panel for each run.

    Args:
        dataset: The results of a job with `measure.frames`.
        name: An estimate that has a series, such as "energy_current" or "temperature".
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no such series.

    Example:
        >>> empty = {"gas.particles": 0, "run.warmup": 0, "run.time": 200, "measure.frames": 20}
        >>> ax = plots.relaxation(gpu_lorentz.run(empty), "density")
    """
    require(dataset, f"{name}_series", "It needs measure.frames.")
    dims = [str(dim) for dim in dataset[f"{name}_series"].dims if dim != "time"]
    space = next((dim for dim in dims if dim in ("x", "disc_x")), None)
    if space is None:
        return by_curves(partial(_draw_series, name), dataset, ax, dims)
    others, same_times = [dim for dim in dims if dim != space], "time_value" not in dataset.coords
    return by_runs(partial(_draw_stages, name, space), dataset, ax, others, same_times)
