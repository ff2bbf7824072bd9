"""The dimensions of one run's results, and the parameters that go along them."""

from typing import NamedTuple

import numpy as np

from ..plan import baths
from ..plan.run import Run
from . import transport
from .distributions import QUANTITIES


class Column(NamedTuple):
    """One run's share of a variable."""

    dims: tuple[str, ...]
    values: np.ndarray
    long_name: str
    units: str


def labels(dim: str, long_name: str, *names: str) -> Column:
    # Zarr has no fixed-width strings.
    return Column((dim,), np.array(names, dtype=object), long_name, "1")


def frames_used(run: Run) -> int:
    return -(-run.steps // run.frame_steps)


def _frame_times(run: Run) -> np.ndarray:
    edges = np.minimum(np.arange(frames_used(run) + 1) * run.frame_steps, run.steps) * run.step
    return (edges[1:] + edges[:-1]) / 2


def _walls(run: Run) -> dict[str, Column]:
    walls = run.config.walls
    temperature = np.array([wall.temperature or np.nan for wall in walls])
    density = np.array(
        [
            sum(baths.densities(wall, run.species)) if wall.kind == "reservoir" else np.nan
            for wall in walls
        ]
    )
    return {
        "side": labels("side", "end of the channel", "left", "right"),
        "wall_x": Column(("side",), np.array([0, run.geometry.length]), "wall position", "length"),
        "bath_temperature": Column(("side",), temperature, "temperature of the bath", "energy"),
        "bath_density": Column(("side",), density, "density of the reservoir", "1/length^2"),
    }


def _transport(run: Run) -> dict[str, Column]:
    columns = {
        "flux": labels("flux", "current", "particle", "energy"),
        "force": labels("force", "force: −∇(μ/T) or ∇(1/T)", "particle", "energy"),
    }
    if run.lags:
        columns["lag"] = Column(("lag",), transport.lag_times(run), "time lag", "time")
        weights = transport.slope_weights(run)
        columns["slope_weight"] = Column(("lag",), weights, "weight in the slope", "1/time")
    if run.modes:
        columns["mode"] = Column(("mode",), np.array(run.modes), "waves along the channel", "1")
        columns["frequency"] = Column(
            ("frequency",), run.frequencies, "angular frequency", "1/time"
        )
        weights = transport.plateau_weights(run)
        columns["plateau_weight"] = Column(
            ("mode", "frequency"), weights, "weight in the plateau", "1"
        )
    return columns


def coordinates_of(run: Run) -> dict[str, Column]:
    geometry = run.geometry
    columns = {
        "x": Column(("x",), geometry.slab_x(run.slabs), "centre of the slab", "length"),
        "disc_x": Column(("disc_x",), geometry.column_x, "centre of the column", "length"),
        **_walls(run),
    }
    if run.species > 1:
        columns["species"] = Column(("species",), np.arange(run.species), "species", "1")
        columns["mass"] = Column(("species",), np.array(run.config.gas.masses), "mass", "mass")
    if run.config.measure.frames:
        columns["time"] = Column(("time",), _frame_times(run), "time since the warm-up", "time")
    for name, binning in run.histograms.items():
        columns[name] = Column((name,), binning.centres, *QUANTITIES[name])
        columns["tail"] = labels("tail", "side of the histogram's range", "below", "above")
    return columns | (_transport(run) if run.method else {})
