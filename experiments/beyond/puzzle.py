"""Why a field heats the channel, and the matching chemical gradient does not.

Both drive the same currents and produce the same entropy. But the field does work, so that
dJ_u/dx = E·J_ρ, and that heat must be conducted out. In the gradient J_u is constant: the entropy
goes into the gas's expansion, which for an ideal gas takes no energy. All that is left there is
that the energy carried per particle depends a little on the density. The lines solve the two
conservation laws with coefficients measured in equilibrium, at four densities; nothing is fitted.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.integrate import solve_bvp

from ..claims import Claim, equals, exceeds
from ..lab import Lab, Result, draw
from ..paper.electric import mid_channel_rise

FREE_AREA_PER_LENGTH = 8 / np.sqrt(3) - np.pi
POWERS = np.array([[0.5, 1.5], [1.5, 2.5]])[..., np.newaxis]


def solve(ring: xr.Dataset, run: Result) -> xr.Dataset:
    """The steady state that the ring's coefficients give between the baths of `run`."""
    log_density = np.log(
        ring["gas.particles"].values / ring.wall_x.values[1] / FREE_AREA_PER_LENGTH
    )
    fits = np.polyfit(log_density, ring.onsager_reduced.values.reshape(-1, 4), 2)
    field, baths = run.config.field.electric, run.data

    def rates(_: np.ndarray, state: np.ndarray) -> np.ndarray:
        temperature, mu_over_t, particle_current, _ = state
        density = temperature * np.exp(mu_over_t)
        reduced = np.polyval(fits[..., np.newaxis], np.log(density)).reshape(2, 2, -1)
        matrix = reduced * density * FREE_AREA_PER_LENGTH * temperature**POWERS
        chemical, thermal = np.linalg.solve(
            matrix.transpose(2, 0, 1), state[2:].T[..., np.newaxis]
        ).T[0]
        heating = field * particle_current
        return np.array(
            [-(temperature**2) * thermal, field / temperature - chemical, 0 * heating, heating]
        )

    ends = np.array([baths.bath_temperature, np.log(baths.bath_density / baths.bath_temperature)])
    x = np.linspace(0, run.length, 31)
    guess = np.vstack([np.linspace(ends[:, 0], ends[:, 1], len(x)).T, np.zeros((2, len(x)))])
    found = solve_bvp(
        rates, lambda left, right: np.r_[left[:2], right[:2]] - ends.T.ravel(), x, guess
    )
    temperature, mu_over_t, particle_current, _ = found.sol(baths.x.values)
    profiles = {
        "temperature": ("x", temperature),
        "density": ("x", temperature * np.exp(mu_over_t)),
    }
    return xr.Dataset({**profiles, "particle_current": particle_current[0]}, baths.coords)


def study(lab: Lab) -> Iterator[Claim]:
    densities = {"sweep.gas.particles": [20, 32, 48, 72]}
    ring = lab.run(
        "ring", method="helfand", label="densities", changes=densities, quick={"run.time": 200}
    )
    size, quick = {"run.replicas": 200, "run.time": 6000}, {"run.time": 1000}
    runs = {
        "field": lab.run(
            "electric", label="strong", changes=size | {"field.electric": -5}, quick=quick
        ),
        "gradient": lab.run(
            "chemical",
            label="strong",
            changes=size | {"left.density": 0.5001, "right.density": 1.3594},
            quick=quick,
        ),
    }
    rises = {name: run.derive(mid_channel_rise) for name, run in runs.items()}
    yield exceeds(
        "The field heats more than the gradient, by", rises["field"] - rises["gradient"], 0
    )

    with lab.figure("puzzle", 2) as axes:
        for (name, run), marker in zip(runs.items(), "os", strict=True):

            def predictions(coefficients: xr.Dataset, run: Result = run) -> list[xr.DataArray]:
                solution = solve(coefficients, run)
                return [mid_channel_rise(solution), solution.particle_current]

            predicted = ring.derive(predictions)
            rise, current = predicted[0], predicted[1]
            yield equals(f"In the {name}: the rise in mid-channel", rises[name], rise, 0.3)
            allowance = 0.03 * abs(current.value)
            yield equals(
                f"In the {name}: the particle current", run["particle_current"], current, allowance
            )
            solution = solve(ring.data, run)
            for ax, variable in zip(axes, ("temperature", "density"), strict=True):
                colour = draw(ax, run.data.x, run[variable], name, fmt=marker)
                ax.plot(solution.x, solution[variable], color=colour)
                ax.set(xlabel="position $x$", ylabel=variable)
                ax.legend()
