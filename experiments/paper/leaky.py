"""Leaky baths.

The partly reflecting baths of the paper's appendix, on 16 discs. A wall lets a particle out
with the probability 1 − exp(−alpha/|v_x|). The jump is how much less the temperature rises across
the channel, extrapolated to its walls, than from bath to bath, as a share of the baths' difference.
Those are at T = 130 and 170.
"""

from collections.abc import Iterator

from gpu_lorentz import plots

from ..claims import Claim, OffBy, equals, exceeds, of_paper, stays_below
from ..figures import draw, level
from ..lab import Lab
from ..measured import Measured, slope


def study(lab: Lab) -> Iterator[Claim]:
    equal = lab.run("leaky")
    for name, bath in (("temperature", 150), ("density", 0.93)):
        text = f"Equilibrium at any alpha: the {name} over the baths'"
        yield of_paper(equals(text, equal[name] / bath, 1, OffBy(0.03)))

    changes = {"left.temperature": 130, "right.temperature": 170}
    driven = lab.run("leaky", label="driven-retest", changes=changes)
    jump = driven.derive(lambda d: 1 - slope(d.x, d.temperature) * driven.length / 40)
    alphas = driven.data["left.alpha"].values
    yield of_paper(exceeds(f"There are jumps at the walls: at alpha = {alphas[0]:g}", jump[0], 0))
    for n in range(len(alphas) - 1):
        text = f"They shrink from alpha = {alphas[n]:g} to {alphas[n + 1]:g}, by"
        yield exceeds(text, jump[n] - jump[n + 1], 0)
    left = Measured(abs(jump.value[-1]), jump.sem[-1])
    yield of_paper(
        stays_below(f"They all but vanish: in size, at alpha = {alphas[-1]:g}", left, 0.05)
    )
    lab.conclude(
        f"""A bath that reflects some particles keeps the same equilibrium. In a steady state it
        adds jumps at the walls, which take {jump[0].percent} of the temperature difference at alpha
        = {alphas[0]:g}. At {alphas[-1]:g} the bath is nearly open, and they are
        {jump[-1].percent}.""",
        "leaky baths",
    )

    caption = "The paper has no figure for this. Lines are the gas, points discs, and stars baths."
    with lab.figure("leaky", caption, 2, inches=(6.4, 3)) as axes:
        plots.temperature(driven.data.drop_vars("right.alpha"), axes[0])
        for text in axes[0].get_legend().get_texts():
            text.set_text(text.get_text().replace(r"_{\mathrm{left}}", ""))  # both walls have it
        draw(axes[1], alphas, jump, fmt="o-")
        level(axes[1], 0)
        axes[1].set(xscale="log", xlabel="alpha", ylabel="jumps over the baths' difference")
