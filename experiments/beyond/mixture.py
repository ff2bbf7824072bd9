"""A mixture of masses 1 and 4.

Twenty particles of each, between thermal walls. The Soret exponent is d ln(heavy/light) / d ln T:
negative if the heavy particles gather at the cold end.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gpu_lorentz import plots

from ..claims import Claim, all_equal, equals, finding
from ..lab import Lab, draw, slope


def heavy_over_light(data: xr.Dataset) -> xr.DataArray:
    return data.species_density[1] / data.species_density[0]


def soret_exponent(data: xr.Dataset) -> float:
    return slope(np.log(data.temperature), np.log(heavy_over_light(data)))


def study(lab: Lab) -> Iterator[Claim]:
    quick = {"run.replicas": 100, "run.time": 2000}
    at_rest = {
        "left.temperature": 150,
        "right.temperature": 150,
        "measure.distributions": ["speed"],
    }
    rest = lab.run("mixture", label="rest", changes=at_rest, quick=quick)
    yield all_equal("At rest both species have T = 150", rest["species_temperature"], 150)
    yield all_equal("At rest the discs have T = 150", rest["disc_temperature"], 150)
    yield all_equal("At rest the species are evenly mixed", rest.derive(heavy_over_light), 1)

    driven = lab.run("mixture", quick=quick)
    yield finding("Soret exponent, at T = 100 and 200", driven.derive(soret_exponent))
    twins = lab.run("mixture", label="twins", changes={"gas.masses": [1, 1]}, quick=quick)
    yield equals("The same for equal masses", twins.derive(soret_exponent), 0)

    with lab.figure("mixture", 3) as axes:
        for species, mass in enumerate(rest.data.mass.values):
            speed = rest.data.speed.values
            colour = draw(
                axes[0], speed, rest["species_speed_distribution"][species], f"mass {mass:g}", ms=2
            )
            axes[0].plot(speed, mass * speed / 150 * np.exp(-mass * speed**2 / 300), color=colour)
        axes[0].set(
            xlabel="speed $v$", ylabel="probability density", title="at rest, over Maxwell's law"
        )
        axes[0].legend()
        plots.temperature(driven.data, axes[1])
        draw(axes[2], driven.data.x, driven.derive(heavy_over_light), "masses 1 and 4")
        draw(axes[2], twins.data.x, twins.derive(heavy_over_light), "equal masses", fmt="s")
        axes[2].set(
            xlabel="position $x$", ylabel="second species over first", title="in a gradient"
        )
        axes[2].legend()
