"""Normal transport: currents against length and density.

Both sweeps have a temperature difference at equal μ/T, as in the paper. The exponents are those of
power laws through all points. The rival to 1/L is the L^(−2/3) of one-dimensional fluids that
conserve momentum.
"""

from collections.abc import Iterator

import numpy as np

from ..bulk import FREE_AREA_PER_DISC, bulk_run, reduced_at
from ..claims import Allowance, Claim, Rival, equals, of_paper
from ..figures import draw
from ..lab import Lab
from ..measured import Measured, exponent, slope

CURRENTS = {"particle_current": r"$-J_\rho$", "energy_current": "$-J_u$"}
NOT_PROPORTIONAL = "the currents are only roughly proportional to the density"


def study(lab: Lab) -> Iterator[Claim]:
    lengths, densities, bulk = lab.run("lengths"), lab.run("densities"), bulk_run(lab)
    discs = lengths.data["channel.discs"].values
    density = densities.data.density.mean("x").values
    ends = Allowance(-slope(np.log(discs), np.log(1 + 1.2 / discs)), "the ends, a share of 1.2/L")

    def in_the_bulk(flux: int, weights: np.ndarray) -> Measured:
        return bulk.derive(
            lambda d: 1 + slope(np.log(density), np.log(reduced_at(d, density)[flux, 1]), weights)
        )

    powers = {}
    for flux, name in enumerate(CURRENTS):
        words = name.replace("_", " ")
        falling, current = exponent(discs, lengths[name]), densities[name]
        text = f"The {words} falls as 1/L: exponent"
        yield of_paper(equals(text, falling, -1, Rival("anomalous", -2 / 3), ends))
        rising = exponent(density, current)
        predicted = in_the_bulk(flux, current.log().sem ** -2)
        text = f"The {words} is proportional to the density: exponent"
        yield of_paper(equals(text, rising, 1, Rival("our bulk", predicted)), NOT_PROPORTIONAL)
        yield equals("That exponent is the bulk's", rising, predicted, Rival("proportional", 1))
        powers[name] = falling, rising, predicted

    by_length, by_density, in_bulk = (f"{a} and {b}" for a, b in zip(*powers.values(), strict=True))
    low, high = density[[0, -1]] * FREE_AREA_PER_DISC
    lab.conclude(
        f"""Transport is normal: from {discs[0]} to {discs[-1]} discs the currents of particles and
        of energy fall with the exponents {by_length}. That is a little steeper than −1, because
        open ends help a short channel. The paper also takes the coefficients to be proportional to
        the density, and that holds only roughly. From {low:.1f} to {high:.1f} particles per disc
        the two currents grow with the exponents {by_density}. [The bulk's
        coefficients](beyond.md#the-coefficients-over-η-and-density) give {in_bulk}.""",
        "currents that fall as 1/L",
    )

    caption = "Figs. 10 and 13. The dotted lines go through the origin."
    with lab.figure("normal_transport", caption, 4) as axes:
        rows = (
            (lengths, 1 / discs, "$1/L$", "Fig. 10"),
            (densities, density * FREE_AREA_PER_DISC, "particles per disc", "Fig. 13"),
        )
        for pair, (result, x, label, title) in zip((axes[:2], axes[2:]), rows, strict=True):
            for ax, (name, symbol) in zip(pair, CURRENTS.items(), strict=True):
                current = -result[name]
                draw(ax, x, current)
                ax.axline((0, 0), slope=np.mean(current.value / x), color="k", linestyle=":")
                ax.set(xlabel=label, ylabel=symbol, title=title, xlim=(0, None), ylim=(0, None))
