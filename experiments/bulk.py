"""The bulk's coefficients at η = 1, which the studies compare with, and what they predict."""

import numpy as np
import xarray as xr
from scipy.integrate import solve_bvp

from .claims import Allowance
from .lab import Lab, Result

ENTRIES = {"l_ρρ": (0, 0), "l_ρu": (0, 1), "l_uρ": (1, 0), "l_uu": (1, 1)}
SYMMETRIC_ENTRIES = {name: entry for name, entry in ENTRIES.items() if name != "l_uρ"}
SYMBOLS = {
    "l_ρρ": r"$l_{\rho\rho}$",
    "l_ρu": r"$l_{\rho u}$",
    "l_uρ": r"$l_{u\rho}$",
    "l_uu": "$l_{uu}$",
}

# The points of configs/bulk.toml at 1.375 and 2.75 particles per disc.
FIELD_DENSITY, TABLE_DENSITY = 3, 5

# The most by which the ends of 30 discs change a coefficient: see docs/onsager.md.
ENDS = 1.2 / 30

FREE_AREA_PER_DISC = 8 / np.sqrt(3) - np.pi
_POWERS = np.array([[0.5, 1.5], [1.5, 2.5]])[..., np.newaxis]


def bulk_run(lab: Lab) -> Result:
    return lab.run("bulk", "helfand")


def per_disc(data: xr.Dataset) -> np.ndarray:
    """Particles per disc, which on the paper's lattice is also particles per unit length."""
    return data["mean_density"].values * FREE_AREA_PER_DISC


def for_the_ends(effect: float, of: str = "it", *, is_guess: bool) -> Allowance:
    """The allowance for a prediction from the bulk about a channel of 30 discs.

    `ENDS` was measured for the coefficients. It is a guess for whatever does not scale with them.
    """
    return Allowance(ENDS * abs(effect), f"the channel's ends, {ENDS:.0%} of {of}", is_guess)


def reduced_at(bulk: xr.Dataset, density: np.ndarray) -> np.ndarray:
    """l_ab at any densities, which run along the last axis, from a cubic in their logarithm."""
    known = bulk["onsager_reduced"].values.reshape(-1, 4)
    fits = np.polyfit(np.log(bulk["mean_density"].values), known, 3)
    return np.polyval(fits[..., np.newaxis], np.log(density)).reshape(2, 2, -1)


def onsager_at(bulk: xr.Dataset, density: np.ndarray, temperature: np.ndarray) -> np.ndarray:
    return reduced_at(bulk, density) * density * FREE_AREA_PER_DISC * temperature**_POWERS


def hydrodynamics(bulk: xr.Dataset, baths: xr.Dataset, field: float = 0) -> xr.Dataset:
    """The steady state that the bulk's coefficients give between the reservoirs of a run.

    It solves dJ_ρ/dx = 0 and dJ_u/dx = field·J_ρ, with the coefficients of each place.
    """

    def rates(_: np.ndarray, state: np.ndarray) -> np.ndarray:
        temperature, mu_over_t, particle_current, _ = state
        density = temperature * np.exp(mu_over_t)
        matrix = onsager_at(bulk, density, temperature)
        currents = state[2:].T[..., np.newaxis]
        chemical, thermal = np.linalg.solve(matrix.transpose(2, 0, 1), currents).T[0]
        heating = field * particle_current
        return np.array(
            [-(temperature**2) * thermal, field / temperature - chemical, 0 * heating, heating]
        )

    ends = np.array([baths.bath_temperature, np.log(baths.bath_density / baths.bath_temperature)])
    x = np.linspace(0, baths.wall_x.values[1], 31)
    guess = np.vstack([np.linspace(ends[:, 0], ends[:, 1], len(x)).T, np.zeros((2, len(x)))])
    found = solve_bvp(
        rates, lambda left, right: np.r_[left[:2], right[:2]] - ends.T.ravel(), x, guess
    )
    temperature, mu_over_t, particle_current, energy_current = found.sol(baths.x.values)
    solution = {
        "temperature": ("x", temperature),
        "mu_over_t": ("x", mu_over_t),
        "density": ("x", temperature * np.exp(mu_over_t)),
        "particle_current": particle_current[0],
        "energy_current": energy_current.mean(),
    }
    return xr.Dataset(solution, baths.coords)


def for_the_step(step: float) -> Allowance:
    """The allowance for a ratio of `gradient`'s coefficients, at this temperature step."""
    return Allowance(0.15 * step**2, "third order in the gradient")
