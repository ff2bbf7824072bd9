"""The Onsager matrix by each method, and what follows from it.

For `gradient` the tallies have one more axis, the two drives, and `run` is the thermal one.
"""

from collections.abc import Callable

import numpy as np

from ..plan.run import Run
from ..plan.transport import mean_state, plateau_modes
from . import profiles
from .jackknife import Sums
from .observable import Catalogue

TRANSPORT = Catalogue()
declare = TRANSPORT.declare


def _by(method: str) -> Callable[[Run], bool]:
    return lambda run: run.method == method


def _mean_products(products: np.ndarray) -> np.ndarray:
    """Symmetric matrices from (pp, pe, ee, count)."""
    return (products[..., :3] / products[..., 3:])[..., [[0, 1], [1, 2]]]


def _line_density(run: Run) -> float:
    return mean_state(run.config).density * run.geometry.free_area / run.geometry.length


def _per_force(run: Run, *currents: np.ndarray) -> np.ndarray:
    """The forces are linearised about the mean state, which spares a second-order error."""
    onsager, temperature = run.config.onsager, mean_state(run.config).temperature
    chemical, thermal = -onsager.density_step, -onsager.temperature_step / temperature
    by_force = np.stack(currents, axis=-2)[..., ::-1]  # the thermal drive comes first
    return by_force * run.geometry.length / np.array([chemical, thermal])


def lag_times(run: Run) -> np.ndarray:
    return np.arange(1, run.lags + 1) * run.step


def slope_weights(run: Run, part: tuple[float, float] = (0, 1)) -> np.ndarray:
    """By lag: the least-squares slope over the window, or over a part of it."""
    assert run.config.onsager.window
    times = lag_times(run)
    first = max(round(run.config.onsager.window[0] / run.step), 1) - 1
    low, high = (first + round(share * (run.lags - 1 - first)) for share in part)
    inside = times[low : high + 1]
    terms = [inside, np.ones_like(inside)]
    # Pinned orbits add an oscillation that never dies away.
    turned = run.config.field.magnetic / run.config.gas.masses[0] * inside
    if np.ptp(turned) > 2 * np.pi and len(inside) > 3:
        terms.append(np.cos(turned))
    weights = np.zeros(run.lags)
    weights[low : high + 1] = np.linalg.pinv(np.stack(terms, axis=-1))[0]
    return weights


@declare("lag flux force", "product of Helfand moments over 2 length", "mixed", _by("helfand"))
def helfand_moment(sums: Sums, run: Run) -> np.ndarray:
    correlations = _mean_products(sums("correlations"))
    growth = 2 * np.cumsum(correlations, axis=-3) - correlations[..., :1, :, :]
    return np.cumsum(growth, axis=-3) / (2 * run.geometry.length)


def helfand_slope(sums: Sums, run: Run, part: tuple[float, float] = (0, 1)) -> np.ndarray:
    return np.einsum("l,...lab->...ab", slope_weights(run, part), helfand_moment(sums, run))


@declare("mode frequency flux force", "current spectrum over 2 length", "mixed", _by("green-kubo"))
def spectrum(sums: Sums, run: Run) -> np.ndarray:
    window_power = 3 / 8 * run.segment_steps * run.step  # of the Hann window
    scale = 2 * run.geometry.length * window_power
    return _mean_products(sums("spectra")) / scale[:, np.newaxis, np.newaxis]


def plateau_weights(run: Run) -> np.ndarray:
    """By mode and frequency: in proportion to the number of segments."""
    plateau = run.config.onsager.plateau
    assert plateau
    inside = (plateau[0] <= run.frequencies) & (run.frequencies <= plateau[1])
    chosen = np.isin(run.modes, plateau_modes(run.config, plateau))
    weights = np.outer(chosen, inside / run.segment_steps)
    return weights / weights.sum()


@declare("flux force", "Onsager matrix", "mixed")
def onsager(sums: Sums, run: Run) -> np.ndarray:
    if run.method == "gradient":
        currents = profiles.particle_current(sums, run), profiles.energy_current(sums, run)
        return _per_force(run, *currents)
    if run.method == "helfand":
        return helfand_slope(sums, run)
    weights = plateau_weights(run)
    plateau = spectrum(sums, run)[..., weights > 0, :, :]
    return np.einsum("p,...pab->...ab", weights[weights > 0], plateau)


@declare("flux force", "reduced Onsager matrix", "1")
def onsager_reduced(sums: Sums, run: Run) -> np.ndarray:
    powers = np.array([[0.5, 1.5], [1.5, 2.5]])
    return onsager(sums, run) / (_line_density(run) * mean_state(run.config).temperature ** powers)


def _has_hall_currents(run: Run) -> bool:
    return run.method == "gradient" and run.config.field.magnetic != 0


@declare("flux force", "Hall and Righi–Leduc coefficients", "mixed", _has_hall_currents)
def onsager_transverse(sums: Sums, run: Run) -> np.ndarray:
    currents = profiles.particle_current_y(sums, run), profiles.energy_current_y(sums, run)
    return _per_force(run, *currents)


@declare("", "thermal conductivity at no particle current", "length/time")
def kappa(sums: Sums, run: Run) -> np.ndarray:
    matrix = onsager(sums, run)
    convected = matrix[..., 0, 1] * matrix[..., 1, 0] / matrix[..., 0, 0]
    return (matrix[..., 1, 1] - convected) / mean_state(run.config).temperature ** 2


@declare("", "thermopower, −∇μ/∇T at no particle current", "1")
def thermopower(sums: Sums, run: Run) -> np.ndarray:
    matrix, state = onsager(sums, run), mean_state(run.config)
    carried = matrix[..., 0, 1] / matrix[..., 0, 0]
    return carried / state.temperature - np.log(state.density / state.temperature)


@declare("", "diffusion coefficient at uniform temperature", "length^2/time")
def diffusion(sums: Sums, run: Run) -> np.ndarray:
    return onsager(sums, run)[..., 0, 0] / _line_density(run)


@declare("", "difference of the two cross coefficients over their mean", "1")
def reciprocity_defect(sums: Sums, run: Run) -> np.ndarray:
    matrix = onsager(sums, run)
    upper, lower = matrix[..., 0, 1], matrix[..., 1, 0]
    return 2 * (upper - lower) / (upper + lower)
