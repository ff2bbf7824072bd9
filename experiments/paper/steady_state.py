"""The steady state and local equilibrium.

Local equilibrium holds to first order in the gradients, so its claims carry an allowance. The
paper gives no errors for its three temperatures.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gpu_lorentz import plots

from ..claims import Claim, Measured, all_equal, compared, equals, exceeds
from ..lab import Lab, Result, draw

# Position: the paper's temperature, and an independent program's.
TEMPERATURES = {4: (142.69, 142.4), 14: (149.70, 149.8), 28: (158.69, 158.8)}


def typical_steady_state(lab: Lab) -> Result:
    return lab.run("steady_state", quick={"run.time": 2000})


def straight_mu_over_t(data: xr.Dataset) -> np.ndarray:
    return np.interp(data.x, data.wall_x, np.log(data.bath_density / data.bath_temperature))


def study(lab: Lab) -> Iterator[Claim]:
    steady = typical_steady_state(lab)
    yield compared("Particles in the channel", steady["particles"], Measured(25.2, 0.05))
    fitted = steady.derive(lambda d: d.boltzmann_temperature.interp(x=list(TEMPERATURES)))
    for n, (x, (paper, check)) in enumerate(TEMPERATURES.items()):
        text = f"Fitted Boltzmann temperature at x = {x}"
        yield compared(text, fitted[n], Measured(paper), Measured(check, 0.4))

    straight = np.interp(steady.data.x, steady.data.wall_x, steady.data.bath_temperature)
    yield all_equal("T is linear between the baths' values", steady["temperature"], straight, 0.5)
    discs = steady.derive(lambda d: d.disc_temperature.values - d.temperature.values)
    yield all_equal("The discs have the gas's temperature", discs, 0, 0.3)
    fit = steady.derive(lambda d: d.boltzmann_temperature - d.temperature)
    yield all_equal("The fitted temperature is the mean energy", fit, 0, 0.05)
    residuals = steady["boltzmann_residual"][[2, 7, 13], :15]
    yield all_equal(
        "The local law is Boltzmann's: relative residuals to E = 4T", residuals, 0, 0.01
    )
    yield all_equal("μ/T is linear", steady["mu_over_t"], straight_mu_over_t(steady.data), 0.01)

    lab.note_if_smaller("Γ is measured at Δ(μ/T) = −0.6, ten times the paper's.")
    stronger = {"left.density": 1.255, "right.density": 0.6887, "run.time": 400}
    flowing = lab.run("asymmetry", quick=stronger)
    forward = flowing.data.vx > 0
    gamma = flowing.derive(
        lambda d: d.vx_asymmetry[forward].weighted(d.vx_distribution[forward]).mean()
    )
    yield exceeds("Γ(v_x) is positive along the current: its mean", gamma, 0)
    drift = flowing.derive(lambda d: d.vx.weighted(d.vx_distribution).mean())
    expected = flowing.derive(lambda d: d.particle_current * flowing.length / d.particles)
    yield equals("The mean velocity is that of the particle current", drift, expected)

    with lab.figure("steady_state", 6) as axes:
        plots.temperature(steady.data, axes[0])
        plots.distribution(steady.data, "energy", axes[1])
        axes[2].plot(steady.data.x, steady.data.temperature, "k", label="mean energy")
        draw(axes[2], steady.data.x, steady["boltzmann_temperature"], "Boltzmann fit")
        axes[2].set(xlabel="position $x$", ylabel="temperature $T$")
        axes[2].legend()
        axes[3].plot(steady.data.x, straight_mu_over_t(steady.data), "k:", label="linear")
        plots.mu_over_t(steady.data, axes[3])
        plots.density(steady.data, axes[4])
        plots.asymmetry(flowing.data, axes[5])
