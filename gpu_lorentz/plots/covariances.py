"""The covariances between slabs, as maps over the two positions."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm

from ..analysis.dimensions import coordinate, count_of, run_dims
from ..analysis.labels import name_in, selections
from ..errors import InputError
from .canvas import check_size
from .panels import by_runs
from .style import FONT_POINTS, finish, in_mathtext, require

# The colours span at least so many typical errors, so that noise does not look like structure.
_FEWEST_ERRORS = 12


def _cells(name: str, part: xr.Dataset) -> tuple[np.ndarray, ...]:
    """One run's x, x2, values and errors, without a sweep's padding."""
    part = part.dropna("x", how="all", subset=[name]).dropna("x2", how="all", subset=[name])
    values, errors = (part[key].transpose("x2", "x").values for key in (name, f"{name}_sem"))
    return *(coordinate(part, dim).values for dim in ("x", "x2")), values, errors


def _off_diagonal(name: str, part: xr.Dataset) -> tuple[float, float]:
    """The largest size and the typical error there.

    The diagonal also holds what is not Maxwellian in a slab, and would outshine the rest.
    """
    x, x2, values, errors = _cells(name, part)
    if not (is_apart := (x != x2[:, np.newaxis]) | (values.size == 1)).any():
        return 0, 0
    return np.abs(values[is_apart]).max(), np.median(np.nan_to_num(errors[is_apart]))


def _draw(name: str, reach: float, part: xr.Dataset, ax: Axes) -> None:
    (x, x2, values, _), error = _cells(name, part), _off_diagonal(name, part)[1]
    if values.size:
        cells = [[0, 2 * x[0]]] * 2 if values.size == 1 else (x, x2)  # one centre gives no width
        mesh = ax.pcolormesh(*cells, values, cmap="RdBu_r", norm=CenteredNorm(0, reach))
        beyond = "both" if np.abs(values).max() > reach else "neither"
        bar = ax.figure.colorbar(mesh, ax=ax, extend=beyond)
        label = name_in(part, name).full + f"\n(typical error {error:.2g})" * bool(error)
        bar.set_label(in_mathtext(label), fontsize=FONT_POINTS)
        bar.ax.tick_params(labelsize=FONT_POINTS - 1)
        bar.ax.yaxis.get_offset_text().set_fontsize(FONT_POINTS - 1)
    finish(ax, "x", "x2", part)


def covariance(
    dataset: xr.Dataset, name: str = "energy_covariance", ax: Axes | None = None
) -> Axes:
    """Draws a covariance minus that of local equilibrium, with a panel for each run.

    All panels share their colours, which span the values off the diagonal and at least 12 typical
    errors.

    Args:
        dataset: The results of a job with `measure.covariances`.
        name: "number_covariance", "energy_covariance", "number_energy_covariance" or
            "disc_energy_covariance".
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If the dataset has no such covariance.

    Example:
        >>> ax = plots.covariance(gpu_lorentz.run({"measure.covariances": True, "run.time": 200}))
    """
    excess = f"{name.removesuffix('_excess')}_excess"
    require(dataset, excess, "" if "x2" in dataset.coords else "It needs measure.covariances.")
    if not {"x", "x2"} <= {*dataset[excess].dims}:
        raise InputError("dataset: a map of covariances needs both x and x2")
    check_size(count_of(dataset, run_dims(dataset)), 0)
    parts = selections(dataset, run_dims(dataset))
    largest, error = np.nanmax([_off_diagonal(excess, part) for _, part in parts], axis=0)
    reach = max(largest, _FEWEST_ERRORS / 2 * error) or 1
    return by_runs(partial(_draw, excess, reach), dataset, ax, legends_agree=False)
