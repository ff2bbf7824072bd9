"""How the density follows the temperature.

Independent particles between thermal walls would keep ρ√T constant. In general ρ√T ∝ T^a, where a =
3/2 − ℒ_ρu/(T·ℒ_ρρ). We take a from the bulk's coefficients at 1.375 particles per disc, and also
from the profiles of 41 particles among 30 discs, between T = 100 and 200, without the two columns
at each end.
"""

from collections.abc import Iterator

import numpy as np

from ..bulk import for_the_ends
from ..claims import Claim, Rival, equals, exceeds, of_paper, stays_below
from ..figures import draw, level
from ..lab import Lab
from ..measured import slope

INNER = {"x": slice(2, -2)}
LIGHT, ONE, HEAVY = 1, 4, 5  # points of the sweeps over η


def study(lab: Lab) -> Iterator[Claim]:
    bulk = 3 / 2 - lab.run("heat_of_transport", "helfand")["heat_of_transport"]
    walls = lab.run("thermodiffusion")
    power = walls.derive(
        lambda d: 0.5 + slope(np.log(d.temperature[INNER]), np.log(d.density[INNER]))
    )
    etas = walls.data["channel.eta"].values
    yield of_paper(exceeds("ρ√T is not constant at η = 1: a in the channel", power[ONE], 0))
    text = f"Its size depends on η: a at η = {etas[HEAVY]:g}, less that at 1"
    yield of_paper(exceeds(text, power[HEAVY] - power[ONE], 0))
    text = f"Its sign depends on η: a in the bulk at η = {etas[LIGHT]:g}"
    yield of_paper(stays_below(text, bulk[LIGHT], 0))
    text = "The channel has the bulk's a, at η = 1"
    ends = for_the_ends(bulk.value[ONE], is_guess=True)
    yield equals(text, power[ONE], bulk[ONE], Rival("half of it", bulk.value[ONE] / 2), ends)
    lab.conclude(
        f"""ρ√T varies along the channel, with a size and a sign that depend on η, as the paper
        says. In the bulk it grows as T to the power {bulk[ONE]} at η = 1. For light discs the power
        is small and negative: {bulk[LIGHT]} at η = {etas[LIGHT]:g}.""",
        "a density that does not follow 1/√T",
    )

    caption = "The paper has no figure for this. The right panel enlarges the light discs."
    with lab.figure("thermodiffusion", caption, 2) as axes:
        for ax, shown in zip(axes, (slice(None), slice(0, 3)), strict=True):
            draw(ax, etas[shown], bulk[shown], "bulk", fmt="o-")
            draw(ax, etas[shown], power[shown], "between thermal walls", fmt="s")
            level(ax, 0)
            ax.set(xscale="log", xlabel="η", ylabel=r"$a = d\ln(\rho\sqrt{T})\,/\,d\ln T$")
        axes[1].set_xticks(etas[:3], [f"{eta:g}" for eta in etas[:3]])
        axes[1].minorticks_off()
        axes[0].legend()
