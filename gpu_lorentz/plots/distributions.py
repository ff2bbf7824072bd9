"""Measured distributions, over the laws of equilibrium."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy.special import gammaln, xlogy

from ..analysis.dimensions import coordinate, run_dims, run_of
from ..model.areas import slab_areas
from ..model.discs import Discs
from ..plan.run import Run
from .panels import by_curves
from .style import curves, finish, points, require

_WITHOUT_LAW = ("free_path", "residence_time")
_SLABS_SHOWN = 3
_SAMPLED_DISCS = 10_000


def _gaussian(x: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return np.exp(-(x**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


def _blend(laws: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of several laws, since each place has that of its own temperature."""
    known = np.isfinite(laws).all(axis=0)
    return laws[:, known] @ weights[known] / weights[known].sum()


def _some_discs(run: Run) -> Discs:
    """The discs of enough replicas to stand for all."""
    replicas = _SAMPLED_DISCS // run.geometry.discs if run.config.disorder.is_given else 1
    return run.discs_in(range(max(replicas, 1)))


def _particle_law(part: xr.Dataset, name: str, x: np.ndarray) -> np.ndarray:
    run = run_of(part)
    prefix = "species_" if run.species > 1 else ""
    densities, temperatures = (
        part[prefix + which].values.reshape(-1, part.sizes["x"])[:, : run.slabs]
        for which in ("density", "temperature")
    )
    variance = (temperatures / np.array(run.config.gas.masses)[:, np.newaxis]).ravel()
    laws = _gaussian(x, variance)
    if name == "speed":
        laws = laws * x * np.sqrt(2 * np.pi / variance)
    areas = slab_areas(run.geometry, _some_discs(run).radius, run.slabs).mean(axis=0)
    return _blend(laws, (densities * areas).ravel())


@np.errstate(all="ignore")
def _law(part: xr.Dataset, name: str, x: np.ndarray) -> np.ndarray:
    if name == "energy":
        fitted = part["boltzmann_temperature"].item()
        return np.exp(-x / fitted) / np.float64(fitted)
    if name == "entropy":
        return _gaussian(x - part["entropy_mean"].item(), part["entropy_variance"].values)
    config = run_of(part).config
    if name == "number":
        is_poisson = config.reservoirs or config.gas.density is not None
        mean = part["particles"].item() if is_poisson else np.nan
        return np.exp(xlogy(x, mean) - mean - gammaln(x + 1))
    if name == "spin":
        run = run_of(part)
        etas, by_column = _some_discs(run).eta, part["disc_temperature"].values
        variances = by_column[: run.geometry.columns].repeat(run.geometry.rows) / etas
        return _blend(_gaussian(x[:, np.newaxis], variances.ravel()), np.sign(etas).ravel())
    return _particle_law(part, name, x[:, np.newaxis])


def _draw(name: str, variable: str, dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    law = {"number": "Poisson", "entropy": "Gaussian", "energy": "Boltzmann"}.get(name, "Maxwell")
    for ink, label, part in curves(dataset, dims):
        x, value = coordinate(part, name).values, part[variable].values
        seen = value > 0
        if not seen.any():
            continue
        error = part[f"{variable}_sem"].values[seen]
        # A lone count's bar ends at 0. Rounded to just above, it would stretch a logarithmic axis.
        error = np.where(np.isclose(error, value[seen], rtol=0.01, atol=0), value[seen], error)
        if name in _WITHOUT_LAW:
            points(ax, x[seen], value[seen], error, ink, label, linestyle=ink.linestyle)
            continue
        points(ax, x[seen], value[seen], error, ink, label or "measured")
        fine = np.linspace(x[seen].min(), x[seen].max(), 300)
        if np.isfinite(expected := _law(part, name, fine)).any():
            colour, legend = (ink.color, "") if label else ("black", law)
            # Far tails of the law would stretch a logarithmic axis.
            expected = np.where(expected > value[seen].min() / 10, expected, np.nan)
            ax.plot(fine, expected, color=colour, label=legend, linewidth=0.8, zorder=1)
    if name in ("energy", "entropy", *_WITHOUT_LAW) and ax.has_data():
        ax.set_yscale("log")
    where = " in the middle" * (
        name == "energy" and "x" not in dims and coordinate(dataset, "x").ndim > 0
    )
    finish(ax, name, "probability" + " density" * (name != "number") + where, dataset)


def distribution(dataset: xr.Dataset, name: str = "energy", ax: Axes | None = None) -> Axes:
    """Draws a histogram with error bars, over the law that it follows in equilibrium.

    The lines are Maxwell's law at the measured temperatures, each slab's fitted Boltzmann law,
    Poisson's law, and for the entropy a Gaussian. Free paths and residence times have no line, and
    a curve for each species. Energies are kept by slab: one run shows three slabs, and a sweep the
    middle one of each run. Select along `x` for any other.

    Args:
        dataset: The results of a job with `measure.distributions` or `measure.entropy_window`.
        name: "vx", "speed", "spin", "energy", "number", "entropy", "free_path" or "residence_time".
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If that distribution was not measured.

    Example:
        >>> data = gpu_lorentz.run({"measure.distributions": ["speed"], "run.time": 200})
        >>> ax = plots.distribution(data, "speed")
    """
    variable = f"{name}_distribution"
    require(dataset, variable, "It needs measure.distributions, or measure.entropy_window.")
    dims = run_dims(dataset)
    if name == "energy" and "x" in dataset.dims:
        slabs = np.maximum(dataset["density"].notnull().sum("x").variable, 1)  # without padding
        if dims:
            dataset = dataset.isel(x=slabs // 2)
        else:
            shown = np.unique((np.linspace(0.1, 0.9, _SLABS_SHOWN) * int(slabs)).astype(int))
            dataset, dims = dataset.isel(x=shown), ["x"]
    if name in _WITHOUT_LAW and f"species_{variable}" in dataset:
        variable, dims = f"species_{variable}", [*dims, *{"species"} & {*map(str, dataset.dims)}]
    return by_curves(partial(_draw, name, variable), dataset, ax, dims)


def _draw_asymmetry(dataset: xr.Dataset, dims: list[str], ax: Axes) -> None:
    for ink, label, part in curves(dataset, dims):
        vx, weight = coordinate(part, "vx").values, part["vx_distribution"].values
        shown = (vx > 0) & (weight > 0.005 * np.nan_to_num(weight).max())
        gamma, error = part["vx_asymmetry"].values, part["vx_asymmetry_sem"].values
        points(ax, vx[shown], gamma[shown], error[shown], ink, label)
    ax.axhline(0, color="black", linewidth=0.6)
    finish(ax, "vx", r"asymmetry $\Gamma(v_x)$", dataset)


def asymmetry(dataset: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draws Γ = 1 − P(−v_x)/P(v_x) for positive v_x, without the far tail, which is all noise.

    Args:
        dataset: The results of a job with "vx" in `measure.distributions`.
        ax: Where to draw. The default is a new figure.

    Returns:
        The axes, or those of the first panel.

    Raises:
        InputError: If that distribution was not measured.

    Example:
        >>> ax = plots.asymmetry(gpu_lorentz.run({"measure.distributions": ["vx"]}))
    """
    require(dataset, "vx_asymmetry", 'It takes "vx" in measure.distributions.')
    return by_curves(_draw_asymmetry, dataset, ax)
