"""The dimensions of one run's results, and the parameters that go along them."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..config.completing import SIDES
from ..model.geometry import Geometry
from ..model.terminals import ends_of
from ..plan.run import Run
from ..plan.transport import mean_state
from .distributions import QUANTITIES
from .equilibrium.curves import Window, lag_times

_TYPED_DIGITS = 10
DISC_PROPERTIES = {
    "radius": ("radius of the disc; 0 at an empty site", "length"),
    "eta": ("moment of inertia over the squared radius", "mass"),
}


class Column(NamedTuple):
    """One run's share of a variable."""

    dims: tuple[str, ...]
    values: np.ndarray
    long_name: str
    units: str


def labels(dim: str, long_name: str, *names: str) -> Column:
    # Zarr has no fixed-width strings.
    return Column((dim,), np.array(names, dtype=object), long_name, "1")


def snapped(values: np.ndarray) -> np.ndarray:
    """0.15 for 0.15000000000000002, so that a label can be selected as it is typed."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    if not largest:
        return values
    decimals = _TYPED_DIGITS - math.ceil(math.log10(largest))
    typed = np.reshape(
        [round(value, decimals) + 0.0 for value in values.ravel().tolist()], values.shape
    )
    return np.where(np.abs(typed - values) < 1e-14 * largest, typed, values)


def _along(dim: str, values: np.ndarray, long_name: str, units: str) -> Column:
    return Column((dim,), snapped(values), long_name, units)


def _number(value: float, long_name: str, units: str) -> Column:
    return Column((), snapped(np.array(value)), long_name, units)


def _frame_times(run: Run) -> np.ndarray:
    edges = np.minimum(np.arange(run.frames_used + 1) * run.frame_steps, run.steps) * run.step
    return (edges[1:] + edges[:-1]) / 2


def _baths(run: Run) -> dict[str, Column]:
    ends = ends_of(run.config)
    temperature = np.array([end.temperature or np.nan for end in ends])
    density = np.array([sum(end.density) if end.is_reservoir else np.nan for end in ends])
    return {
        "bath_temperature": Column(("side",), temperature, "temperature of the bath", "energy"),
        "bath_density": Column(("side",), density, "density of the reservoir", "1/length^2"),
    }


def transport_coordinates(run: Run, window: Window | None) -> dict[str, Column]:
    """The coordinates of one point's Onsager matrix. The equilibrium methods add their `window`."""
    state = mean_state(run.config)
    columns = {
        "flux": labels("flux", "current", "particle", "energy"),
        "force": labels("force", "force: −∇(μ/T) or ∇(1/T)", "particle", "energy"),
        "mean_temperature": _number(state.temperature, "temperature of the matrix", "energy"),
        "mean_density": _number(state.density, "density of the matrix", "1/length^2"),
    }
    if window is None:
        return columns
    if run.method == "helfand":
        axis, units = "time lag", "time"
        columns["lag"] = _along("lag", lag_times(run), axis, units)
        columns["slope_weight"] = Column(("lag",), window.weights, "weight in the slope", "1/time")
    else:
        axis, units = "angular frequency", "1/time"
        columns["mode"] = Column(("mode",), np.array(run.modes), "waves along the channel", "1")
        columns["frequency"] = Column(("frequency",), run.frequencies, axis, units)
        columns["plateau_weight"] = Column(
            ("mode", "frequency"), window.weights, "weight in the plateau", "1"
        )
    columns["fit_low"] = _number(window.low, f"lowest {axis} of the fit", units)
    columns["fit_high"] = _number(window.high, f"highest {axis} of the fit", units)
    return columns


@lru_cache(maxsize=64)
def _places(geometry: Geometry, slabs: int) -> dict[str, Column]:
    return {
        "x": _along("x", geometry.slab_x(slabs), "position x", "length"),
        "disc_x": _along("disc_x", geometry.column_x, "position x of the column", "length"),
        "side": labels("side", "end of the channel", *SIDES),
        "wall_x": Column(("side",), np.array([0, geometry.length]), "wall position", "length"),
    }


def centres_of(geometry: Geometry, dim: str) -> dict[str, Column]:
    return {
        f"centre_{axis}": Column((dim,), values, "centre of the disc", "length")
        for axis, values in zip("xy", geometry.centres.T, strict=True)
    }


def coordinates_of(run: Run) -> dict[str, Column]:
    geometry = run.geometry
    columns = _places(geometry, run.slabs) | _baths(run)
    if cells := run.config.measure.map:
        columns["map_x"] = _along("map_x", geometry.slab_x(cells[0]), "position x", "length")
        columns["map_y"] = _along("map_y", geometry.strip_y(cells[1]), "position y", "length")
    if run.config.disorder.is_given:
        columns["disc"] = Column(("disc",), np.arange(geometry.discs), "number of the disc", "1")
        columns |= centres_of(geometry, "disc")
    if run.species > 1:
        columns["species"] = Column(("species",), np.arange(run.species), "species", "1")
        columns["mass"] = Column(("species",), np.array(run.config.gas.masses), "mass", "mass")
    if run.config.measure.frames:
        columns["time"] = _along("time", _frame_times(run), "time since the warm-up", "time")
    for name, binning in run.histograms.items():
        columns[name] = _along(name, binning.centres, *QUANTITIES[name])
        columns["tail"] = labels("tail", "side of the histogram's range", "below", "above")
    return columns
