"""Normal transport: currents against length and density.

The exponents are those of power laws through all points. The ends of a channel add a correction of
order 1/L, and the coefficients are only roughly linear in the density.
"""

from collections.abc import Iterator

import numpy as np

from ..claims import Claim, Measured, compared, equals
from ..lab import Lab, Result, draw, slope

CURRENTS = {"particle_current": r"$-J_\rho$", "energy_current": "$-J_u$"}


def exponent(result: Result, name: str, against: np.ndarray) -> Measured:
    weights = (result[name].value / result[name].sem) ** 2
    return result.derive(lambda d: slope(np.log(against), np.log(np.abs(d[name])), weights))


def study(lab: Lab) -> Iterator[Claim]:
    lab.note_if_smaller("The baths are at T = 120 and 180, for a stronger signal.")
    stronger = {"left.temperature": 120, "right.temperature": 180, "run.replicas": 64}
    lengths = lab.run("lengths", quick=stronger | {"run.time": 2500})
    densities = lab.run("densities", quick=stronger | {"run.time": 2000})
    discs = lengths.data["channel.discs"].values
    density = densities.data.density.mean("x").values

    with lab.figure("normal_transport", 4) as axes:
        for n, (name, symbol) in enumerate(CURRENTS.items()):
            words = name.replace("_", " ")
            yield equals(
                f"The {words} falls as 1/L: exponent", exponent(lengths, name, discs), -1, 0.05
            )
            yield compared(
                f"The {words} is linear in the density: exponent",
                exponent(densities, name, density),
                Measured(1.0),
                allowance=0.2,
            )
            current = lengths[name] * -1
            draw(axes[n], 1 / discs, current)
            axes[n].axline((0, 0), slope=np.mean(current.value * discs), color="k", linestyle=":")
            axes[n].set(xlabel="$1/L$", ylabel=symbol)
            current = densities[name] * -1
            draw(axes[2 + n], density, current)
            axes[2 + n].axline(
                (0, 0), slope=np.mean(current.value / density), color="k", linestyle=":"
            )
            axes[2 + n].set(xlabel=r"density $\rho$", ylabel=symbol)
