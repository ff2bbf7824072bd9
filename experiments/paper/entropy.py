"""Entropy production.

What the baths gain, against the Onsager form with coefficients from equilibrium, and against the
growth of the entropy current (J_u − μ J_ρ)/T along the channel.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..claims import Claim, equals, exceeds
from ..lab import Lab, draw, slope


def entropy_current(data: xr.Dataset) -> xr.DataArray:
    return data.energy_current / data.temperature - data.mu_over_t * data.particle_current


def study(lab: Lab) -> Iterator[Claim]:
    lab.note_if_smaller("The baths are at T = 130 and 170, twice the paper's difference.")
    stronger = {"left.temperature": 130, "right.temperature": 170, "run.replicas": 64}
    no_histogram = dict.fromkeys(("measure.distributions", "measure.max_energy", "measure.bins"))
    changes = no_histogram | {"run.replicas": 200, "run.time": 20000}
    steady = lab.run(
        "steady_state", label="long", changes=changes, quick=stronger | {"run.time": 12000}
    )
    production = steady["entropy_production"]
    yield exceeds("Entropy production is positive", production, 0)

    baths = steady.data
    forces = np.array(
        [
            -np.diff(np.log(baths.bath_density / baths.bath_temperature)),
            np.diff(1 / baths.bath_temperature),
        ]
    ).ravel()
    isolated = {"run.time": 500, "onsager.ensemble": "isolated"}
    ring = lab.run("steady_state", label="ring", method="helfand", changes=isolated)
    form = ring.derive(lambda d: forces @ d.onsager.values @ forces / steady.length)
    yield equals("It is the Onsager form", production, form, 0.05 * form.value)

    divergence = steady.derive(lambda d: slope(d.x, entropy_current(d)) * steady.length)
    text = "It is the divergence of the entropy current, over the channel"
    yield equals(text, production, divergence, 0.02 * divergence.value)

    with lab.figure("entropy") as ax:
        gained = steady.derive(lambda d: entropy_current(d) - entropy_current(d).mean())
        draw(ax, baths.x, gained, "entropy current, less its mean")
        ax.plot(
            baths.x, production.value * (baths.x / steady.length - 0.5), "k", label="from the baths"
        )
        ax.set(xlabel="position $x$", ylabel="$j_s$")
        ax.legend()
