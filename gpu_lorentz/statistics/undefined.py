"""Warnings that name the estimates which are undefined or meaningless, and give the cause."""

import numpy as np

from ..model.discs import disc_etas
from ..plan.run import Run
from .checks import FEWEST_REPLICAS
from .coordinates import Column
from .distributions import FEWEST_FOR_CHI2

# The curves are NaN at the points that a run has not reached, as any ratio without samples is.
_CURVES = ("helfand_moment", "spectrum")
_MORE_DATA = "Raise run.time or run.replicas."


def _has_one_speed(run: Run) -> bool:
    return run.config.gas.start == "unpinned" and not disc_etas(run.config).any()


def _fault_of_matrix(run: Run, found: dict[str, Column]) -> str | None:
    """Why the matrix cannot be a true one, and which results that spoils even if finite."""
    matrix = found["onsager"].values
    if not np.isfinite(matrix).all():
        return "The run has not got far enough to give the Onsager matrix."
    if matrix[0, 0] <= 0:
        return (
            "L_ρρ comes out negative or 0, so kappa, lorenz_number, heat_of_transport, "
            f"thermopower, zt and best_efficiency mean nothing. {_MORE_DATA}"
        )
    if found["kappa"].values <= 0 and not _has_one_speed(run):
        return f"κ comes out negative or 0, so zt and best_efficiency mean nothing. {_MORE_DATA}"
    return None


def coefficients(run: Run, found: dict[str, Column], replicas: int) -> str | None:
    """Explains the transport coefficients that are NaN, or come from an impossible matrix.

    What is lost for lack of `replicas` that have measured is left to the warnings on those.
    """
    if not replicas:
        return None
    explained = (*_CURVES, *["kappa_logarithm"] * (replicas < FEWEST_REPLICAS))
    lost = []
    for name in (name for name in found if f"{name}_sem" in found and name not in explained):
        if not np.isfinite(found[name].values).all():
            lost.append(name)
        elif replicas > 1 and not np.isfinite(found[f"{name}_sem"].values).all():
            lost.append(f"{name}_sem")
    fault = _fault_of_matrix(run, found)
    if not lost:
        return fault
    if _has_one_speed(run):
        cause = "In a gas of one speed, κ is 0 but for rounding."
    else:
        cause = f"The Onsager matrix is within its noise of an impossible one. {_MORE_DATA}"
    return f"{fault or cause} These are undefined: {', '.join(lost)}."


def boltzmann_fit(found: dict[str, Column], replicas: int) -> str | None:
    """Explains a fit that fails in slabs which do hold particles, in two replicas or more."""
    is_held = found["temperature_sem"].values > 0
    is_fitted = found["boltzmann_temperature_sem"].values > 0
    if replicas >= FEWEST_FOR_CHI2:
        is_fitted &= np.isfinite(found["boltzmann_chi2"].values)
    if (is_fitted | ~is_held).all():
        return None
    return (
        "boltzmann_temperature, boltzmann_residual and boltzmann_chi2 are undefined or mean "
        "nothing where nearly all energies fall into one bin, or above the range. Change "
        "measure.max_energy or measure.bins."
    )
