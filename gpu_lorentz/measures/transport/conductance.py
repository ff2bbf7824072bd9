"""The linear response between all terminals, and what follows from it if some of them float.

The tallies have one more axis, the drives: each affinity up and then down. `run` is the first of
them, in which all reservoirs have the mean state's μ/T.
"""

from typing import NamedTuple

import numpy as np

from ...estimation.jackknife import Sums
from ...estimation.observable import Catalogue, over, shared
from ...model.config import SIDES, ModelConfig
from ...model.setup import Setup
from ...model.terminals import affinities_of, reservoirs_of, terminals_of
from ..profiles.observables import ENERGY, PARTICLES, measured_time

CONDUCTANCES = Catalogue()
declare = CONDUCTANCES.declare


def _places(run: Setup) -> list[int]:
    """The row of each affinity. A terminal has one for each species, and then one for energy."""
    names, each = [terminal.name for terminal in terminals_of(run.config)], run.species + 1
    return [
        names.index(bath) * each + (run.species if species is None else species)
        for bath, species in affinities_of(run.config)
    ]


@shared
def _response(sums: Sums, run: Setup) -> np.ndarray:
    """The inflows of particles and energy, per change of μ/T and of −1/T, as a square matrix."""
    taken, onsager = over(sums("baths"), measured_time(sums, run)), run.config.onsager
    energy = taken[..., ENERGY].sum(axis=-1, keepdims=True)
    taken = np.concatenate([taken[..., PARTICLES], energy], axis=-1)
    taken = taken.reshape(*taken.shape[:-2], -1).swapaxes(-1, -2)
    thermal = onsager.temperature_step / run.mean_state.temperature
    steps = [
        thermal if one.species is None else onsager.density_step
        for one in affinities_of(run.config)
    ]
    matrix = np.zeros((*taken.shape[:-1], taken.shape[-2]))
    matrix[..., _places(run)] = (taken[..., 1::2] - taken[..., ::2]) / steps
    return matrix + 0.0


def _mu(run: Setup) -> np.ndarray:
    """By species. Without a reservoir no particle flows in, and μ makes no difference."""
    reservoirs = reservoirs_of(run.config)
    return run.mean_state.temperature * np.array(
        reservoirs[0].mu_over_t if reservoirs else [0.0] * run.species
    )


@declare(
    "terminal inflow source affinity",
    "conductance: inflow per Δμ/T or ΔT/T² of the source, with n of its indices on heat",
    "energy^n/time",
)
def conductance(sums: Sums, run: Setup) -> np.ndarray:
    terminals, of_one = len(terminals_of(run.config)), np.eye(run.species + 1)
    of_one[-1, :-1] = -_mu(run)
    to_heat = np.kron(np.eye(terminals), of_one)
    matrix = to_heat @ _response(sums, run) @ to_heat.T
    return matrix.reshape(*matrix.shape[:-2], *(terminals, run.species + 1) * 2)


def has_open_ends(config: ModelConfig) -> bool:
    """Whether one species flows between reservoirs at both ends."""
    return len(config.gas.masses) == 1 and config.left.kind == config.right.kind == "reservoir"


def _solved(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """As `np.linalg.solve`, but NaN where a run has measured too little to give an answer."""
    matrix, unit = np.where(np.isfinite(matrix), matrix, 0), np.eye(matrix.shape[-1])
    is_regular = (np.linalg.slogdet(matrix).sign != 0)[..., np.newaxis, np.newaxis]
    return np.where(is_regular, np.linalg.solve(np.where(is_regular, matrix, unit), right), np.nan)


class BetweenEnds(NamedTuple):
    """Both are per difference of μ/T and of −1/T between the left end and the right."""

    response: np.ndarray  # the currents of particles and energy
    affinities: np.ndarray  # of every terminal, by the rows of `_places`


def between_ends(sums: Sums, run: Setup) -> BetweenEnds:
    """The response where all other baths float: each settles where it has no inflow."""
    matrix = _response(sums, run)
    drive = np.zeros((matrix.shape[-1], 2))
    drive[:4] = np.vstack([np.eye(2), -np.eye(2)]) / 2
    affinities = np.zeros((*matrix.shape[:-1], 2)) + drive
    if probes := [place for place in _places(run) if place >= 4]:
        rows = matrix[..., probes, :]
        affinities[..., probes, :] = _solved(rows[..., probes], -rows @ drive)
    return BetweenEnds(drive.T @ matrix @ affinities, affinities)


def _has_hall_probes(run: Setup) -> bool:
    has_probes = all(getattr(run.config, side).kind == "reservoir" for side in SIDES)
    return has_open_ends(run.config) and has_probes and run.config.field.magnetic != 0


def _hall_voltages(sums: Sums, run: Setup) -> np.ndarray:
    """μ at the bottom less μ at the top, over B, per each difference between the ends."""
    affinities = between_ends(sums, run).affinities
    chemical, thermal = np.moveaxis(affinities[..., 4:6, :] - affinities[..., 6:8, :], -2, 0)
    voltages = run.mean_state.temperature * (chemical + _mu(run) * thermal)
    return voltages / (run.config.field.magnetic or np.nan)


@declare(
    "",
    "Hall coefficient, (μ_bottom − μ_top)/(B I_ρ) between ends of one temperature",
    "length^2",
    _has_hall_probes,
)
def hall_coefficient(sums: Sums, run: Setup) -> np.ndarray:
    return _hall_voltages(sums, run)[..., 0] / between_ends(sums, run).response[..., 0, 0]


@declare(
    "",
    "Nernst coefficient, ∂_y μ/(B ∂_x T) at no particle current, with μ = T ln(density/T)",
    "time/mass",
    _has_hall_probes,
)
def nernst_coefficient(sums: Sums, run: Setup) -> np.ndarray:
    voltages, response = _hall_voltages(sums, run), between_ends(sums, run).response
    stopping = -response[..., 0, 1] / response[..., 0, 0]  # the μ/T at which no particles flow
    per_step = (voltages[..., 1] + stopping * voltages[..., 0]) / run.mean_state.temperature**2
    return per_step * run.geometry.length / run.geometry.height
