"""An electric field against the matching chemical gradient.

Our currents are 9% larger than the paper's, in the same ratio; its walls may stand elsewhere.
Heat that is made uniformly, at the rate J·E, raises the middle by J·E·length²/8κ.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gpu_lorentz import plots

from ..claims import Claim, Measured, all_equal, compared, equals
from ..lab import Lab, Result, draw, slope
from .steady_state import straight_mu_over_t

PAPER_FIELD = -0.5
# The paper's value in the field and in the gradient, and an independent program's.
CURRENTS = {
    "particle_current": (
        Measured(-0.00829, 6e-5),
        Measured(-0.00829, 8e-5),
        Measured(-0.0091, 2e-4),
    ),
    "energy_current": (Measured(-1.59, 0.02), Measured(-1.59, 0.04), Measured(-1.74, 0.04)),
}


def mid_channel_rise(data: xr.Dataset) -> xr.DataArray:
    """The height of the parabola that fits the temperature's excess over the baths'."""
    share = data.x / data.wall_x[1]
    shape = 4 * share * (1 - share)
    return ((data.temperature - data.bath_temperature[0]) * shape).sum("x") / (shape**2).sum("x")


def ring_coefficients(lab: Lab) -> Result:
    return lab.run("ring", method="helfand", quick={"run.time": 300})


def study(lab: Lab) -> Iterator[Claim]:
    lab.note_if_smaller(
        "Field and gradient are five times the paper's, and currents are divided by 5."
    )
    size = {"run.replicas": 200, "run.time": 4000}
    pushed = lab.run("electric", quick=size | {"field.electric": -2.5})
    crowded = lab.run("chemical", quick=size | {"left.density": 0.7166, "right.density": 1.1814})
    scale = PAPER_FIELD / pushed.config.field.electric

    yield compared(
        "Particles in the channel", pushed["particles"], Measured(41.2, 0.05), allowance=0.4
    )
    for name, (in_field, in_gradient, check) in CURRENTS.items():
        words = name.replace("_", " ")
        yield compared(f"The {words} in the field", pushed[name] * scale, in_field, check)
        yield compared(f"The {words} in the gradient", crowded[name] * scale, in_gradient, check)
        yield equals(f"Field over gradient: {words}", pushed[name] / crowded[name], 1)
    carried = pushed.derive(lambda d: d.energy_current / d.particle_current / 150)
    yield compared(
        "J_u / (T J_ρ)",
        carried,
        CURRENTS["energy_current"][0] / CURRENTS["particle_current"][0] / 150,
    )

    yield all_equal("In the gradient T is flat", crowded["temperature"], 150, 0.3)
    level = straight_mu_over_t(pushed.data)
    yield all_equal("In the field μ/T is flat", pushed["mu_over_t"], level, 0.02)
    bulge = crowded.derive(lambda d: d.mu_over_t[7] - straight_mu_over_t(d)[7])
    step = np.log(crowded.data.bath_density[1] / crowded.data.bath_density[0]).item()
    yield equals("In the gradient μ/T bulges, by Δ²/8", bulge, step**2 / 8, 0.15 * step**2 / 8)

    heated = lab.run("joule", quick={"run.replicas": 100, "run.time": 1500})
    fields = np.abs(heated.data["field.electric"].values)
    rise = heated.derive(mid_channel_rise)
    weights = (rise.value / rise.sem) ** 2
    power = heated.derive(
        lambda d: slope(np.log(fields), np.log(np.abs(mid_channel_rise(d))), weights)
    )
    yield equals("Joule heating is quadratic in the field: exponent", power, 2, 0.05)
    predicted = (
        heated["particle_current"]
        * (-fields * heated.length**2 / 8)
        / ring_coefficients(lab)["kappa"]
    )
    yield equals(
        "The rise at E = −5 is that predicted from κ",
        rise[1],
        predicted[1],
        0.1 * predicted.value[1],
    )

    with lab.figure("electric", 6) as axes:
        for column, (title, result) in enumerate((("field", pushed), ("gradient", crowded))):
            plots.temperature(result.data, axes[column]).set_title(title)
            draw(
                axes[3 + column],
                result.data.x,
                result["mu_over_t"] - straight_mu_over_t(result.data),
            )
            axes[3 + column].set(xlabel="position $x$", ylabel=r"$\mu/T$ less the straight line")
        plots.temperature(heated.data, axes[2]).set_title("Joule heating")
        draw(axes[5], fields**2, rise, "measured")
        axes[5].plot(
            fields**2, predicted.value, "k", label=r"$J_\rho E\,\mathrm{length}^2/8\kappa$"
        )
        axes[5].set(xlabel="$E^2$", ylabel="rise in mid-channel")
        axes[5].legend()
