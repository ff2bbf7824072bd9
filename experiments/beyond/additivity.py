"""Does the additivity principle give the current's cumulants?

Two reservoirs at T = 150 hold 1.25 and 0.25 particles per disc. c₁, c₂ and c₃ are the long-time
rates of the current's cumulants, as the mean of the two walls. Independent particles have the Fano
factor F = c₂/c₁ = 3/2 between these reservoirs, and c₃/c₁ = 1, at any length.

The additivity principle says that a rare current flows through steady profiles of μ and T: those
that take the least noise. We solve for them with
[our own ℒ_ab](#the-coefficients-over-η-and-density), as a cubic in the logarithm of the density,
and fit nothing else. The prediction is for an endless channel. Its errors are the noise of ℒ_ab,
and leave out the error of that cubic.

One c₃ is far off: that of 16 discs at η = 0.3. Its slopes stray by 4 errors at long windows, and
the rate was read there. We leave it in the table, and repeat that point with a fresh seed.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..claims import Allowance, Claim, OffBy, Rival, equals, stays_below
from ..figures import MARKERS, against_eta, draw, level
from ..lab import Lab
from ..macroscopic import additivity, ends_of, onsager_of
from ..measured import stack

# The discs, and what their run changes. The noise of c₃ grows as the square of the length.
LENGTHS = {4: {"run.replicas": 1024}, 8: {}, 16: {}}
INDEPENDENT = (1.5, 1.0)


def ratios(data: xr.Dataset) -> np.ndarray:
    """c₂/c₁ and c₃/c₁, by η."""
    left, right = (data.particle_cumulant.sel(terminal=end) for end in ("left", "right"))
    rates = (left + right * (-1) ** data.order).values
    return (rates[:, 1:3] / rates[:, :1]).T


def study(lab: Lab) -> Iterator[Claim]:
    runs = [
        lab.run("additivity", label=str(discs), changes={"channel.discs": discs, **changes})
        for discs, changes in LENGTHS.items()
    ]
    etas, ends = runs[0].data["channel.eta"].values, ends_of(runs[0].config)

    def predict(bulk: xr.Dataset) -> np.ndarray:
        rates = np.array([additivity(onsager_of(bulk.sel(eta=eta)), ends, 0) for eta in etas])
        return (rates[:, 1:] / rates[:, :1]).T

    predicted = lab.run("coefficients", "helfand").derive(predict)
    measured, one = stack(*(run.derive(ratios) for run in runs)), list(etas).index(1)
    fano, third = measured[:, 0], measured[:, 1]

    yield equals("At η = 0, F is 3/2 at each length", fano[:, 0], 1.5, OffBy(0.04))
    rival = Rival("as predicted for η = 1", predicted.value[1, one])
    yield equals("And c₃/c₁ is 1, over all lengths", third[:, 0].pooled(), 1, rival)
    yield stays_below("Spin lowers F: at η = 1 and 16 discs", fano[-1, one], 1.5)
    longer = third[1:, one].pooled()
    yield stays_below("It lowers c₃/c₁: at η = 1, over 8 and 16 discs", longer, 1)
    for index, (text, ours, where, discs) in enumerate(
        [
            ("Additivity gives F at 16 discs, for each η above 0", fano[-1, 1:], np.s_[1:], 16),
            ("It gives c₃/c₁ at η = 1, over 8 and 16 discs", longer, one, 8),
        ]
    ):
        theory, free = predicted[index, where], INDEPENDENT[index]
        effect = float(np.max(np.abs(theory.value - free)))
        ends_change = Allowance(1.2 / discs * effect, "the ends, 1.2/L of spin's effect", True)
        yield equals(text, ours, theory, Rival("independent particles", free), ends_change)

    point = {"channel.discs": 16, "sweep.channel.eta": [etas[1]]}
    again = lab.run("additivity", label="retest", changes=point).derive(ratios)[1, 0]
    text = "The stray c₃/c₁ was chance: a fresh seed gives what additivity predicts"
    yield equals(text, again, predicted[1, 1], Rival("the first run's", third.value[-1, 1]))

    rows = [*(f"{discs} discs" for discs in LENGTHS), "additivity"]
    both = stack(*(measured[n] for n in range(len(LENGTHS))), predicted)
    for index, name in enumerate(("F", "c₃/c₁")):
        by_eta = {f"η = {eta:g}": both[:, index, n] for n, eta in enumerate(etas)}
        lab.table({name: rows} | {h: [v[n] for n in range(len(rows))] for h, v in by_eta.items()})
    lab.conclude(
        f"""Yes. Smooth discs give the values of independent particles at every length. Spin couples
        the particles, and lowers both ratios. At η = 1 and 16 discs the Fano factor is
        {fano[-1, one]}, where additivity predicts {predicted[0, one]}. Over 8 and 16 discs c₃/c₁ is
        {longer}, against {predicted[1, one]}. A shorter channel is closer to independent particles:
        4 discs have F = {fano[0, one]} and c₃/c₁ = {third[0, one]}.""",
        f"Yes. At η = 1, c₃/c₁ is {longer} against its {predicted[1, one]}.",
    )

    caption = """The bands are the predictions of additivity, and the dotted lines are exact at
        η = 0. The stray c₃/c₁ lies below the right panel."""
    with lab.figure("additivity", caption, 2) as axes:
        for index, (ax, name) in enumerate(zip(axes, ("$F = c_2/c_1$", "$c_3/c_1$"), strict=True)):
            for n, discs in enumerate(LENGTHS):
                draw(ax, etas, measured[n, index], f"{discs} discs", fmt=MARKERS[n])
            value, sem = predicted.value[index], predicted.sem[index]
            ax.fill_between(etas, value - sem, value + sem, color="0.8", label="additivity")
            level(ax, INDEPENDENT[index])
            against_eta(ax, etas[1])
            ax.set(ylabel=name, xticks=etas)
        draw(axes[1], etas[1] * 1.1, again, "16 discs, again", fmt="^", color="C2", mfc="C2")
        axes[1].set(ylim=(0.7, 1.1))
        axes[1].legend(handles=axes[1].containers[-1:], loc="lower left")
        axes[0].legend(loc="lower left")
