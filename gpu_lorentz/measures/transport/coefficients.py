"""The Onsager matrix by each method, and what follows from it.

For `gradient` the tallies have one more axis, the drives, and `run` is the first of them. For the
other two they are those of a `reading.Reading`.
"""

import numpy as np

from ...estimation.jackknife import Sums
from ...estimation.observable import Catalogue, over
from ...model.config import keys_of_more_terminals
from ...model.setup import Setup
from ..profiles import observables as profiles
from .conductance import between_ends
from .ring import SQUARE, Ring, conductivity_weights

TRANSPORT = Catalogue()
declare = TRANSPORT.declare

# An entry of the matrix has n of its two indices on the energy.
MATRIX_UNITS = "energy^n length/time"


def _is_bulk(run: Setup) -> bool:
    return run.is_bulk_ring


def symmetric(sums: Sums, name: str) -> np.ndarray:
    return over(sums(name), sums("present"))[..., SQUARE]


def _line_density(run: Setup) -> float:
    """Particles per unit length in the bulk, where no wall stands out beyond its column."""
    geometry = run.geometry
    area, length = (geometry.columns * each for each in (geometry.column_area, geometry.pitch))
    return run.mean_state.density * area / length


def _per_force(run: Setup, *currents: np.ndarray) -> np.ndarray:
    """Each current over the force that drives it, as a matrix along flux and force.

    The forces are linearised about the mean state, which spares a second-order error.
    """
    onsager, temperature = run.config.onsager, run.mean_state.temperature
    chemical, thermal = -onsager.density_step, -onsager.temperature_step / temperature
    by_force = np.stack(currents, axis=-2)[..., ::-1]  # the thermal drive comes first
    return by_force * run.geometry.length / np.array([chemical, thermal])


@declare("flux force", "Onsager matrix", MATRIX_UNITS)
def onsager(sums: Sums, run: Setup) -> np.ndarray:
    if keys_of_more_terminals(run.config):
        return between_ends(sums, run).response * run.geometry.length
    if run.method.drives:
        currents = profiles.particle_current(sums, run), profiles.energy_current(sums, run)
        return _per_force(run, *currents)
    return symmetric(sums, "matrix")


@declare("flux force", "reduced Onsager matrix", "1")
def onsager_reduced(sums: Sums, run: Setup) -> np.ndarray:
    powers = np.array([[0.5, 1.5], [1.5, 2.5]])
    return onsager(sums, run) / (_line_density(run) * run.mean_state.temperature**powers)


@declare("flux force", "long-time tail, which has been subtracted", MATRIX_UNITS, _is_bulk)
def onsager_tail(sums: Sums, run: Setup) -> np.ndarray:
    return symmetric(sums, "tail")


def _has_hall_currents(run: Setup) -> bool:
    is_plain = run.method.drives and not keys_of_more_terminals(run.config)
    return bool(is_plain and run.config.field.magnetic)


@declare("flux force", "Hall and Righi–Leduc coefficients", MATRIX_UNITS, _has_hall_currents)
def onsager_transverse(sums: Sums, run: Setup) -> np.ndarray:
    currents = profiles.particle_current_y(sums, run), profiles.energy_current_y(sums, run)
    return _per_force(run, *currents)


@declare("", "thermal conductivity at no particle current", "length/time")
def kappa(sums: Sums, run: Setup) -> np.ndarray:
    matrix = onsager(sums, run)
    convected = matrix[..., 0, 1] * matrix[..., 1, 0] / matrix[..., 0, 0]
    return (matrix[..., 1, 1] - convected) / run.mean_state.temperature**2


@declare("", "b in κ(L)/κ_bulk = 1 + (a + b ln L)/L, to leading order", "length", _is_bulk)
def kappa_logarithm(sums: Sums, run: Setup) -> np.ndarray:
    """The long-time tail as it shows between open ends: (4/π) √(D₁D₂)/Γ times its share of κ."""
    ring, matrix = Ring.of(run), over(sums("matrix"), sums("present"))
    amplitude, weights = over(sums("amplitude"), sums("present")), conductivity_weights(matrix)
    share = ring.length * np.sum(amplitude * weights, axis=-1) / np.sum(matrix * weights, axis=-1)
    rates = (matrix / ring.units)[..., SQUARE] @ np.linalg.inv(ring.susceptibility)
    product = rates[..., 0, 0] * rates[..., 1, 1] - rates[..., 0, 1] * rates[..., 1, 0]
    found = 4 / np.pi * np.sqrt(product) / np.trace(rates, axis1=-2, axis2=-1) * share
    return found if ring.disc_capacity else 0 * matrix[..., 0]  # independent particles have no tail


@declare("", "Lorenz number, κ/ℒ_ρρ", "1")
def lorenz_number(sums: Sums, run: Setup) -> np.ndarray:
    return kappa(sums, run) / onsager(sums, run)[..., 0, 0]


def _carried(sums: Sums, run: Setup, flux: int, force: int) -> np.ndarray:
    matrix = onsager(sums, run)
    return matrix[..., flux, force] / matrix[..., 0, 0] / run.mean_state.temperature


def _seebeck(sums: Sums, run: Setup, mu_over_t: float) -> np.ndarray:
    """Seebeck's coefficient. It equals Peltier's only where the matrix is symmetric."""
    return _carried(sums, run, 0, 1) - mu_over_t


def _peltier(sums: Sums, run: Setup, mu_over_t: float) -> np.ndarray:
    return heat_of_transport(sums, run) - mu_over_t


@declare("", "heat of transport, ℒ_uρ/(T ℒ_ρρ)", "1")
def heat_of_transport(sums: Sums, run: Setup) -> np.ndarray:
    return _carried(sums, run, 1, 0)


@declare("", "thermopower, −∇μ/∇T at no particle current, with μ/T = ln(density / T)", "1")
def thermopower(sums: Sums, run: Setup) -> np.ndarray:
    state = run.mean_state
    return _seebeck(sums, run, np.log(state.density / state.temperature))


@declare("", "thermoelectric figure of merit, at μ/T = onsager.mu_over_t", "1")
def zt(sums: Sums, run: Setup) -> np.ndarray:
    seebeck, peltier = (of(sums, run, run.config.onsager.mu_over_t) for of in (_seebeck, _peltier))
    return seebeck * peltier / lorenz_number(sums, run)


@declare("", "best efficiency as a heat engine, over Carnot's, at μ/T = onsager.mu_over_t", "1")
def best_efficiency(sums: Sums, run: Setup) -> np.ndarray:
    seebeck, peltier = (of(sums, run, run.config.onsager.mu_over_t) for of in (_seebeck, _peltier))
    root = np.sqrt(1 + zt(sums, run))
    return np.where(seebeck == peltier, 1, seebeck / peltier) * (root - 1) / (root + 1)


@declare("", "diffusion coefficient at uniform temperature", "length^2/time")
def diffusion(sums: Sums, run: Setup) -> np.ndarray:
    return onsager(sums, run)[..., 0, 0] / _line_density(run)


@declare("", "difference of the two cross coefficients over their mean", "1")
def reciprocity_defect(sums: Sums, run: Setup) -> np.ndarray:
    matrix = onsager(sums, run)
    upper, lower = matrix[..., 0, 1], matrix[..., 1, 0]
    return 2 * (upper - lower) / (upper + lower)
