"""What fluctuating hydrodynamics predicts from the bulk's coefficients, with nothing fitted.

A state is y = (−μ/T, 1/T), on the first axis of an array. The currents are L(y)·∇y, plus white
noise of strength 2L(y). The channel has length 1: divide rates and covariances by the real one.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.integrate import solve_bvp
from scipy.linalg import block_diag, solve_continuous_lyapunov

import gpu_lorentz

from .bulk import FREE_AREA_PER_DISC, onsager_at

OfState = Callable[[np.ndarray], np.ndarray]

_STEP = 1e-30  # imaginary, so that a derivative loses no digits
_TILT = 0.02


def _derivatives(function: OfState, y: np.ndarray) -> np.ndarray:
    """By each component of y, along a new first axis."""
    steps = 1j * _STEP * np.eye(len(y))[..., np.newaxis]
    return np.array([function(y + step).imag / _STEP for step in steps])


def _solved(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.linalg.solve(matrices.transpose(2, 0, 1), vectors.T[..., np.newaxis]).T[0]


def ends_of(config: gpu_lorentz.Config) -> np.ndarray:
    """The two reservoirs' states, with their mean temperature as the unit of energy."""
    walls = config.left, config.right
    density, temperature = np.array([(wall.density, wall.temperature) for wall in walls]).T
    temperature /= temperature.mean()
    return np.array([np.log(temperature / density), 1 / temperature])


def _contents(y: np.ndarray) -> np.ndarray:
    """The particles, their energy and the discs' energy, per unit length."""
    particles = FREE_AREA_PER_DISC * np.exp(-y[0]) / y[1]
    return np.array([particles, particles / y[1], 0.5 / y[1]])


def onsager_of(bulk: xr.Dataset) -> OfState:
    return lambda y: onsager_at(bulk, np.exp(-y[0]) / y[1], 1 / y[1])


def _likeliest(onsager: OfState, ends: np.ndarray, tilt: np.ndarray) -> Callable:
    """The steady profile of y and the currents, if histories are weighted by exp(tilt·inflow).

    They make ∫ ∇p·L(y)·∇(y + p) stationary, where p goes from 0 to the tilt.
    """

    def rates(_: np.ndarray, state: np.ndarray) -> np.ndarray:
        y, currents, _, driven = np.split(state, 4)  # the last two are p and L·∇p
        matrix = onsager(y)
        dp, dy = _solved(matrix, driven), _solved(matrix, currents - 2 * driven)
        source = np.einsum("ax,cabx,bx->cx", dy + dp, _derivatives(onsager, y), dp)
        return np.concatenate([dy, 0 * dy, dp, source])

    def misses(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        y, _, p, _ = np.split(np.stack([left, right], axis=1), 4)
        return np.r_[(y - ends).ravel(), p[:, 0], p[:, 1] - tilt]

    x = np.linspace(0, 1, 41)
    guess = np.vstack([ends @ [1 - x, x], np.zeros((3 * len(ends), len(x)))])
    found = solve_bvp(rates, misses, x, guess, tol=1e-5)
    return lambda x: np.split(found.sol(x) * (1 if found.success else np.nan), 4)[:2]


def additivity(onsager: OfState, ends: np.ndarray, carried: int) -> np.ndarray:
    """The first three cumulants' rates of one current, by the additivity principle."""
    tilts = np.outer([-_TILT, 0, _TILT], np.eye(len(ends))[carried])
    less, mean, more = (_likeliest(onsager, ends, tilt)(0)[1][carried] for tilt in tilts)
    return np.array([mean, (more - less) / (2 * _TILT), (more - 2 * mean + less) / _TILT**2])


def state_covariance(
    onsager: OfState, conserved: OfState, ends: np.ndarray, cells: int
) -> tuple[np.ndarray, np.ndarray]:
    """The steady y in each cell, and its covariance less that of local equilibrium.

    `conserved` gives the densities. The covariance is by cell, component, cell and component.
    """
    profile, fields = _likeliest(onsager, ends, np.zeros(len(ends))), len(ends)
    y = profile((np.arange(cells) + 0.5) / cells)[0]
    nodes = np.column_stack([ends[:, 0], y, ends[:, 1]])
    faces, gaps = (nodes[:, 1:] + nodes[:, :-1]) / 2, np.r_[0.5, np.ones(cells - 1), 0.5] / cells

    def by_place(matrices: np.ndarray) -> np.ndarray:
        return block_diag(*matrices.transpose(2, 0, 1))

    # From the cells to their faces. The reservoirs do not fluctuate.
    before, after = (np.kron(np.eye(cells + 1, cells, -n), np.eye(fields)) for n in (1, 0))
    rise, conductance = after - before, by_place(onsager(faces) / gaps)
    change = np.einsum("cabx,bx->acx", _derivatives(onsager, faces), np.diff(nodes) / gaps)
    currents = conductance @ rise + by_place(change) @ (after + before) / 2
    to_state = np.linalg.inv(by_place(_derivatives(conserved, y).swapaxes(0, 1)) / cells)
    noise = 2 * to_state @ rise.T @ conductance @ rise @ to_state.T
    whole = solve_continuous_lyapunov(to_state @ rise.T @ currents, -noise)
    return y, (whole + to_state).reshape(cells, fields, cells, fields)


def contents_covariance(bulk: xr.Dataset, ends: np.ndarray, cells: int) -> np.ndarray:
    """The excess covariance of the `_contents`, by two of those and then by two cells."""

    def conserved(y: np.ndarray) -> np.ndarray:
        particles, gas, discs = _contents(y)
        return np.array([particles, gas + discs])

    y, covariance = state_covariance(onsager_of(bulk), conserved, ends, cells)
    response = _derivatives(_contents, y)
    return np.einsum("cai,icjd,dbj->abij", response, covariance, response)
