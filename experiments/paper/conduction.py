"""Conduction between thermal walls, and contact resistance.

With no particle flow the paper expects κ = (ℒ_uu − ℒ_ρu²/ℒ_ρρ)/T². These channels have 2.75
particles per disc, between walls at T = 125 and 175. The apparent conductivity is |J_u|·L/ΔT, with
the walls' ΔT. If each wall adds a resistance that does not depend on L, then
κ_bulk/κ_apparent = 1 + 2ℓ/L, where ℓ is the length of bulk that resists as much. The jump is how
much less than ΔT the profile rises, if the line through its middle half is carried on to the walls.

The straight line in 1/L leaves out the long-time tail. [Between reservoirs](onsager.md#gradient)
the tail adds a term in (ln L)/L, and such a line overshoots κ: by 2% at the default density, and by
an estimated 0.7% at this one. We have not worked that term out for thermal walls, so the limit and
ℓ may both be biased by more than their errors.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..bulk import TABLE_DENSITY, bulk_run
from ..claims import Claim, OffBy, Rival, equals, exceeds, found, of_paper
from ..figures import draw, level
from ..lab import Lab
from ..measured import Measured, line, slope

DIFFERENCE = 50.0
NEAR_THE_PAPERS = 3  # the point with 32 discs


def jumps(data: xr.Dataset) -> np.ndarray:
    """The temperature jumps at both walls, as a share of the baths' difference, by length."""
    shares = []
    for length, profile in zip(data.wall_x.values[:, 1], data.temperature.values, strict=True):
        middle = np.abs(data.x.values / length - 0.5) <= 0.25
        shares.append(1 - slope(data.x[middle], profile[middle]) * length / DIFFERENCE)
    return np.array(shares)


def study(lab: Lab) -> Iterator[Claim]:
    walls, bulk = lab.run("conduction"), bulk_run(lab)["kappa"][TABLE_DENSITY]
    length = walls.length
    resistivity = Measured(-DIFFERENCE / length) / walls["energy_current"]
    fit = line(1 / length, resistivity)
    limit, near = fit.intercept * bulk, resistivity[NEAR_THE_PAPERS] * bulk
    contact = fit.slope * bulk.value / 2
    jump = walls.derive(jumps)

    yield exceeds("κ falls short at 32 discs: the bulk's over the apparent", near, 1)
    text = "κ is that of the Onsager matrix: the same ratio at L → ∞"
    yield of_paper(equals(text, limit, 1, Rival("the shortfall stays", near.value)))
    text = "The resistance is linear in L: relative residuals"
    yield equals(text, resistivity / fit(1 / length), 1, OffBy(0.03))
    yield exceeds("Each wall resists like a length ℓ of bulk", contact, 0)
    yield exceeds("The temperature jumps at the walls, at 32 discs", jump[NEAR_THE_PAPERS], 0)
    # The middle conducts with the profile's own rise, which lacks the jumps.
    inner = walls.derive(lambda d: -d.energy_current * length / (DIFFERENCE * (1 - jumps(d))))
    text = "The jumps explain it all: κ of the middle over the bulk's, at each length"
    claim = equals(text, inner / bulk, 1, Rival("they explain half", 1 - jump.value / 2))
    yield found(claim, "the claim was drawn from these data")
    lab.conclude(
        f"""Between thermal walls the apparent κ falls short of the Onsager matrix's, and contact
        resistance is the cause. The resistance exceeds the bulk's by {(near - 1).percent} at 32
        discs. Over these lengths it is linear, and the line gives {limit} times the bulk's for an
        endless channel, with an error that covers noise only. Each wall resists like a length ℓ =
        {contact} of bulk, where the mean free path is 0.74, and the temperature jumps there by just
        the amount that this implies.""",
        "κ between thermal walls",
    )

    caption = """The paper has no figure for this. Left: the resistance over the bulk's, whose error
        is the band. Right: the jumps of temperature at the walls."""
    with lab.figure("conduction", caption, 2) as axes:
        x = np.array([0, 1 / length[0]])
        colour = draw(axes[0], 1 / length, resistivity * bulk.value, "thermal walls")
        axes[0].plot(x, fit(x) * bulk.value, color=colour, label="$1 + 2ℓ/L$, fitted")
        level(axes[0], bulk / bulk.value, "the bulk")
        axes[0].set(xlabel="$1/L$", ylabel=r"$\kappa_\mathrm{bulk}/\kappa_\mathrm{apparent}$")
        draw(axes[1], 1 / length, jump, "from the profiles")
        x = np.linspace(*x)
        implied = 1 - fit.intercept.value / fit(x)
        axes[1].plot(x, implied, color=colour, label="from the fit on the left")
        axes[1].set(xlabel="$1/L$", ylabel="both jumps over $ΔT$", ylim=(0, None))
        for ax in axes:
            ax.set_xlim(left=0)
            ax.legend()
