"""A mixture of masses 1 and 4.

Twenty particles of each, between thermal walls. The Soret exponent is d ln(heavy/light) / d ln T:
negative if the heavy particles gather at the cold end.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gpu_lorentz import plots

from ..claims import Claim, OffBy, Rival, equals, stays_below
from ..figures import draw, level
from ..lab import Lab
from ..measured import slope


def heavy_over_light(data: xr.Dataset) -> xr.DataArray:
    return data.species_density[1] / data.species_density[0]


def soret_exponent(data: xr.Dataset) -> float:
    return slope(np.log(data.temperature), np.log(heavy_over_light(data)))


def study(lab: Lab) -> Iterator[Claim]:
    at_rest = {
        "left.temperature": 150,
        "right.temperature": 150,
        "measure.distributions": ["speed"],
    }
    rest = lab.run("mixture", label="rest", changes=at_rest)
    for text, profile in (
        ("At rest both species have T = 150", rest["species_temperature"]),
        ("At rest the discs have T = 150", rest["disc_temperature"]),
    ):
        yield equals(text, profile, 150, OffBy(1.5))
    text = "At rest the species are evenly mixed: their ratio"
    yield equals(text, rest.derive(heavy_over_light), 1, OffBy(0.04))

    driven = lab.run("mixture")
    soret = driven.derive(soret_exponent)
    yield stays_below("The Soret exponent, between T = 100 and 200", soret, 0)
    twins = lab.run("mixture", label="twins", changes={"gas.masses": [1, 1]})
    rival = Rival("that of unequal masses", soret.value)
    yield equals("The same for equal masses", twins.derive(soret_exponent), 0, rival)
    lab.conclude(
        f"""Two species that never meet each keep Maxwell's law at the walls' temperature. In a
        gradient they part: the heavy particles gather at the cold end, with a Soret exponent of
        {soret}.""",
        f"Heavy particles gather at the cold end, with a Soret exponent of {soret}.",
    )

    caption = "Both species at rest, and in a gradient. Two species of equal mass are the control."
    with lab.figure("mixture", caption, 3) as axes:
        for species, mass in enumerate(rest.data.mass.values):
            speed = rest.data.speed.values
            colour = draw(
                axes[0], speed, rest["species_speed_distribution"][species], f"mass {mass:g}", ms=2
            )
            axes[0].plot(speed, mass * speed / 150 * np.exp(-mass * speed**2 / 300), color=colour)
        axes[0].set(
            xlabel="speed $v$",
            ylabel="probability density",
            title="at rest; the lines are Maxwell's law",
        )
        axes[0].legend()
        plots.temperature(driven.data, axes[1])
        draw(axes[2], driven.data.x, driven.derive(heavy_over_light), "masses 1 and 4")
        draw(axes[2], twins.data.x, twins.derive(heavy_over_light), "equal masses", fmt="s")
        axes[2].set(
            xlabel="position $x$", ylabel="second species over first", title="in a gradient"
        )
        level(axes[2], 1)
        axes[2].legend()
