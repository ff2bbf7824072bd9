"""Does disorder change Fourier's law?

One particle per disc at spacing 2.1, between thermal walls at T = 100 and 200. Each replica draws a
channel of its own: radii from 0.91 to 1, which keep the horizon finite, or η from 0 to 2. The
ordered channel has the means, 0.955 and 1. The apparent conductivity is |J_u|·length/ΔT, and the
exponent is that of J_u in the length. Localisation would make it steeper than −1, and anomalous
conduction flatter.

κ at L → ∞ is from a straight line in 1/L, which lacks the long-time tail's term in (ln L)/L.
[Between reservoirs](onsager.md#gradient), on the paper's lattice, such a line overshoots κ by 2%
at about this density. The ratio of two channels' κ cancels only the part of that bias that they
share, so it may be off by more than its error.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..claims import Allowance, Claim, OffBy, equals, found, stays_below
from ..figures import MARKERS, draw
from ..lab import Lab
from ..measured import exponent, line

ORDERED = {"channel.radius": 0.955}
KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    "ordered": ("ordered", ORDERED),
    "drawn radii": ("", {}),
    "drawn η": ("eta", ORDERED | {"disorder.eta": [0.0, 2.0]}),
}


def study(lab: Lab) -> Iterator[Claim]:
    runs = {
        kind: lab.run("disorder", label=label, changes=changes)
        for kind, (label, changes) in KINDS.items()
    }
    kappas = {kind: run["energy_current"] * (-run.length / 100) for kind, run in runs.items()}
    powers = {kind: exponent(run.length, run["energy_current"]) for kind, run in runs.items()}
    lines = {kind: line(1 / run.length, kappas[kind]) for kind, run in runs.items()}
    ratios = {kind: fit.intercept / lines["ordered"].intercept for kind, fit in lines.items()}

    contact = Allowance(abs(powers["ordered"].value + 1), "the walls, as in the ordered channel")
    for kind in list(KINDS)[1:]:
        text = f"Fourier's law holds with {kind}: exponent"
        claim = equals(text, powers[kind], -1, OffBy(0.1), contact)
        yield found(claim, "the rival was narrowed to what these data allow")
    text = "Drawn radii hardly change κ: over the ordered κ, at L → ∞"
    yield found(equals(text, ratios["drawn radii"], 1, OffBy(0.05)), "we had expected a lower κ")
    yield stays_below("Drawn η lowers κ: the same", ratios["drawn η"], 1)
    discs = runs["ordered"].data["channel.discs"].values
    lab.conclude(
        f"""Disorder leaves Fourier's law intact. From {discs[0]} to {discs[-1]} discs the heat
        current falls with the exponent {powers["drawn radii"]} among discs of random radii, and
        {powers["drawn η"]} among discs of random η. The ordered channel has {powers["ordered"]},
        which misses −1 by the walls' contact resistance. Only the conductivity changes: in an
        endless channel random η gives {ratios["drawn η"]} times the ordered κ. The randomness
        itself need not be the cause: κ peaks between η = 0.3 and 1, at least on the paper's
        lattice, so any wide spread of η lowers it. The random radii give {ratios["drawn radii"]}
        times, so we do not resolve their effect.""",
        f"No. Random η lowers κ by {(1 - ratios['drawn η']).percent}, and the law stays.",
    )

    caption = """Under Fourier's law the apparent conductivity tends to a finite value as 1/length
        falls to 0."""
    with lab.figure("disorder", caption, 2) as axes:
        for (kind, run), marker in zip(runs.items(), MARKERS, strict=False):
            draw(axes[0], run.length, -run["energy_current"], kind, fmt=marker)
            colour = draw(axes[1], 1 / run.length, kappas[kind], fmt=marker)
            x = np.array([0, 1 / run.length[0]])
            axes[1].plot(x, lines[kind](x), color=colour, linewidth=0.7)
        ends = runs["ordered"].length[[0, -1]]
        axes[0].plot(ends, 100 * lines["ordered"].intercept.value / ends, "k:", label="1/length")
        axes[0].set(xscale="log", yscale="log", xlabel="length", ylabel="$|J_u|$")
        for axis in (axes[0].xaxis, axes[0].yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("{x:g}")
        axes[0].legend()
        axes[1].set(xlabel="1/length", ylabel="apparent $κ$", xlim=(0, None), ylim=(0, None))
        axes[1].set_ylim(top=1.1 * axes[1].get_ylim()[1])
