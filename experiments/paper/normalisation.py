"""The paper's table against its own current.

The paper drives J_ρ = −0.00829 through L = 30 with Δ(μ/T) = 0.1, at T = 150 and with 41.2
particles. With N/L particles per unit length, its own definitions give

    l_ρρ = |J_ρ| L / (Δ(μ/T) (N/L) √T) = 0.00829 · 30 / (0.1 · 1.373 · √150) = 0.148

That uses no number of ours. The table is for 658 particles on 120 "unit cells". We take those to be
columns, which gives 2.74 particles per disc. If they are discs, it is 5.48. The paper's numbers
cannot decide between the two, so we give [the bulk's](onsager.md#bulk-or-isolated) values at both
2.75 and 5.5. The independent values of the bulk come from one program, which was written for this
project and subtracts no long-time tail. It is not one of the two that gave
[the values for small rings](model.md#reference-values), which are no check of the bulk.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..bulk import ENTRIES, FIELD_DENSITY, TABLE_DENSITY, bulk_run, per_disc
from ..claims import Claim, OffBy, Rival, equals, found, of_paper
from ..figures import draw
from ..lab import Lab
from ..measured import Measured, stack
from .stated import NORMALISATION, PARTICLE_CURRENTS, PARTICLES, TABLE_GRADIENTS, TABLE_GREEN_KUBO

# The bulk's l_ρρ, l_ρu and l_uu from an independent program, at 1.375 and 2.75 particles per disc.
INDEPENDENT = Measured(
    np.array([[0.1590, 0.2028, 1.010], [0.1527, 0.184, 1.111]]),
    np.array([[0.0003, 0.0007, 0.003], [0.0005, 0.001, 0.004]]),
)
BOTH_DENSITIES = [FIELD_DENSITY, TABLE_DENSITY]


def against_the_independent_program(reduced: Measured) -> Claim:
    """`reduced` is the bulk's matrix at each density of configs/bulk.toml."""
    ours = reduced[BOTH_DENSITIES][:, *np.triu_indices(2)]
    text = "Our l_ab over an independent program's, at 1.375 and 2.75 particles per disc"
    claim = equals(text, ours / INDEPENDENT, 1, OffBy(0.05))
    return found(claim, "the comparison was set up with both results known")


def over_l_rho_rho(data: xr.Dataset) -> xr.DataArray:
    return data.onsager_reduced / data.onsager_reduced.isel(flux=0, force=0, drop=True)


def study(lab: Lab) -> Iterator[Claim]:
    bulk = bulk_run(lab)
    denser = lab.run("bulk", "helfand", "denser", {"sweep.gas.particles": [88]})
    ours = bulk["onsager_reduced"][TABLE_DENSITY]
    at_its_current = bulk["onsager_reduced"][FIELD_DENSITY, 0, 0]
    own = PARTICLE_CURRENTS[1] * (-30 / (0.1 * PARTICLES / 30 * np.sqrt(150)))
    tabulated = TABLE_GREEN_KUBO[0, 0]

    text = "Its table's l_ρρ is the one that its own current gives"
    yield of_paper(equals(text, own, tabulated, Rival("our bulk", at_its_current)), NORMALISATION)
    yield against_the_independent_program(bulk["onsager_reduced"])
    ratios, denser_ratios = bulk.derive(over_l_rho_rho), denser.derive(over_l_rho_rho)
    for name, uncoupled in (("l_ρu", 3 / 2), ("l_uu", 15 / 4)):
        entry, rival = ENTRIES[name], Rival("independent particles", uncoupled)
        stated = TABLE_GREEN_KUBO[entry] / tabulated
        claim = of_paper(equals(f"{name}/l_ρρ", ratios[TABLE_DENSITY][entry], stated, rival))
        yield found(claim, "the rival was chosen after the run") if name == "l_uu" else claim
        claim = equals("The same at 5.5 particles per disc", denser_ratios[0][entry], stated, rival)
        yield found(claim, "the claim was not fixed before its run")

    factors = stack(ours / TABLE_GREEN_KUBO, ours / TABLE_GRADIENTS)
    like_for_like = own / tabulated * ours.value[0, 0] / at_its_current.value
    columns = {
        "the paper, Green–Kubo": TABLE_GREEN_KUBO,
        "the paper, gradients": TABLE_GRADIENTS,
        "ours at 2.75": ours,
        "ours over its Green–Kubo": factors[0],
        "ours over its gradients": factors[1],
        "ours at 5.5, over its Green–Kubo": denser["onsager_reduced"][0] / TABLE_GREEN_KUBO,
    }
    lab.table(
        {"Table I": list(ENTRIES)}
        | {
            title: [matrix[entry] for entry in ENTRIES.values()]
            for title, matrix in columns.items()
        }
    )
    lab.conclude(
        f"""Our Onsager coefficients are {factors.value.min():.2f} to {factors.value.max():.2f}
        times those of the paper's Table I, and the paper itself gives the reason to trust ours.
        **Its own current gives l_ρρ = {own.value:.3f}, against its table's {tabulated.value:.3f}**:
        a factor of {own / tabulated}, or {like_for_like.value:.2f} once their unequal densities are
        allowed for. At that current's density we find {at_its_current}, and an independent program
        {INDEPENDENT[0, 0]}. Ours is still {at_its_current.value / own.value - 1:.0%} more, since
        [our currents are larger too](#an-electric-field-against-the-matching-chemical-gradient).
        The ratios of the coefficients, which no normalisation touches, agree with the paper's. So
        the table seems to use a normalisation that the paper does not state.""",
        "the ratios of the Onsager coefficients",
    )

    caption = """l_ρρ by every route. The paper's own current lies far nearer to ours than to its
        Table I."""
    with lab.figure("normalisation", caption, inches=(4.6, 3)) as ax:
        draw(ax, per_disc(bulk.data), bulk["onsager_reduced"][:, 0, 0], "our bulk", fmt="o-")
        both = per_disc(bulk.data)[BOTH_DENSITIES]
        draw(ax, both, INDEPENDENT[:, 0], "an independent program", fmt="s", ms=6, zorder=1)
        draw(ax, PARTICLES / 30, own, "the paper's own current", fmt="^", ms=5)
        draw(ax, 658 / 240, tabulated, "the paper's Table I", fmt="v", ms=5)
        ax.set(xlabel="particles per disc", ylabel=r"$l_{\rho\rho}$", ylim=(0, 0.2), xlim=(0, 4.3))
        ax.legend(loc="lower left")
