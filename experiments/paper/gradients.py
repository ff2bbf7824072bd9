"""The Onsager coefficients from two gradients.

The first runs are the paper's: 30 discs, ΔT = 10 and Δ(μ/T) = 0.06. It does not give their density,
so we take that of the Green–Kubo run to which it compares them. The sweep over the length has ΔT =
30 and Δρ/ρ = 0.4, for the sake of the signal, and is extrapolated along a straight line in 1/L.

That line is biased, because [the excess over the bulk](onsager.md#gradient) also has a term in
(ln L)/L. At the default density it overshoots κ by 2%. At the higher density here the term is
weaker: we estimate that the line overshoots l_uu by half a per cent, which is more than its error,
and misses the other coefficients by less than theirs.
"""

from collections.abc import Iterator

import numpy as np

from gpu_lorentz import plots

from ..bulk import ENTRIES, SYMBOLS, TABLE_DENSITY, bulk_run, for_the_ends, for_the_step
from ..claims import Claim, OffBy, Rival, equals, of_paper
from ..figures import MARKERS, draw, level
from ..lab import Lab, Result
from ..measured import Line, Measured, line
from .stated import IN_THE_TEXT, NORMALISATION

STEP = for_the_step(0.2)


def over_the_bulk(lab: Lab) -> tuple[Result, dict[str, Line], Measured]:
    """The sweep over the length, each entry's line in 1/L, and the bulk's matrix."""
    sweep = lab.run("gradient_lengths", "gradient")
    discs = sweep.data["channel.discs"].values
    lines = {
        name: line(1 / discs, sweep["onsager_reduced"][:, *entry])
        for name, entry in ENTRIES.items()
    }
    return sweep, lines, bulk_run(lab)["onsager_reduced"][TABLE_DENSITY]


def study(lab: Lab) -> Iterator[Claim]:
    papers = lab.run("gradients", "gradient")
    sweep, lines, bulk = over_the_bulk(lab)
    for name, entry in ENTRIES.items():
        ours, rival = papers["onsager_reduced"][entry], Rival("our bulk", bulk[entry])
        yield of_paper(
            equals(f"{name} in its text", ours, IN_THE_TEXT[entry], rival), NORMALISATION
        )

    text = "Reciprocity at the paper's gradients: ℒ_ρu − ℒ_uρ over their mean"
    knudsen = 3 / 2 * bulk.value[0, 0]
    rival = Rival(
        "a particle carries 3T/2", 2 * (bulk.value[0, 1] - knudsen) / (bulk.value[0, 1] + knudsen)
    )
    yield of_paper(equals(text, papers["reciprocity_defect"], 0, rival))
    defect = sweep["reciprocity_defect"].pooled()
    yield of_paper(
        equals("The same at strong gradients, over all lengths", defect, 0, OffBy(0.04), STEP)
    )

    equal = np.log(papers.config.left.density / 150)  # type: ignore[operator]
    text, ends = "μ/T is flat under a thermal drive", for_the_ends(10 / 150, "ΔT/T", is_guess=True)
    yield of_paper(equals(text, papers["mu_over_t"][0], equal, OffBy(0.01), ends))
    text = "T is flat under a chemical drive"
    ends = for_the_ends(150 * 0.06, "T·Δ(μ/T)", is_guess=True)
    yield of_paper(equals(text, papers["temperature"][1], 150, OffBy(1), ends))

    limits = {name: lines[name].intercept / bulk[entry] for name, entry in ENTRIES.items()}
    for name, ratio in limits.items():
        yield equals(f"{name} of an endless channel, over the bulk's", ratio, 1, OffBy(0.06), STEP)
    excess = lines["l_ρu"].slope / (30 * bulk.value[0, 1])
    lab.conclude(
        f"""Onsager's reciprocity holds: ℒ_ρu and ℒ_uρ, which come from separate runs, differ by
        {defect.percent}. The paper's values are smaller than ours, for [the reason
        above](#the-papers-table-against-its-own-current). A channel of its length is not yet the
        bulk: by the sweep, its ends raise l_ρu by {excess.percent}. Extrapolated to an endless
        channel, l_ρρ and l_uu are {limits["l_ρρ"]} and {limits["l_uu"]} times the values from
        equilibrium.""",
        "Onsager's reciprocity",
    )

    caption = """Figs. 11 and 12, each with its inset below it. Our Δ(μ/T) has the opposite sign,
        which mirrors Fig. 12. Both flat profiles are on the scale of the drive. On the right, the
        coefficients against the length, with their straight lines."""
    with lab.figure("gradients", caption, 6) as axes:
        thermal, chemical = (papers.data.sel(drive=drive) for drive in ("thermal", "chemical"))
        plots.temperature(thermal, axes[0]).set_title("Fig. 11: thermal drive")
        plots.mu_over_t(thermal, axes[3]).set(ylim=equal + np.array([-0.035, 0.035]))
        plots.mu_over_t(chemical, axes[1]).set_title("Fig. 12: chemical drive")
        plots.temperature(chemical, axes[4]).set(ylim=(144.5, 155.5))
        discs = sweep.data["channel.discs"].values
        x = np.array([0, 1 / discs[0]])
        for (name, entry), marker in zip(ENTRIES.items(), MARKERS, strict=False):
            ax = axes[2] if entry[0] == entry[1] else axes[5]
            ratio = sweep["onsager_reduced"][:, *entry] / bulk.value[entry]
            colour = draw(ax, 1 / discs, ratio, SYMBOLS[name], fmt=marker)
            ax.plot(x, lines[name](x) / bulk.value[entry], color=colour, linewidth=0.7)
        for ax in axes[[2, 5]]:
            level(ax, 1)
            ax.set(xlabel="$1/L$", ylabel="over the bulk's", xlim=(0, None), ylim=(0.96, 1.12))
            ax.legend(loc="upper left")
